"""The matrix of distances or kernel values, tile by tile, with each symmetric pair computed once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fdepth_dask.blockwise.rows import Rows
from fdepth_dask.blockwise.runner import Cost, Pending, Record, Stage
from fdepth_dask.blockwise.sizing import ELEMENT, READ_BYTE, TASK_OVERHEAD, Context, Sizing, distance_seconds
from fdepth_dask.blockwise.sweep import Grid
from fdepth_dask.core.arrays import Floats, Ints, ranges
from fdepth_dask.core.distances import squared_distances

HEAT_MAP_SIDE = 200
_LARGEST_SIDE = 2048
_CHECKSUM_BYTES = 4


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


def tile_grid(sizing: Sizing, rows: Rows, columns: Rows | None) -> Grid:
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
    cost = Cost(tasks, seconds, memory, 8 * height * width * len(row_spans) * len(column_spans))
    return Grid(members, None if columns is None else rows, row_spans, column_spans, cost)


def chunk_shape(grid: Grid) -> tuple[int, int]:
    return grid.query_spans[0].stop, grid.member_spans[0].stop


def matrix_tiles(context: Context, grid: Grid) -> Sequence[Pending]:
    """The distances as records, in the order of `grid.pairs`."""
    arguments = ((*grid.parts(*pair), context.space.weights) for pair in grid.pairs())
    return context.runner.map(Stage("distances", _tile, arguments, grid.cost))


def distance_matrix(context: Context, grid: Grid) -> Floats:
    """The distances in memory, for a runner whose tasks share this process."""
    matrix = np.empty((grid.query_spans[-1].stop, grid.member_spans[-1].stop))

    def fill(row: int, column: int) -> Record:
        rows, columns = grid.query_spans[row], grid.member_spans[column]
        matrix[rows, columns] = tile = Entries().between(*grid.parts(row, column), context.space.weights)
        if grid.queries is None:
            matrix[columns, rows] = tile.T
        return {}

    context.runner.map(Stage("distances", fill, grid.pairs(), grid.cost))
    return matrix


def _tile(first: Rows, second: Rows | None, weights: Floats) -> Record:
    return {"tile": Entries().between(first, second, weights)}


@dataclass(frozen=True)
class Target:
    """A zarr array on a shared file system, with the chunks of `chunk_shape` and no compression."""

    path: Path

    def open(self) -> Any:
        import zarr
        from zarr.storage import LocalStore

        return zarr.open_array(LocalStore(self.path), mode="r+")


def write_matrix(context: Context, grid: Grid, entries: Pending, target: Target) -> Pending:
    """Fill the target, where each chunk has one writing task. The result is the matrix reduced to block means."""
    mirror, chunks = grid.queries is None, chunk_shape(grid)
    shape = (grid.query_spans[-1].stop, grid.member_spans[-1].stop)
    arguments = (
        (
            *grid.parts(row, column),
            context.space.weights,
            entries,
            target,
            grid.query_spans[row],
            grid.member_spans[column],
            mirror,
        )
        for row, column in grid.pairs()
    )

    def intact(*task: Any) -> bool:
        row, column = task[5].start // chunks[0], task[6].start // chunks[1]
        files = [target.path / "c" / str(i) / str(j) for i, j in [(row, column), (column, row)][: 1 + mirror]]
        return all(
            file.is_file() and file.stat().st_size == 8 * math.prod(chunks) + _CHECKSUM_BYTES
            for file in files
        )

    records = context.runner.map(Stage("pairwise", _write_tile, arguments, grid.cost, intact=intact))
    return context.runner.call(_heat_map, records, shape)


def _cells(span: slice, length: int) -> Ints:
    return np.arange(span.start, span.stop) * min(length, HEAT_MAP_SIDE) // length


def _write_tile(
    first: Rows,
    second: Rows | None,
    weights: Floats,
    entries: Entries,
    target: Target,
    rows: slice,
    columns: slice,
    mirror: bool,
) -> Record:
    tile, array = entries.between(first, second, weights), target.open()
    mirrored = mirror and second is not None
    array[rows, columns] = tile
    if mirrored:
        array[columns, rows] = tile.T
    cells = [_cells(span, length) for span, length in zip((rows, columns), array.shape, strict=True)]
    for axis in (1, 0):
        tile = np.add.reduceat(tile, np.flatnonzero(np.diff(cells[axis], prepend=-1)), axis=axis)
    return {"sums": tile, "corner": np.array([cells[0][0], cells[1][0], mirrored])}


def _heat_map(records: Sequence[Record], shape: tuple[int, int]) -> Floats:
    sizes = np.outer(*(np.bincount(_cells(slice(0, length), length)) for length in shape))
    total = np.zeros(sizes.shape)
    for record in records:
        sums, (row, column, mirrored) = record["sums"], record["corner"]
        for view in (total, total.T)[: 1 + mirrored]:
            view[row : row + sums.shape[0], column : column + sums.shape[1]] += sums
    return total / sizes
