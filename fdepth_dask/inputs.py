"""The arguments of a Python function, as rows that the engine can read."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fdepth_dask.blockwise.rows import ArrayRows, Rows, checked
from fdepth_dask.blockwise.zarr_rows import ZarrRows
from fdepth_dask.core.arrays import SMALLEST_SCALE, Floats, check_scale
from fdepth_dask.data.intake import grid_of, is_lazy, is_zarr, matched, take_in
from fdepth_dask.errors import InputError


@dataclass(frozen=True)
class Collections:
    """Curves and optionally their reference, on one increasing grid."""

    curves: Rows
    reference: Rows | None
    grid: Floats
    lazy: bool
    descending: bool

    def as_given(self, values: Floats) -> Floats:
        """Curves in the order of the caller's own points."""
        return values[..., ::-1] if self.descending else values


def collections_of(x: Any, reference: Any, grid: Any, allow_lazy: bool = True) -> Collections:
    held = {"x": take_in(x, "x", one_curve=reference is not None)}
    form = held["x"].form
    if reference is not None and reference is not x:
        held["reference"] = take_in(reference, "reference")
        held["x"] = matched(held["x"], held["reference"].form, "x", "reference")
        form = form if form.grid is not None else held["reference"].form
    if form.channel_count > 1:
        raise InputError("x holds several channels. Pass one channel of curves.")
    points = grid_of(form, grid)
    lazy = allow_lazy and any(is_lazy(one.values) for one in held.values())
    descending = len(points) > 1 and points[0] > points[-1]
    rows = {name: _rows(one.values, name, lazy, descending) for name, one in held.items()}
    return Collections(
        rows["x"], rows.get("reference"), points[::-1] if descending else points, lazy, descending
    )


def _rows(array: Any, name: str, lazy: bool, descending: bool) -> Rows:
    if is_zarr(array) and not descending:
        return ZarrRows(array, str(array.store_path))
    if not lazy:
        values = checked(array[:], name, range(array.shape[0]))
        if np.abs(values[0]).max() < SMALLEST_SCALE:
            check_scale(np.abs(values).max(), name)
        return ArrayRows(np.ascontiguousarray(values[:, ::-1]) if descending else values)
    import dask.array as da

    from fdepth_dask.blockwise.dask_arrays import DaskRows

    chunked = da.from_zarr(array) if is_zarr(array) else da.asarray(array)
    return DaskRows(chunked[:, ::-1] if descending else chunked, name)
