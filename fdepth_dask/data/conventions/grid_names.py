"""Grid values from text: numbers, names such as `850nm`, times of day (hours) and dates (days since 1970)."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from itertools import product

import numpy as np

from fdepth_dask.core.arrays import Floats
from fdepth_dask.data.conventions.numbers import NumberStyle, is_number
from fdepth_dask.errors import InputError, notify

NUMBER, CLOCK, DATE = "<number>", "<clock>", "<date>"
_CLOCK = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*([ap]m)?", re.IGNORECASE)
_DATE = re.compile(
    r"X?(\d{4}-\d\d|\d{1,4}([-/.])\d\d?\2\d{1,4}"
    r"|\d\d?[- ][a-z]{3,9}[- ]\d{2,4}|[a-z]{3,9} \d\d?, \d{4})([ T]\d.*)?",
    re.IGNORECASE,
)
# A hyphen straight after a letter joins words, as in `wl-850`; anywhere else it is a sign.
_NAMED = re.compile(r"(.*?)((?:(?<![^\W_])-)?\d+(?:[.,]\d+)?)(\D*|\s*cm-1)")
_COMPACT_DATE = re.compile(r"X?(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
# Months as in 201912, and times of day as in 0030, with the names joined by spaces.
_DOUBTFUL = re.compile(r"(X?(19|20)\d\d\.?(0[1-9]|1[0-2]) )+|X?0\d[0-5][05] (X?[0-2]\d[0-5][05] )+")
_DAYS = ["%Y-%m", "X%Y.%m.%d", "%B %d, %Y", "%b %d, %Y", "%d %B %Y", "%d %b %Y", "%d-%b-%Y", "%d-%b-%y"]
_DAYS += [mark.join(("%Y", "%m", "%d")) for mark in "-/."] + ["%d.%m.%Y", "%d.%m.%y"]
_DAYS += [
    mark.join((*order, year))
    for mark, order, year in product("-/", (("%d", "%m"), ("%m", "%d")), ("%Y", "%y"))
]
_TIMES = ["", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p"]


def pattern_of(name: str) -> str | None:
    """What names of one grid have in common: NUMBER, CLOCK, DATE, or a form such as `ch#`. Else None."""
    name = name.strip()
    if is_number(name):
        return None if "inf" in name.lower() else NUMBER
    if _CLOCK.fullmatch(name):
        return CLOCK
    if _DATE.fullmatch(name):
        return DATE
    match = _NAMED.fullmatch(name) if len(name) < 200 else None
    return f"{match[1]}#{match[3]}".lower() if match else None


def parse_grid(
    names: Sequence[str], style: NumberStyle, date_format: str | None, place: Callable[[int], str]
) -> Floats:
    """`place(index)` says where a name stands."""
    names = [name.strip() for name in names]
    usual = Counter(map(pattern_of, names[:100])).most_common(1)[0][0]
    pattern = DATE if date_format else usual
    for index, name in enumerate(names):
        if not date_format and (pattern is None or pattern_of(name) != pattern):
            raise InputError(
                f"{place(index)}: '{name[:40]}' is not a grid value like the others. Correct it, or set "
                "`date_format`."
            )
    if pattern == DATE:
        return _dates(names, date_format, place)
    if pattern == CLOCK:
        return np.array([_hours(name) for name in names])
    if all(_COMPACT_DATE.fullmatch(name) for name in names) and len(names) > 1:
        return _dates([name.removeprefix("X") for name in names], "%Y%m%d", place)
    if len(names) > 2 and _DOUBTFUL.fullmatch(" ".join(names) + " "):
        notify(
            f"{place(0)}: '{names[0]}' was read as a plain number. If it is a month or a time, set "
            "`date_format`."
        )
    if pattern != NUMBER:
        names = [match[2] for name in names if (match := _NAMED.fullmatch(name))]
    # A header may keep its decimal points above values with decimal commas.
    styles = (style, NumberStyle("."), NumberStyle(","), NumberStyle(".", True), NumberStyle(",", True))
    for candidate in styles:
        if None not in (numbers := [candidate.parse(name) for name in names]):
            return np.array(numbers, dtype=np.float64)
    raise InputError(f"{place(0)}: the grid mixes decimal points and commas. Use one of them.")


def parse_ordered_grid(
    names: Sequence[str], style: NumberStyle, date_format: str | None, place: Callable[[int], str]
) -> Floats:
    """For a grid in the file's own order, where times of day may pass midnight."""
    grid = parse_grid(names, style, date_format, place)
    if (
        not date_format
        and pattern_of(names[0]) == CLOCK
        and len(falls := np.flatnonzero(np.diff(grid) < 0)) == 1
        and grid[-1] <= grid[0]
    ):
        notify(f"{place(int(falls[0]) + 1)}: the times from here on were read as those of the next day.")
        grid[falls[0] + 1 :] += 24
    return grid


def _hours(name: str) -> float:
    match = _CLOCK.fullmatch(name)
    assert match is not None
    hour = int(match[1]) % 12 + 12 * (match[4].lower() == "pm") if match[4] else int(match[1])
    return hour + int(match[2]) / 60 + float(match[3] or 0) / 3600


def days_since_1970(moment: datetime) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp() / 86400


def _day(name: str, formats: Sequence[str] | None) -> float:
    for form in formats or [""]:
        try:
            return days_since_1970(datetime.strptime(name, form) if form else datetime.fromisoformat(name))
        except (ValueError, re.error):
            continue
    return math.nan


def _dates(names: Sequence[str], date_format: str | None, place: Callable[[int], str]) -> Floats:
    candidates = (
        [[date_format]] if date_format else [None, *([day + time for time in _TIMES] for day in _DAYS)]
    )
    readings = [
        np.array([_day(name, formats) for name in names])
        for formats in candidates
        if not math.isnan(_day(names[0], formats))
    ]
    whole = [reading for reading in readings if not np.isnan(reading).any()]
    if not whole:
        index = max((int(np.isnan(reading).argmax()) for reading in readings), default=0)
        raise InputError(
            f"{place(index)}: '{names[index]}' is not a date like the rest. Correct it, or set `date_format`."
        )
    for other in whole[1:]:
        if (other != whole[0]).any():
            index = int((other != whole[0]).argmax())
            raise InputError(
                f"{place(index)}: '{names[index]}' may have the day or the month first. Set `date_format`, "
                "such as %d/%m/%Y or %m/%d/%Y."
            )
    return whole[0]
