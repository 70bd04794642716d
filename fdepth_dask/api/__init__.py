"""The Python functions that compute at once, in the calling process."""
