"""The columns that give the time of each row of a series."""

import re
from dataclasses import dataclass, field

import numpy as np

from fdepth_dask.curves.axes import DAY
from fdepth_dask.curves.calendars import date_text
from fdepth_dask.errors import SUSPECT, InputError, notify, trying
from fdepth_dask.io.conventions.dates import COMPACT_DATE, SERIAL_FORMATS
from fdepth_dask.io.conventions.grid_names import CLOCK, DATE, NUMBER, pattern_of
from fdepth_dask.io.conventions.names import PART_NAMES, TIME_NAMES, plain
from fdepth_dask.io.conventions.points import names_a_grid
from fdepth_dask.io.periods.calendars import period_length
from fdepth_dask.io.periods.of_curves import PERIODS, period_advice
from fdepth_dask.io.periods.stamps import LocalTimes, Place, Stamps, from_parts
from fdepth_dask.io.tables.columns import TableColumns
from fdepth_dask.numerics.arrays import Floats

_CUT = "To cut a long series into curves, set `period`"
# Of a start and an end, the start stamps a reading.
_END = re.compile(r"(?i)(?<![a-z])(end|stop|to|until)|(?-i:End)")
_SECONDS = {"hour": 3600, "minute": 60, "second": 1, "part of a day": DAY}
# The serial numbers that a spreadsheet gives to the years from 1927 to 2119.
_SERIALS = (10_000, 80_000)


@dataclass(frozen=True)
class TimeColumns:
    """The columns that give each row's time. Without any, the rows are counted."""

    # A stamp, or a date and a time of day.
    texts: list[int] = field(default_factory=list)
    # The columns of numbers by what they count: a part of the time, or a `count` of any unit.
    numbers: dict[str, int] = field(default_factory=dict)
    date_format: str | None = None
    # How many of such a count make a second since 1970. None where it is no date.
    per_second: float | None = None

    @property
    def columns(self) -> list[int]:
        """All of them, the texts first."""
        return [*self.texts, *self.numbers.values()]

    @property
    def dated(self) -> bool:
        """Whether they give dates, and not a bare count."""
        return bool(self.texts) or "year" in self.numbers or self.per_second is not None

    def times(self, stamps: LocalTimes | None, numbers: Floats, place: Place) -> LocalTimes:
        """The times of rows, from the `stamps` in their texts and from their (row, column) of numbers."""
        parts = dict(zip(self.numbers, numbers.T, strict=True))
        if "count" in parts:
            counts = LocalTimes.bare(parts["count"] / (self.per_second or 1))
            return counts._replace(offsets=np.zeros(len(numbers)))
        if stamps is None:
            days = parts.get("day", np.ones(len(numbers)))
            months = parts.get("month", np.ones(len(numbers)))
            if "month" in parts:
                stamps = LocalTimes.bare(from_parts(parts["year"], months, days, place))
            else:
                new_year = from_parts(parts["year"], months, months, place)
                stamps = LocalTimes.bare(new_year + np.round((parts["day of year"] - 1) * DAY))
                if "hour" in parts or "hhmm" in parts:
                    stamps = LocalTimes.bare(stamps.times // DAY * DAY)
        if "hhmm" in parts:
            parts["hour"], parts["minute"] = np.divmod(parts["hhmm"], 100)
        clock = np.zeros(len(numbers))
        for part in _SECONDS.keys() & parts.keys():
            # Minute 60 says that the stamp ends the hour beside it.
            clock += _SECONDS[part] * (parts[part] % 60 if part == "minute" else parts[part])
        if "part of a day" in parts:
            clock = clock.round()
        return LocalTimes(stamps.times + clock, stamps.offsets, stamps.at_24 | (clock == DAY))


def _is_named_as_time(columns: TableColumns, column: int) -> bool:
    name = plain(columns.names[column])
    return name in TIME_NAMES or re.search("(?<![a-z])(date|datum|timestamp|yyyymm)", name) is not None


def _holds(columns: TableColumns, column: int, chosen: bool = False) -> str | None:
    """NUMBER, CLOCK, DATE or another form. Digits are a date only where the user or the name says so."""
    cells = columns.cells(column)[:200]
    form = pattern_of(cells[0])
    named = plain(columns.names[column]) in TIME_NAMES and len(cells[0]) > 4
    if (
        columns.options.date_format
        and form != CLOCK
        and (chosen or (named and not cells[0].startswith("0.")))
    ):
        return DATE
    is_compact = all(COMPACT_DATE.fullmatch(cell) for cell in cells if cell)
    return DATE if cells[0] and is_compact and (chosen or _is_named_as_time(columns, column)) else form


def _span(columns: TableColumns, column: int) -> tuple[float, float]:
    """The least and the greatest number in the first rows."""
    numbers = [columns.table.style.parse(cell) or 0 for cell in columns.cells(column)[:2000]]
    return float(np.fmin.reduce(numbers)), float(np.fmax.reduce(numbers))


def _unnamed_parts(columns: TableColumns) -> dict[str, int]:
    """A table without a header may begin with the year, month, day and hour, and have other parts
    among them.
    """
    spans = [_span(columns, column) for column in range(min(6, columns.table.width - 1))]
    ranges = {
        "year": (1900, 2100),
        "day of year": (1, 366),
        "month": (1, 12),
        "day": (1, 31),
        "hour": (0, 24),
    }
    for names in ([name for name in ranges if name != "day of year"], list(ranges)):
        fits = [
            ranges[name][0] <= low <= high <= ranges[name][1]
            for name, (low, high) in zip(names, spans, strict=False)
        ]
        parts = {name: column for column, name in enumerate(names)}
        if (
            sum(fits) == len(names)
            and spans[parts["hour"]][1] >= 23
            and not any(map(columns.has_fractions, parts.values()))
        ):
            low, high = spans[len(names)] if len(spans) > len(names) else (-1, -1)
            is_minute = (low == high and low in (0, 60)) or (
                low == 0 and 30 <= high < 60 and columns.changes(parts["hour"]) < columns.changes(len(names))
            )
            return parts | ({"minute": len(names)} if is_minute else {})
    return {}


def _parts(columns: TableColumns, numeric: list[int]) -> dict[str, int]:
    if not columns.header:
        return _unnamed_parts(columns)
    found = {part: columns.called(names, numeric) for part, names in PART_NAMES.items()}
    parts = {part: column for part, column in found.items() if column is not None}
    if "hour" in parts:
        least, greatest = _span(columns, parts["hour"])
        if least <= 100 and 2300 <= greatest <= 2400 and "minute" not in parts:
            parts["hhmm"] = parts.pop("hour")
        elif plain(columns.names[parts["hour"]]) != "hour" and not (least <= 1 and 23 <= greatest <= 25):
            del parts["hour"]  # HR is also a heart rate
    clock = columns.called(("time",), numeric)
    if clock is not None and not parts and _span(columns, clock)[1] <= 1:
        parts["part of a day"] = clock
    return parts


def _digits_as_dates(columns: TableColumns, column: int) -> str | None:
    """The format in which a column of numbers gives dates, where the `period` needs those."""
    if period_length(columns.options.period or "day") is None:
        return None
    if all(re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])", cell) for cell in columns.cells(column)[:200]):
        return "%Y%m"
    least, greatest = _span(columns, column)
    if not _SERIALS[0] < least <= greatest < _SERIALS[1]:
        return None
    notify(
        f"{columns.source}: {columns.title(column)} was read as Excel's serial dates, from "
        f"{date_text(int(least) - SERIAL_FORMATS['excel'])}. If that is four years early, set "
        "`date_format` to excel1904."
    )
    return "excel"


def time_columns(columns: TableColumns, free: list[int]) -> TimeColumns:
    """Those that `time` names or goes with, or else the likeliest of the `free` columns."""
    chosen = columns.chosen("time", columns.options.time)
    if columns.options.time is not None and chosen is None:
        return TimeColumns()
    candidates = free if chosen is None else [chosen, *free]
    holds = {column: _holds(columns, column, column == chosen) for column in candidates}
    dates, clocks, numeric = ([c for c in holds if holds[c] == form] for form in (DATE, CLOCK, NUMBER))
    parts = _parts(columns, numeric)
    clock_parts = {part: column for part, column in parts.items() if part in (*_SECONDS, "hhmm")}
    date_format = columns.options.date_format

    if chosen in dates:
        dates = [chosen]
    elif not dates or chosen not in (None, *clocks):
        if "year" in parts and {"month", "day of year"} & set(parts) and chosen in (None, *parts.values()):
            return TimeColumns(numbers=parts)
        count = _count_column(columns, numeric) if chosen is None else chosen
        if count is None:
            return TimeColumns()
        if holds[count] != NUMBER:
            raise InputError(
                f"{columns.source}: {columns.title(count)} holds no dates that are understood. Set "
                "`date_format`.",
                hints=trying("date_format", "%d/%m/%Y", "%m/%d/%Y"),
            )
        date_format = _digits_as_dates(columns, count)
        if date_format is None:
            return _counted_time(columns, count)
        dates = [count]

    stamp = max(
        dates, key=lambda column: (_has_clock(columns, column), not _END.search(columns.names[column]))
    )
    if _has_clock(columns, stamp):
        return TimeColumns([stamp], {}, date_format)
    return TimeColumns([stamp, *clocks[:1]], {} if clocks else clock_parts, date_format)


def _count_column(columns: TableColumns, numeric: list[int]) -> int | None:
    """The column with a time's usual name, unless that only has the hours of a serial date beside it."""
    usual = columns.called(TIME_NAMES, numeric)
    if usual is not None and _span(columns, usual)[1] > 2400:
        return usual
    return next((column for column in numeric if _is_serial_date(columns, column)), usual)


def _is_serial_date(columns: TableColumns, column: int) -> bool:
    return _is_named_as_time(columns, column) and _SERIALS[0] < _span(columns, column)[0] < _SERIALS[1]


def _has_clock(columns: TableColumns, column: int) -> bool:
    """Whether a column of dates has the time of day too, as 2021010413 and 44200.5 do."""
    return any(re.search(r":|\d{10}|^\d{5}[.,]0*[1-9]", cell) for cell in columns.cells(column)[:200])


def _counted_time(columns: TableColumns, column: int) -> TimeColumns:
    first = columns.table.style.parse(columns.cells(column)[0]) or 0
    per_second = next((scale for scale in (1, 1e3, 1e6, 1e9) if 2e8 < first / scale < 5e9), None)
    if per_second and columns.options.time_zone is None:
        notify(
            f"{columns.source}: {columns.title(column)} was read as a count from 1970, in UTC. `time_zone` "
            "sets another clock."
        )
    return TimeColumns(numbers={"count": column}, per_second=per_second)


def series_advice(columns: TableColumns) -> str:
    """For a table without `period` that has dates in its rows, and a few columns that are no grid."""
    usable = list(columns.usable)
    names = {plain(columns.names[column]) for column in usable}
    dates = [column for column in usable[:4] if _holds(columns, column) == DATE]
    clocks = [column for column in usable[:4] if _holds(columns, column) == CLOCK]
    has_times = dates and (clocks or _has_clock(columns, dates[0]))
    if has_times or {"year", "doy"} <= names or (not columns.header and _unnamed_parts(columns)):
        columns.options.ideas.append({"period": "day"})
    if not columns.header and _unnamed_parts(columns):
        notify(
            f"{columns.source}: its rows begin with the parts of a time. {_CUT}.",
            severity=SUSPECT,
            hints=PERIODS,
        )
        return f"{_CUT}."
    if names_a_grid([columns.names[column] for column in usable]):
        return ""
    dates = dates if len(usable) <= 12 else []
    has_hours = bool(dates and names & set(PART_NAMES["hour"]))
    has_serials = any(_is_serial_date(columns, column) for column in usable[:4])
    if has_hours or has_serials or (not dates and {"year", "month"} <= names):
        return f"{_CUT}."
    if not dates:
        return ""
    parts = [columns.cells(column)[:5000] for column in (dates[0], *clocks[:1])]
    stamps = [" ".join(cells) for cells in zip(*parts, strict=False)]
    try:
        times = Stamps(columns.options.date_format).parse_texts(stamps, str).times
    except InputError:
        return ""
    return period_advice(times / DAY, len(usable) == 2, columns.source)
