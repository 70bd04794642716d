"""Dates as days since 1970, and times of day as hours."""

import math
import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from itertools import product

import numpy as np

from fdepth_dask.errors import InputError
from fdepth_dask.numerics.arrays import Floats

CLOCK_TEXT = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*([ap]m)?", re.IGNORECASE)
DATE_TEXT = re.compile(
    r"X?(\d{4}-\d\d|\d{1,4}([-/.])\d\d?\2\d{1,4}"
    r"|\d\d?[- ][a-z]{3,9}[- ]\d{2,4}|[a-z]{3,9} \d\d?, \d{4})([ T]\d.*)?",
    re.IGNORECASE,
)
COMPACT_DATE = re.compile(r"X?(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_DAYS = ["%Y-%m", "X%Y.%m.%d", "%B %d, %Y", "%b %d, %Y", "%d %B %Y", "%d %b %Y", "%d-%b-%Y", "%d-%b-%y"]
_DAYS += [mark.join(("%Y", "%m", "%d")) for mark in "-/."] + ["%d.%m.%Y", "%d.%m.%y"]
_DAYS += [
    mark.join((*order, year))
    for mark, order, year in product("-/", (("%d", "%m"), ("%m", "%d")), ("%Y", "%y"))
]
_TIMES = ["", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p"]


def parse_hours(name: str) -> float:
    """NaN for anything but a time of day."""
    if (match := CLOCK_TEXT.fullmatch(name)) is None:
        return math.nan
    hour = int(match[1]) % 12 + 12 * (match[4].lower() == "pm") if match[4] else int(match[1])
    return hour + int(match[2]) / 60 + float(match[3] or 0) / 3600


def _day(name: str, formats: Sequence[str] | None) -> float:
    for form in formats or [""]:
        try:
            moment = datetime.strptime(name, form) if form else datetime.fromisoformat(name)
        except (ValueError, re.error):
            continue
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp() / 86400
    return math.nan


def parse_dates(names: Sequence[str], date_format: str | None, place: Callable[[int], str]) -> Floats:
    """By the one format that fits them all. `place(index)` says where a name stands."""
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
