"""Reading whole curves between their points. A curve's result does not depend on the others."""

from collections.abc import Callable

import numpy as np

from fdepth_dask.numerics.arrays import Floats


def made_even(grid: Floats) -> Callable[[Floats], Floats]:
    """Linear interpolation of the last axis onto as many even points."""
    target = np.linspace(grid[0], grid[-1], len(grid))
    if np.abs(target - grid).max() <= 1e-9 * (target[1] - target[0]):
        return lambda rows: rows
    left = np.clip(np.searchsorted(grid, target, side="right") - 1, 0, len(grid) - 2)
    share = (target - grid[left]) / (grid[left + 1] - grid[left])
    return lambda rows: rows[..., left] + (rows[..., left + 1] - rows[..., left]) * share


def on_even_grid(curves: Floats, grid: Floats, points: int) -> Floats:
    """The curves at up to as many even points. Onto fewer they are averaged, so that no peak is missed."""
    if points == len(grid):
        return made_even(grid)(curves)
    target = np.linspace(grid[0], grid[-1], points)
    edges = np.searchsorted(grid, (target[:-1] + target[1:]) / 2)
    starts = np.unique(np.append(0, edges))
    sizes = np.diff(starts, append=len(grid))
    means = np.add.reduceat(curves - curves[..., :1], starts, axis=2) / sizes + curves[..., :1]
    return interpolated(means, np.add.reduceat(grid, starts) / sizes, target)


def interpolated(curves: Floats, grid: Floats, places: Floats) -> Floats:
    """Curves (curve, channel, point) at `places`: one row for all, or one each. Beyond the ends, flat."""
    positions = np.atleast_2d(np.interp(places, grid, np.arange(len(grid))))[:, None]
    left = np.minimum(positions.astype(np.int64), len(grid) - 2)
    before = np.take_along_axis(curves, left, axis=2)
    after = np.take_along_axis(curves, left + 1, axis=2)
    share = positions - left
    return np.where(share < 1, before + (after - before) * share, after)
