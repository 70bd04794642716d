"""Where curves are, in a form that a task can be given without the curves themselves."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from fdepth_dask.core.arrays import Floats, Ints, check_values
from fdepth_dask.errors import InputError
from fdepth_dask.runners.base import Pending


class Rows(ABC):
    shape: tuple[int, int]

    def __len__(self) -> int:
        return self.shape[0]

    @abstractmethod
    def take(self, positions: Ints) -> "Rows":
        """The curves at increasing positions."""

    @abstractmethod
    def part(self, rows: slice) -> Pending["Rows"]:
        """Consecutive curves, as the argument of a task. It arrives there as `Rows`."""

    @abstractmethod
    def read(self) -> Floats: ...

    def whole(self) -> Pending["Rows"]:
        return self.part(slice(0, len(self)))


def read_rows(rows: Rows, positions: Ints) -> Floats:
    """A few curves in any order, read here and now."""
    distinct, order = np.unique(positions, return_inverse=True)
    return rows.take(distinct).read()[order] if len(order) else np.empty((0, rows.shape[1]))


def checked(values: Any, name: str, positions: range | Ints) -> Floats:
    result = np.ascontiguousarray(values, dtype=np.float64)
    check_values(result, lambda row, column: f"{name}, row {positions[row]}, column {column}")
    return result


class ArrayRows(Rows):
    def __init__(self, values: Floats) -> None:
        self.values, self.shape = values, (values.shape[0], values.shape[1])

    def take(self, positions: Ints) -> "ArrayRows":
        return ArrayRows(self.values[positions])

    def part(self, rows: slice) -> "ArrayRows":
        return ArrayRows(self.values[rows])

    def read(self) -> Floats:
        return self.values


class ZarrRows(Rows):
    """Some rows of a zarr array. The `fingerprint` of its content goes into the keys of tasks."""

    def __init__(self, array: Any, fingerprint: str, positions: range | Ints | None = None) -> None:
        self.array, self.fingerprint = array, fingerprint
        self.positions = range(array.shape[0]) if positions is None else positions
        self.shape = (len(self.positions), array.shape[1])

    def __dask_tokenize__(self) -> object:
        if isinstance(self.positions, range):
            return self.fingerprint, self.positions.start, self.positions.stop
        return self.fingerprint, self.positions.tobytes()

    def take(self, positions: Ints) -> "ZarrRows":
        own = self.positions
        return ZarrRows(
            self.array, self.fingerprint, positions + own.start if isinstance(own, range) else own[positions]
        )

    def part(self, rows: slice) -> "ZarrRows":
        return ZarrRows(self.array, self.fingerprint, self.positions[rows])

    def read(self) -> Floats:
        name = str(self.array.store_path).removeprefix("file://")
        try:
            return checked(self._fetch(), name, self.positions)
        except InputError:
            raise
        except (ValueError, RuntimeError) as error:
            rows = f"rows {self.positions[0]} to {self.positions[-1]}"
            raise InputError(
                f"{name}, {rows}: a chunk is corrupt ({error}). Write the store again."
            ) from None

    def _fetch(self) -> Any:
        if isinstance(self.positions, range):
            return self.array[self.positions.start : self.positions.stop]
        # Whole chunks, then NumPy: zarr's own selection of scattered rows is much slower.
        chunk_of = self.positions // self.array.chunks[0]
        groups = np.split(self.positions, np.flatnonzero(np.diff(chunk_of)) + 1)
        return np.concatenate([self.array[rows[0] : rows[-1] + 1][rows - rows[0]] for rows in groups])
