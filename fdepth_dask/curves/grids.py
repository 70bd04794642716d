"""Comparing and describing grids."""

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.numerics.arrays import Bools, Floats

# The share of a step by which a printed or single-precision grid may be off.
_PRINTED = 1e-4


def same_grid(first: Floats, second: Floats) -> bool:
    """Equal, but for rounding."""
    if first.shape != second.shape:
        return False
    step = np.abs(np.diff(first)).min() if len(first) > 1 else 1
    return bool(np.abs(first - second).max() <= _PRINTED * step)


def describe_grid(grid: Floats, axes: Axes | None = None) -> str:
    """A grid in words, such as `24 even points from 0 to 23`."""
    even = same_grid(grid, np.linspace(grid[0], grid[-1], len(grid)))
    first, last = ((axes or Axes()).text(float(point)) for point in grid[[0, -1]])
    return f"{len(grid):,} {'even' if even else 'uneven'} points from {first} to {last}"


def is_numbering(grid: Floats) -> bool:
    """0, 1, 2, ... or 1, 2, 3, ..., as for a file without a grid."""
    return grid[0] in (0, 1) and bool((np.diff(grid) == 1).all())


def is_monotone(numbers: Floats) -> bool:
    """Two or more numbers that strictly increase, or strictly decrease."""
    steps = np.diff(numbers)
    return len(numbers) > 1 and bool((steps > 0).all() or (steps < 0).all())


def are_points_of(times: Floats, grid: Floats) -> Bools:
    """Marks the times that an increasing grid has too, as nearly as `same_grid` asks."""
    right = np.clip(np.searchsorted(grid, times), 1, len(grid) - 1)
    distances = np.minimum(np.abs(grid[right] - times), np.abs(grid[right - 1] - times))
    marks: Bools = distances <= _PRINTED * np.diff(grid).min(initial=np.ptp(grid))
    return marks
