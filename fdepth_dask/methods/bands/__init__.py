"""Prediction bands, which hold a new curve whole with a stated probability."""
