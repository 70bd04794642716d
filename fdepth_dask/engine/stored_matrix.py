"""Writing a matrix to zarr, where each chunk has exactly one writing task, mirrored chunks included."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.zarr_arrays import create_array, open_array, open_group
from fdepth_dask.engine.pairwise import Entries
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Pending, Record, Stage
from fdepth_dask.engine.sizing import Runtime
from fdepth_dask.engine.tiling import Tiling
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.distances import Measure
from fdepth_dask.support.files import size_of
from fdepth_dask.support.places import Place

HEAT_MAP_SIDE = 200
_CHECKSUM_BYTES = 4


@dataclass(frozen=True)
class _StoredMatrix:
    path: Place
    shape: tuple[int, int]
    chunks: tuple[int, int]
    symmetric: bool

    def __dask_tokenize__(self) -> object:
        # Without the path, so that a run directory can move and still resume.
        return self.shape, self.chunks, self.symmetric

    def create(self) -> None:
        """Make the array, unless it is there from an earlier attempt."""
        with suppress(OSError, ValueError):
            existing = open_array(self.path)
            if (existing.shape, existing.chunks) == (self.shape, self.chunks):
                return
        group = open_group(self.path.parent)
        create_array(group, self.path.name, ("row", "column"), self.shape, np.float64, self.chunks)

    def holds(self, rows: slice, columns: slice, *other_arguments: object) -> bool:
        """Whether the files of the task with these arguments are there, and of their full size."""
        row = str(rows.start // self.chunks[0])
        column = str(columns.start // self.chunks[1])
        files = [self.path / "c" / row / column]
        if self.symmetric:
            files.append(self.path / "c" / column / row)
        full_size = 8 * math.prod(self.chunks) + _CHECKSUM_BYTES
        return all(size_of(file) == full_size for file in files)


def write_matrix(
    runtime: Runtime, tiling: Tiling, entries: Pending[Entries], path: Place, name: str
) -> Pending[Floats]:
    """Fill the array at `path`, inside a zarr group. The result is the matrix reduced to block means."""
    row_spans = tiling.query_spans
    column_spans = tiling.member_spans
    matrix = _StoredMatrix(
        path,
        shape=(row_spans[-1].stop, column_spans[-1].stop),
        chunks=(row_spans[0].stop, column_spans[0].stop),
        symmetric=tiling.queries is None,
    )
    runtime.runner.call(matrix.create)
    shared = (runtime.space.measure, entries, matrix)
    tasks = (
        (row_spans[row], column_spans[column], *tiling.parts(row, column), *shared)
        for row, column in tiling.pairs()
    )
    records = runtime.runner.map(Stage(name, _write_tile, tasks, tiling.cost, intact=matrix.holds))
    return runtime.runner.call(_heat_map, records, matrix.shape)


def _cells(span: slice, length: int) -> Ints:
    """The cell of the heat map for each of these rows or columns, of `length` in all."""
    cells: Ints = np.arange(span.start, span.stop) * min(length, HEAT_MAP_SIDE) // length
    return cells


def _sum_by_cell(values: Floats, cells: Ints, axis: int) -> Floats:
    cell_starts = np.flatnonzero(np.diff(cells, prepend=-1))
    return np.add.reduceat(values, cell_starts, axis=axis)


def _write_tile(
    rows: slice,
    columns: slice,
    first: Rows,
    second: Rows | None,
    measure: Measure,
    entries: Entries,
    matrix: _StoredMatrix,
) -> Record:
    tile = entries.between(first, second, measure)
    array = open_array(matrix.path, writing=True)
    array[rows, columns] = tile
    mirrored = matrix.symmetric and second is not None
    if mirrored:
        array[columns, rows] = tile.T
    row_cells = _cells(rows, matrix.shape[0])
    column_cells = _cells(columns, matrix.shape[1])
    sums = _sum_by_cell(_sum_by_cell(tile, column_cells, axis=1), row_cells, axis=0)
    return {"sums": sums, "corner": np.array([row_cells[0], column_cells[0], mirrored])}


def _heat_map(records: Sequence[Record], shape: tuple[int, int]) -> Floats:
    heights, widths = (np.bincount(_cells(slice(0, length), length)) for length in shape)
    total = np.zeros((len(heights), len(widths)))
    for record in records:
        sums = record["sums"]
        top, left, mirrored = record["corner"]
        rows = slice(top, top + sums.shape[0])
        columns = slice(left, left + sums.shape[1])
        total[rows, columns] += sums
        if mirrored:
            total[columns, rows] += sums.T
    return total / np.outer(heights, widths)
