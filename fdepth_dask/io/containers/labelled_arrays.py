"""xarray's DataArray and Dataset."""

from dataclasses import replace
from typing import Any

import numpy as np

from fdepth_dask.curves.axes import AXES_KEY, Axes
from fdepth_dask.errors import InputError
from fdepth_dask.io.containers.contents import Contents, named_grid
from fdepth_dask.io.containers.scikit_fda import fdatagrid_contents as fdatagrid_contents
from fdepth_dask.io.conventions.dimensions import Dimension, find_roles
from fdepth_dask.io.conventions.masks import LIMIT_KEYS, outside_valid_range
from fdepth_dask.io.conventions.numbers import is_number
from fdepth_dask.io.conventions.texts import as_texts


def dataset_contents(dataset: Any, name: str, channel_axis: int | None) -> Contents:
    """A curve store's `values`, or else each variable as a channel."""
    if "values" in dataset.data_vars:
        contents = xarray_contents(dataset["values"], name, channel_axis)
        return replace(contents, axes=Axes.from_stored(dataset.attrs.get(AXES_KEY)))
    bounds = {item.attrs.get("bounds") for item in dataset.variables.values()}
    numeric = {
        key: item
        for key, item in dataset.data_vars.items()
        if item.dtype.kind in "fiub" and key not in bounds
    }
    rank = min(2, max((item.ndim for item in numeric.values()), default=0))
    arrays = {key: _within_valid_range(item) for key, item in numeric.items() if item.ndim >= rank}
    if len(arrays) == 1:
        return xarray_contents(next(iter(arrays.values())), name, channel_axis)
    if len({frozenset(item.dims) for item in arrays.values()}) != 1 or "channel" in dataset.dims:
        listed = ", ".join(map(str, dataset.data_vars)) or "none"
        raise InputError(
            f"{name} has variables that are not the channels of one set of curves ({listed}). Pass one."
        )
    stacked = dataset.assign(arrays)[list(arrays)].to_dataarray("channel")
    if rank < 2:
        return xarray_contents(stacked.expand_dims("curve"), name, channel_axis=1)
    return xarray_contents(stacked, name, channel_axis=0)


def _within_valid_range(array: Any) -> Any:
    """xarray leaves them as numbers. After arithmetic, which drops `encoding`, the range is stale."""
    if (
        "dtype" not in array.encoding
        or array.dtype.kind not in "fiu"
        or not set(LIMIT_KEYS) & set(array.attrs)
    ):
        return array
    outside = outside_valid_range(array.data, array.encoding | array.attrs, np.dtype(array.encoding["dtype"]))
    masked = array.copy(data=np.where(outside, np.nan, array.data))
    return masked.drop_encoding()


def xarray_contents(array: Any, name: str, channel_axis: int | None) -> Contents:
    """The curves of a DataArray."""
    array = _within_valid_range(array)
    if array.ndim == 0:
        return Contents(array.data)
    if array.ndim == 1:
        return _along(array, array.dims[0], array.data, name)
    dimensions = [
        Dimension(length, str(key), array.coords[key].values if key in array.coords else None)
        for key, length in array.sizes.items()
    ]
    roles = find_roles(dimensions, name, "promised", channel_axis)
    contents = _along(array, array.dims[roles.point], roles.arranged(array.data), name)
    # Axes of length 1 beside that of the curves name nothing.
    curves = [array.dims[axis] for axis in roles.curves if axis == roles.curves[0] or array.shape[axis] > 1]
    frame = (
        array.isel({key: 0 for key in array.dims if key not in curves}, drop=True) if array.size else array
    )
    index = frame[curves[0]] if len(curves) == 1 else frame.stack(curve=curves)["curve"]
    ticks = None if roles.channel is None else dimensions[roles.channel].ticks
    return replace(contents, channels=None if ticks is None else tuple(as_texts(ticks)), index=index)


def _along(array: Any, dimension: Any, values: Any, name: str) -> Contents:
    """The grid is the first coordinate along the points that gives one; numbers go before names."""
    keys = [
        key
        for key in (dimension, "grid", *array.coords)
        if key in array.coords and array.coords[key].dims == (dimension,)
    ]
    worded = [key for key in keys if array.coords[key].dtype.kind in "OUST"]
    grids = (
        (key, named_grid(array.coords[key].values, name))
        for key in sorted(keys, key=lambda key: _is_prose(array.coords[key]))
    )
    key, grid = next(((key, grid) for key, grid in grids if grid is not None), (dimension, None))
    names = tuple(as_texts(array.coords[worded[0]].values)) if worded else None
    axes = replace(grid.axes if grid else Axes(), grid=str(key), values=str(array.name or ""))
    return Contents(values, None if grid is None else grid.points, names, axes=axes)


def _is_prose(coordinate: Any) -> bool:
    return coordinate.dtype.kind in "OUST" and not all(map(is_number, as_texts(coordinate.values[:3])))
