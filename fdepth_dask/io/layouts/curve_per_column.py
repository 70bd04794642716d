"""Tables with the grid in the first column and a curve in each other one."""

import re
from collections import Counter
from dataclasses import replace
from itertools import compress

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.collection import Column
from fdepth_dask.errors import InputError, notify
from fdepth_dask.io.conventions.grid_names import Grid, parse_ordered_grid, pattern_of
from fdepth_dask.io.conventions.names import LABEL_NAMES
from fdepth_dask.io.conventions.numbers import is_number
from fdepth_dask.io.curve_columns import parse_numbers
from fdepth_dask.io.options import MAX_POINTS
from fdepth_dask.io.raw import RawBatch, RawCurves
from fdepth_dask.io.tables.columns import TableColumns
from fdepth_dask.io.tables.table import Cells, line_among
from fdepth_dask.numerics.arrays import Texts


def _grid_column(columns: TableColumns, candidates: list[int], row_numbers: int | None) -> int | None:
    time, first = columns.only_time(candidates), candidates[0]
    if time is not None or columns.options.time is not None:
        return time
    cure = "Set `time` to the grid's column, or to none if every column is a curve."
    if not columns.could_be_grid(first):
        if row_numbers is not None:
            return row_numbers
        raise InputError(
            f"{columns.source}: {columns.title(first)} is not in order, so it may be no grid. {cure}"
        )
    notify(f"{columns.source}: {columns.title(first)} was read as the grid. {cure}")
    return first


def _header_texts(
    columns: TableColumns, option: str, usual: tuple[str, ...], curves: list[int]
) -> Texts | None:
    """The curves' cells in the row of the header that the option names."""
    wanted = getattr(columns.options, option)
    rows = (
        columns.header_row(name)
        for name in ((wanted,) if wanted else usual if columns.header_rows > 1 else ())
    )
    row = next((row for row in rows if row is not None), None)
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


def _curve_columns(columns: TableColumns, candidates: list[int]) -> list[int]:
    columns.report_unused([column for column in candidates if columns.is_text(column)])
    curves = columns.without_asides([column for column in candidates if not columns.is_text(column)])
    shapes = {
        column: re.sub(r"\d+", "#", re.sub(r"[^\W\d]+", "a", columns.names[column])) for column in curves
    }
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
    parts, count = [], 0
    for cells in columns.table.batches(columns.request(texts, numbers)):
        parts.append(cells)
        if (count := count + len(cells.numbers)) > MAX_POINTS:
            raise InputError(
                f"{columns.source}: has over {MAX_POINTS:,} points a curve, which is the limit. Check "
                "`layout`, or cut it into curves with `period`."
            )
    return parts


def curves_in_columns(columns: TableColumns) -> RawCurves:
    table, options = columns.table, columns.options
    curves = list(columns.usable)
    numbered = columns.header and not columns.names[curves[0]] and columns.counts_rows(curves[0])
    row_numbers = curves.pop(0) if numbered else None
    time = _grid_column(columns, curves, row_numbers)
    curves = _curve_columns(columns, [column for column in curves if column != time])
    if (
        time is not None
        and len(cells := columns.cells(time)) > 1
        and pattern_of(cells[0]) is None
        and is_number(cells[1])
    ):
        raise InputError(
            f"{table.source}, {table.place(table.head[columns.header_rows][0], time)}: '{cells[0][:40]}' is "
            f"no grid value. Correct it, or set `header_rows` to {columns.header_rows + 1}."
        )
    parts = read_whole(columns, [] if time is None else [time], curves)
    values = np.concatenate([part.numbers for part in parts]).T
    if options.missing != "drop" and (empty := np.isnan(values).all(axis=1)).any() and not empty.all():
        notify(f"{table.source}: left out {columns.titles(list(compress(curves, empty)))}, with no values.")
        curves, values = list(compress(curves, ~empty)), values[~empty]

    if time is None:
        grid = Grid(np.arange(float(values.shape[1])), Axes())
    else:
        grid = parse_ordered_grid(
            [name for part in parts for name in part.texts[time]],
            table.style,
            options.date_format,
            lambda at: f"{table.source}, {table.place(line_among(parts, at), time)}",
        )
    ids, labels, groups = (
        _header_texts(columns, option, usual, curves)
        for option, usual in (("id", ("id",)), ("label", LABEL_NAMES), ("group", ()))
    )
    if ids is None and columns.header and options.id is None:
        ids = np.array([columns.names[column] for column in curves], dtype=object)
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
    """A row of units has one and the same cell above all the curves."""
    name = "" if time is None else columns.names[time]
    for row in columns.headings[1:]:
        if len(units := {row[column] for column in curves}) == 1 and time is not None:
            return replace(
                axes,
                grid=f"{name} ({row[time]})" if row[time] not in ("", name) else name,
                values=units.pop(),
            )
    return replace(axes, grid=name)
