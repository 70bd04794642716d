"""A study of classifiers."""
