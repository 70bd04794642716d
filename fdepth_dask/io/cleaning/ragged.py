"""Bringing curves that each have their own grid onto one."""

from collections import Counter

import numpy as np

from fdepth_dask.curves.grids import describe_grid
from fdepth_dask.curves.resample import Resampling, interpolate
from fdepth_dask.errors import InputError
from fdepth_dask.io.cleaning.gaps import filled, report_cut
from fdepth_dask.io.options import Missing
from fdepth_dask.io.raw import RaggedCurves, RawBatch, RawCurves
from fdepth_dask.numerics.arrays import Floats

_ALIGN = "Set `align` to start to count time from each curve's start, or to stretch to map each onto 0 to 1"


def on_one_grid(
    curves: RaggedCurves,
    source: str,
    missing: Missing | None,
    domain: tuple[float, float] | None,
    resampling: Resampling | None,
) -> tuple[RawCurves, bool]:
    """The curves, and whether `domain` and `resampling` were applied. With `missing` None, gaps stay."""
    grids = Counter(grid.tobytes() for grid in curves.grids)
    usual = np.frombuffer(grids.most_common(1)[0][0])
    if len(grids) == 1:
        return _raw(curves, usual.copy(), np.array(curves.values)), False
    for name, grid in zip(curves.ids, curves.grids, strict=True):
        if len(grid) < 2 and missing != "drop":
            raise InputError(
                f"{source}: curve '{name}' has one point, and a curve needs two. Remove it, or set "
                "`missing` to drop."
            )
    if resampling is not None:
        return _resampled(curves, source, missing, domain, resampling), True
    union = np.unique(np.concatenate([np.frombuffer(grid) for grid in grids]))
    inside = union if domain is None else union[(union >= domain[0]) & (union <= domain[1])]
    agree_inside = all(np.isin(inside, np.frombuffer(grid)).all() for grid in grids)
    # Rows that are absent here and there are gaps. Mostly absent ones mean different grids.
    sparse = len(union) * len(curves.ids) + (missing is None) > 2 * sum(map(len, curves.grids))
    if not agree_inside and (missing == "error" or sparse):
        name, grid = next(
            pair for pair in zip(curves.ids, curves.grids, strict=True) if not np.array_equal(pair[1], usual)
        )
        raise InputError(
            f"{source}: curve '{name}' is on another grid than the rest "
            f"({describe_grid(usual, curves.axes)}); they first differ at "
            f"{curves.axes.text(np.setxor1d(grid, usual)[0])}. {_cure(curves, sparse)}."
        )
    union = inside if agree_inside else union
    values = np.full((len(curves.ids), len(union), *curves.values[0].shape[1:]), np.nan)
    for row, grid, curve in zip(values, curves.grids, curves.values, strict=True):
        kept = np.isin(grid, union)
        row[np.searchsorted(union, grid[kept])] = curve[kept]
    return _raw(curves, union, values), False


def _cure(curves: RaggedCurves, sparse: bool) -> str:
    starts, ends = np.array([grid[[0, -1]] for grid in curves.grids]).T
    if starts.max() >= ends.min():
        return _ALIGN
    if np.ptp(starts) or np.ptp(ends):
        return (
            "Set `align` to stretch to map each onto 0 to 1, or `resample` to cut all to the range that "
            "they share" + ("" if sparse else ", or `missing` to drop if points were lost")
        )
    return "Set `resample`" + ("" if sparse else ", or `missing` if points were lost")


def _resampled(
    curves: RaggedCurves,
    source: str,
    missing: Missing | None,
    domain: tuple[float, float] | None,
    resampling: Resampling,
) -> RawCurves:
    """By default onto the range that all curves cover. A curve to drop comes back as gaps."""
    usable = {}
    for row, (name, grid, curve) in enumerate(zip(curves.ids, curves.grids, curves.values, strict=True)):
        if curve.ndim == 2 and missing in ("interpolate", None):
            curve = filled(curve, grid)  # so that one channel's gap costs the others no point
        known = ~np.isnan(curve).reshape(len(grid), -1).any(axis=1)
        if missing == "drop" and (not known.all() or len(grid) < 2):
            continue
        if (missing == "error" and not known.all()) or known.sum() < 2:
            raise InputError(
                f"{source}: curve '{name}' has a gap at {curves.axes.text(grid[~known][0])}. Fill it, or "
                "set `missing` to " + ("interpolate or drop." if known.sum() > 1 else "drop.")
            )
        usable[row] = (grid[known], curve[known])
    spans = np.array([grid[[0, -1]] for grid, _ in usable.values()] or [np.arange(2.0)])
    first, last = domain or (spans[:, 0].max(), spans[:, 1].min())
    if first >= last:
        late, early = (curves.ids[list(usable)[at]] for at in (spans[:, 0].argmax(), spans[:, 1].argmin()))
        raise InputError(f"{source}: curve '{late}' starts after '{early}' has ended. {_ALIGN}.")
    target = resampling.target(first, last)
    whole = np.array([spans.min(), spans.max()])
    if domain is None and resampling.points and last - first < 0.999 * np.ptp(whole):
        report_cut(source, curves.axes, whole, target)
    values = np.full((len(curves.ids), len(target), *curves.values[0].shape[1:]), np.nan)
    for row, (grid, curve) in usable.items():
        values[row] = interpolate(
            curve[None], grid, target, resampling.method, f"{source}: curve '{curves.ids[row]}'"
        )
    return _raw(curves, target, values)


def _raw(curves: RaggedCurves, grid: Floats, values: Floats) -> RawCurves:
    batch = RawBatch(
        values,
        curves.ids,
        curves.labels,
        lambda row, point: f"at {curves.axes.text(grid[point])}",
        curves.groups,
        curves.columns,
    )
    return RawCurves(
        grid,
        curves.labels is not None,
        lambda: iter([batch]),
        curves.layout,
        None,
        curves.channels,
        curves.axes,
    )
