"""The statistics, with a package for each subject."""
