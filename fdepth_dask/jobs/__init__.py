"""The validated, frozen description of a job, and the curves that it names."""
