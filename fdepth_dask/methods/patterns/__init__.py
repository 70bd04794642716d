"""Sorting curves into patterns, without labels."""
