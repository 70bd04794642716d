"""Plots of curves, drawn as the reports draw them.

Each takes `ax` and returns it: one matplotlib Axes, or for curves with channels an array with one for each.
A large collection is thinned to a few hundred curves.
"""

from fdepth_dask.plot.depths import curves, dd
from fdepth_dask.plot.limits import band, boxplot, outliers
from fdepth_dask.plot.variation import modes

__all__ = ["band", "boxplot", "curves", "dd", "modes", "outliers"]
