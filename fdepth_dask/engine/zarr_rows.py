"""Curves in a zarr array, which each task reads for itself and checks."""

import hashlib
import math
import socket
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from fdepth_dask.curves.space import end_to_end
from fdepth_dask.engine.rows import Rows, checked
from fdepth_dask.errors import BucketError, InputError, RunError
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.duplicates import Checksums, checksums

# A piece has as many whole chunks as hold so many values, and at least one.
_PIECE_VALUES = 2**21


class ZarrRows(Rows):
    """Some rows of a zarr array. The `fingerprint` of its content goes into the keys of tasks.

    With a checksum for each of the rows, reading fails where a worker sees anything else than the driver did.
    zarr itself would fill a chunk that it cannot see with the fill value. With `gaps`, NaN is accepted.
    """

    def __init__(
        self,
        array: Any,
        fingerprint: str,
        positions: range | Ints | None = None,
        expected: Checksums | None = None,
        gaps: bool = False,
    ) -> None:
        self.array = array
        self.fingerprint = fingerprint
        self.expected = expected
        self.gaps = gaps
        self.positions = range(array.shape[0]) if positions is None else positions

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.positions), math.prod(self.array.shape[1:])

    @property
    def chunks_touched(self) -> int:
        if isinstance(self.positions, range):
            return 0  # they lie together, so fetching them first gains nothing
        return int(np.count_nonzero(np.diff(self.positions // self.array.chunks[0]))) + 1

    @property
    def _piece_rows(self) -> int:
        chunk_rows: int = self.array.chunks[0]
        return chunk_rows * max(1, _PIECE_VALUES // (chunk_rows * self.shape[1]))

    @property
    def rereading_bytes(self) -> int:
        # The chunks as stored, the values, and the piece before.
        return 3 * 8 * min(self._piece_rows, int(self.array.shape[0])) * self.shape[1]

    def __dask_tokenize__(self) -> object:
        if isinstance(self.positions, range):
            return self.fingerprint, self.positions.start, self.positions.stop
        return self.fingerprint, hashlib.sha256(self.positions.tobytes()).hexdigest()

    def _selected(self, in_array: range | Ints, in_self: slice | Ints) -> "ZarrRows":
        expected = None if self.expected is None else self.expected[in_self]
        return ZarrRows(self.array, self.fingerprint, in_array, expected, self.gaps)

    def take(self, positions: Ints) -> "ZarrRows":
        if isinstance(self.positions, range):
            return self._selected(positions + self.positions.start, positions)
        return self._selected(self.positions[positions], positions)

    def part(self, rows: slice) -> "ZarrRows":
        return self._selected(self.positions[rows], rows)

    def read(self) -> Floats:
        name = str(self.array.store_path).removeprefix("file://")
        try:
            values = np.asarray(self._fetch(), dtype=np.float64)
        except BucketError:
            raise
        except (ValueError, RuntimeError) as error:
            rows = f"rows {self.positions[0]} to {self.positions[-1]}"
            raise InputError(
                f"{name}, {rows}: a chunk is corrupt ({error}). Write the store again."
            ) from None
        if self.expected is None:
            return checked(values, name, self.positions, self.gaps)
        changed = np.flatnonzero(checksums(values) != self.expected)
        if changed.size:
            raise RunError(
                f"{name}: on {socket.gethostname()}, curve {self.positions[changed[0]] + 1:,} is absent or "
                "is not what it was when the run began. Keep the data unchanged, on a file system that all "
                "nodes share."
            )
        return np.ascontiguousarray(end_to_end(values))  # the driver has checked these very values

    def pieces(self) -> Iterator[tuple[slice, Floats]]:
        positions = self.positions
        if isinstance(positions, range):
            positions = np.arange(positions.start, positions.stop)
        starts = np.flatnonzero(np.diff(positions // self._piece_rows, prepend=-1)).tolist()
        for start, stop in pairwise([*starts, len(self)]):
            yield slice(start, stop), self.part(slice(start, stop)).read()

    def _fetch(self) -> Any:
        if isinstance(self.positions, range):
            return self.array[self.positions.start : self.positions.stop]
        # Whole chunks, then NumPy: zarr's own selection of scattered rows is much slower.
        chunk_of = self.positions // self.array.chunks[0]
        groups = np.split(self.positions, np.flatnonzero(np.diff(chunk_of)) + 1)
        return np.concatenate([self.array[rows[0] : rows[-1] + 1][rows - rows[0]] for rows in groups])
