"""Where curves are, in a form that a task can be given without the curves themselves."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from fdepth_dask.curves.space import end_to_end
from fdepth_dask.curves.views import ViewMap
from fdepth_dask.engine.runners.base import Pending, Record
from fdepth_dask.errors import InputError
from fdepth_dask.numerics.arrays import Floats, Ints, check_values, ranges


class Rows(ABC):
    """Curves as the rows of a matrix, with their channels end to end."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The numbers of curves, and of values in each."""

    def __len__(self) -> int:
        return self.shape[0]

    @property
    def footprint(self) -> int:
        """The numbers that reading one curve handles."""
        return self.shape[1]

    @property
    def chunks_touched(self) -> int:
        """How many chunks of a store reading all of them decodes."""
        return 0

    @property
    def rereading_bytes(self) -> int | None:
        """The memory of going through their `pieces`, or None if that computes or holds them all."""
        return None

    @abstractmethod
    def take(self, positions: Ints) -> "Rows":
        """The curves at increasing positions."""

    @abstractmethod
    def part(self, rows: slice) -> Pending["Rows"]:
        """Consecutive curves, as the argument of a task. It arrives there as `Rows`."""

    @abstractmethod
    def read(self) -> Floats:
        """The values, fetched here and now."""

    def pieces(self) -> Iterator[tuple[slice, Floats]]:
        """The same in consecutive pieces, each with its place. They can reuse each other's memory."""
        yield slice(0, len(self)), self.read()

    def batches(self, size: int) -> Iterator[tuple[slice, Floats]]:
        """The `pieces`, cut further into at most `size` curves."""
        for place, piece in self.pieces():
            for rows in ranges(len(piece), size):
                yield slice(place.start + rows.start, place.start + rows.stop), piece[rows]

    def whole(self) -> Pending["Rows"]:
        """All the curves, as the argument of a task."""
        return self.part(slice(0, len(self)))


def read_rows(rows: Rows, positions: Ints) -> Floats:
    """A few curves in any order, read here and now."""
    if not len(positions):
        return np.empty((0, rows.shape[1]))
    distinct, order = np.unique(positions, return_inverse=True)
    return rows.take(distinct).read()[order]


def checked(values: Any, name: str, positions: range | Ints, gaps: bool = False) -> Floats:
    """(curve, point) or (curve, point, channel) as rows of finite numbers, or with `gaps` also of NaN."""
    given = np.asarray(values, dtype=np.float64)
    rows = np.ascontiguousarray(end_to_end(given))

    def place(row: int, column: int) -> str:
        channel, point = divmod(column, given.shape[1])
        text = f"{name}, row {positions[row]}, column {point}"
        return f"{text}, channel {channel}" if given.ndim == 3 else text

    if not rows.size or not np.isnan(rows.max()):
        check_values(rows, place)
        return rows
    missing = np.isnan(rows)
    if not gaps:
        raise InputError(
            f"{place(*np.argwhere(missing)[0])}: a value is missing (NaN). Fill the gaps from the other "
            'curves, with `fd.reconstruct` or missing="reconstruct", or leave the curve out. A model fills '
            "new curves if it was fitted that way."
        )
    empty = np.flatnonzero(missing.all(axis=1))
    if len(empty):
        raise InputError(
            f"{name}, row {positions[empty[0]]}: the curve has no value at all, so nothing says how to fill "
            "it. Leave it out."
        )
    check_values(np.where(missing, 0, rows), place)
    return rows


class ArrayRows(Rows):
    """Curves in memory."""

    def __init__(self, values: Floats) -> None:
        self.values = values

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape[0], self.values.shape[1]

    @property
    def rereading_bytes(self) -> int:
        return 0

    def take(self, positions: Ints) -> "ArrayRows":
        return ArrayRows(self.values[positions])

    def part(self, rows: slice) -> "ArrayRows":
        return ArrayRows(self.values[rows])

    def read(self) -> Floats:
        return self.values


@dataclass(frozen=True, eq=False)
class SavedRows(Rows):
    """A few curves that the tasks of an earlier stage returned, as their `values`."""

    records: Pending[Sequence[Record]]
    size: tuple[int, int]

    @property
    def shape(self) -> tuple[int, int]:
        return self.size

    def take(self, positions: Ints) -> Rows:
        return ArrayRows(self.read()[positions])

    def part(self, rows: slice) -> Rows:
        return ArrayRows(self.read()[rows])

    def read(self) -> Floats:
        return np.concatenate([record["values"] for record in self.records])


class RowMap(Protocol):
    """A function of each curve by itself."""

    def width(self, given: int) -> int: ...

    def __call__(self, rows: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class MappedRows(Rows):
    """Curves that each task puts through a map as it reads them. As a dataclass, it can hold a lazy part."""

    rows: Pending[Rows]
    function: RowMap

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), self.function.width(self.rows.shape[1])

    @property
    def footprint(self) -> int:
        return self.rows.footprint + self.shape[1]

    @property
    def chunks_touched(self) -> int:
        return self.rows.chunks_touched

    def take(self, positions: Ints) -> Rows:
        return MappedRows(self.rows.take(positions), self.function)

    def part(self, rows: slice) -> Pending[Rows]:
        return MappedRows(self.rows.part(rows), self.function)

    def read(self) -> Floats:
        return self.function(self.rows.read())

    def pieces(self) -> Iterator[tuple[slice, Floats]]:
        return ((place, self.function(values)) for place, values in self.rows.pieces())


def viewed(rows: Rows, view_map: ViewMap) -> Rows:
    """The curves as they look in a view."""
    return rows if view_map.view.is_raw else MappedRows(rows, view_map)
