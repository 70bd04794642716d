"""Creating zarr arrays that xarray opens and whose damage shows."""

import warnings
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.codecs import Crc32cCodec, ZstdCodec

from fdepth_dask.curves.zarr_stores import store_at
from fdepth_dask.support.places import Place

CHUNK_BYTES = 4 * 2**20


def open_group(path: Place) -> zarr.Group:
    """Open a group for writing. It is created if need be."""
    return zarr.open_group(store_at(path, writing=True), mode="a", zarr_format=3, use_consolidated=False)


def open_array(path: Place, writing: bool = False) -> "zarr.Array[Any]":
    """Open an array."""
    return zarr.open_array(store_at(path, writing), mode="r+" if writing else "r")


def create_array(
    group: zarr.Group,
    name: str,
    dimensions: tuple[str, ...],
    shape: tuple[int, ...],
    dtype: Any,
    chunks: tuple[int, ...] | None = None,
) -> "zarr.Array[Any]":
    """An array with checksums, where a missing float chunk reads as NaN and never as 0."""
    if chunks is None and shape:
        row_bytes = 8 * max(1, int(np.prod(shape[1:])))
        rows = max(1, CHUNK_BYTES // row_bytes)
        chunks = (min(rows, shape[0] or rows), *(max(1, length) for length in shape[1:]))
    is_float = dtype is not str and np.issubdtype(dtype, np.floating)
    return group.create_array(
        name,
        shape=shape,
        dtype=dtype,
        chunks=chunks or (),
        dimension_names=dimensions,
        fill_value=np.nan if is_float else None,
        # Measured values hardly compress, so compressing them only costs time.
        compressors=[Crc32cCodec()] if is_float else [ZstdCodec(level=1), Crc32cCodec()],
        overwrite=True,
        config={"write_empty_chunks": True},
    )


def write_array(group: zarr.Group, name: str, dimensions: tuple[str, ...], values: NDArray[Any]) -> None:
    """Create an array in the group, and fill it."""
    dtype = str if values.dtype.kind in "OUT" else values.dtype
    create_array(group, name, dimensions, values.shape, dtype)[...] = values


def consolidate(path: Place) -> None:
    """Gather the metadata in one file; `xarray.open_zarr` warns without it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Consolidated metadata is currently not part")
        zarr.consolidate_metadata(store_at(path, writing=True))
