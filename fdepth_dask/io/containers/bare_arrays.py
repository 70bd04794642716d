"""NumPy, Dask and zarr arrays, and whatever NumPy can make an array of."""

import operator
import sys
from typing import Any

import numpy as np

from fdepth_dask.errors import InputError
from fdepth_dask.io.containers.contents import Contents
from fdepth_dask.io.conventions.dimensions import Dimension, find_roles
from fdepth_dask.io.conventions.masks import unmasked


def is_lazy(array: Any) -> bool:
    """Whether this is a Dask or zarr array."""
    return hasattr(array, "__dask_graph__") or is_zarr(array)


def is_zarr(array: Any) -> bool:
    """Whether this is a zarr array, without importing zarr."""
    return "zarr" in sys.modules and isinstance(array, sys.modules["zarr"].Array)


def sliceable(values: Any) -> Any:
    """An array that can be indexed without being read, which a zarr array cannot."""
    if not is_zarr(values):
        return values
    import dask.array as da

    return da.from_zarr(values)


def array_contents(given: Any, name: str, channel_axis: int | None) -> Contents:
    """The curves of an array that names no points."""
    values = real_numbers(given, name)
    names: tuple[str, ...] = ()
    if is_zarr(given):
        from fdepth_dask.io.checked_zarr import dimension_names

        names = dimension_names(given)
    if values.ndim not in (2, 3):
        return Contents(values)
    dimensions = [Dimension(length, names[axis] if names else "") for axis, length in enumerate(values.shape)]
    roles = find_roles(dimensions, name, "promised", channel_axis)
    return Contents(values if roles.in_order else roles.arranged(sliceable(values)))


def real_numbers(values: Any, name: str) -> Any:
    """As a NumPy, Dask or zarr array with NaN for every gap."""
    if not is_lazy(values):
        values = _in_memory(values, name)
    if values.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, not {values.dtype}.")
    if is_zarr(values):
        return _checked(values)
    if not is_lazy(values):
        return values
    # A Dask array does not always know that its blocks are masked.
    dtype = values.dtype if values.dtype.kind == "f" else np.dtype(np.float64)
    return values.map_blocks(_filled, dtype, meta=np.empty((0,) * values.ndim, dtype))


def _filled(block: Any, dtype: Any) -> Any:
    return unmasked(block).astype(dtype, copy=False)


def _checked(array: Any) -> Any:
    """The array itself where a lost chunk reads as NaN and nothing needs decoding, as in a curve store."""
    from fdepth_dask.io.checked_zarr import CheckedArray

    checked = CheckedArray(array, str(array.store_path).removeprefix("file://"))
    if not array.ndim or (not checked.encoded and array.fill_value != array.fill_value):
        return array
    import dask.array as da

    meta = np.empty((0,) * array.ndim, checked.dtype)
    return da.from_array(
        checked, checked.chunks, name=False, fancy=False, meta=meta, getitem=operator.getitem
    )


def _in_memory(values: Any, name: str) -> Any:
    try:
        if isinstance(values, list | tuple) and any(map(np.ma.isMaskedArray, values)):
            values = [unmasked(row) for row in values]
        array = unmasked(values)
        return array.astype(np.float64) if array.dtype.kind in "OUS" else array
    except (TypeError, ValueError) as error:
        cure = "Leave out ids and labels."
        if isinstance(values, str) or hasattr(values, "__fspath__"):
            cure = "Read a file with fd.read."
        elif (
            isinstance(values, list | tuple)
            and len({len(row) for row in values if hasattr(row, "__len__")}) > 1
        ):
            cure = "Its curves differ in length: bring them onto one grid, as numpy.interp does."
        raise InputError(
            f"{name} must be a table of numbers with a curve in each row ({error}). {cure}"
        ) from None
