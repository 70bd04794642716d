"""Dask arrays as the curves of a lazy graph, and as its results."""

import math
from collections.abc import Sequence
from typing import Any

import dask.array as da

from fdepth_dask.engine.rows import ArrayRows, Rows, checked
from fdepth_dask.engine.runners.base import Pending, Record
from fdepth_dask.engine.runners.lazy import LazyRunner
from fdepth_dask.engine.runners.threads import usable_cores
from fdepth_dask.engine.sizing import Sizing
from fdepth_dask.engine.tiling import Tiling
from fdepth_dask.numerics.arrays import Floats, Ints


def _curves(values: Floats, name: str, positions: range | Ints, gaps: bool) -> ArrayRows:
    return ArrayRows(checked(values, name, positions, gaps))


class DaskRows(Rows):
    """Rows of a Dask array. A part is a node of the graph, shared by tasks. With `gaps`, NaN may occur."""

    def __init__(self, array: Any, name: str, gaps: bool = False) -> None:
        self.array = array
        self.name = name
        self.gaps = gaps
        self._parts: dict[tuple[int, int], Pending[Rows]] = {}

    @property
    def shape(self) -> tuple[int, int]:
        return self.array.shape[0], math.prod(self.array.shape[1:])

    def take(self, positions: Ints) -> "DaskRows":
        return DaskRows(self.array[positions], f"a selection of {self.name}", self.gaps)

    def part(self, rows: slice) -> Pending[Rows]:
        key = (rows.start, rows.stop)
        if key not in self._parts:
            block = self.array[rows].rechunk(-1).to_delayed(optimize_graph=False).item()
            self._parts[key] = LazyRunner().call(_curves, block, self.name, range(*key), self.gaps)
        return self._parts[key]

    def read(self) -> Floats:
        return checked(self.array.compute(), self.name, range(len(self)), self.gaps)


def as_dask_array(pending: Pending[Floats], shape: tuple[int, ...]) -> Any:
    """A result that is not computed yet, as an array of one chunk."""
    return da.from_delayed(pending, shape, dtype=float)


def lazy_matrix(tiling: Tiling, records: Pending[Sequence[Record]]) -> Any:
    """One chunk for each tile. The lower triangle of a symmetric matrix mirrors the upper."""
    tiles = {}
    for (row, column), record in zip(tiling.pairs(), records, strict=True):
        spans = (tiling.query_spans[row], tiling.member_spans[column])
        shape = tuple(span.stop - span.start for span in spans)
        tiles[row, column] = as_dask_array(record["tile"], shape)

    def tile(row: int, column: int) -> Any:
        return tiles[row, column] if (row, column) in tiles else tiles[column, row].T

    rows, columns = range(len(tiling.query_spans)), range(len(tiling.member_spans))
    return da.block([[tile(row, column) for column in columns] for row in rows])


def lazy_sizing(block_size: int | None) -> Sizing:
    """Modest tasks, and enough of them: the cluster that will compute the graph is not known yet."""
    return Sizing(256 * 2**20, max(8, usable_cores()), block_size=block_size)
