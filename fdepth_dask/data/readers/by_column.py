"""Tables with the grid in the first column and a curve in each other one."""

import numpy as np

from fdepth_dask.data.readers.axis import parse_axis
from fdepth_dask.data.readers.columns import TIME_NAMES, Columns
from fdepth_dask.data.readers.raw import RawBatch, RawCurves
from fdepth_dask.data.readers.table import Request
from fdepth_dask.errors import InputError


def curves_in_columns(columns: Columns) -> RawCurves:
    table, options = columns.table, columns.options
    if options.label is not None or options.id is not None:
        raise InputError(
            f"{table.source}: with a curve in each column, the ids are the header, and labels come from a "
            "second "
            "file. Use `labels` in place of `id` and `label`."
        )
    time = columns.role("time", TIME_NAMES)
    if time is None and options.time is None:
        time = next(iter(columns.usable))
    curves = [column for column in columns.usable if column != time]
    if columns.header and not columns.names[curves[0]] and columns.counts_rows(curves[0]):
        del curves[0]
    if notes := [column for column in curves if columns.is_text(column)]:
        columns.report_unused(notes)
        curves = [column for column in curves if column not in notes]
    parts = list(table.batches(Request(columns.header, [] if time is None else [time], curves)))
    values = np.concatenate([part.numbers for part in parts]).T

    def line_of(point: int) -> int:
        for part in parts:
            if point < len(part.numbers):
                return part.line_of(point)
            point -= len(part.numbers)
        raise IndexError(point)

    if time is None:
        grid = np.arange(float(values.shape[1]))
    else:
        names = [name for part in parts for name in part.texts[time]]
        grid = parse_axis(
            names,
            table.style,
            options.date_format,
            lambda at: f"{table.source}, {table.place(line_of(at), time)}",
        )
    ids = np.array([columns.names[column] for column in curves], dtype=object) if columns.header else None
    batch = RawBatch(values, ids, None, lambda curve, point: table.place(line_of(point), curves[curve]))
    layout = f"{table.kind}, a curve in each column" + (
        "" if time is None else f", the grid in {columns.title(time)}"
    )
    return RawCurves(grid, False, lambda: iter([batch]), layout)
