"""Where curves are, in a form that a task can be given without the curves themselves."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from fdepth_dask.curves.space import end_to_end
from fdepth_dask.curves.views import ViewMap
from fdepth_dask.engine.runners.base import Pending, Record
from fdepth_dask.numerics.arrays import Floats, Ints, check_values


class Rows(ABC):
    """Curves as the rows of a matrix, with their channels end to end."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]: ...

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
    """(curve, point) or (curve, point, channel) as finite rows."""
    given = np.asarray(values, dtype=np.float64)
    result = np.ascontiguousarray(end_to_end(given))

    def place(row: int, column: int) -> str:
        channel, point = divmod(column, given.shape[1])
        return f"{name}, row {positions[row]}, column {point}" + f", channel {channel}" * (given.ndim == 3)

    check_values(result, place)
    return result


class ArrayRows(Rows):
    def __init__(self, values: Floats) -> None:
        self.values = values

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape[0], self.values.shape[1]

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


def viewed(rows: Rows, view_map: ViewMap) -> Rows:
    return rows if view_map.view.is_raw else MappedRows(rows, view_map)
