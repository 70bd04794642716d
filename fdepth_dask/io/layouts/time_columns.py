"""The columns that give the time of each row of a series."""

from dataclasses import dataclass

from fdepth_dask.curves.axes import DAY
from fdepth_dask.errors import InputError, notify
from fdepth_dask.io.conventions.dates import COMPACT_DATE
from fdepth_dask.io.conventions.grid_names import CLOCK, DATE, NUMBER, pattern_of
from fdepth_dask.io.conventions.names import TIME_NAMES, plain
from fdepth_dask.io.conventions.points import names_a_grid
from fdepth_dask.io.periods.of_curves import period_advice
from fdepth_dask.io.periods.stamps import Stamps
from fdepth_dask.io.tables.columns import TableColumns

SECONDS = {"hour": 3600, "minute": 60, "second": 1}
PARTS = ("year", "month", "day", *SECONDS)


@dataclass(frozen=True)
class TimeColumns:
    """The columns that give each row's time. Without any, the rows are counted."""

    # A stamp, or a date and a time of day.
    texts: list[int]
    # The columns of numbers by what they count: `year` to `second`, or a `count` of any unit.
    numbers: dict[str, int]
    # How many of such a count make a second since 1970. None where it is no date.
    per_second: float | None = None

    @property
    def columns(self) -> list[int]:
        return [*self.texts, *self.numbers.values()]

    @property
    def dated(self) -> bool:
        return bool(self.texts) or "year" in self.numbers or self.per_second is not None


def _holds(columns: TableColumns, column: int) -> str | None:
    cell = columns.cells(column)[0]
    named = plain(columns.names[column]) in TIME_NAMES
    return (
        DATE
        if named
        and (
            COMPACT_DATE.fullmatch(cell)
            or (columns.options.date_format and len(cell) > 5 and pattern_of(cell) != CLOCK)
        )
        else pattern_of(cell)
    )


def time_columns(columns: TableColumns, free: list[int]) -> TimeColumns:
    options = columns.options
    chosen = columns.chosen("time", options.time)
    if options.time is not None and chosen is None:
        return TimeColumns([], {})
    holds = {column: _holds(columns, column) for column in free} | (
        {} if chosen is None else {chosen: _holds(columns, chosen)}
    )
    dates, clocks = ([column for column in holds if holds[column] == form] for form in (DATE, CLOCK))
    numeric = [column for column in holds if holds[column] == NUMBER]
    parts = {part: column for part in PARTS if (column := columns.called((part,), numeric)) is not None}
    if chosen is not None and (holds[chosen] == DATE or (options.date_format and holds[chosen] != CLOCK)):
        dates = [chosen]
    if dates and chosen in (None, *dates, *clocks):
        stamp = max(dates, key=lambda column: ":" in columns.cells(column)[0])
        if ":" in columns.cells(stamp)[0]:
            return TimeColumns([stamp], {})
        clocks = [chosen] if chosen is not None and chosen in clocks else clocks[:1]
        return TimeColumns(
            [stamp, *clocks], {} if clocks else {part: parts[part] for part in SECONDS if part in parts}
        )
    if {"year", "month"} <= set(parts) and chosen in (None, *parts.values()):
        return TimeColumns([], parts)
    count = columns.called(TIME_NAMES, numeric) if chosen is None else chosen
    if count is None or holds[count] != NUMBER:
        if chosen is not None:
            raise InputError(
                f"{columns.source}: {columns.title(chosen)} holds no dates that are understood. Set "
                "`date_format`."
            )
        return TimeColumns([], {})
    first = columns.table.style.parse(columns.cells(count)[0]) or 0
    per_second = next((scale for scale in (1, 1e3, 1e6, 1e9) if 2e8 < first / scale < 5e9), None)
    if per_second:
        notify(f"{columns.source}: {columns.title(count)} was read as a count from 1970, in UTC.")
    return TimeColumns([], {"count": count}, per_second)


def series_advice(columns: TableColumns) -> str:
    """For a table without `period` that has dates in its rows, and a few columns that are no grid."""
    usable = list(columns.usable)
    if len(usable) > 12 or names_a_grid([columns.names[column] for column in usable]):
        return ""
    dates = [column for column in usable[:4] if _holds(columns, column) == DATE]
    if not dates:
        in_parts = {"year", "month"} <= {plain(columns.names[column]) for column in usable}
        return "To cut a long series into curves, set `period`." * in_parts
    import pyarrow as pa

    clocks = [column for column in usable[:4] if _holds(columns, column) == CLOCK]
    stamps = [
        " ".join(parts)
        for parts in zip(*(columns.cells(column)[:5000] for column in (dates[0], *clocks[:1])), strict=False)
    ]
    try:
        times = Stamps(columns.options.date_format).parse(pa.array(stamps, pa.string()), str)[0]
    except InputError:
        return ""
    return period_advice(times / DAY, len(usable) == 2, columns.source)
