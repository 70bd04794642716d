"""Splits, replications and summaries of a study. Nothing here schedules anything."""
