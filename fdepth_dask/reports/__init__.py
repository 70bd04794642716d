"""Tables, plots and pages from a run directory alone."""
