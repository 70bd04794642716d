"""Writing a matrix to zarr, where each chunk has exactly one writing task, mirrored chunks included."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fdepth_dask.curves.zarr_arrays import create_array, open_array, open_group
from fdepth_dask.engine.pairwise import Entries
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Pending, Record, Stage
from fdepth_dask.engine.sizing import Context
from fdepth_dask.engine.tiling import Tiling
from fdepth_dask.numerics.arrays import Floats, Ints

HEAT_MAP_SIDE = 200
_CHECKSUM_BYTES = 4


@dataclass(frozen=True)
class _Target:
    path: Path
    shape: tuple[int, int]
    chunks: tuple[int, int]
    symmetric: bool

    def __dask_tokenize__(self) -> object:
        # Without the path, so that a run directory can move and still resume.
        return self.shape, self.chunks, self.symmetric

    def create(self) -> None:
        """Unless it is there from an earlier attempt."""
        try:
            existing = open_array(self.path)
            if (existing.shape, existing.chunks) == (self.shape, self.chunks):
                return
        except (OSError, ValueError):
            pass
        create_array(
            open_group(self.path.parent),
            self.path.name,
            ("row", "column"),
            self.shape,
            np.float64,
            self.chunks,
        )

    def files(self, rows: slice, columns: slice) -> list[Path]:
        row, column = str(rows.start // self.chunks[0]), str(columns.start // self.chunks[1])
        return [self.path / "c" / row / column] + [self.path / "c" / column / row] * self.symmetric

    def holds(self, rows: slice, columns: slice, *rest: object) -> bool:
        whole = 8 * math.prod(self.chunks) + _CHECKSUM_BYTES
        return all(file.is_file() and file.stat().st_size == whole for file in self.files(rows, columns))


def write_matrix(
    context: Context, tiling: Tiling, entries: Pending[Entries], path: Path, name: str
) -> Pending[Floats]:
    """Fill the array at `path`, inside a zarr group. The result is the matrix reduced to block means."""
    row_spans, column_spans = tiling.query_spans, tiling.member_spans
    shape, chunks = ((row_spans[at].stop, column_spans[at].stop) for at in (-1, 0))
    target = _Target(path, shape, chunks, symmetric=tiling.queries is None)
    context.runner.call(target.create)
    arguments = (
        (
            row_spans[row],
            column_spans[column],
            *tiling.parts(row, column),
            context.space.weights,
            entries,
            target,
        )
        for row, column in tiling.pairs()
    )
    records = context.runner.map(Stage(name, _write_tile, arguments, tiling.cost, intact=target.holds))
    return context.runner.call(_heat_map, records, shape)


def _cells(span: slice, length: int) -> Ints:
    cells: Ints = np.arange(span.start, span.stop) * min(length, HEAT_MAP_SIDE) // length
    return cells


def _write_tile(
    rows: slice,
    columns: slice,
    first: Rows,
    second: Rows | None,
    weights: Floats,
    entries: Entries,
    target: _Target,
) -> Record:
    tile, array = entries.between(first, second, weights), open_array(target.path, writing=True)
    mirrored = target.symmetric and second is not None
    array[rows, columns] = tile
    if mirrored:
        array[columns, rows] = tile.T
    cells = [_cells(span, length) for span, length in zip((rows, columns), target.shape, strict=True)]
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
