"""Cutting curves to a domain and moving them to another grid."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fdepth_dask.curves.collection import Curves, CurveStream, observed_mask
from fdepth_dask.errors import InputError, ParameterError
from fdepth_dask.numerics.arrays import Bools, Floats, Ints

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


def covers(grid: Floats, target: Floats) -> bool:
    """Whether `target` lies within the ends of `grid`, but for rounding."""
    slack = 1e-9 * (grid[-1] - grid[0])
    return bool(grid[0] - slack <= target[0] and target[-1] <= grid[-1] + slack)


def nearest_points(times: Floats, grid: Floats) -> Ints:
    """The position in `grid` that is nearest to each time, or -1 from half a step beyond its ends."""
    edges = np.concatenate(
        [[1.5 * grid[0] - grid[1] / 2], (grid[:-1] + grid[1:]) / 2, [1.5 * grid[-1] - grid[-2] / 2]]
    )
    points = np.searchsorted(edges, times) - 1
    return np.where(points < len(grid), points, -1)


def interpolate(values: Floats, grid: Floats, target: Floats, method: Interpolation, name: str) -> Floats:
    """Rows of `values` at the points of `target`. `name` says whose they are in an error."""
    if not covers(grid, target):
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


def _interpolate_gapped(values: Floats, grid: Floats, target: Floats, method: Interpolation) -> Floats:
    """`interpolate` for values with NaN in their gaps. No gap is bridged.

    A new point is interpolated if both of its old neighbours have values. Else it has the mean of the values
    to which it is the nearest new point, so that no lone value is lost, or NaN if there are none.
    """
    gaps = np.isnan(values)
    zeroed = np.where(gaps, 0, values)
    points = nearest_points(grid, target)
    totals = np.zeros((len(values), len(target), *values.shape[2:]))
    counts = np.zeros_like(totals)
    for old in np.flatnonzero(points >= 0):
        totals[:, points[old]] += zeroed[:, old]
        counts[:, points[old]] += ~gaps[:, old]
    result = np.divide(totals, counts, out=np.full_like(totals, np.nan), where=counts > 0)
    inside = np.flatnonzero([covers(grid, point) for point in target[:, None]])
    if len(inside):
        between = interpolate(zeroed, grid, target[inside], "linear", "")
        whole = ~gaps.reshape(len(gaps), -1).any(axis=1)
        if method != "linear" and whole.any():
            between[whole] = interpolate(values[whole], grid, target[inside], method, "")
        beside_a_gap = interpolate(gaps.astype(np.float64), grid, target[inside], "linear", "") > 1e-9
        result[:, inside] = np.where(beside_a_gap, result[:, inside], between)
    return result


def resampled(stream: CurveStream, resampling: Resampling, with_gaps: bool = False) -> CurveStream:
    """The curves on the new grid. `with_gaps` lets it reach beyond the old one, where they then have gaps."""
    target = resampling.target(stream.grid[0], stream.grid[-1])
    if np.array_equal(target, stream.grid):
        return stream

    def batches() -> Iterator[Curves]:
        for batch in stream.batches():
            if with_gaps or batch.observed is not None:
                measured = np.where(observed_mask(batch), batch.values, np.nan)
                values = _interpolate_gapped(measured, stream.grid, target, resampling.method)
                observed = ~np.isnan(values)
            else:
                name = f"{stream.name}: curve '{batch.ids[0]}'"
                values = interpolate(batch.values, stream.grid, target, resampling.method, name)
                observed = None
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
