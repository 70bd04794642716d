"""A linear model for curves: at each point, y = Xβ + Zγ + error, where X is tested and Z is adjusted for.

`terms` and `model` make X and Z. `pointwise` and `visits` turn curves into rows of a least-squares problem,
and `scores` solves it. `flipping` gives each subject's share of the estimate a random sign, which is the null
law of the test `envelope` (Hemerik, Goeman and Finos, 2020). Unlike permuted residuals, that keeps each
subject's own variance and its own visits.
"""
