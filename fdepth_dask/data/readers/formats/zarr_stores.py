"""Reading zarr v2 and v3: curve stores, other groups and bare arrays. Damage is refused, never filled in."""

import asyncio
import itertools
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.core.sync import sync
from zarr.storage import LocalStore

from fdepth_dask.core.arrays import ranges
from fdepth_dask.data.readers.files import explained, is_url
from fdepth_dask.data.readers.layouts.arrays import Container, Matrix, is_matrix, read_container
from fdepth_dask.data.readers.options import ReadOptions
from fdepth_dask.data.readers.raw import RawCurves
from fdepth_dask.data.store import FORMAT, FORMAT_KEY
from fdepth_dask.errors import InputError

# Every task would decode a larger chunk whole, so such an array is copied into a store first.
_LARGEST_CHUNK_IN_PLACE = 2**22


class _CheckedArray:
    """A zarr array whose missing and corrupt chunks are reported with their place."""

    def __init__(self, array: Any, source: str, needs_all_chunks: bool) -> None:
        self.array, self.unchecked = array, needs_all_chunks
        self.place = f"{source.rstrip('/')}/{array.basename}".rstrip("/")
        self.shape, self.chunks = array.shape, array.shards or array.chunks

    def _keys(self, rows: slice = slice(None)) -> list[tuple[slice, str]]:
        spans = [ranges(length, chunk) for length, chunk in zip(self.shape, self.chunks, strict=True)]
        first, last, _ = rows.indices(self.shape[0])
        return [
            (spans[0][index[0]], self.array.metadata.encode_chunk_key(index))
            for index in itertools.product(*(range(len(along)) for along in spans))
            if spans[0][index[0]].stop > first and spans[0][index[0]].start < last
        ]

    def _check_presence(self) -> None:
        async def present(keys: list[tuple[slice, str]]) -> list[bool]:
            return list(await asyncio.gather(*((self.array.store_path / key).exists() for _, key in keys)))

        keys = self._keys()
        for batch in ranges(len(keys), 256):
            for (rows, key), found in zip(keys[batch], sync(present(keys[batch])), strict=True):
                if not found:
                    raise InputError(
                        f"{self.place}: chunk {key} (rows {rows.start + 1} to {rows.stop}) is missing. Copy "
                        "or "
                        "write the store again; chunks of nothing but the fill value need write_empty_chunks."
                    )

    def __getitem__(self, selection: Any) -> Any:
        if self.unchecked:
            with explained(self.place, "zarr"):
                self._check_presence()
            self.unchecked = False
        try:
            return _decoded(self.array[selection], self.array.attrs)
        except Exception as error:  # each codec has errors of its own
            for rows, key in self._keys(selection if isinstance(selection, slice) else slice(None)):
                try:
                    self.array[rows]
                except Exception:
                    raise InputError(
                        f"{self.place}: chunk {key} (rows {rows.start + 1} to {rows.stop}) is corrupt. Copy "
                        "or write the store again."
                    ) from error
            raise InputError(f"{self.place}: cannot be read ({error}). Check that it is whole.") from error


def _is_encoded(attributes: Any) -> bool:
    fill = attributes.get("_FillValue")
    return bool({"scale_factor", "add_offset", "missing_value"} & set(attributes)) or fill not in (
        None,
        "AAAAAAAA+H8=",
    )


def _decoded(values: Any, attributes: Any) -> Any:
    """Undo what xarray does on writing: packing, a code for gaps, and times as counts from a date."""
    if " since " not in str(attributes.get("units")) and not _is_encoded(attributes):
        return values
    import xarray
    from xarray.backends.zarr import FillValueCoder

    attributes = dict(attributes)
    if "_FillValue" in attributes:
        attributes["_FillValue"] = FillValueCoder.decode(attributes["_FillValue"], values.dtype)
    variable = xarray.Variable(("row", "column")[: values.ndim], values, attributes)
    return xarray.decode_cf(xarray.Dataset({"array": variable}), decode_timedelta=False)["array"].values


def read_zarr(source: str, options: ReadOptions) -> RawCurves:
    with explained(source, "a zarr store"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about stray files and data types without a specification
        if not is_url(source) and not Path(source).exists():
            raise FileNotFoundError(source)
        if not is_url(source) and not any(
            Path(source, name).exists() for name in ("zarr.json", ".zarray", ".zgroup")
        ):
            raise InputError(f"{source}: is no zarr store. Name a file, or the store's own folder.")
        root = zarr.open(source if is_url(source) else LocalStore(source, read_only=True), mode="r")
        arrays = {"": root} if isinstance(root, zarr.Array) else dict(root.arrays())
    version = root.attrs.get(FORMAT_KEY)
    if version not in (None, FORMAT):
        raise InputError(
            f"{source}: is a curve store of format {version}, and this release reads {FORMAT}. Upgrade "
            "fdepth-dask."
        )
    if version is not None and (absent := {"values", "grid", "id"} - set(arrays)):
        raise InputError(f"{source}: the curve store lacks '{min(absent)}'. Copy or write it again.")
    matrices = {}
    for name, array in arrays.items():
        if is_matrix(array):
            small_chunks = math.prod(array.chunks) <= _LARGEST_CHUNK_IN_PLACE
            in_place = small_chunks and not is_url(source) and not _is_encoded(array.attrs)
            stored_at = str(Path(source, name).resolve()) if in_place else None
            grid = (
                _CheckedArray(arrays["grid"], source, True)[:].astype(np.float64)
                if version and name == "values"
                else None
            )
            if grid is not None and len(grid) != array.shape[1]:
                raise InputError(
                    f"{source}: has {len(grid)} grid values for {array.shape[1]} points. Write it again."
                )
            matrices[name] = Matrix(_CheckedArray(array, source, True), grid, stored_at=stored_at)
    vectors = {
        name: _CheckedArray(array, source, bool(version)) for name, array in arrays.items() if array.ndim == 1
    }
    return read_container(
        Container(source, "curve store" if version else "zarr array", matrices, vectors), options
    )
