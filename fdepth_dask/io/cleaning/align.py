"""Giving curves of different starts and lengths a common clock."""

from dataclasses import replace

import numpy as np

from fdepth_dask.curves.axes import DAY, Axes
from fdepth_dask.curves.collection import joined_columns, numbered
from fdepth_dask.curves.grids import same_grid
from fdepth_dask.errors import notify
from fdepth_dask.io.options import Align
from fdepth_dask.io.raw import RaggedCurves, RawBatch, RawCurves
from fdepth_dask.numerics.arrays import Floats


def as_ragged(raw: RawCurves, grid: Floats) -> RaggedCurves:
    """All the curves in memory, each on the sorted `grid`."""
    order = np.argsort(grid)
    batches = list(raw.batches())
    curves = [curve for batch in batches for curve in _measured(batch)[:, order]]
    ids, labels, groups = (
        None
        if not batches or getattr(batches[0], part) is None
        else np.concatenate([getattr(batch, part) for batch in batches])
        for part in ("ids", "labels", "groups")
    )
    ids = numbered(0, len(curves)) if ids is None else ids
    return RaggedCurves(
        [grid[order]] * len(curves),
        curves,
        ids,
        labels,
        raw.layout,
        groups,
        raw.channels,
        raw.axes,
        raw.picked,
        joined_columns([batch.columns for batch in batches]),
    )


def _measured(batch: RawBatch) -> Floats:
    """The values, with gaps again where a store says that they were filled."""
    return batch.values if batch.observed is None else np.where(batch.observed, batch.values, np.nan)


def aligned(curves: RaggedCurves, align: Align, source: str) -> RaggedCurves:
    """The curves on a clock from each one's start. Gaps at either end of a curve are padding."""
    grids = []
    values = []
    starts = []
    for grid, curve in zip(curves.grids, curves.values, strict=True):
        known = np.flatnonzero(~np.isnan(curve).reshape(len(grid), -1).all(axis=1))
        span = slice(known[0], known[-1] + 1) if len(known) else slice(None)
        starts.append(grid[span][0])
        grids.append(grid[span] - starts[-1])
        values.append(curve[span])
    if curves.axes.kind == "number" and np.ptp(starts):
        notify(
            f"{source}: its curves start between {min(starts):.10g} and {max(starts):.10g}, and `align` "
            "moved them all to 0. If equal grid values mean the same, as ages and wavelengths do, leave it "
            "out and use `resample`, or set `missing` to reconstruct."
        )
    axes = Axes("Share of the curve's length", curves.axes.values)
    if align == "stretch":
        grids = [grid / (grid[-1] or 1) for grid in grids]
    else:
        grids, axes = _elapsed(grids, curves.axes)
    # Subtraction leaves other last digits in each.
    longest = max(grids, key=len)
    grids = [longest[: len(grid)] if same_grid(longest[: len(grid)], grid) else grid for grid in grids]
    return replace(curves, grids=grids, values=values, axes=axes)


def _elapsed(grids: list[Floats], axes: Axes) -> tuple[list[Floats], Axes]:
    if axes.kind == "date" and any((grid % 1).any() for grid in grids):
        return [np.round(grid * DAY, 3) / 3600 for grid in grids], Axes(
            "Time from the start", axes.values, "duration"
        )
    if axes.kind in ("time of day", "duration"):
        return grids, Axes("Time from the start", axes.values, "duration")
    unit = {"number": axes.grid or "Points", "month": "Months"}.get(axes.kind, "Days")
    return grids, Axes(f"{unit} from the start", axes.values)
