"""Columns of time stamps as seconds since 1970 by the local clock. Only distinct parts are parsed."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from fdepth_dask.curves.axes import DAY
from fdepth_dask.curves.calendars import month_starts
from fdepth_dask.errors import InputError
from fdepth_dask.io.conventions.dates import COMPACT_DATE, ZONE_NAME, parse_dates, parse_hours
from fdepth_dask.numerics.arrays import Bools, Floats

_ZONE = r"(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)"
_STAMP = rf"(?i)^(?P<day>.*?)(?:[ T,]+(?P<clock>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?) ?{_ZONE}?)?$"
_PLAIN_STAMP = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?)?", re.ASCII)

# It says where a row stands in its file.
Place = Callable[[int], str]


class LocalTimes(NamedTuple):
    """Seconds since 1970 by the local clock, their offsets from UTC or NaN, and which were written 24:00."""

    times: Floats
    offsets: Floats
    at_24: Bools

    @staticmethod
    def bare(times: Floats) -> "LocalTimes":
        """Times that name no offset from UTC."""
        return LocalTimes(times, np.full(len(times), np.nan), np.zeros(len(times), dtype=np.bool_))


class Stamps:
    """One parser for a whole column, so that a format fits all of its dates or none."""

    def __init__(self, date_format: str | None) -> None:
        self.date_format = date_format
        self.guessed_format: str | None = None
        self._days: dict[str, float] = {}

    def parse_texts(self, texts: Sequence[str], place: Place) -> LocalTimes:
        """The times in some texts. NumPy reads the commonest form, which spares importing Arrow."""
        if self.date_format is None and all(map(_PLAIN_STAMP.fullmatch, texts)):
            with suppress(ValueError):  # such as 24:00, or a day that does not exist
                return LocalTimes.bare(np.array(texts, dtype="M8[s]").astype(np.float64))
        import pyarrow as pa

        return self.parse(pa.array(texts, pa.string()), place)

    def parse(self, texts: Any, place: Place) -> LocalTimes:
        """The times in an Arrow array of text."""
        import pyarrow as pa
        import pyarrow.compute as pc

        texts = pc.utf8_trim_whitespace(texts)
        if texts[0].as_py().endswith("]"):
            texts = pc.replace_substring_regex(texts, ZONE_NAME, "")
        if self.date_format is None:
            if COMPACT_DATE.fullmatch(texts[0].as_py()):
                texts = _with_clock_apart(texts)
            with suppress(pa.ArrowInvalid):
                return LocalTimes.bare(texts.cast(pa.timestamp("us")).cast(pa.int64()).to_numpy() / 1e6)
        parts = pc.extract_regex(pc.replace_substring(texts, "\n", " "), _STAMP)
        has_clock = pc.any(pc.not_equal(parts.field("clock"), "")).as_py()
        if self.date_format and not has_clock:
            days = _by_distinct(texts, lambda names, at: parse_dates(names, self.date_format, at).days, place)
            return LocalTimes.bare(np.round(days * DAY, 4))
        days = _by_distinct(parts.field("day"), self._parse_days, place)
        hours = _by_distinct(parts.field("clock"), _parse_clocks, place)
        offsets = _by_distinct(parts.field("zone"), _parse_zones, place)
        return LocalTimes(np.round(days * DAY) + np.round(hours * 3600, 6), offsets, hours == 24)

    def _parse_days(self, names: list[str], place: Place) -> Floats:
        """Together with all earlier ones, which may settle whether the day or the month is first."""
        new = [at for at, name in enumerate(names) if name not in self._days]
        if new:
            known = [*self._days, *(names[at] for at in new)]
            day_format = re.split(r"[ T,]*%[HI]", self.date_format)[0] if self.date_format else None
            days, self.guessed_format = parse_dates(
                known, day_format, lambda at: place(new[max(0, at - len(self._days))])
            )
            self._days = dict(zip(known, days.tolist(), strict=True))
        return np.array([self._days[name] for name in names])


def _with_clock_apart(texts: Any) -> Any:
    """2021010413 as 20210104 13:00."""
    import pyarrow.compute as pc

    for digits, clock in ((r"(\d\d)", r"\2:00"), (r"(\d\d)(\d\d)", r"\2:\3"), (r"(\d\d)" * 3, r"\2:\3:\4")):
        texts = pc.replace_substring_regex(texts, rf"^(X?\d{{8}})[ T_:-]?{digits}$", rf"\1 {clock}")
    return texts


def _by_distinct(texts: Any, parse: Callable[[list[str], Place], Floats], place: Place) -> Floats:
    encoded = texts.dictionary_encode()
    codes = encoded.indices.to_numpy()
    numbers = parse(encoded.dictionary.to_pylist(), lambda code: place(int((codes == code).argmax())))
    return np.asarray(numbers[codes])


def _parse_clocks(names: list[str], place: Place) -> Floats:
    hours = np.array([parse_hours(name) if name else 0 for name in names], dtype=np.float64)
    if not (hours <= 24).all():
        at = int((hours <= 24).argmin())
        raise InputError(f"{place(at)}: '{names[at]}' is no time of day. Correct it.")
    return hours


def _parse_zones(names: list[str], place: Place) -> Floats:
    def seconds(zone: str) -> float:
        if not zone.startswith(("+", "-")):
            return 0 if zone else np.nan
        size = 3600 * int(zone[1:3]) + 60 * int(zone[3:].lstrip(":") or 0)
        return -size if zone[0] == "-" else size

    return np.array([seconds(name) for name in names], dtype=np.float64)


def from_parts(year: Floats, month: Floats, day: Floats, place: Place) -> Floats:
    """Dates whose parts stand in columns of their own."""
    sound = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(sound, 12 * (year - 1970) + month - 1, 0)
    days = month_starts(months) + np.floor(day) - 1
    sound &= days < month_starts(months + 1)
    if not sound.all():
        raise InputError(f"{place(int(sound.argmin()))}: there is no such date. Correct it.")
    return np.asarray(days * DAY)
