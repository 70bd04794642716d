"""Running jobs: their kinds, the plan, the run directory, resuming and progress."""
