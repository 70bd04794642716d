"""The matrix of distances or kernel values, tile by tile, with each symmetric pair computed once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Cost, Pending, Record, Stage
from fdepth_dask.engine.sizing import ELEMENT, READ_BYTE, TASK_OVERHEAD, Context, Sizing, distance_seconds
from fdepth_dask.engine.tiling import Tiling
from fdepth_dask.numerics.arrays import Floats, ranges
from fdepth_dask.numerics.distances import squared_distances

_LARGEST_SIDE = 2048


@dataclass(frozen=True)
class Entries:
    """What the matrix holds: `squared` distances, distances, or exp(−d²/σ²) if `sigma` is given."""

    sigma: float | None = None
    squared: bool = False

    def between(self, first: Rows, second: Rows | None, weights: Floats) -> Floats:
        matrix = squared_distances(first.read(), None if second is None else second.read(), weights)
        if self.sigma is not None:
            matrix *= -1 / self.sigma**2
            return np.exp(matrix, out=matrix)
        return matrix if self.squared else np.sqrt(matrix, out=matrix)


def matrix_tiling(sizing: Sizing, rows: Rows, columns: Rows | None) -> Tiling:
    """Equal square tiles, but for the last ones: each is one chunk of the stored matrix."""
    members, points = rows if columns is None else columns, rows.shape[1]
    fitting = min(math.sqrt(sizing.usable / (2 * 5 * 8)), sizing.usable / (4 * 64 * points))
    side = sizing.block_size or max(1, int(min(_LARGEST_SIDE, fitting)))
    row_spans, column_spans = ranges(len(rows), side), ranges(len(members), side)
    tasks = (
        len(row_spans) * (len(row_spans) + 1) // 2 if columns is None else len(row_spans) * len(column_spans)
    )
    entries = len(rows) * len(members)
    seconds = entries * (distance_seconds(points) / (2 if columns is None else 1) + ELEMENT + 8 * READ_BYTE)
    height, width = row_spans[0].stop, column_spans[0].stop
    memory = TASK_OVERHEAD + 5 * 8 * height * width + 32 * points * (height + width)
    cost = Cost(tasks, seconds, memory)
    return Tiling(members, None if columns is None else rows, row_spans, column_spans, cost)


def matrix_tiles(context: Context, tiling: Tiling) -> Pending[Sequence[Record]]:
    """The distances as records, in the order of `tiling.pairs`."""
    arguments = ((*tiling.parts(*pair), context.space.weights) for pair in tiling.pairs())
    return context.runner.map(Stage("distances", _tile, arguments, tiling.cost))


def distance_matrix(context: Context, tiling: Tiling) -> Floats:
    """The distances in memory, for a runner whose tasks share this process."""
    matrix = np.empty((tiling.query_spans[-1].stop, tiling.member_spans[-1].stop))

    def fill(row: int, column: int) -> Record:
        rows, columns = tiling.query_spans[row], tiling.member_spans[column]
        matrix[rows, columns] = tile = Entries().between(*tiling.parts(row, column), context.space.weights)
        if tiling.queries is None:
            matrix[columns, rows] = tile.T
        return {}

    context.runner.map(Stage("distances", fill, tiling.pairs(), tiling.cost))
    return matrix


def _tile(first: Rows, second: Rows | None, weights: Floats) -> Record:
    return {"tile": Entries().between(first, second, weights)}
