"""The matrix of distances or kernel values, tile by tile, with each symmetric pair computed once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Cost, Pending, Record, Stage
from fdepth_dask.engine.sizing import ELEMENT, READ_BYTE, TASK_OVERHEAD, Runtime, Sizing, distance_seconds
from fdepth_dask.engine.tiling import Tiling, count_tasks
from fdepth_dask.numerics.arrays import Floats, ranges
from fdepth_dask.numerics.distances import Measure, Ruler, squared_distances

_LARGEST_SIDE = 2048
# A ruler compares several pairs at once, and smaller tiles would leave it half idle.
_LEAST_SIDE = 64
# The bytes of an entry and of a curve's value, each with its working copies.
_ENTRY_BYTES = 5 * 8
_VALUE_BYTES = 4 * 8


@dataclass(frozen=True)
class Entries:
    """What the matrix holds: `squared` distances, distances, or exp(−d²/σ²) if `sigma` is given."""

    sigma: float | None = None
    squared: bool = False

    def between(self, first: Rows, second: Rows | None, measure: Measure) -> Floats:
        """The entries from the first curves to the second; without those, within the first."""
        matrix = squared_distances(first.read(), None if second is None else second.read(), measure)
        if self.sigma is not None:
            matrix *= -1 / self.sigma**2
            return np.exp(matrix, out=matrix)
        return matrix if self.squared else np.sqrt(matrix, out=matrix)


def matrix_tiling(sizing: Sizing, rows: Rows, columns: Rows | None, ruler: Ruler | None = None) -> Tiling:
    """Equal square tiles, but for the last ones: each is one chunk of the stored matrix.

    Without `columns`, it is the symmetric matrix of the rows.
    """
    symmetric = columns is None
    members = rows if columns is None else columns
    points = rows.shape[1]
    # The entries may fill half of a task's memory, and the curves of both sides a quarter.
    by_entries = math.sqrt(sizing.usable / (2 * _ENTRY_BYTES))
    by_curves = sizing.usable / (4 * 2 * _VALUE_BYTES * points)
    pair_seconds = distance_seconds(points, ruler)
    pairs = len(rows) * len(members) / (2 if symmetric else 1)
    # Only a ruler's pairs take longer to compute than to store.
    by_time = math.sqrt(sizing.task_seconds(pairs * pair_seconds) / pair_seconds) if ruler else math.inf
    side = sizing.block_size or max(
        1, int(min(_LARGEST_SIDE, by_entries, by_curves, max(by_time, _LEAST_SIDE)))
    )
    row_spans = ranges(len(rows), side)
    column_spans = ranges(len(members), side)
    height = row_spans[0].stop
    width = column_spans[0].stop
    entry_seconds = pair_seconds / (2 if symmetric else 1) + ELEMENT + 8 * READ_BYTE
    cost = Cost(
        tasks=count_tasks(row_spans, column_spans, symmetric),
        seconds=len(rows) * len(members) * entry_seconds,
        memory=TASK_OVERHEAD + _ENTRY_BYTES * height * width + _VALUE_BYTES * points * (height + width),
    )
    return Tiling(members, None if symmetric else rows, row_spans, column_spans, cost)


def matrix_tiles(runtime: Runtime, tiling: Tiling) -> Pending[Sequence[Record]]:
    """The distances as records, in the order of `tiling.pairs`."""
    arguments = ((*tiling.parts(*pair), runtime.space.measure) for pair in tiling.pairs())
    return runtime.runner.map(Stage("distances", _tile, arguments, tiling.cost))


def distance_matrix(runtime: Runtime, tiling: Tiling) -> Floats:
    """The distances in memory, for a runner whose tasks share this process."""
    matrix = np.empty((tiling.query_spans[-1].stop, tiling.member_spans[-1].stop))

    def fill(row: int, column: int) -> Record:
        rows = tiling.query_spans[row]
        columns = tiling.member_spans[column]
        tile = Entries().between(*tiling.parts(row, column), runtime.space.measure)
        matrix[rows, columns] = tile
        if tiling.queries is None:
            matrix[columns, rows] = tile.T
        return {}

    runtime.runner.map(Stage("distances", fill, tiling.pairs(), tiling.cost))
    return matrix


def _tile(first: Rows, second: Rows | None, measure: Measure) -> Record:
    return {"tile": Entries().between(first, second, measure)}
