"""Long tables: one point of one curve in each row, in any order."""

from dataclasses import dataclass, replace
from itertools import filterfalse

import numpy as np

from fdepth_dask.curves.collection import Column
from fdepth_dask.curves.subjects import encode
from fdepth_dask.errors import InputError, notify, trying
from fdepth_dask.io.conventions.dates import are_stamps
from fdepth_dask.io.conventions.grid_names import is_value, parse_grid
from fdepth_dask.io.conventions.names import (
    CHANNEL_NAMES,
    COUNTER_NAMES,
    LABEL_NAMES,
    VALUE_NAMES,
    WRITTEN_ID_NAMES,
    plain,
)
from fdepth_dask.io.curve_columns import CurveColumns, parse_numbers
from fdepth_dask.io.labels import composed
from fdepth_dask.io.periods.mending import means_of_runs
from fdepth_dask.io.raw import RaggedCurves
from fdepth_dask.io.tables.columns import TableColumns
from fdepth_dask.io.tables.table import line_among
from fdepth_dask.numerics.arrays import Bools, Floats, Ints, Texts


@dataclass(frozen=True)
class _ColumnRoles:
    identity: int
    time: int
    values: list[int]
    label: int | None
    group: int | None
    # A column that names each row's channel.
    channel: int | None


def _roles(columns: TableColumns) -> _ColumnRoles:
    """Without a header the columns are the id, time, value and label, in that order."""
    options = columns.options
    label = columns.role("label", LABEL_NAMES)
    group = columns.role("group", ())
    identity = columns.role("id", WRITTEN_ID_NAMES, (label,))
    others = [column for column in columns.usable if column not in (label, identity)]
    time = columns.only_time([c for c in others if identity is None or columns.varies_within(c, identity)])
    channel = columns.called(CHANNEL_NAMES, (column for column in others if column not in (time, group)))
    usual = columns.called(VALUE_NAMES, (column for column in others if column != time))
    by_row = channel is not None and usual is not None
    values = columns.several("value", options.value) if by_row else columns.values()
    found = [identity, time, values[0] if values else usual]
    left = [
        column
        for column in columns.usable
        if column not in (*found, *values, label, group, *columns.curve_columns.values())
        and (columns.names[column] or not columns.header)
    ]
    if not columns.header or len(left) == found.count(None) == 1:
        found = [left.pop(0) if column is None and left else column for column in found]
        label = left[0] if label is None and options.label is None and len(left) == 1 else label
    identity, time, value = found
    left = [column for column in left if column != label]
    if identity is not None and time is not None and not values:
        measured = [
            c for c in left if not columns.is_text(c) and c != channel and columns.varies_within(c, identity)
        ]
        measured = [c for c in measured if not _is_clock(columns, c, identity)] or measured
        values = measured if value is None else [value]
        if value is not None and plain(columns.names[value]) == "y" and not all(map(columns.is_text, left)):
            raise InputError(
                f"{columns.source}: 'y' may hold the values, a response, or one of several channels. Set "
                f"`value` to one of {columns.choices([*measured, value])}, or to several.",
                hints=trying("value", *columns.option_values([*measured, value])),
            )
        if len(values) > 1:
            notify(
                f"{columns.source}: {columns.titles(values)} were read as channels. `channels` picks some."
            )
    if identity is None or time is None or not values:
        raise _lacking(columns, found, left)
    channel = channel if channel in left and len(values) == 1 and channel not in values else None
    columns.report_unused([column for column in left if column not in (*values, channel)])
    return _ColumnRoles(identity, time, values, label, group, channel)


def _is_clock(columns: TableColumns, column: int, identity: int) -> bool:
    """Whether a column stamps or counts the points of the first curve."""
    ids = columns.cells(identity)[:200]
    numbers = columns.first_numbers(column)
    own = numbers[np.array(ids) == ids[0]] if len(ids) == len(numbers) else numbers[:0]
    is_counter = plain(columns.names[column]) in (*COUNTER_NAMES, "repeat") and (np.diff(own) == 1).all()
    return bool(is_counter) or are_stamps(own)


def _lacking(columns: TableColumns, found: list[int | None], left: list[int]) -> InputError:
    """The refusal for want of ids, times or values, with the columns that could be the first of them."""
    lacking = [
        option for option, column in zip(("id", "time", "value"), found, strict=True) if column is None
    ]
    identity = found[0]
    if identity is None:
        repeating = [c for c in left if columns.distinct_share(c) < 1 and columns.changes(c) > 1]
        likely = sorted(
            filterfalse(columns.has_fractions, repeating),
            key=lambda c: (
                are_stamps(np.unique(columns.first_numbers(c))),
                not _names_curves(columns, c),
                columns.changes(c),
            ),
        )
    else:
        numeric = [c for c in left if any(map(is_value, columns.cells(c)[:9]))]
        rising = [c for c in numeric if lacking[0] == "time" and columns.rises_within(c, identity)]
        likely = sorted(rising or numeric, key=columns.distinct_share)
    cure = f"Set `{lacking[0]}` to one of {columns.choices(likely)}" if likely else "Name each in its option"
    needed = " and ".join(f"`{option}`" for option in lacking)
    return InputError(
        f"{columns.source}: a long table needs a column for {needed}. {cure}.",
        hints=trying(lacking[0], *columns.option_values(likely)),
    )


def _names_curves(columns: TableColumns, column: int) -> bool:
    """Whether it has words, and more than the few of a label."""
    cells = columns.cells(column)
    return len(set(cells)) > 4 and not is_value(cells[0])


class _LongTable:
    """The whole table, with its texts as codes."""

    def __init__(self, columns: TableColumns, roles: _ColumnRoles) -> None:
        self.columns = columns
        self.roles = roles
        texts = (
            roles.identity,
            roles.time,
            roles.label,
            roles.group,
            roles.channel,
            *columns.curve_columns.values(),
        )
        self.names: dict[int, dict[str, int]] = {column: {} for column in texts if column is not None}
        self.request = columns.request(self.names, roles.values)
        parts = [
            (
                cells.numbers,
                *(encode(composed(cells.texts[column]), names) for column, names in self.names.items()),
            )
            for cells in columns.table.batches(self.request)
        ]
        self.values, *codes = (np.concatenate(column) for column in zip(*parts, strict=True))
        self.codes = dict(zip(self.names, codes, strict=True))

    def place(self, row: int, column: int) -> str:
        table = self.columns.table
        return f"{table.source}, {table.place(line_among(table.batches(self.request), row), column)}"

    def first_place(self, column: int, code: int) -> str:
        return self.place(int((self.codes[column] == code).argmax()), column)

    def texts(self, column: int, rows: Ints) -> Texts:
        texts: Texts = np.array(list(self.names[column]), dtype=object).take(self.codes[column][rows])
        return texts

    def refuse(self, rows: Ints, column: int, problem: str) -> None:
        if len(rows):
            name = self.texts(self.roles.identity, rows[:1])[0]
            raise InputError(f"{self.place(int(rows[0]), column)}: curve '{name}' {problem}.")

    def per_curve(self, name: str, is_numeric: bool) -> Column:
        """A covariate or the target. A curve has the mean of its rows' numbers, or their one category."""
        column = self.columns.curve_columns[name]
        curves = self.codes[self.roles.identity]
        texts = list(self.names[column])
        if is_numeric:
            numbers = parse_numbers(texts, self.columns.table.style, lambda at: self.first_place(column, at))
            entries = numbers[self.codes[column]]
            rows = np.flatnonzero(~np.isnan(entries))
            result = np.full(curves.max() + 1, np.nan)
        else:
            entries = np.array(texts, dtype=object)[self.codes[column]]
            rows = np.flatnonzero(entries != "")
            result = np.full(curves.max() + 1, "", dtype=object)
        result[curves[rows[::-1]]] = entries[rows[::-1]]
        differing = rows[entries[rows] != result[curves[rows]]]
        if not is_numeric or name == self.columns.options.target:
            self.refuse(differing, column, f"has two values of '{name}'. Give it one")
        elif len(differing):
            notify(f"{self.columns.source}: '{name}' varies within a curve, and was averaged over each.")
            counts = np.bincount(curves[rows], minlength=len(result))
            np.divide(np.bincount(curves[rows], entries[rows], len(result)), counts, result, where=counts > 0)
        return result

    def by_visit(self, order: Ints, new_point: Bools) -> Floats:
        """The sorted rows. Among visits, a few at one time are averaged; many speak of a wrong `id`."""
        repeats, options = order[~new_point], self.columns.options
        are_few = 0 < 3 * len(repeats) < len(order)
        if not (are_few and options.missing == "reconstruct"):
            options.ideas.extend(trying("missing", "reconstruct") * are_few)
            self.refuse(repeats, self.roles.time, "has this time twice. Keep one of the rows")
            return self.values[order]
        notify(
            f"{self.columns.source}: {len(repeats):,} visit(s) share their time with another, and were "
            "averaged."
        )
        return means_of_runs(self.values[order], np.flatnonzero(new_point))

    def by_channel(self, column: int, order: Ints, point: Ints) -> Floats:
        """The sorted rows as (point, channel), where `point` numbers the pairs of a curve and a time."""
        channel = self.codes[column][order]
        count = len(self.names[column])
        repeated = np.ones(len(order), dtype=np.bool_)
        repeated[np.unique(point * count + channel, return_index=True)[1]] = False
        self.refuse(order[repeated], self.roles.time, "has this time twice. Keep one of the rows")
        values = np.full((point[-1] + 1, count), np.nan)
        values[point, channel] = self.values[order, 0]
        return values


def curves_in_long_table(columns: TableColumns) -> RaggedCurves:
    """The curves of a table with one point in each row."""
    roles = _roles(columns)
    table = _LongTable(columns, roles)
    for row, at in np.argwhere(np.isinf(table.values))[:1]:
        raise InputError(f"{table.place(row, roles.values[at])}: a value is infinite. Correct it.")
    empty = table.names[roles.identity].get("")
    if empty is not None:
        raise InputError(f"{table.first_place(roles.identity, empty)}: the id is empty. Fill it in.")
    grid = parse_grid(
        list(table.names[roles.time]),
        columns.table.style,
        columns.options.date_format,
        lambda code: table.first_place(roles.time, code),
    )
    columns.settle(roles.values, id=roles.identity, time=roles.time)
    columns.options.settle(date_format=grid.date_format)
    times = grid.points[table.codes[roles.time]]
    order = np.lexsort((times, table.codes[roles.identity]))
    times = times[order]
    new_curve = np.diff(table.codes[roles.identity][order], prepend=-1) != 0
    new_point = new_curve | (np.diff(times, prepend=np.nan) != 0)
    if roles.channel is not None and not new_point.all():
        values = table.by_channel(roles.channel, order, np.cumsum(new_point) - 1)
        channels = tuple(table.names[roles.channel])
        picked = False
    else:
        columns.report_unused([] if roles.channel is None else [roles.channel])
        values = table.by_visit(order, new_point)
        channels = tuple(columns.names[c] or str(c + 1) for c in roles.values)
        picked = not columns.options.value
    for column, what in ((roles.label, "labels"), (roles.group, "groups")):
        if column is not None:
            changes = np.diff(table.codes[column][order], prepend=-1) != 0
            table.refuse(order[changes & ~new_curve], column, f"has two {what}. Give it one")
    labels, groups = (
        None if c is None else table.texts(c, order[new_curve]) for c in (roles.label, roles.group)
    )
    starts = np.flatnonzero(new_curve[new_point])[1:]
    before = columns.described({"ids": roles.identity, "times": roles.time})
    after = columns.described({"labels": roles.label, "groups": roles.group})
    layout = f"{columns.table.kind}, long{before}, values in {columns.titles(roles.values)}{after}"
    return RaggedCurves(
        np.split(times[new_point], starts),
        np.split(values, starts),
        table.texts(roles.identity, order[new_curve]),
        labels,
        layout,
        groups,
        channels,
        replace(grid.axes, grid=columns.names[roles.time]),
        picked,
        {name: table.per_curve(name, numeric) for name, numeric in CurveColumns(columns).is_numeric.items()},
    )
