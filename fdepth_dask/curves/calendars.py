"""The calendars of the CF conventions, as climate models use them.

A grid of dates always counts real days since 1970, so a model's date stands at the real date of the same
name. Days that no real month has, such as February 30, share that month's last real day in equal parts.
Months are numbered from January 1970.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdepth_dask.numerics.arrays import Floats, Ints

# The Gregorian calendar, for all times. The others have cftime's names.
REAL = ""
_DAYS_BEFORE = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
# The `standard` calendar is Julian up to this month, October 1582.
_REFORM = 12 * (1582 - 1970) + 9


def month_starts(months: ArrayLike, calendar: str = REAL) -> Floats:
    """How many of a calendar's own days after 1970 each month starts."""
    months = np.asarray(months, dtype=np.int64)
    real = months.astype("M8[M]").astype("M8[D]").astype(np.float64)
    if calendar == REAL:
        return real
    years, within = np.divmod(months, 12)
    without_leaps = 365 * years + _DAYS_BEFORE[within]
    # Years that are counted from March end in their leap day. The first after 1970 was in 1972.
    from_march = years + (within >= 2)
    julian = without_leaps + (from_march + 1) // 4
    starts = {
        "noleap": without_leaps,
        "all_leap": without_leaps + from_march,
        "360_day": 30 * months,
        "julian": julian + 13,
        # The ten days that the reform skipped count as days without a reading.
        "standard": np.where(months <= _REFORM, julian + 3, real),
    }
    return np.asarray(starts[calendar], dtype=np.float64)


def months_of(days: ArrayLike, calendar: str = REAL) -> Ints:
    """The month in which each count of a calendar's own days falls."""
    days = np.asarray(days, dtype=np.float64)
    if calendar == REAL:
        dates = np.floor(days).astype(np.int64).astype("M8[D]")
        return np.asarray(dates.astype("M8[M]"), dtype=np.int64)
    # Leap years repeat after 400 years, so months of the mean length are at most one off.
    cycle = np.diff(month_starts([0, 4800], calendar))[0]
    months = np.floor(days / cycle * 4800).astype(np.int64)
    months -= month_starts(months, calendar) > days
    return np.asarray(months + (month_starts(months + 1, calendar) <= days))


def date_text(days: int, calendar: str = REAL) -> str:
    """A count of a calendar's own days, written as in 2001-02-30."""
    if calendar == REAL:
        return str(np.datetime64(days, "D"))
    month = int(months_of(days, calendar))
    day = days - int(month_starts(month, calendar))
    return f"{1970 + month // 12:04}-{month % 12 + 1:02}-{day + 1:02}"


def _last_real_day(months: Ints, calendar: str) -> tuple[Floats, Floats]:
    """Each month's last real day, from 0, and how many days of the calendar share it."""
    real = month_starts(months + 1) - month_starts(months)
    own = month_starts(months + 1, calendar) - month_starts(months, calendar)
    return real - 1, np.maximum(own - real, 0) + 1


def real_days(dates: Any) -> tuple[Floats, str]:
    """An array of cftime's dates as a grid, and the name of their calendar."""
    months = np.array([12 * (date.year - 1970) + date.month - 1 for date in dates])
    seconds = [3600 * date.hour + 60 * date.minute + date.second + date.microsecond / 1e6 for date in dates]
    into_month = np.array([date.day - 1 for date in dates]) + np.array(seconds) / 86400
    calendar = dates[0].calendar
    if calendar == "proleptic_gregorian" or (calendar == "standard" and months.min() > _REFORM):
        calendar = REAL
    last, sharing = _last_real_day(months, calendar)
    into_month = np.where(into_month > last, last + (into_month - last) / sharing, into_month)
    return month_starts(months) + into_month, calendar


def own_days(grid: ArrayLike, calendar: str) -> Floats:
    """A grid of dates as counts of its calendar's own days, in which all days are equally long."""
    grid = np.asarray(grid, dtype=np.float64)
    if calendar == REAL:
        return grid
    months = months_of(grid)
    into_month = grid - month_starts(months)
    last, sharing = _last_real_day(months, calendar)
    into_month = np.where(into_month > last, last + (into_month - last) * sharing, into_month)
    return np.asarray(month_starts(months, calendar) + into_month)
