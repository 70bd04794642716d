"""Grid values from text: numbers, names such as `850nm` or `5-9`, months, weekdays, times and dates."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from fdepth_dask.curves.axes import MONTHS, WEEKDAYS, Axes, GridKind
from fdepth_dask.curves.grids import is_monotone
from fdepth_dask.errors import InputError, notify
from fdepth_dask.io.conventions.dates import CLOCK_TEXT, COMPACT_DATE, DATE_TEXT, parse_dates, parse_hours
from fdepth_dask.io.conventions.names import TIME_NAMES, UNITS
from fdepth_dask.io.conventions.numbers import NumberStyle, is_number
from fdepth_dask.io.conventions.texts import as_texts
from fdepth_dask.numerics.arrays import Floats

NUMBER = "<number>"
CLOCK = "<clock>"
DATE = "<date>"
MONTH = "<month>"
WEEKDAY = "<weekday>"
DAY_OF_YEAR = "<day of year>"
CALENDAR_FORMS: dict[str | None, GridKind] = {MONTH: "month", WEEKDAY: "weekday", DAY_OF_YEAR: "day of year"}

# A hyphen straight after a letter joins words, as in `wl-850`; anywhere else it is a sign.
_NAMED = re.compile(r"(.*?)((?:(?<![^\W_])-)?\d+(?:[.,]\d+)?)(\D*|\s*cm-1)")
# Months as in 201912, and times of day as in 0030, with the names joined by spaces.
_DOUBTFUL = re.compile(r"(X?(19|20)\d\d\.?(0[1-9]|1[0-2]) )+|X?0\d[0-5][05] (X?[0-2]\d[0-5][05] )+")
_GROUP = re.compile(r"(?:<\s*(\d+)|(\d+(?:\.\d+)?)\s*(?:\+|(?:[-–]|to)\s*(\d+(?:\.\d+)?)))[ a-z]*")
_MONTH_AND_DAY = re.compile(r"([a-z]{3,9})[-_. ]?(\d\d?)|(\d\d?)[-_. ]?([a-z]{3,9})")
_MONTHS = {name[:cut].lower(): at for at, name in enumerate(MONTHS, 1) for cut in (3, 9)} | {"sept": 9}
_WEEKDAYS = {name[:cut].lower(): at for at, name in enumerate(WEEKDAYS) for cut in (3, 9)}
_DAYS_BEFORE = [0, *accumulate((31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31))]
_CYCLES = {
    "time of day": (24, "day"),
    "month": (12, "year"),
    "weekday": (7, "week"),
    "day of year": (365, "year"),
}


@dataclass(frozen=True, eq=False)
class Grid:
    """Grid values, and what they stand for."""

    points: Floats
    axes: Axes
    # Of dates, where another file could leave it open.
    date_format: str | None = None


def pattern_of(name: str) -> str | None:
    """What names of one grid have in common: NUMBER, CLOCK, DATE, or a form such as `ch#`. Else None."""
    name = name.strip()
    if is_number(name):
        return None if "inf" in name.lower() else NUMBER
    if CLOCK_TEXT.fullmatch(name):
        return CLOCK
    if DATE_TEXT.fullmatch(name):
        return DATE
    match = _NAMED.fullmatch(name) if len(name) < 200 else None
    return f"{match[1]}#{match[3]}".lower() if match else None


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a time or a date."""
    return pattern_of(cell) in (NUMBER, CLOCK, DATE)


def number_in(name: str, style: NumberStyle) -> float | None:
    """The number that a name has, as 850nm does, or the hours of a time."""
    name = name.strip()
    if pattern_of(name) == CLOCK:
        return parse_hours(name)
    match = None if is_number(name) or len(name) >= 200 else _NAMED.fullmatch(name)
    return style.parse(match[2] if match else name)


def forms_of(names: Sequence[str]) -> list[str | None]:
    """Each name's pattern, and the forms that only its neighbours can show: one `May` is no month."""
    return _forms_and_values(names)[0]


def _forms_and_values(names: Sequence[str]) -> tuple[list[str | None], dict[int, float]]:
    forms = [pattern_of(name) for name in names]
    words = {
        at: name.strip().lower().rstrip(".")
        for at, name in enumerate(names)
        if forms[at] not in (NUMBER, CLOCK)
    }
    readings: list[tuple[str, dict[int, float]]] = [
        (MONTH, {at: _MONTHS[word] for at, word in words.items() if word in _MONTHS}),
        (WEEKDAY, {at: _WEEKDAYS[word] for at, word in words.items() if word in _WEEKDAYS}),
        (DAY_OF_YEAR, _days_of_year(words)),
        (NUMBER, _group_starts(words, [name for at, name in enumerate(names) if forms[at] == NUMBER])),
    ]
    values: dict[int, float] = {}
    for form, found in readings:
        if form == NUMBER or _is_calendar(found, len(names)):
            values |= found
            for at in found:
                forms[at] = form
    return forms, values


def _is_calendar(found: dict[int, float], count: int) -> bool:
    """Another language shares some names of months, which then stand apart or are few."""
    if len(found) < min(3, count) or not found:
        return False
    return len(found) >= 12 or (max(found) - min(found) < len(found) and 2 * len(found) >= count)


def _days_of_year(words: dict[int, str]) -> dict[int, float]:
    days = {}
    for at, word in words.items():
        match = _MONTH_AND_DAY.fullmatch(word)
        if match and (match[1] or match[4]) in _MONTHS:
            days[at] = (_MONTHS[match[1] or match[4]], int(match[2] or match[3]))
    months = [month for month, _ in days.values()]
    # In Jan20, Feb20, ... the numbers are years.
    if len(set(months)) < 2 or all(first != second for first, second in pairwise(months)):
        return {}
    return {
        at: _DAYS_BEFORE[month - 1] + day - ((month, day) == (2, 29)) / 2 for at, (month, day) in days.items()
    }


def _group_starts(words: dict[int, str], numbers: list[str]) -> dict[int, float]:
    """Groups such as <1, 1-4 and 110+ stand at their lower ends, unless they overlap as 1-2 and 1-3 do."""
    spans = {}
    for at, word in words.items():
        match = _GROUP.fullmatch(word)
        if match:
            spans[at] = (float(match[2] or 0), float(match[1] or match[3] or math.inf))
    if not spans:
        return {}
    singles = [(value, value) for value in map(NumberStyle().parse, numbers) if value is not None]
    ordered = sorted({*spans.values(), *singles})
    apart = all(first[1] <= second[0] and first[0] < second[0] for first, second in pairwise(ordered))
    return (
        {at: low for at, (low, _) in spans.items()}
        if apart and all(low < high for low, high in spans.values())
        else {}
    )


def common_form(names: Sequence[str]) -> str | None:
    """The form that all the names share, if they do."""
    forms = set(forms_of(names))
    return forms.pop() if len(forms) == 1 else None


def parse_grid(
    names: Sequence[str], style: NumberStyle, date_format: str | None, place: Callable[[int], str]
) -> Grid:
    """The grid that names of one form give. `place(index)` says where a name stands."""
    names = [name.strip() for name in names]
    if date_format:
        return _of_dates(names, date_format, place)
    forms, known = _forms_and_values(names)
    form = Counter(forms[:100]).most_common(1)[0][0]
    if form is None or forms.count(form) < len(forms):
        index = next(index for index, own in enumerate(forms) if form is None or own != form)
        raise InputError(
            f"{place(index)}: '{names[index][:40]}' is not a grid value like the others. Correct it, or set "
            "`date_format`."
        )
    if form in CALENDAR_FORMS:
        return Grid(np.array(list(known.values()), dtype=np.float64), Axes(kind=CALENDAR_FORMS[form]))
    if form == DATE:
        return _of_dates(names, None, place)
    if form == CLOCK:
        hours = np.array([parse_hours(name) for name in names])
        return Grid(hours, Axes(kind="duration" if hours.max() > 24 else "time of day"))
    if all(COMPACT_DATE.fullmatch(name) for name in names) and len(names) > 1:
        return _of_dates(names, None, place)
    if len(names) > 2 and _DOUBTFUL.fullmatch(" ".join(names) + " "):
        notify(
            f"{place(0)}: '{names[0]}' was read as a plain number. If it is a month or a time, set "
            "`date_format`."
        )
    if form != NUMBER:
        names = [match[2] for match in map(_NAMED.fullmatch, names) if match]
    return Grid(_grid_numbers(names, known, style, place), Axes(grid=axis_word(form)))


def _grid_numbers(
    names: Sequence[str], known: dict[int, float], style: NumberStyle, place: Callable[[int], str]
) -> Floats:
    """The names as numbers. A header may have another decimal mark than the values, or group thousands."""

    def numbers_in(candidate: NumberStyle) -> Floats | None:
        numbers = [known[at] if at in known else candidate.parse(name) for at, name in enumerate(names)]
        return None if None in numbers else np.array(numbers, dtype=np.float64)

    usual = numbers_in(style)
    if usual is not None:
        return usual
    others = (NumberStyle(mark, grouped) for grouped in (False, True) for mark in ".,")
    readings = [numbers for numbers in map(numbers_in, others) if numbers is not None]
    if not readings:
        raise InputError(f"{place(0)}: the grid mixes decimal points and commas. Use one of them.")
    readings = list(filter(is_monotone, readings)) or readings
    likely = readings[0]
    is_doubtful = np.ptp(readings, axis=0) > 0
    if is_doubtful.any():
        at = int(is_doubtful.argmax())
        notify(f"{place(at)}: '{names[at]}' was read as {likely[at]:.10g}. If it is not, set `decimal`.")
    return likely


def axis_word(form: str | None) -> str:
    """The `age` of `age#` and the `nm` of `#nm`. R puts an X before any number."""
    before, _, after = (part.strip(" _.=-") for part in (form or "").partition("#"))
    return after if after in UNITS else before if before in TIME_NAMES and before != "x" else ""


def _of_dates(names: Sequence[str], date_format: str | None, place: Callable[[int], str]) -> Grid:
    dates = parse_dates(names, date_format, place)
    return Grid(dates.days, Axes(kind="date"), dates.day_format)


def parse_ordered_grid(
    names: Sequence[str], style: NumberStyle, date_format: str | None, place: Callable[[int], str]
) -> Grid:
    """`parse_grid` for the file's own order, where times may pass midnight and months the year's end."""
    grid = parse_grid(names, style, date_format, place)
    points = grid.points
    length, cycle = _CYCLES.get("time of day" if grid.axes.kind == "duration" else grid.axes.kind, (0, ""))
    falls = np.flatnonzero(np.diff(points) < 0)
    if length and len(falls) == 1 and points[-1] <= points[0]:
        notify(f"{place(int(falls[0]) + 1)}: the times from here on were read as those of the next {cycle}.")
        points[falls[0] + 1 :] += length
    return grid


def grid_of_ticks(ticks: Any, date_format: str | None, place: Callable[[int], str]) -> Grid | None:
    """The grid in an array of numbers, dates or names. None for names that give no grid."""
    ticks = np.asarray(ticks)
    if ticks.dtype.kind in "mM":
        days = (ticks - np.zeros((), ticks.dtype)).astype("m8[us]") / np.timedelta64(1, "D")
        return Grid(days, Axes(kind="date" if ticks.dtype.kind == "M" else "number"))
    if ticks.dtype.kind in "fiub":
        return Grid(ticks.astype(np.float64), Axes())
    names = as_texts(ticks).tolist()
    return (
        parse_ordered_grid(names, NumberStyle(), date_format, place)
        if date_format or common_form(names)
        else None
    )
