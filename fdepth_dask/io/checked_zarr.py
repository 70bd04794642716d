"""Reading any zarr array so that damage is refused, and never filled in."""

import asyncio
import base64
import itertools
import math
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np
from fsspec.asyn import get_loop, sync
from numpy.typing import NDArray
from zarr.abc.store import RangeByteRequest, SuffixByteRequest
from zarr.buffer import default_buffer_prototype

from fdepth_dask.errors import InputError, RunError
from fdepth_dask.io.conventions.masks import decoded, is_encoded
from fdepth_dask.numerics.arrays import ranges

_Index = tuple[int, ...]
# What a shard's index holds for a chunk that was never written.
_UNWRITTEN = 2**64 - 1


def dimension_names(array: Any) -> tuple[str, ...]:
    """The names of a zarr array's axes, or none."""
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS", ())
    return tuple(str(name or "") for name in names) if len(names) == array.ndim else ()


def _attributes(array: Any) -> dict[str, Any]:
    """With xarray's code for gaps, which is packed into text in v3 and is the fill value in v2."""
    attributes = dict(array.attrs)
    if isinstance(attributes.get("_FillValue"), str) and array.dtype.kind == "f":
        try:
            (attributes["_FillValue"],) = struct.unpack("<d", base64.b64decode(attributes["_FillValue"]))
        except (ValueError, struct.error):  # other tools write it out, as in "NaN"
            attributes["_FillValue"] = float(attributes["_FillValue"])
    # Zero is also what zarr fills with when nobody has chosen.
    chosen = array.fill_value is not None and (array.fill_value or "scale_factor" in attributes)
    if "_ARRAY_DIMENSIONS" in attributes and array.metadata.zarr_format == 2 and chosen:
        attributes.setdefault("_FillValue", array.fill_value)
    return attributes if array.dtype.kind in "fiu" else {}


class CheckedArray:
    """Sliced as a zarr array is. It decodes the values, and reports missing and corrupt chunks at `place`."""

    def __init__(self, array: Any, place: str) -> None:
        self.array = array
        self.place = place
        self.attributes = _attributes(array)
        self.shape = array.shape
        self.ndim = array.ndim
        self.chunks = array.shards or array.chunks
        self.encoded = is_encoded(self.attributes)
        self.dtype = np.dtype(np.float64) if self.encoded else array.dtype

    def __getitem__(self, selection: slice | tuple[slice, ...]) -> NDArray[Any]:
        parts = selection if isinstance(selection, tuple) else (selection,)
        try:
            absent = next(self.absent_chunks(parts), None)
            if absent is not None:
                raise self._damaged(
                    absent, "missing", "; chunks of nothing but the fill value need write_empty_chunks"
                )
            return self.unchecked(parts)
        except (InputError, RunError, MemoryError):
            raise
        except Exception as error:  # each codec has errors of its own
            for index in _indices(parts, self.shape, self.chunks):
                try:
                    self.array[_region(index, self.chunks)]
                except Exception:
                    raise self._damaged(_region(index, self.chunks), "corrupt") from error
            raise InputError(f"{self.place}: cannot be read ({error}). Check that it is whole.") from error

    def unchecked(self, parts: tuple[slice, ...]) -> NDArray[Any]:
        """The decoded values of some slices, without a check that their chunks exist."""
        return decoded(self.array[parts], self.attributes)

    def _damaged(self, region: tuple[slice, ...], state: str, remark: str = "") -> InputError:
        index = tuple(part.start // chunk for part, chunk in zip(region, self.chunks, strict=True))
        return InputError(
            f"{self.place}: chunk {self.array.metadata.encode_chunk_key(index)} (rows {region[0].start + 1} "
            f"to {min(region[0].stop, self.shape[0])}) is {state}. Copy or write the store again{remark}."
        )

    def absent_chunks(self, parts: tuple[slice, ...]) -> Iterator[tuple[slice, ...]]:
        """The regions of those that were lost or never written, also inside a shard."""

        async def written(indices: list[_Index]) -> list[NDArray[np.bool_]]:
            return list(await asyncio.gather(*map(self._written, indices)))

        indices, inner = list(_indices(parts, self.shape, self.chunks)), self.array.chunks
        for batch in ranges(len(indices), 256):
            for index, marks in zip(indices[batch], sync(get_loop(), written, indices[batch]), strict=True):
                for within in np.argwhere(~marks):
                    at = np.multiply(index, marks.shape) + within
                    if (at * inner < self.shape).all():
                        yield _region(tuple(at.tolist()), inner)

    async def _written(self, index: _Index) -> NDArray[np.bool_]:
        path = self.array.store_path / self.array.metadata.encode_chunk_key(index)
        counts = tuple(outer // inner for outer, inner in zip(self.chunks, self.array.chunks, strict=True))
        exists = await path.exists()
        if not exists or not self.array.shards:
            return np.full(counts, exists)
        codec = self.array.metadata.codecs[0].to_dict()["configuration"]
        length = 16 * math.prod(counts)
        checksum = 4 if any(step["name"] == "crc32c" for step in codec["index_codecs"]) else 0
        at_start = codec["index_location"] == "start"
        request = RangeByteRequest(0, length) if at_start else SuffixByteRequest(length + checksum)
        content = await path.get(default_buffer_prototype(), request)
        marks: NDArray[np.bool_] = np.frombuffer(content.to_bytes()[:length], np.uint64)[::2] != _UNWRITTEN
        return marks.reshape(counts)


def _indices(parts: tuple[slice, ...], shape: _Index, chunks: _Index) -> Iterator[_Index]:
    """Of the chunks that a selection touches."""
    whole = itertools.chain(parts, itertools.repeat(slice(None)))
    spans = [part.indices(length)[:2] for part, length in zip(whole, shape, strict=False)]
    return itertools.product(
        *(
            range(start // chunk, -(-stop // chunk))
            for (start, stop), chunk in zip(spans, chunks, strict=True)
        )
    )


def _region(index: _Index, chunks: _Index) -> tuple[slice, ...]:
    return tuple(slice(at * chunk, (at + 1) * chunk) for at, chunk in zip(index, chunks, strict=True))
