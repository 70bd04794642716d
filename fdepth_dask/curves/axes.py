"""What a grid's numbers stand for, so that they print and plot as the file had them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from datetime import datetime
from typing import Any, Literal

from fdepth_dask.curves.calendars import REAL, date_text, month_starts, months_of, own_days
from fdepth_dask.curves.views import View

GridKind = Literal["number", "date", "time of day", "duration", "weekday", "month", "day of year"]

MONTHS = ["January", "February", "March", "April", "May", "June"]
MONTHS += ["July", "August", "September", "October", "November", "December"]
WEEKDAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"]
# The attribute of a store that holds them.
AXES_KEY = "fdepth_dask_axes"
DAY = 86400
EPOCH = datetime(1970, 1, 1)

# The seconds in one unit of the grid.
_SECONDS = {"date": DAY, "time of day": 3600, "duration": 3600, "weekday": DAY, "day of year": DAY}
_ROUND_SECONDS = [unit * count for unit in (1, 60) for count in (1, 2, 5, 10, 15, 30)]
_ROUND_SECONDS += [3600 * hours for hours in (1, 2, 3, 6, 12, 24, 48, 7 * 24, 14 * 24)]
_ROUND_MONTHS = [1, 2, 3, 6, *(12 * years * 10**power for power in range(4) for years in (1, 2, 5))]


@dataclass(frozen=True)
class Axes:
    """The names that a file gave to its grid and to its values. It is stored as its fields, in JSON.

    By its `kind`, the grid counts days since 1970 (date), hours (time of day, duration), days from Monday
    (weekday), months from 1, or the days of a year from 1. That year has 365 days, unless the
    `calendar` is a climate model's with another number.
    """

    grid: str = ""
    values: str = ""
    kind: GridKind = "number"
    calendar: str = REAL

    @classmethod
    def from_stored(cls, stored: Any) -> "Axes":
        """Without the fields that a later release may have added."""
        known = stored if isinstance(stored, Mapping) else {}
        return cls(**{field.name: known[field.name] for field in fields(cls) if field.name in known})

    def text(self, point: float) -> str:
        """One grid value, as it is shown."""
        point = float(point)
        if self.kind == "month" and point == round(point):
            return MONTHS[(round(point) - 1) % 12][:3]
        if not self._is_time(point):
            return f"{point:.10g}"
        if self.kind == "date":
            point = float(own_days(point, self.calendar))
        seconds = round(point * _SECONDS[self.kind], 3)
        if self.kind == "duration":
            return f"-{_clock(-seconds)}" if seconds < 0 else _clock(seconds)
        if self.kind == "time of day":
            return _clock(seconds if seconds == DAY else seconds % DAY)
        days, rest = divmod(seconds, DAY)
        return self._day(int(days)) + (f" {_clock(rest)}" if rest else "")

    def ticks(self, first: float, last: float, most: int) -> dict[float, str] | None:
        """Round places between two grid values, with their texts. None where plain numbers serve."""
        if self.kind == "month":
            places = _multiples(first - 1, last - 1, _ROUND_MONTHS, most)
            return {place + 1.0: self.text(place + 1) for place in places or []} or None
        if not (self._is_time(first) and self._is_time(last)):
            return None
        unit = _SECONDS[self.kind]
        seconds = _multiples(round(first * unit, 3), round(last * unit, 3), _ROUND_SECONDS, most)
        if seconds is None and self.kind in ("date", "day of year"):
            return self._month_ticks(first, last, most)
        return {place / unit: self.text(place / unit) for place in seconds or []} or None

    def _is_time(self, point: float) -> bool:
        """Beyond a million years, a float no longer holds a date's seconds."""
        return self.kind in _SECONDS and abs(point) < 4e8

    def _day(self, number: int) -> str:
        if self.kind == "weekday":
            return WEEKDAYS[number % 7][:3]
        if self.kind == "date":
            return date_text(number, self.calendar)
        year_length = int(month_starts(12, self.calendar))
        _, month, day = date_text((number - 1) % year_length, self.calendar).split("-")
        return f"{MONTHS[int(month) - 1][:3]} {int(day)}"

    def _month_ticks(self, first: float, last: float, most: int) -> dict[float, str] | None:
        """The starts of round months or years."""
        calendar, first_day = (self.calendar, 1) if self.kind == "day of year" else (REAL, 0)
        first_month, last_month = months_of([first - first_day, last - first_day], calendar).tolist()
        if month_starts(first_month, calendar) + first_day < first:
            first_month += 1
        # Round years are counted from the year 0.
        months = _multiples(first_month + 12 * 1970, last_month + 12 * 1970, _ROUND_MONTHS, most) or []
        only_years = len(months) > 1 and all(month % 12 == 0 for month in months)
        ticks = {}
        for month in months:
            place = float(month_starts(month - 12 * 1970, calendar)) + first_day
            if self.kind == "day of year":
                ticks[place] = MONTHS[month % 12][:3]
            else:
                ticks[place] = f"{month // 12:04}" if only_years else f"{month // 12:04}-{month % 12 + 1:02}"
        return ticks or None


def _multiples(first: float, last: float, steps: list[int], most: int) -> list[int] | None:
    """Those of the finest step that has no more than `most` of them from `first` to `last`."""
    for step in steps:
        counts = range(math.ceil(first / step), math.floor(last / step) + 1)
        if len(counts) <= most:
            return [step * count for count in counts]
    return None


def _clock(seconds: float) -> str:
    minutes, rest = divmod(seconds, 60)
    text = f"{int(minutes // 60):02}:{int(minutes % 60):02}"
    return f"{text}:{rest:06.3f}".rstrip("0").rstrip(".") if rest else text


def axes_in_view(axes: Axes, view: View) -> Axes:
    """The axes of the curves as a view shows them."""
    if view.is_raw:
        return axes
    if view.keeps_axis:
        return replace(axes, values=str(view))
    return Axes({"spectrum": "frequency", "sorted": "quantile"}.get(view.steps[-1], "feature"), str(view))
