"""Putting times on the clock of a zone, and telling from bare stamps when their clock was changed."""

from dataclasses import replace
from typing import Any

import numpy as np

from fdepth_dask.curves.axes import DAY
from fdepth_dask.curves.clock_changes import USUAL_ZONES, YEARS, ClockChange, clock_changes, utc_offset
from fdepth_dask.errors import ParameterError, trying
from fdepth_dask.io.conventions.grid_names import Grid
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.periods.stamps import LocalTimes, Stamps
from fdepth_dask.numerics.arrays import Floats

HOUR = 3600


def in_zone(times: Floats, offsets: Floats, zone: str | None) -> tuple[Floats, Floats]:
    """Local times and their offsets from UTC, moved to a zone's clock. Those without an offset stay."""
    if zone is None:
        return times, offsets
    known = ~np.isnan(offsets)
    new = offsets.copy()
    new[known] = utc_offsets(zone, (times - offsets)[known])
    return np.where(known, times + (new - offsets), times), new


def utc_offsets(zone: str, times: Floats) -> Floats:
    """The seconds by which a zone is ahead at these times in UTC. The database is asked once for
    most days.
    """
    if not len(times):
        return times
    # Python's dates reach from the year 1 to 9999.
    times = times.clip(-6e10, 2.5e11)
    first = np.floor(times.min() / DAY) * DAY
    days = ((times - first) / DAY).astype(np.int64)
    by_day = np.zeros(days.max() + 1)
    for day in np.flatnonzero(np.bincount(days)).tolist():
        early, late = (utc_offset(zone, first + DAY * own) for own in (day, day + 1))
        by_day[day] = early if early == late else np.nan
    offsets: Floats = by_day[days]
    changing = np.flatnonzero(np.isnan(offsets))
    # Clocks change on a quarter of an hour.
    quarters, position = np.unique(times[changing] // 900, return_inverse=True)
    offsets[changing] = np.array([utc_offset(zone, 900 * quarter) for quarter in quarters.tolist()])[position]
    return offsets


def of_timestamps(stamps: Any) -> LocalTimes:
    """The times in an Arrow array of timestamps. Arrow's own zones end in 2037."""
    per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[stamps.type.unit]
    seconds, rest = np.divmod(stamps.cast("int64").to_numpy(), per_second)
    times = LocalTimes.bare(seconds + rest / per_second)
    if stamps.type.tz is None:
        return times
    offsets = utc_offsets(stamps.type.tz, times.times)
    return LocalTimes(times.times + offsets, offsets, times.at_24)


def on_local_clock(grid: Grid, ticks: Any, options: ReadOptions) -> Grid:
    """A grid of dates counts in UTC, but periods follow `time_zone`, or else the clock of the `ticks`."""
    if options.period is None or grid.axes.kind != "date":
        return grid
    ticks = np.asarray(ticks)
    if isinstance(ticks[0], str):
        stamps = Stamps(options.date_format).parse_texts(ticks.tolist(), str)
        times, offsets = stamps.times, stamps.offsets
    elif options.time_zone is None or ticks.dtype == "M8[D]":
        return grid
    elif grid.axes.calendar:
        raise ParameterError(
            f"the calendar {grid.axes.calendar} has no time zones. Leave `time_zone` out.",
            "time_zone",
            hints=trying("time_zone", None),
        )
    else:
        times, offsets = np.round(grid.points * DAY, 4), np.zeros(len(ticks))
    return replace(grid, points=in_zone(times, offsets, options.time_zone)[0] / DAY)


class HourCounts:
    """How many readings each local hour has. A clock change shows as an hour too few or too many."""

    _FIRST_HOUR = (YEARS.start - 1970) * 366 * 24

    def __init__(self) -> None:
        self._counts = np.zeros(len(YEARS) * 366 * 24, dtype=np.int64)

    def add(self, times: Floats) -> None:
        """Count these readings in."""
        hours = np.floor(times / HOUR).astype(np.int64) - self._FIRST_HOUR
        np.add.at(self._counts, hours[(hours >= 0) & (hours < len(self._counts))], 1)

    def likely_changes(self, first: float, last: float) -> list[ClockChange]:
        """The changes that the readings show, of the one zone that explains most of them."""
        best: list[ClockChange] = []
        for zone in USUAL_ZONES:
            changes = clock_changes(zone, first, last)
            shown = [change for change in changes if self._shows(change)]
            # Many loggers overwrite a repeated hour, but none has readings in a skipped one.
            ignored = [
                change for change in changes if change.shift > 0 and self._surplus(change.start) > -0.5
            ]
            if len(shown) > max(len(best), len(ignored)):
                best = shown
        return best

    def _shows(self, change: ClockChange) -> bool:
        """Whether the hour is missing or doubled as it should be, and not so a week earlier or later too."""
        before, then, after = (
            abs(self._surplus(change.start + weeks * 7 * DAY) + change.shift / HOUR) < 0.5
            for weeks in (-1, 0, 1)
        )
        return then and not before and not after

    def _surplus(self, start: float) -> float:
        """How many hours of readings more than usual follow `start`, or NaN if there are none nearby.

        It looks at two hours, since stamps that end their interval show a change one step later.
        """
        hour = int(start // HOUR) - self._FIRST_HOUR
        before, first, second, after = self._counts[hour - 1 : hour + 3].tolist()
        usual = max(before, after)
        return float((first + second) / usual - 2) if usual else np.nan
