"""Turning what Python users hold (arrays, frames, xarray, FDataGrid, Dask, zarr) into curves."""

import sys
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdepth_dask.blockwise.rows import ArrayRows, Rows, ZarrRows, checked
from fdepth_dask.core.arrays import SMALLEST_SCALE, Floats, check_scale
from fdepth_dask.data.curves import Curves
from fdepth_dask.data.grids import is_monotone, same_grid
from fdepth_dask.errors import InputError, notify


def unwrap(given: Any, name: str) -> tuple[Any, Floats | None]:
    """The values of `given`, and the grid if it carries one. Libraries are known by attributes."""
    if isinstance(given, Curves):
        return given.values, given.grid
    if hasattr(given, "data_matrix") and hasattr(given, "grid_points"):
        if given.data_matrix.ndim != 3 or given.data_matrix.shape[2] != 1:
            raise InputError(f"{name} holds surfaces or several channels. Pass one channel of curves.")
        return given.data_matrix[..., 0], as_grid(given.grid_points[0])
    if hasattr(given, "data_vars") and "values" in given.data_vars:
        given = given["values"]
    if hasattr(given, "dims") and hasattr(given, "coords"):
        return given.data, _grid_of_xarray(given, name)
    if (names := _point_names(given)) is not None:
        return given.to_numpy(), _grid_of_names(names, name)
    return given, None


def _point_names(given: Any) -> list[Any] | None:
    """Of a data frame or series. Its default numbers are positions, and say nothing of the grid."""
    if not hasattr(given, "to_numpy") or not (hasattr(given, "columns") or hasattr(given, "index")):
        return None
    names = given.columns if hasattr(given, "columns") else given.index
    return None if getattr(names, "start", None) == 0 and names.step == 1 else list(np.asarray(names))


def _grid_of_names(names: list[Any], name: str) -> Floats | None:
    if (grid := as_grid(names)) is not None:
        return grid
    from fdepth_dask.data.readers.axis import parse_ordered_axis, pattern_of
    from fdepth_dask.data.readers.numbers import NumberStyle

    texts = list(map(str, names))
    forms = [pattern_of(text) for text in texts]
    if len(set(forms)) == 1 and forms[0] is not None:
        return parse_ordered_axis(texts, NumberStyle(), None, lambda at: f"{name}, column {at}")
    usual, count = Counter(forms).most_common(1)[0]
    for text, form in zip(texts, forms, strict=True):
        if text.lower() in ("id", "label", "class") or (
            usual is not None and count > max(2, len(forms) / 2) and form != usual
        ):
            raise InputError(f"{name} has the column '{text}', which is no point of a curve. Drop it.")
    return None


def _grid_of_xarray(array: Any, name: str) -> Floats | None:
    from fdepth_dask.data.readers.columns import TIME_NAMES

    first, last = (str(array.dims[at]).lower() in (*TIME_NAMES, "point") for at in (0, -1))
    along = [
        key
        for key in (array.dims[-1], "grid", *array.coords)
        if key in array.coords and array.coords[key].dims == array.dims[-1:]
    ]
    if first and not last:
        notify(
            f"{name} has the dimensions {array.dims}, and each '{array.dims[0]}' was read as one curve. "
            "Transpose it if that is the grid."
        )
    return next((grid for key in along if (grid := as_grid(array.coords[key].values)) is not None), None)


def as_grid(names: Any) -> Floats | None:
    """Numbers, numeric text, or dates as days since 1970. None for any other names."""
    points = np.asarray(names)
    if points.dtype.kind in "mM":
        days: Floats = (points - np.zeros((), points.dtype)) / np.timedelta64(1, "D")
        return days
    try:
        return points.astype(np.float64)
    except (TypeError, ValueError):
        return None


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
    values, own_grid = unwrap(x, "x")
    arrays, grids = {"x": _table(values, "x", one_curve=reference is not None)}, {"x": own_grid}
    if reference is not None and reference is not x:
        values, grids["reference"] = unwrap(reference, "reference")
        arrays["reference"] = _table(values, "reference", one_curve=False)
        if arrays["reference"].shape[1] != arrays["x"].shape[1]:
            raise InputError(
                f"x has {arrays['x'].shape[1]} points a curve and reference has "
                f"{arrays['reference'].shape[1]}. Resample them onto one grid."
            )
        names = [_point_names(given) for given in (x, reference)]
        if None not in names and names[0] != names[1] and any(grid is None for grid in grids.values()):
            raise InputError("x and reference have different columns, or another order. Give both the same.")
    points = common_grid(grids, grid, arrays["x"].shape[1])
    lazy = allow_lazy and any(map(_is_lazy, arrays.values()))
    descending = len(points) > 1 and points[0] > points[-1]
    rows = {name: _rows(array, name, lazy, descending) for name, array in arrays.items()}
    return Collections(
        rows["x"], rows.get("reference"), points[::-1] if descending else points, lazy, descending
    )


def common_grid(carried: dict[str, Floats | None], given: Any, count: int) -> Floats:
    """The given grid, else the one that the inputs carry, else 0, 1, 2, ..."""
    known = [grid for grid in carried.values() if grid is not None]
    if len(known) == 2 and not same_grid(*known):
        raise InputError(f"{' and '.join(carried)} are on different grids. Resample them onto one.")
    if given is None and not known:
        return np.arange(count, dtype=np.float64)
    points = known[0] if given is None else as_grid(given)
    if points is None or points.shape != (count,):
        raise InputError(f"grid must be {count} numbers, one for each point of a curve.")
    if not np.isfinite(points).all() or (count > 1 and not is_monotone(points)):
        raise InputError("the grid must be finite and strictly increasing or decreasing. Sort the points.")
    return points


def _is_lazy(array: Any) -> bool:
    return hasattr(array, "__dask_graph__") or _is_zarr(array)


def _is_zarr(array: Any) -> bool:
    return "zarr" in sys.modules and isinstance(array, sys.modules["zarr"].Array)


def _table(values: Any, name: str, one_curve: bool) -> Any:
    if not _is_lazy(values):
        try:
            values = (
                np.ma.filled(values.astype(np.float64), np.nan)
                if np.ma.isMaskedArray(values)
                else np.asarray(values)
            )
            values = values.astype(np.float64) if values.dtype.kind in "OUS" else values
        except (TypeError, ValueError) as error:
            cure = (
                "Read a file with fd.read."
                if isinstance(values, np.ndarray) and not values.ndim
                else "Leave out ids and labels."
            )
            raise InputError(
                f"{name} must be a table of numbers with a curve in each row ({error}). {cure}"
            ) from None
        values = values[None] if one_curve and values.ndim == 1 else values
    if values.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, not {values.dtype}.")
    if values.ndim != 2 or not all(length > 0 for length in values.shape):
        raise InputError(
            f"{name} must have a curve in each row and a known, non-empty shape, not {values.shape}."
        )
    return values


def _rows(array: Any, name: str, lazy: bool, descending: bool) -> Rows:
    if _is_zarr(array) and not descending:
        return ZarrRows(array, str(array.store_path))
    if not lazy:
        values = checked(array[:], name, range(array.shape[0]))
        if np.abs(values[0]).max() < SMALLEST_SCALE:
            check_scale(np.abs(values).max(), name)
        return ArrayRows(np.ascontiguousarray(values[:, ::-1]) if descending else values)
    import dask.array as da

    from fdepth_dask.blockwise.dask_arrays import DaskRows

    chunked = da.from_zarr(array) if _is_zarr(array) else da.asarray(array)
    return DaskRows(chunked[:, ::-1] if descending else chunked, name)
