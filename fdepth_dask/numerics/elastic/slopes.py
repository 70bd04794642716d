"""Curves as their square-root slopes, q = f′/√‖f′‖, on an even grid from 0 to 1."""

from typing import NamedTuple

import numpy as np

from fdepth_dask.numerics.arrays import Floats

# Slopes below this, at a norm of 1, count for nothing. Their products would be denormal numbers, and slow.
_NEGLIGIBLE = 1e-12


class Slopes(NamedTuple):
    """Square-root slopes, as `norms` times `units` (curve, channel, cell). A flat curve's are both 0."""

    units: Floats
    norms: Floats


def slopes_of(even_curves: Floats) -> Slopes:
    """Of curves (curve, channel, point) on an even grid. No bit depends on the other curves."""
    derivatives = np.ascontiguousarray(np.diff(even_curves)) * (even_curves.shape[2] - 1)
    speeds = np.sqrt(np.square(derivatives).sum(axis=1))
    squared_norms = speeds.mean(axis=1)
    scales = np.sqrt(speeds * squared_norms[:, None])[:, None]
    units = np.divide(derivatives, scales, out=np.zeros_like(derivatives), where=scales > 0)
    units[np.abs(units) < _NEGLIGIBLE] = 0
    return Slopes(units, np.sqrt(squared_norms))
