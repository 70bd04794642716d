"""The simple steps of views.

No step multiplies a block by a dense matrix, which would round a curve by its position and so break ties.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.space import point_weights
from fdepth_dask.errors import InputError, ParameterError
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.interpolation import made_even

Map = Callable[[Floats], Floats]
# The grid of the result, and the map from rows to rows.
Step = tuple[Floats, Map]


@dataclass(frozen=True, eq=False)
class LearntStep(ABC):
    """A step that learns from training curves. It keeps their grid, and takes (curve, channel, point)."""

    grid: Floats
    quadrature: str
    # The share of the grid by which a step that warps may move a point, if the user has set it.
    reach: float | None

    @abstractmethod
    def fit(self, curves: Floats) -> dict[str, Floats]:
        """What it learns, as arrays whose first axis is the channel."""

    @abstractmethod
    def apply(self, curves: Floats, learnt: Mapping[str, Floats]) -> Floats:
        """Each curve in the view, whatever others come with it."""


def require_points(name: str, grid: Floats, least: int, cure: str = "another view") -> None:
    """Refuse a view that the curves are too short for."""
    if len(grid) < least:
        raise ParameterError(
            f"the view {name} needs {least} points a curve, and there are {len(grid)}. Use {cure}, or curves "
            "of more points.",
            "view",
        )


def raw(grid: Floats, quadrature: str, window: int | None) -> Step:
    """The curve itself."""
    return grid, lambda rows: rows


def difference(grid: Floats, quadrature: str, window: int | None) -> Step:
    """The slope between neighbouring points, on their midpoints."""
    require_points("difference", grid, 3)
    return grid[:-1] + np.diff(grid) / 2, lambda rows: np.diff(rows) / np.diff(grid)


def logarithm(grid: Floats, quadrature: str, window: int | None) -> Step:
    """The natural logarithm."""

    def logs(rows: Floats) -> Floats:
        if rows.min() <= 0:
            row, point = np.argwhere(rows <= 0)[0]
            raise InputError(
                f"the view log needs positive values, and got {rows[row, point]:g} at {grid[point]:g}, from "
                "a curve, a filled gap or an earlier step. Add a constant to the curves, or take their logs "
                "before gaps are filled."
            )
        return np.log(rows)

    return grid, logs


def _mean(grid: Floats, quadrature: str) -> Map:
    weights = point_weights(grid, quadrature)
    shares = weights / weights.sum()
    return lambda rows: np.multiply(rows, shares, order="C").sum(axis=1, keepdims=True)


def centred(grid: Floats, quadrature: str, window: int | None) -> Step:
    """The curve less its mean."""
    mean = _mean(grid, quadrature)

    def centre(rows: Floats) -> Floats:
        offsets = rows - rows[:, :1]  # which makes a flat curve exactly 0
        return offsets - mean(offsets)

    return grid, centre


def standardised(grid: Floats, quadrature: str, window: int | None) -> Step:
    """The centred curve over its standard deviation. A flat curve gives zeros."""
    mean = _mean(grid, quadrature)
    _, centre = centred(grid, quadrature, window)

    def standardise(rows: Floats) -> Floats:
        offsets = centre(rows)
        spread = np.sqrt(mean(np.square(offsets)))
        return offsets / np.where(spread > 0, spread, 1)

    return grid, standardise


def spectrum(grid: Floats, quadrature: str, window: int | None) -> Step:
    """The root of the modulus of the Fourier transform, on its frequencies."""
    require_points("spectrum", grid, 2)
    even = made_even(grid)
    step = (grid[-1] - grid[0]) / (len(grid) - 1)
    frequencies = np.fft.rfftfreq(len(grid), step).astype(np.float64)
    return frequencies, lambda rows: np.sqrt(np.abs(np.fft.rfft(even(rows))))
