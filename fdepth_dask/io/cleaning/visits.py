"""Putting irregular visits on one grid, with gaps wherever a subject was not seen."""

import numpy as np

from fdepth_dask.curves.grids import describe_grid
from fdepth_dask.curves.resample import Resampling, nearest_points
from fdepth_dask.errors import InputError, notify
from fdepth_dask.io.conventions.texts import some
from fdepth_dask.io.raw import RaggedCurves
from fdepth_dask.numerics.arrays import Floats, Ints

# A curve of this many points is a recording, which may be interpolated between its usual steps.
RECORDING_POINTS = 20
_MOST_EXACT_TIMES = 100
_USUAL_POINTS = 50
# Fewer visits at a point say too little of how it varies.
_VISITS_A_POINT = 5


def are_visits(curves: RaggedCurves) -> bool:
    """Whether the curves differ in their times, or have too few for those to be a grid of their own."""
    return len(set(map(bytes, curves.grids))) > 1 or len(curves.grids[0]) < RECORDING_POINTS


def on_visit_grid(
    curves: RaggedCurves,
    source: str,
    domain: tuple[float, float] | None,
    resampling: Resampling | None,
    known_grid: Floats | None = None,
) -> tuple[Floats, Floats]:
    """The grid, and the curves on it. A visit counts for the nearest point, and several are averaged.

    `known_grid` is the one that another file has led to, and takes the place of a chosen one.
    """
    times = np.concatenate(curves.grids)
    owners = np.repeat(np.arange(len(curves.grids)), [len(grid) for grid in curves.grids])
    readings = np.concatenate(curves.values).reshape(len(times), -1)
    first, last = domain or (times.min(), times.max())
    inside = (times >= first) & (times <= last)
    is_chosen = resampling is None and known_grid is None
    if known_grid is None and not (resampling and resampling.grid) and len(np.unique(times[inside])) < 2:
        raise InputError(
            f"{source}: has fewer than two times from {curves.axes.text(first)} to {curves.axes.text(last)}. "
            "Check `time` and `domain`."
        )
    if known_grid is not None:
        grid = known_grid
    elif resampling is None:
        grid = _chosen_grid(times[inside], np.bincount(owners[inside]))
    else:
        grid = resampling.target(first, last)
    points = nearest_points(times, grid)
    if resampling is None:
        points[~inside] = -1
    totals = np.zeros((len(curves.ids), len(grid), readings.shape[1]))
    counts = np.zeros_like(totals)
    rows, channels = np.nonzero(~np.isnan(readings) & (points >= 0)[:, None])
    np.add.at(totals, (owners[rows], points[rows], channels), readings[rows, channels])
    np.add.at(counts, (owners[rows], points[rows], channels), 1)
    values = np.divide(totals, counts, out=np.full_like(totals, np.nan), where=counts > 0)
    for row, own_grid in enumerate(curves.grids):
        if len(own_grid) >= RECORDING_POINTS:
            _interpolate_recording(values[row], grid, own_grid, curves.values[row])
    moved = np.abs(times - grid[points])[points >= 0] > 1e-9 * np.ptp(grid)
    is_seen = ~np.isnan(values).all(axis=(0, 2))
    if is_chosen and moved.any() and not is_seen.all() and is_seen.sum() > 1:
        unseen = some([curves.axes.text(point) for point in grid[~is_seen][:6]])
        notify(f"{source}: the grid has no point near {unseen}, where no curve has a value.")
        grid = grid[is_seen]
        values = values[:, is_seen]
    if moved.any():
        cure = " `resample` chooses another grid." if is_chosen else ""
        notify(f"{source}: each value was moved to the nearest of {describe_grid(grid, curves.axes)}.{cure}")
    if domain is None and (points < 0).any():
        notify(f"{source}: left out {(points < 0).sum():,} value(s) beyond the ends of the grid.")
    return grid, values if curves.channels else values[:, :, 0]


def _chosen_grid(times: Floats, lengths: Ints) -> Floats:
    """The times themselves if the curves share them, and else even points. `lengths` count their visits."""
    distinct, visits = np.unique(times, return_counts=True)
    curve_count = np.count_nonzero(lengths)
    mostly_whole = 2 * len(times) > len(distinct) * curve_count and curve_count > 2
    if (
        mostly_whole
        or lengths.max() == len(distinct)
        or (len(distinct) <= _MOST_EXACT_TIMES and np.median(visits) >= 3)
    ):
        return distinct
    for_visits = np.clip(len(times) // _VISITS_A_POINT, 3, _USUAL_POINTS)
    for_recordings = len(times) // curve_count
    return np.linspace(distinct[0], distinct[-1], max(for_visits, for_recordings))


def _interpolate_recording(values: Floats, grid: Floats, own_grid: Floats, recording: Floats) -> None:
    """Fill in the (point, channel) `values` that lie between two readings at about the usual distance."""
    longest_step = 1.75 * np.median(np.diff(own_grid))
    for channel, readings in enumerate(recording.reshape(len(own_grid), -1).T):
        known = ~np.isnan(readings)
        times = own_grid[known]
        if len(times) < 2:
            continue
        right = np.clip(np.searchsorted(times, grid), 1, len(times) - 1)
        covered = (grid >= times[0]) & (grid <= times[-1]) & (times[right] - times[right - 1] <= longest_step)
        values[covered, channel] = np.interp(grid[covered], times, readings[known])
