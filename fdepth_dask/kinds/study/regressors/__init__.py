"""A study of regressors."""
