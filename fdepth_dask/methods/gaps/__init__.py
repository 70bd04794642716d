"""Filling gaps from the other curves, in front of every depth, rule and learner."""
