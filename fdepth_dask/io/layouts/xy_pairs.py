"""Tables with two columns for each curve: its own grid, and its values."""

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.collection import numbered
from fdepth_dask.curves.grids import is_monotone
from fdepth_dask.errors import InputError
from fdepth_dask.io.conventions.grid_names import parse_grid
from fdepth_dask.io.conventions.names import TIME_NAMES, plain
from fdepth_dask.io.conventions.numbers import is_number
from fdepth_dask.io.layouts.curve_per_column import read_whole
from fdepth_dask.io.raw import RaggedCurves
from fdepth_dask.io.tables.columns import TableColumns
from fdepth_dask.io.tables.table import line_among


def _paired_columns(columns: TableColumns) -> list[int]:
    """The usable columns, without a last one of remarks."""
    usable = list(columns.usable)
    return usable[:-1] if len(usable) % 2 and columns.is_text(usable[-1]) else usable


def has_pairs(columns: TableColumns) -> bool:
    """Whether every second column is in order, and they are equal, or named alike and unlike the rest."""
    usable = _paired_columns(columns)
    if len(usable) < 4 or len(usable) % 2 or columns.options.time == "none":
        return False
    grids = []
    for column in usable[::2][:20]:
        cells = list(filter(None, columns.cells(column)[:200]))
        grids.append(cells)
        if not all(map(is_number, cells)) or not is_monotone(
            np.array([*map(columns.table.style.parse, cells)], float)
        ):
            return False
    for row in columns.headings:
        xs, ys = ({_stem(row[column]) for column in usable[first::2]} for first in (0, 1))
        if len(xs) == 1 and not xs & ys and (xs <= set(TIME_NAMES) or (len(ys) == 1 and "" not in xs | ys)):
            return True
    return len(grids[0]) > 3 and all(cells == grids[0] for cells in grids)


def _stem(name: str) -> str:
    """pandas makes `time.1` of a second `time`."""
    return plain(name.rstrip("0123456789").rstrip("._ "))


def curves_in_pairs(columns: TableColumns) -> RaggedCurves:
    """The curves of a table with a grid and a curve in each pair of columns."""
    table = columns.table
    usable = _paired_columns(columns)
    columns.report_unused(list(columns.usable)[len(usable) :])
    xs = usable[::2]
    ys = usable[1::2]
    parts = read_whole(columns, xs, ys)
    numbers = np.concatenate([part.numbers for part in parts])
    grids = []
    curves = []
    for x, values in zip(xs, numbers.T, strict=True):
        names = np.concatenate([part.texts[x] for part in parts])
        # A shorter curve leaves both of its cells empty.
        rows = np.flatnonzero((names != "") | ~np.isnan(values)).tolist()

        def place(at: int, x: int = x, rows: list[int] = rows) -> str:
            return f"{table.source}, {table.place(line_among(parts, rows[at]), x)}"

        grid = parse_grid(names[rows].tolist(), table.style, None, place).points
        order = np.argsort(grid, kind="stable")
        for at in order[1:][np.diff(grid[order]) == 0][:1]:
            raise InputError(f"{place(at)}: this curve has the grid value {grid[at]:.10g} twice. Keep one.")
        grids.append(grid[order])
        curves.append(values[rows][order])
    named = [[row[column] for column in side] for row in columns.headings for side in (ys, xs)]
    ids = next((names for names in named if len(set(names) - {""}) == len(ys)), None)
    shared = [
        next((row[side[0]] for row in columns.headings if row[side[0]] == row[side[1]] != ""), "")
        for side in (xs, ys)
    ]
    return RaggedCurves(
        grids,
        curves,
        numbered(0, len(ys)) if ids is None or columns.options.id == "none" else np.array(ids, dtype=object),
        None,
        f"{table.kind}, a grid and a curve in each pair of columns",
        axes=Axes(shared[0], shared[1]),
    )
