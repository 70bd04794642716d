"""Tables with a curve in each row."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, permutations

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.grids import is_monotone
from fdepth_dask.errors import InputError, notify, trying
from fdepth_dask.io.conventions.grid_names import CALENDAR_FORMS, NUMBER, Grid, parse_ordered_grid, pattern_of
from fdepth_dask.io.conventions.names import (
    CALENDAR_NAMES,
    DEFAULT_FORMS,
    ID_NAMES,
    LABEL_NAMES,
    SECOND_AXIS_NAMES,
    TEMPERATURE,
    TIME_NAMES,
    UNITS,
    plain,
    shape_of,
)
from fdepth_dask.io.conventions.numbers import is_gap, is_number, is_whole
from fdepth_dask.io.conventions.texts import some
from fdepth_dask.io.curve_columns import CurveColumns
from fdepth_dask.io.layouts.channel_blocks import channel_blocks
from fdepth_dask.io.periods.zones import on_local_clock
from fdepth_dask.io.raw import RawBatch, RawCurves
from fdepth_dask.io.tables.columns import TableColumns
from fdepth_dask.io.tables.table import Cells


def curves_in_rows(columns: TableColumns) -> RawCurves:
    """The curves of a table with a curve in each row."""
    table = columns.table
    options = columns.options
    label = columns.role("label", LABEL_NAMES)
    # A point whose grid value was lost has no name either.
    unnamed = [column for column in list(columns.usable)[1:] if columns.header and not columns.names[column]]
    unnamed_points = filter(columns.has_fractions, unnamed)
    identity = columns.role("id", ID_NAMES, (label, *unnamed_points))
    group = columns.role("group", ())
    extras = CurveColumns(columns)
    free = [column for column in columns.usable if column not in (identity, label, group)]
    channels = None
    grid: Grid | None
    blocks = channel_blocks(columns, free)
    if blocks is not None:
        points = blocks.columns
        grid = blocks.grid
        channels = blocks.channels
    else:
        points, grid = _named_points(columns, free) if columns.header else (_numeric_run(columns, free), None)
    spare = sorted(set(free) - set(points))
    qualifier = None
    if identity is None and options.id is None:
        identity, qualifier = _id_columns(columns, spare, grid)
    if label is None and options.label is None and options.labels is None:
        label = _label_column(
            columns,
            [column for column in spare if column not in (identity, qualifier, *extras.positions.values())],
        )
        if label is not None:
            notify(
                f"{table.source}: {columns.title(label)} was read as the labels. Set `label` to change that."
            )
    # Names such as V1, V2, ... are given to a column of labels too.
    if channels is None and (grid is None or pattern_of(columns.names[points[0]]) in DEFAULT_FORMS):
        identity, label = _numeric_edges(columns, points, identity, label)
        kept = [index for index, column in enumerate(points) if column not in (identity, label)]
        points, grid = [points[index] for index in kept], grid and replace(grid, points=grid.points[kept])
    columns.report_unused([column for column in spare if column not in (identity, qualifier, label)])
    request = columns.request((identity, qualifier, label, group, *extras.positions.values()), points)
    step = len(channels) if channels else 1

    asides = (
        []
        if identity is None
        else _aside_rows(columns, identity, points) + _remarks(columns, identity, points)
    )
    corner = "" if identity is None else columns.names[identity]
    own_grid = grid.points if grid and not channels else np.nan

    def as_batch(cells: Cells) -> RawBatch:
        if identity is not None:
            names = cells.texts[identity]
            # Files that were joined repeat their header.
            no_curve = names == corner
            no_curve[no_curve] = (cells.numbers[no_curve] == own_grid).all(axis=1)
            for name in asides:
                no_curve |= names == name
            cells = cells.without(no_curve)
        ids, labels, groups = (None if c is None else cells.texts[c] for c in (identity, label, group))
        if ids is not None and qualifier is not None:
            ids = np.array(
                [" ".join(pair).strip() for pair in zip(ids, cells.texts[qualifier], strict=True)], object
            )
        values = (
            cells.numbers.reshape(len(cells.numbers), len(points) // step, step)
            if channels
            else cells.numbers
        )
        return RawBatch(
            values,
            ids,
            labels,
            lambda row, at: table.place(cells.line_of(row), points[at * step]),
            groups,
            extras.read(cells),
        )

    def batches() -> Iterator[RawBatch]:
        return map(as_batch, table.batches(request))

    roles = columns.described({"ids": identity, "their ends": qualifier, "labels": label, "groups": group})
    layout = f"{table.kind}, a curve in each row{'' if columns.header else ', no header'}{roles}"
    grid = grid or Grid(np.arange(float(len(points))), Axes())
    return RawCurves(
        grid.points,
        label is not None,
        batches,
        layout,
        None,
        channels,
        grid.axes,
        blocks is not None and blocks.picked,
    )


def _aside_rows(columns: TableColumns, identity: int, points: list[int]) -> list[str]:
    """The ids of a few rows among many that hold the temperature or the grid, unless `ignore` is none."""
    ids = columns.cells(identity)
    numbered = 2 * sum("#" in shape_of(name) for name in ids[:200]) > len(ids[:200])
    found = []
    for row, name in enumerate(
        ids if points and "none" not in columns.options.ignore else [], columns.header_rows
    ):
        is_temperature = TEMPERATURE.fullmatch(plain(name)[:60])
        if is_temperature or plain(name) in SECOND_AXIS_NAMES:
            numbers = columns.table.numbers(row, points)
            is_steady = np.ptp(numbers) <= 0.1 * abs(numbers.mean())
            if (numbered or is_steady) if is_temperature else (numbered and is_monotone(numbers)):
                found.append(name)
    # Curves that are named after their temperatures, as in `Temp 20` and `Temp 30`, are several of one shape.
    if not found or len(set(map(shape_of, found))) < len(found) or len(ids) - len(found) < max(2, len(found)):
        return []
    notify(
        f"{columns.source}: left out the row(s) {some(found)} as no part of the curves. Set `ignore` to "
        "none if that is wrong."
    )
    return found


def _remarks(columns: TableColumns, identity: int, points: list[int]) -> list[str]:
    """The ids of last rows that hold one cell under whole curves, and are named unlike them."""
    table, ids = columns.table, columns.cells(identity)
    if not table.complete or "none" in columns.options.ignore or len(points) < 4:
        return []
    whole = len(ids)
    while whole and np.isfinite(table.numbers(columns.header_rows + whole - 1, points[1:])).sum() == 0:
        whole -= 1
    found = ids[whole:]
    if not found or whole < 2 * len(found) or set(map(shape_of, found)) & set(map(shape_of, ids[:whole])):
        return []
    notify(
        f"{columns.source}: left out the row(s) {some(found)}, which hold one cell at most. Set `ignore` to "
        "none "
        "if they are curves."
    )
    return found


def _named_points(columns: TableColumns, free: list[int]) -> tuple[list[int], Grid | None]:
    """The run of columns whose names form a grid."""
    table = columns.table
    options = columns.options
    line = columns.table.head[0][0]

    def form_of(column: int) -> str | None:
        return (
            "dated"
            if options.date_format and re.search(r"\d", columns.names[column])
            else columns.forms[column]
        )

    if options.grid is not None and len(options.grid) == len(_numeric_run(columns, free)):
        return _numeric_run(columns, free), None
    runs = [(form, list(run)) for form, run in groupby(free, form_of) if form is not None]
    form, points = max(runs, key=lambda run: len(run[1]), default=(None, []))
    if len(points) < 2:
        points = _numeric_run(columns, free)
        whole = len(points) == len(columns.usable)
        points = columns.without_asides(points)
        if len(points) > 1 and options.layout is None and options.grid is None:
            first = columns.title(points[0])
            last = columns.title(points[-1])
            question = f"{table.source}: the names {first} to {last} give no grid"
            if whole:
                raise InputError(
                    f"{question}. Set `layout` to rows or columns, whichever hold the curves.",
                    hints=trying("layout", "rows", "columns"),
                )
            notify(
                f"{question}, so they were read as even points. Set `grid`, or `ignore` unrelated columns."
            )
        return points, None
    for other_form, others in runs:
        if others is not points and other_form == form:
            between = free[free.index(min(points[-1], others[-1])) + 1]
            raise InputError(
                f"{table.source}, {table.place(line, between)}: {columns.title(between)} interrupts the "
                "grid. Correct the name, or list the column in `ignore`."
            )
        if others is not points and len(others) > 1 and 10 * len(others) > len(points):
            raise InputError(
                f"{table.source}: the curves may start at {columns.title(points[0])} or at "
                f"{columns.title(others[0])}. List the other columns in `ignore`, where * matches any text, "
                "or give each channel's columns so in `channels`. If each is a curve, set `layout` to "
                "columns.",
                hints=trying("layout", "columns"),
            )
    for column in {points[0] - 1, points[-1] + 1} & set(free):
        name = columns.names[column]
        if column == 0 and columns.counts_rows(column):
            continue
        like_a_point = is_gap(name) or name.startswith("#") or is_number(name) or re.search(r"\d", name)
        if like_a_point and any(map(is_number, columns.cells(column))):
            raise InputError(
                f"{table.source}, {table.place(line, column)}: this column of numbers has no grid value like "
                f"the others. Give it one, set `ignore` to {name or column + 1}, or give every point's "
                "value in `grid`.",
                hints=trying("ignore", name or str(column + 1)),
            )
    names = [columns.names[column] for column in points]
    grid = parse_ordered_grid(
        names, table.style, options.date_format, lambda at: f"{table.source}, {table.place(line, points[at])}"
    )
    grid = on_local_clock(grid, names, options)
    # Above a column of words, the name of an axis can only be that of the header's row.
    names_axis = plain(columns.names[0]) in set(TIME_NAMES + UNITS) - set(CALENDAR_NAMES)
    if names_axis and form == NUMBER and columns.is_text(0):
        grid = replace(grid, axes=replace(grid.axes, grid=columns.names[0]))
    return points, grid


def _numeric_run(columns: TableColumns, free: list[int]) -> list[int]:
    """All columns but those of text at either end."""
    start = 0
    stop = len(free)
    while start < stop and _is_no_point(columns, free[start]):
        start += 1
    while start < stop and _is_no_point(columns, free[stop - 1]):
        stop -= 1
    return free[start:stop]


def _is_no_point(columns: TableColumns, column: int) -> bool:
    """Text or a time stamp; or, in a type of record that `where` has picked, a spare field."""
    is_spare = bool(columns.table.conditions) and not any(columns.cells(column))
    return columns.is_text(column) or columns.has_stamps(column) or is_spare


def _id_columns(columns: TableColumns, spare: list[int], grid: Grid | None) -> tuple[int | None, int | None]:
    """The first column of text without repeats, the years of months, or a country and its few provinces."""
    texts = [column for column in spare if columns.is_text(column)]
    yearly = grid is None or grid.axes.kind in CALENDAR_FORMS.values()
    years = [column for column in spare if yearly and plain(columns.names[column]) in CALENDAR_NAMES]
    for column in (*texts, *years):
        if columns.distinct_share(column) == 1:
            return column, None
    for full, partial in permutations(texts[:4], 2):
        names = columns.cells(full)
        ends = columns.cells(partial)
        if all(names) and _are_names(ends) and len(set(zip(names, ends, strict=False))) == len(names):
            return full, partial
    return None, None


def _are_names(cells: list[str]) -> bool:
    """Whether some cells are empty, and the others all differ."""
    filled = list(filter(None, cells))
    return 1 < len(set(filled)) == len(filled) < len(cells) - 1


def _label_column(columns: TableColumns, spare: list[int]) -> int | None:
    texts = [column for column in spare if columns.is_text(column)]
    return texts[0] if len(texts) == 1 and not _are_names(columns.cells(texts[0])) else None


def _numeric_edges(
    columns: TableColumns, points: list[int], identity: int | None, label: int | None
) -> tuple[int | None, int | None]:
    """Ids or labels that are whole numbers, at the ends of a row of fractions."""
    options = columns.options
    source = columns.source

    def has_whole_numbers(column: int) -> bool:
        return all(is_whole(cell) or is_gap(cell) for cell in columns.cells(column))

    if len(points) < 3:
        return identity, label
    inner = points[len(points) // 2 :][:2] if len(points) > 3 else points[1:2]
    if all(map(has_whole_numbers, inner)):
        if label is None and options.label is None and not columns.header:
            notify(
                f"{source}: all {len(points)} columns were read as the curve. If one holds classes, set "
                "`label`."
            )
        return identity, label
    leading = points[:2] if has_whole_numbers(points[0]) else points[:1]
    for column in (*leading, points[-1]):
        cells = columns.cells(column)
        distinct = len(set(cells))
        if not has_whole_numbers(column) or (column == points[1] and identity != points[0]):
            continue
        if distinct == len(cells) > 3 and column == points[0] and identity is None and options.id is None:
            if options.label is None and not columns.counts_rows(column):
                raise InputError(
                    f"{source}: {columns.title(column)} may hold ids. Set `id` to first if so, or to none.",
                    hints=trying("id", "first", "none"),
                )
            notify(f"{source}: {columns.title(column)} was read as the ids. Set `id` to settle it.")
            identity = column
        elif label is None and options.label is None and distinct < max(len(cells), 4):
            question = f"{source}: {columns.title(column)} holds whole numbers, which may be labels"
            ucr = source.lower().removesuffix(".gz").endswith(".tsv") and column == 0
            if distinct == 1 and columns.table.complete and not cells[0].strip("0.,"):
                notify(
                    f"{question}. All are 0, so it was read as part of the curves; set `label` to settle it."
                )
            elif ucr or 2 <= distinct <= len(cells) / 10:
                notify(f"{question}, and was read so. Set `label` to settle it.")
                label = column
            else:
                raise InputError(
                    f"{question}. Set `label` to {column + 1} if so, or to none if they belong to the "
                    "curves.",
                    hints=trying("label", str(column + 1), "none"),
                )
    return identity, label
