"""Savitzky and Golay's filter on any grid: a polynomial through the points around each one."""

import math

import numpy as np

from fdepth_dask.curves.views.steps import Step, require_points
from fdepth_dask.errors import ParameterError
from fdepth_dask.numerics.arrays import Floats


def polynomial(name: str, order: int, degree: int, grid: Floats, quadrature: str, window: int | None) -> Step:
    """The derivative of that `order`. Near either end, the first or last `window` points serve."""
    from scipy.sparse import csr_array

    count, least = len(grid), (degree + 1) | 1
    if window is None:
        window = max(5, count // 25 | 1)
        require_points(name, grid, window, "the view difference" if order else "another view")
    elif not least <= window <= count:
        cure = f"an odd one from {least} to {(count - 1) | 1}" if count >= least else "another view"
        raise ParameterError(
            f"the view {name} cannot take a window of {window} on curves of {count} points. Use {cure}.",
            "window",
        )
    columns = np.clip(np.arange(count) - window // 2, 0, count - window)[:, None] + np.arange(window)
    places = grid[columns]
    middle, half = (places[:, :1] + places[:, -1:]) / 2, (places[:, -1:] - places[:, :1]) / 2
    powers = np.arange(degree + 1)
    basis = np.polynomial.polynomial.polyvander((places - middle) / half, degree)
    falling = np.array([math.perm(power, order) for power in powers.tolist()])
    wanted = falling * ((grid[:, None] - middle) / half) ** np.maximum(powers - order, 0) / half**order
    weights = (basis @ np.linalg.solve(basis.mT @ basis, wanted[:, :, None]))[:, :, 0]
    # As weights on the steps between points, they give exactly 0 on a flat stretch, whatever its level.
    weights -= (columns == np.arange(count)[:, None]) * (order == 0)
    on_steps = -weights.cumsum(axis=1)[:, :-1]
    starts = np.arange(count + 1) * (window - 1)
    matrix = csr_array((on_steps.ravel(), columns[:, :-1].ravel(), starts), (count, count - 1))

    def apply(rows: Floats) -> Floats:
        filtered: Floats = (matrix @ np.diff(rows).T).T
        return filtered if order else filtered + rows

    return grid, apply
