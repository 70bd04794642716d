"""Functional data depth and depth-based classification."""
