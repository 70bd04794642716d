"""The notes that an elastic metric may call for."""

from typing import Any

import numpy as np

from fdepth_dask.curves.metrics import Metric
from fdepth_dask.engine.interface import Arrays, Effort, Engine, Selection
from fdepth_dask.errors import notify
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.interpolation import on_even_grid

_TRIED_CURVES = 32
# Smoothing by a point or so takes the features from shorter curves too.
_FEWEST_POINTS = 20


def remark_on_metric(engine: Engine[Any], curves: Selection, metric: Metric) -> None:
    """Say so if the metric sees these curves on a coarser grid, or sees mostly their noise."""
    space = engine.under(metric).space
    if space.ruler is None:
        return
    points = len(space.grid)
    if points > metric.points:
        notify(
            f"The {metric.name} distance takes time by the square of the points, so it compared the curves "
            f"averaged from {points:,} onto {metric.points:,} points. For finer detail, give "
            f"`metric: {{name: {metric.name}, points: {points}}}`."
        )
    if space.ruler.points >= _FEWEST_POINTS:
        tried = curves.take(space.draw("noise", len(curves), _TRIED_CURVES))
        effort = Effort("metric-noise", flops=0, elements=20 * len(tried) * space.channels * points)
        engine.learnt_from(effort, _note_noise, tried, space.grid, metric)


def _note_noise(values: Floats, grid: Floats, metric: Metric) -> Arrays:
    """A curve's squared norm in this metric is its total variation, which noise adds to."""
    curves = on_even_grid(values.reshape(len(values), -1, len(grid)), grid, min(len(grid), metric.points))
    # Two means of three points, weighted 1:2:1, smooth by one point.
    smoothed = curves
    for _ in range(2):
        smoothed = smoothed[..., 1:-1] + np.diff(smoothed, 2) / 4
    as_given, left = (np.abs(np.diff(own)).sum(axis=2) for own in (curves[..., 2:-2], smoothed))
    varies = as_given > 0
    share = 1 - float(np.median(left[varies] / as_given[varies])) if varies.any() else 0
    if share > 0.5:
        notify(
            f"About {share:.0%} of these curves' ups and downs are noise from point to point, which the "
            f"{metric.name} distance then mostly measures. Smooth them first, with `view: smooth`.",
            "noise in an elastic distance",
            share,
        )
    return {}
