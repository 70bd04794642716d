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


def interpolated(curves: Floats, grid: Floats, places: Floats) -> Floats:
    """Curves (curve, channel, point) at `places`: one row for all, or one each. Beyond the ends, flat."""
    positions = np.atleast_2d(np.interp(places, grid, np.arange(len(grid))))[:, None]
    left = np.minimum(positions.astype(np.int64), len(grid) - 2)
    before = np.take_along_axis(curves, left, axis=2)
    after = np.take_along_axis(curves, left + 1, axis=2)
    share = positions - left
    return np.where(share < 1, before + (after - before) * share, after)


def on_even_grid(curves: Floats, grid: Floats, points: int) -> Floats:
    """The curves at so many even points. Onto fewer points they are averaged, so that no peak is missed."""
    target = np.linspace(grid[0], grid[-1], points)
    if points < len(grid):
        edges = np.searchsorted(grid, (target[:-1] + target[1:]) / 2)
        starts = np.unique(np.append(0, edges))
        sizes = np.diff(starts, append=len(grid))
        means = np.add.reduceat(curves - curves[..., :1], starts, axis=2) / sizes + curves[..., :1]
        return interpolated(means, np.add.reduceat(grid, starts) / sizes, target)
    if np.abs(target - grid).max() <= 1e-9 * (target[1] - target[0]):
        return curves
    return interpolated(curves, grid, target)


def slopes_of(even_curves: Floats) -> Slopes:
    """Of curves (curve, channel, point) on an even grid. No bit depends on the other curves."""
    derivatives = np.ascontiguousarray(np.diff(even_curves)) * (even_curves.shape[2] - 1)
    speeds = np.sqrt(np.square(derivatives).sum(axis=1))
    squared_norms = speeds.mean(axis=1)
    scales = np.sqrt(speeds * squared_norms[:, None])[:, None]
    units = np.divide(derivatives, scales, out=np.zeros_like(derivatives), where=scales > 0)
    units[np.abs(units) < _NEGLIGIBLE] = 0
    return Slopes(units, np.sqrt(squared_norms))
