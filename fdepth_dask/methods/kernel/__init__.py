"""The multiview kernel, and the fits that are made on it."""
