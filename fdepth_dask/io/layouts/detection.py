"""Telling whether a table has a curve in each row, in each column, or a point in each row."""

from itertools import pairwise

from fdepth_dask.errors import InputError, notify
from fdepth_dask.io.conventions.grid_names import CALENDAR_FORMS, CLOCK, DATE, NUMBER, pattern_of
from fdepth_dask.io.conventions.names import (
    CALENDAR_NAMES,
    ID_NAMES,
    LABEL_NAMES,
    TIME_NAMES,
    VALUE_NAMES,
    plain,
)
from fdepth_dask.io.conventions.points import are_channels
from fdepth_dask.io.layouts.xy_pairs import has_pairs
from fdepth_dask.io.options import Layout
from fdepth_dask.io.tables.columns import TableColumns
from fdepth_dask.io.tables.header import two_levels


def detect_layout(columns: TableColumns) -> Layout:
    options, usable = columns.options, list(columns.usable)
    names = {plain(columns.names[column]) for column in usable}
    if columns.header_rows > 1 and (layout := _by_header_rows(columns)):
        return layout
    if (
        options.id is None
        and options.label is None
        and not names & {"id", *LABEL_NAMES}
        and has_pairs(columns)
    ):
        return "columns"
    if (
        options.value
        or _has_channels_by_point(columns)
        or (
            names & set(TIME_NAMES)
            and names & set(VALUE_NAMES)
            and len(usable) > 2
            and _some_column_repeats(columns)
        )
    ):
        return "long"
    if options.time is not None:
        return "long" if options.id is not None else "columns"
    if _looks_long(columns):
        if names & set(ID_NAMES) and names & set(TIME_NAMES):
            return "long"
        raise InputError(
            f"{columns.source}: ids repeat in a narrow table, so each row may be one point of a curve. Set "
            "`layout` to long if so, with its columns in `id`, `time` and `value`; or else to rows."
        )
    if (
        options.id is not None
        or options.label is not None
        or columns.curve_columns
        or names & {"id", *LABEL_NAMES}
    ):
        return "rows"
    # R and pandas write row numbers ahead of the grid, and people put it last.
    time = columns.role("time", TIME_NAMES)
    if (
        time is not None
        and time != usable[0]
        and plain(columns.names[usable[0]]) not in filter(None, ID_NAMES)
    ):
        others = [column for column in usable if column != time and columns.names[column]]
        if columns.could_be_grid(time) and not any(map(columns.is_text, others)):
            return _by_first_column(columns, [time, *others])
    return _by_first_column(columns, usable)


def _by_header_rows(columns: TableColumns) -> Layout | None:
    if columns.grid_row is not None or two_levels(columns.headings[:2], columns.table.width) is not None:
        return "rows"
    named = (columns.options.id, columns.options.label, "id", *LABEL_NAMES, *columns.curve_rows)
    rows = [row for name in named if (row := columns.header_row(name)) is not None]
    return "columns" if any(rows) and columns.could_be_grid(next(iter(columns.usable))) else None


def _has_channels_by_point(columns: TableColumns) -> bool:
    """Ids that repeat over more times than there are other columns, whose names are no grid."""
    identity = columns.role("id", tuple(filter(None, ID_NAMES)))
    named = [c for c in columns.usable if plain(columns.names[c]) in TIME_NAMES and c != identity]
    time = columns.chosen("time", columns.options.time) if columns.options.time else next(iter(named), None)
    if identity is None or time is None or not columns.header or not columns.varies_within(time, identity):
        return False
    others = [c for c in columns.usable if c not in (identity, time) and not columns.is_text(c)]
    ids = columns.cells(identity)
    if 2 * len(set(zip(ids, columns.cells(time), strict=False))) < len(ids):
        return False
    return are_channels([columns.names[c] for c in others], columns.names[time], len(ids) / len(set(ids)))


def _some_column_repeats(columns: TableColumns) -> bool:
    return (
        any(len(set(cells := columns.cells(column))) < len(cells) for column in columns.usable)
        or not columns.table.complete
    )


def _looks_long(columns: TableColumns) -> bool:
    usable = [column for column in columns.usable if columns.names[column] or not columns.header]
    if (
        not 3 <= len(usable) <= 8
        or sum(pattern_of(columns.names[column]) is not None for column in usable) > 1
    ):
        return False
    repeats = [2 * len(set(cells := columns.cells(column))) <= len(cells) for column in usable]
    if columns.header:
        names = [plain(columns.names[column]) for column in usable]
        return (
            any(repeat and name in ID_NAMES for repeat, name in zip(repeats, names, strict=True))
            or sum(repeats) > 1
        )
    return len(usable) <= 4 and repeats[0] and repeats[1]


def _by_first_column(columns: TableColumns, usable: list[int]) -> Layout:
    """A first column in order may be the grid, or ids or a covariate that the rows are sorted by."""
    first, name = usable[0], plain(columns.names[usable[0]])
    holds, names = pattern_of(columns.cells(first)[0]), [columns.names[column] for column in usable[1:]]
    # The form of the other columns' names, if two neighbours share one.
    form = next(
        (a for a, b in pairwise(columns.forms[column] for column in usable[1:]) if a is not None and a == b),
        None,
    )
    names_an_axis = name in TIME_NAMES and name not in CALENDAR_NAMES
    # Months and age groups are the grid beside years, and name the curves beside any other axis.
    is_grouped = form == NUMBER and any(pattern_of(columns.names[c]) != columns.forms[c] for c in usable[1:])
    if (form in CALENDAR_FORMS or is_grouped) and (
        names_an_axis or holds == CLOCK or (is_grouped and holds == DATE)
    ):
        form = None
    if names_an_axis and form is None:
        return "columns"
    if not columns.could_be_grid(first) or (name and name in ID_NAMES) or (form and form == pattern_of(name)):
        return "rows"
    if not columns.header and len(columns.cells(first)) < 4:
        return "rows"  # so few values are in order by chance
    numbered = names == [str(number) for number in range(1, len(names) + 1)]
    likely: Layout | None = None
    if (holds == DATE and form in (NUMBER, CLOCK, "h#", "#h", "hour#", "hour_#")) or (
        form in CALENDAR_FORMS and (holds == DATE or name in ("year", "week"))
    ):
        likely = "rows"
    elif (holds in (DATE, CLOCK) and form is None and columns.header) or (
        names_an_axis and (numbered or form not in (NUMBER, CLOCK, DATE, "t#", "#nm"))
    ):
        likely = "columns"
    elif form and name not in TIME_NAMES and columns.counts_rows(first):
        if form in (NUMBER, CLOCK, DATE, "x#", "v#"):
            return "rows"
        likely = "rows"
    question = f"{columns.source}: {columns.title(first)} may be the grid, with a curve in each other column"
    if likely is None:
        raise InputError(f"{question}. Set `layout` to columns if so, or to rows if each row is a curve.")
    notify(f"{question}. The curves were read from the {likely}; set `layout` to settle it.")
    return likely
