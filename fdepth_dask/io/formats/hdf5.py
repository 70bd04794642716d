"""HDF5 and NetCDF-4, read in batches."""

import io
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.errors import InputError
from fdepth_dask.io.container import Container, Variable, described, last_part, without_auxiliaries
from fdepth_dask.io.conventions.masks import decoded
from fdepth_dask.io.files import explained, is_plain_file, open_binary, require
from fdepth_dask.io.formats.netcdf import cf_attributes, joined_characters
from fdepth_dask.io.layouts.arrays import read_container
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.raw import RaggedCurves, RawCurves

_ONLY_A_DIMENSION = "This is a netCDF dimension but not"


@dataclass(frozen=True)
class _Dataset:
    """It opens the file for each slice, since an open HDF5 file is locked."""

    source: str
    opener: Callable[[], Any]
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    chunks: tuple[int, ...] | None
    attributes: dict[str, Any]

    def __getitem__(self, selection: slice | tuple[slice, ...]) -> NDArray[Any]:
        with explained(self.source, "HDF5"), self.opener() as file:
            dataset = file[self.name]
            if not _is_written(dataset) and not dataset.fillvalue:
                raise InputError(
                    f"{self.source}: parts of '{self.name}' were never written, and would read as zeros. "
                    "Write it again."
                )
            return decoded(dataset[selection], self.attributes)


def _is_written(dataset: Any) -> bool:
    if dataset.chunks is None:
        return bool(dataset.id.get_storage_size() or dataset.is_virtual or not dataset.size)
    needed = math.prod(
        -(-length // chunk) for length, chunk in zip(dataset.shape, dataset.chunks, strict=True)
    )
    return bool(dataset.id.get_num_chunks() >= needed)


def read_hdf5(source: str, options: ReadOptions) -> RawCurves | RaggedCurves:
    """The curves among the data sets of an HDF5 or NetCDF-4 file."""
    h5py = require("h5py", "hdf5", f"{source}: reading HDF5 and NetCDF-4 files")
    variables: dict[str, Variable] = {}
    all_attributes = []

    def take(name: str, node: Any) -> None:
        if "pandas_type" in node.attrs:
            raise InputError(
                f"{source}: is a store of pandas, which is not read. Save the frame as .parquet."
            )
        if (
            not isinstance(node, h5py.Dataset)
            or not node.shape
            or _ONLY_A_DIMENSION in str(node.attrs.get("NAME"))
        ):
            return
        attributes = _attributes(node)
        all_attributes.append(attributes)
        ragged_type = h5py.check_vlen_dtype(node.dtype)
        if ragged_type not in (None, str, bytes) and ragged_type.kind in "fiu":
            variables.update({f"{name}/{number}": Variable(curve) for number, curve in enumerate(node[:], 1)})
            return
        values: Any = _Dataset(source, opener, name, node.shape, node.dtype, node.chunks, attributes)
        if node.ndim == 2 and node.dtype == "S1":
            values = joined_characters(node[:])
        elif node.shape[1:] == (1,) and not _dimensions(node)[1]:
            values = values[:].ravel()
        variables[name] = Variable(
            values, _dimensions(node)[: len(values.shape)], axes=described(name, attributes)
        )

    with explained(source, "HDF5"):
        opener = partial(h5py.File, source if is_plain_file(source, b"\x89HDF") else _in_memory(source), "r")
        with opener() as file:
            file.visititems(take)
    return read_container(
        Container(source, "HDF5 data set", without_auxiliaries(variables, all_attributes)), options
    )


def _attributes(dataset: Any) -> dict[str, Any]:
    """With HDF5's own fill value as a code for gaps, unless it is 0 or ±1, or NetCDF has chosen it."""
    is_netcdf = "_NCProperties" in dataset.file.attrs
    attributes = cf_attributes(dataset.attrs, dataset.dtype, is_netcdf)
    by_netcdf = dataset.dtype.itemsize == 1 and (is_netcdf or "DIMENSION_LIST" in dataset.attrs)
    if dataset.dtype.kind in "fiu" and abs(float(dataset.fillvalue)) > 1 and not by_netcdf:
        attributes.setdefault("_FillValue", dataset.fillvalue)
    return attributes


def _in_memory(source: str) -> io.BytesIO:
    with open_binary(source) as file:
        return io.BytesIO(file.read())


def _dimensions(dataset: Any) -> tuple[str, ...]:
    if dataset.is_scale and dataset.ndim == 1:
        return (last_part(dataset.name),)
    # A NetCDF text of characters is its own first dimension.
    own = last_part(dataset.name) if dataset.is_scale else ""
    return tuple(last_part(axis[0].name) if len(axis) else axis.label or own for axis in dataset.dims)
