"""Fitted classifiers and detectors in a form that is saved and loaded."""
