"""Distances, depths and classifiers as functions of blocks. NumPy only."""
