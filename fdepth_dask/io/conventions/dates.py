"""Dates as days since 1970, and times of day as hours."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from fdepth_dask.curves.axes import DAY
from fdepth_dask.errors import InputError, trying
from fdepth_dask.numerics.arrays import Floats

# What may follow a time and adds nothing: the end of its interval, as in 6:00-6:59; or the name of its zone.
TO_ITS_END = r"(?: ?[-–] ?\d\d?:\d\d(?::\d\d)?)"
ZONE_NAME = r" ?\[[A-Za-z][\w/+-]*\]$"
CLOCK_TEXT = re.compile(
    r"(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*([ap]m)?" + TO_ITS_END + "?", re.IGNORECASE
)
DATE_TEXT = re.compile(
    r"X?(\d{4}-\d\d|\d{1,4}([-/.])\d\d?\2\d{1,4}"
    r"|\d\d?[- ][a-z]{3,9}[- ]\d{2,4}|[a-z]{3,9} \d\d?, \d{4})([ T]\d.*)?",
    re.IGNORECASE,
)
# From 20210104 to 20210104T133000. R puts an X before a name that starts with a digit.
COMPACT_DATE = re.compile(
    r"X?(?P<day>(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01]))"
    r"(?:[ T_:-]?(?P<hour>[01]\d|2[0-4])(?P<minute>[0-5]\d)?(?P<second>[0-5]\d)?)?"
)
# The formats for a spreadsheet's serial dates, each with its number for 1970-01-01.
SERIAL_FORMATS = {"excel": 25569, "excel1904": 24107}

_DAYS = (
    *("%Y-%m", "X%Y.%m.%d", "%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d.%m.%y"),
    *("%B %d, %Y", "%b %d, %Y", "%d %B %Y", "%d %b %Y", "%d-%b-%Y", "%d-%b-%y"),
    *("%d-%m-%Y", "%d-%m-%y", "%m-%d-%Y", "%m-%d-%y", "%d/%m/%Y", "%d/%m/%y", "%m/%d/%Y", "%m/%d/%y"),
)
_TIMES = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
_ISO = "ISO 8601"


def are_stamps(numbers: Floats) -> bool:
    """Whether these are the times of even readings: counts from 1970, or digits such as 202405060100."""
    steps = np.diff(numbers)
    if len(steps) < 3 or not (steps >= 0).any() or not np.isfinite(numbers).all():
        return False
    usual = np.median(steps)
    if not (usual > 0 and np.mean(steps == usual) > 0.6):
        return False
    is_count = any(6e8 < numbers.min() / unit < numbers.max() / unit < 4.2e9 for unit in (1, 1e3, 1e6, 1e9))
    return is_count or all(COMPACT_DATE.fullmatch(f"{number:.0f}") for number in numbers[[0, -1]])


def parse_hours(name: str) -> float:
    """A time of day in hours, and NaN for any other text."""
    match = CLOCK_TEXT.fullmatch(name)
    if match is None:
        return math.nan
    hour = int(match[1])
    if match[4]:
        hour = hour % 12 + (12 if match[4].lower() == "pm" else 0)
    return hour + int(match[2]) / 60 + float(match[3] or 0) / 3600


def _day_in_format(name: str, form: str) -> float:
    if form in SERIAL_FORMATS:
        # A serial date has too few digits to hold parts of a second.
        return round((float(name.replace(",", ".")) - SERIAL_FORMATS[form]) * DAY) / DAY
    compact = COMPACT_DATE.fullmatch(name) if form == _ISO else None
    if compact:
        hours, minutes, seconds = (int(compact[part] or 0) for part in ("hour", "minute", "second"))
        return _day_in_format(compact["day"], "%Y%m%d") + (3600 * hours + 60 * minutes + seconds) / DAY
    moment = datetime.fromisoformat(name) if form == _ISO else datetime.strptime(name, form)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / DAY


def _day(name: str, formats: Sequence[str]) -> float:
    for form in formats:
        with suppress(ValueError, OverflowError, re.error):
            return _day_in_format(name, form)
    return math.nan


class ParsedDates(NamedTuple):
    """Days since 1970, and the format of their days if it alone fits and is not ISO 8601."""

    days: Floats
    day_format: str | None


def parse_dates(names: Sequence[str], date_format: str | None, place: Callable[[int], str]) -> ParsedDates:
    """Dates in the one format that fits them all. `place(index)` says where a name stands."""
    names = [re.sub(ZONE_NAME, "", name) if name.endswith("]") else name for name in names]
    usual = {_ISO: [_ISO]} | {day: [day + time for time in _TIMES] for day in _DAYS}
    wanted = {date_format: usual.get(date_format, [date_format])} if date_format else usual
    readings = {
        day: np.array([_day(name, formats) for name in names])
        for day, formats in wanted.items()
        if not math.isnan(_day(names[0], formats))
    }
    fitting = [day for day, reading in readings.items() if not np.isnan(reading).any()]
    whole = [readings[day] for day in fitting]
    if not whole:
        index = max((int(np.isnan(reading).argmax()) for reading in readings.values()), default=0)
        raise InputError(
            f"{place(index)}: '{names[index]}' is not a date like the rest. Correct it, or set "
            "`date_format`.",
            hints=trying("date_format", "%d/%m/%Y", "%m/%d/%Y"),
        )
    for other in whole[1:]:
        if (other != whole[0]).any():
            index = int((other != whole[0]).argmax())
            # With the day and the month swapped, neighbouring days lie months apart.
            likeliest = sorted(fitting, key=lambda day: np.ptp(readings[day]))
            raise InputError(
                f"{place(index)}: '{names[index]}' may have the day or the month first. Set `date_format`, "
                "such as %d/%m/%Y or %m/%d/%Y.",
                hints=trying("date_format", *likeliest),
            )
    return ParsedDates(whole[0], fitting[0] if len(fitting) == 1 and fitting != [_ISO] else None)
