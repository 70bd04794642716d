"""Tables with the grid in the first column and a curve in each other one."""

from dataclasses import replace

import numpy as np

from fdepth_dask.data.axes import Axes
from fdepth_dask.data.conventions.grid_names import Grid, parse_ordered_grid
from fdepth_dask.data.readers.raw import RawBatch, RawCurves
from fdepth_dask.data.readers.tables.columns import Columns
from fdepth_dask.data.readers.tables.table import Request, line_among
from fdepth_dask.errors import InputError, notify


def _grid_column(columns: Columns, candidates: list[int], row_numbers: int | None) -> int | None:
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


def curves_in_columns(columns: Columns) -> RawCurves:
    table, options = columns.table, columns.options
    if {options.label, options.id, options.group} - {None, "none"}:
        raise InputError(
            f"{table.source}: with a curve in each column, the ids are the header, and labels come from a "
            "second file. Use `labels` in place of `id` and `label`; it may hold the `group` too."
        )
    curves = list(columns.usable)
    numbered = columns.header and not columns.names[curves[0]] and columns.counts_rows(curves[0])
    row_numbers = curves.pop(0) if numbered else None
    time = _grid_column(columns, curves, row_numbers)
    curves = [column for column in curves if column != time]
    if notes := [column for column in curves if columns.is_text(column)]:
        columns.report_unused(notes)
        curves = [column for column in curves if column not in notes]
    parts = list(table.batches(Request(columns.header, [] if time is None else [time], curves)))
    values = np.concatenate([part.numbers for part in parts]).T

    if time is None:
        grid = Grid(np.arange(float(values.shape[1])), Axes())
    else:
        names = [name for part in parts for name in part.texts[time]]
        grid = parse_ordered_grid(
            names,
            table.style,
            options.date_format,
            lambda at: f"{table.source}, {table.place(line_among(parts, at), time)}",
        )
    ids = (
        np.array([columns.names[column] for column in curves], dtype=object)
        if columns.header and options.id is None
        else None
    )
    batch = RawBatch(
        values, ids, None, lambda curve, point: table.place(line_among(parts, point), curves[curve])
    )
    layout = f"{table.kind}, a curve in each column" + (
        "" if time is None else f", the grid in {columns.title(time)}"
    )
    axes = replace(grid.axes, grid="" if time is None else columns.names[time])
    return RawCurves(grid.points, False, lambda: iter([batch]), layout, axes=axes)
