"""Filling gaps from the other curves, in front of every depth, rule and learner.

Every job imports this package, so it imports `scipy` alone, whose slow parts load when they are first used.
"""
