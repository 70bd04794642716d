"""Cutting long series into days, weeks, years or stretches of any length, in two passes."""
