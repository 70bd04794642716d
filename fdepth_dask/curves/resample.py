"""Cutting curves to a domain and moving them to another grid."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fdepth_dask.curves.collection import Curves, CurveStream
from fdepth_dask.errors import InputError, ParameterError
from fdepth_dask.numerics.arrays import Bools, Floats

Interpolation = Literal["linear", "natural-cubic"]


@dataclass(frozen=True)
class Resampling:
    """A new grid: `points` even points over the curves' range, or the given `grid`."""

    points: int | None = None
    grid: tuple[float, ...] | None = None
    method: Interpolation = "linear"

    def target(self, first: float, last: float) -> Floats:
        """The new grid for curves that run from `first` to `last`."""
        if self.points is not None:
            return np.linspace(first, last, self.points)
        return np.array(self.grid, dtype=np.float64)


def interpolate(values: Floats, grid: Floats, target: Floats, method: Interpolation, name: str) -> Floats:
    """Rows of `values` at the points of `target`. `name` says whose they are in an error."""
    slack = 1e-9 * (grid[-1] - grid[0])
    if target[0] < grid[0] - slack or target[-1] > grid[-1] + slack:
        raise InputError(
            f"{name} covers {grid[0]:g} to {grid[-1]:g}, but the new grid runs from {target[0]:g} to "
            f"{target[-1]:g}. Curves are never extrapolated: narrow the grid with `domain`."
        )
    target = np.clip(target, grid[0], grid[-1])
    if method == "natural-cubic":
        from scipy.interpolate import CubicSpline

        return np.ascontiguousarray(CubicSpline(grid, values, axis=1, bc_type="natural")(target))
    left = np.clip(np.searchsorted(grid, target, side="right") - 1, 0, len(grid) - 2)
    share = (target - grid[left]) / (grid[left + 1] - grid[left])
    share = share[:, None] if values.ndim == 3 else share
    # This form returns the given values exactly at the old grid points, so ties survive.
    return np.ascontiguousarray(values[:, left] * (1 - share) + values[:, left + 1] * share)


def resampled(stream: CurveStream, resampling: Resampling) -> CurveStream:
    """The curves, whose values must be finite, on the new grid."""
    target = resampling.target(stream.grid[0], stream.grid[-1])
    if np.array_equal(target, stream.grid):
        return stream

    def batches() -> Iterator[Curves]:
        for batch in stream.batches():
            name = f"{stream.name}: curve '{batch.ids[0]}'"
            values = interpolate(batch.values, stream.grid, target, resampling.method, name)
            observed = None
            if batch.observed is not None:
                # A new point was observed if both of its old neighbours were.
                unseen = (~batch.observed).astype(np.float64)
                observed = interpolate(unseen, stream.grid, target, "linear", name) < 1e-9
            yield replace(batch, values=values, grid=target, observed=observed)

    return replace(stream, grid=target, batches=batches, stored_at=None)


def points_within(grid: Floats, domain: tuple[float, float] | None, name: str) -> Bools:
    """Marks the grid points from `domain[0]` to `domain[1]`, both included."""
    first, last = domain or (grid[0], grid[-1])
    # The slack keeps 0.30000000000000004 inside a domain that ends at 0.3.
    slack = 1e-6 * np.diff(grid).min()
    kept: Bools = (grid >= first - slack) & (grid <= last + slack)
    if kept.sum() < 2:
        raise ParameterError(
            f"{name}: the domain {first:g} to {last:g} holds {kept.sum()} grid point(s), and a curve needs "
            f"two. Choose a `domain` within {grid[0]:.10g} to {grid[-1]:.10g}.",
            "domain",
        )
    return kept


def within_domain(stream: CurveStream, domain: tuple[float, float]) -> CurveStream:
    """The curves without their points outside `domain`."""
    kept = points_within(stream.grid, domain, stream.name)
    grid = stream.grid[kept]

    def batches() -> Iterator[Curves]:
        for batch in stream.batches():
            values = np.ascontiguousarray(batch.values[:, kept])
            observed = None if batch.observed is None else batch.observed[:, kept]
            yield replace(batch, values=values, grid=grid, observed=observed)

    return replace(stream, grid=grid, batches=batches, stored_at=None)
