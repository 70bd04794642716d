"""Comparing each curve with those of like circumstances: the same meter and weekday, or near covariates."""
