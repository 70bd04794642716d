"""Steps that keep which values a curve takes, and forget exactly where."""

import numpy as np

from fdepth_dask.curves.views.steps import Step, require_points
from fdepth_dask.numerics.arrays import Floats, Ints

_QUANTILES_IN_ALL = 64


def quantile_places(length: int, count: int) -> Ints:
    """Among so many sorted values, the place of the middle one of each of `count` equal shares."""
    return ((np.arange(count) + 0.5) * length / count).astype(np.int64)


def in_order(grid: Floats, quadrature: str, window: int | None) -> Step:
    """A curve's values, from the least to the greatest."""
    return np.linspace(0, 1, len(grid)), np.sort


def in_parts(parts: int, grid: Floats, quadrature: str, window: int | None) -> Step:
    """The quantiles of each of so many stretches of points, one stretch after another."""
    require_points(f"of {parts} parts", grid, 2 * parts)
    edges = np.arange(parts + 1) * len(grid) // parts
    count = min(_QUANTILES_IN_ALL // parts, len(grid) // parts)

    def apply(rows: Floats) -> Floats:
        stretches = np.split(rows, edges[1:-1], axis=1)
        return np.hstack([np.sort(own)[:, quantile_places(own.shape[1], count)] for own in stretches])

    return np.linspace(0, parts, parts * count), apply
