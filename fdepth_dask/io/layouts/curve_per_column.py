"""Tables with the grid in the first column and a curve in each other one."""

from collections import Counter
from dataclasses import replace
from itertools import compress, islice

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.collection import Column
from fdepth_dask.errors import InputError, notify, trying
from fdepth_dask.io.conventions.grid_names import Grid, parse_ordered_grid, pattern_of
from fdepth_dask.io.conventions.names import COUNTER_NAMES, LABEL_NAMES, SECOND_AXIS_NAMES, plain, shape_of
from fdepth_dask.io.conventions.numbers import is_number
from fdepth_dask.io.curve_columns import parse_numbers
from fdepth_dask.io.options import MAX_POINTS
from fdepth_dask.io.periods.zones import on_local_clock
from fdepth_dask.io.raw import RawBatch, RawCurves
from fdepth_dask.io.tables.columns import TableColumns
from fdepth_dask.io.tables.header import spread
from fdepth_dask.io.tables.table import Cells, line_among
from fdepth_dask.numerics.arrays import Texts


def _grid_column(columns: TableColumns, candidates: list[int], row_numbers: int | None) -> int | None:
    if not candidates:
        raise InputError(f"{columns.source}: has no column of curves. Check `separator` and `ignore`.")
    time = columns.only_time(candidates)
    first = candidates[0]
    if time is not None or columns.options.time is not None:
        return time
    cure = "Set `time` to the grid's column, or to none if every column is a curve."
    if not columns.could_be_grid(first):
        if row_numbers is not None:
            return row_numbers
        raise InputError(
            f"{columns.source}: {columns.title(first)} is not in order, so it may be no grid. {cure}",
            hints=trying("time", "none"),
        )
    notify(
        f"{columns.source}: {columns.title(first)} was read as the grid. {cure}", hints=trying("time", "none")
    )
    return first


def _header_texts(
    columns: TableColumns, option: str, usual: tuple[str, ...], curves: list[int]
) -> Texts | None:
    """The curves' cells in the row of the header that the option names."""
    wanted = getattr(columns.options, option)
    names = (wanted,) if wanted else usual if columns.header_rows > 1 else ()
    row = next((row for row in map(columns.header_row, names) if row is not None), None)
    if wanted not in (None, "none") and (row is None or (columns.header_rows < 2 and option != "id")):
        raise InputError(
            f"{columns.source}: with a curve in each column, `{option}` names a row of the header, by its "
            "first cell or its number. Set `header_rows` to count that row in, or give a second file in "
            "`labels`."
        )
    return (
        None if row is None else np.array([columns.headings[row][column] for column in curves], dtype=object)
    )


def _header_column(columns: TableColumns, name: str, curves: list[int]) -> Column:
    """A covariate or the target, from the row of the header that has its name."""
    table = columns.table
    if name not in columns.curve_rows:
        raise InputError(
            f"{columns.source}: with a curve in each column, '{name}' must be a row of the header. Set "
            "`header_rows` to count that row in, or give a second file in `labels`."
        )
    row = columns.curve_rows[name]
    cells = [columns.headings[row][column] for column in curves]
    if name != columns.options.target and any(table.style.parse(cell) is None for cell in cells):
        return np.array(cells, dtype=object)
    return parse_numbers(
        cells, table.style, lambda at: f"{table.source}, {table.place(table.head[row][0], curves[at])}"
    )


def _is_second_grid(columns: TableColumns, column: int, time: int | None) -> bool:
    """Whether a column counts the rows or is the grid in another unit, as its name or its place suggests."""
    if time is None:
        return False
    name = plain(columns.names[column])
    if columns.has_stamps(column) or (
        name in COUNTER_NAMES and not np.diff(columns.first_numbers(column), 2).any()
    ):
        return True
    leads_the_grid = columns.options.time is None and list(islice(columns.usable, 2)) == [column, time]
    return (name in SECOND_AXIS_NAMES or leads_the_grid) and columns.converts(time, column)


def _curve_columns(columns: TableColumns, candidates: list[int], time: int | None) -> list[int]:
    columns.report_unused([column for column in candidates if columns.is_text(column)])
    numeric = [column for column in candidates if not columns.is_text(column)]
    second_grids = [column for column in numeric if _is_second_grid(columns, column, time)]
    curves = columns.without_asides(numeric, second_grids if len(second_grids) < len(numeric) else ())
    shapes = {column: shape_of(columns.names[column]) for column in curves}
    usual = next(iter(Counter(shapes.values()).most_common(1)), ("", 0))[0]
    unlike = [column for column in curves if shapes[column] != usual and "#" in usual]
    if 0 < 4 * len(unlike) <= len(curves) - len(unlike) and not columns.options.ignore:
        notify(
            f"{columns.source}: read {columns.titles(unlike)} as curves like the rest. If that is wrong, "
            "set `ignore`."
        )
    return curves


def read_whole(columns: TableColumns, texts: list[int], numbers: list[int]) -> list[Cells]:
    """All batches of a table whose rows are points."""
    parts = []
    count = 0
    for cells in columns.table.batches(columns.request(texts, numbers)):
        parts.append(cells)
        count += len(cells.numbers)
        if count > MAX_POINTS:
            raise InputError(
                f"{columns.source}: has over {MAX_POINTS:,} points a curve, which is the limit. Check "
                "`layout`, or cut it into curves with `period`.",
                hints=[{"layout": "rows"}, {"period": "day", "layout": None}],
            )
    return parts


def grid_in_column(columns: TableColumns, parts: list[Cells], time: int | None) -> Grid:
    """The grid in the column `time` of all batches, or else the rows' numbers from 0."""
    table = columns.table
    if time is None:
        return Grid(np.arange(float(sum(len(part.numbers) for part in parts))), Axes())
    cells = columns.cells(time)
    if len(cells) > 1 and pattern_of(cells[0]) is None and any(map(is_number, cells[1:4])):
        words = next(at for at, cell in enumerate(cells) if is_number(cell))
        raise InputError(
            f"{table.source}, {table.place(table.head[columns.header_rows][0], time)}: '{cells[0][:40]}' is "
            f"no grid value. Correct it, or set `header_rows` to {columns.header_rows + words}.",
            hints=trying("header_rows", columns.header_rows + words),
        )
    names = [name for part in parts for name in part.texts[time]]
    grid = parse_ordered_grid(
        names,
        table.style,
        columns.options.date_format,
        lambda at: f"{table.source}, {table.place(line_among(parts, at), time)}",
    )
    columns.options.settle(date_format=grid.date_format)
    grid = on_local_clock(grid, names, columns.options)
    return replace(grid, axes=replace(grid.axes, grid=columns.names[time]))


def _ids(columns: TableColumns, curves: list[int]) -> Texts:
    """The columns' names. Where those repeat, all rows of the header together may tell the curves apart."""
    names = [columns.names[column] for column in curves]
    rows = [[row[column] for column in curves] for row in columns.headings]
    candidates = []
    # A blank may lie under a merged cell, or be meant.
    for filled in ([spread(row) for row in rows], rows):
        telling = [row for row in filled if len(set(row)) > 1 or row == names]
        candidates.append([" ".join(filter(None, parts)) for parts in zip(*telling, strict=True)])
    merged, blank = candidates
    joined = merged if len(set(merged)) > len(set(blank)) or len(set(merged)) == len(names) else blank
    return np.array(joined if len(set(names)) < len(set(joined)) else names, dtype=object)


def curves_in_columns(columns: TableColumns) -> RawCurves:
    """The curves of a table with a curve in each column."""
    table = columns.table
    options = columns.options
    curves = list(columns.usable)
    numbered = columns.header and not columns.names[curves[0]] and columns.counts_rows(curves[0])
    row_numbers = curves.pop(0) if numbered else None
    time = _grid_column(columns, curves, row_numbers)
    curves = _curve_columns(columns, [column for column in curves if column != time], time)
    parts = read_whole(columns, [] if time is None else [time], curves)
    values = np.concatenate([part.numbers for part in parts]).T
    empty = np.isnan(values).all(axis=1)
    if options.missing != "drop" and empty.any() and not empty.all():
        notify(f"{table.source}: left out {columns.titles(list(compress(curves, empty)))}, with no values.")
        curves = list(compress(curves, ~empty))
        values = values[~empty]
    grid = grid_in_column(columns, parts, time)
    ids, labels, groups = (
        _header_texts(columns, option, usual, curves)
        for option, usual in (("id", ("id",)), ("label", LABEL_NAMES), ("group", ()))
    )
    if ids is None and columns.header and options.id is None:
        ids = _ids(columns, curves)
    batch = RawBatch(
        values,
        ids,
        labels,
        lambda curve, point: table.place(line_among(parts, point), curves[curve]),
        groups,
        {name: _header_column(columns, name, curves) for name in options.curve_columns},
    )
    layout = f"{table.kind}, a curve in each column{columns.described({'the grid': time})}"
    axes = _axes(columns, time, curves, grid.axes)
    return RawCurves(grid.points, labels is not None, lambda: iter([batch]), layout, axes=axes)


def _axes(columns: TableColumns, time: int | None, curves: list[int], axes: Axes) -> Axes:
    """The axes with their units. A row of units has one and the same cell above all the curves."""
    for row in columns.headings[1:]:
        units = {row[column] for column in curves}
        if len(units) == 1 and time is not None:
            name = axes.grid if row[time] in ("", axes.grid) else f"{axes.grid} ({row[time]})"
            return replace(axes, grid=name, values=units.pop())
    return axes
