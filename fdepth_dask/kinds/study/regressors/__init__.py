"""A study whose data have a `target`: regressors in place of classifiers."""
