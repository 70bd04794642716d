"""When clocks are put forward and back, by the time zone database."""

import difflib
import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from fdepth_dask.curves.axes import DAY, EPOCH
from fdepth_dask.errors import ParameterError

# One zone for each widespread rule of summer time. They stand in for a zone that nobody has named.
USUAL_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Athens", "Europe/Moscow", "Europe/Istanbul"),
    *("America/New_York", "America/Mexico_City", "America/Havana"),
    *("America/Sao_Paulo", "America/Santiago", "America/Asuncion"),
    *("Australia/Sydney", "Pacific/Auckland", "Africa/Cairo", "Africa/Casablanca"),
    *("Asia/Jerusalem", "Asia/Beirut", "Asia/Tehran"),
)
# The first summer time was in 1916, and the database only repeats its last rules into the future.
YEARS = range(1916, 2200)


@dataclass(frozen=True)
class ClockChange:
    """The local times from `start`, in seconds since 1970, that the clocks skip or show twice.

    `shift` is the number of seconds by which they are put forward, and is negative where they go back.
    """

    start: float
    shift: float


def clock_changes(zone: str, first: float, last: float) -> list[ClockChange]:
    """Those of a zone between two local times, given in seconds since 1970."""
    first_year, last_year = (1970 + int(time / (365.2425 * DAY)) for time in (first, last))
    years = range(max(first_year - 2, YEARS.start), min(last_year + 2, YEARS.stop))
    changes = [change for year in years for change in _changes_of_year(zone, year)]
    return [change for change in changes if first - abs(change.shift) <= change.start <= last]


@cache
def zone_named(name: str) -> tzinfo:
    """The zone of a name such as Europe/Berlin, or of a fixed offset such as +01:00 or UTC-5."""
    fixed = re.fullmatch(r"(?i)(?:UTC|GMT)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", name)
    if fixed:
        offset = timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return timezone(-offset if fixed[1] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        by_place = {zone.rpartition("/")[2].lower(): zone for zone in sorted(available_timezones())}
        nearest = difflib.get_close_matches(name.rpartition("/")[2].lower(), by_place, n=1)
        example = by_place[nearest[0]] if nearest else "Europe/Berlin"
        raise ParameterError(
            f"there is no time zone '{name}'. Set `time_zone` to a name such as {example}, or to an offset "
            "such as +01:00.",
            "time_zone",
        ) from None


def utc_offset(zone: str, time: float) -> float:
    """The seconds by which a zone is ahead of UTC, at a time in seconds since 1970 in UTC."""
    # `fromtimestamp` fails on Windows before 1970.
    moment = EPOCH.replace(tzinfo=UTC) + timedelta(seconds=time)
    offset = moment.astimezone(zone_named(zone)).utcoffset() or timedelta(0)
    return offset.total_seconds()


@cache
def _changes_of_year(zone: str, year: int) -> list[ClockChange]:
    """zoneinfo lists no changes, so each is found by halving a week in which the offset differs."""
    start, end = (int((datetime(number, 1, 1) - EPOCH).total_seconds()) for number in (year, year + 1))
    changes = []
    for before in range(start, end, 7 * DAY):
        after = min(before + 7 * DAY, end)
        old, new = utc_offset(zone, before), utc_offset(zone, after)
        if old == new:
            continue
        while after - before > 1:
            middle = (before + after) // 2
            if utc_offset(zone, middle) == old:
                before = middle
            else:
                after = middle
        changes.append(ClockChange(start=after + min(old, new), shift=new - old))
    return changes
