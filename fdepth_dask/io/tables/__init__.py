"""Rows of cells, whichever format they came from: where the table is, and what its columns hold."""
