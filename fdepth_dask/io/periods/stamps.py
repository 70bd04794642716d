"""Columns of time stamps as seconds since 1970 by the local clock. Only distinct parts are parsed."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from fdepth_dask.curves.axes import DAY
from fdepth_dask.errors import InputError
from fdepth_dask.io.conventions.dates import COMPACT_DATE, parse_dates, parse_hours
from fdepth_dask.numerics.arrays import Floats

_ZONE = r"(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)"
_STAMP = rf"(?i)^(?P<day>.*?)(?:[ T,]+(?P<clock>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?) ?{_ZONE}?)?$"

Place = Callable[[int], str]


class Stamps:
    """One parser for a whole column, so that a format fits all of its dates or none."""

    def __init__(self, date_format: str | None) -> None:
        self.date_format = date_format
        self._days: dict[str, float] = {}

    def parse(self, texts: Any, place: Place) -> tuple[Floats, Floats]:
        """The times in an Arrow array, and their offsets from UTC or NaN. `place` takes a row."""
        import pyarrow as pa
        import pyarrow.compute as pc

        texts, unknown = pc.utf8_trim_whitespace(texts), np.full(len(texts), np.nan)
        if self.date_format is None:
            try:
                return texts.cast(pa.timestamp("us")).cast(pa.int64()).to_numpy() / 1e6, unknown
            except pa.ArrowInvalid:
                pass
        parts = pc.extract_regex(pc.replace_substring(texts, "\n", " "), _STAMP)
        has_clock = bool(pc.any(pc.not_equal(parts.field("clock"), "")).as_py())
        if not has_clock and re.search("%[HI]", self.date_format or ""):
            return self._by_format(texts, place), unknown
        days = _by_distinct(parts.field("day"), self._parse_days, place)
        hours = _by_distinct(parts.field("clock"), _parse_clocks, place)
        return np.round(days * DAY) + np.round(hours * 3600, 6), _by_distinct(
            parts.field("zone"), _parse_zones, place
        )

    def _by_format(self, texts: Any, place: Place) -> Floats:
        return np.round(
            DAY * _by_distinct(texts, lambda names, at: parse_dates(names, self.date_format, at), place), 4
        )

    def _parse_days(self, names: list[str], place: Place) -> Floats:
        if new := [at for at, name in enumerate(names) if name not in self._days]:
            known = [*self._days, *(names[at] for at in new)]
            form = re.split(r"[ T,]*%[HI]", self.date_format)[0] if self.date_format else None
            form = form or ("%Y%m%d" if COMPACT_DATE.fullmatch(known[0]) else None)
            days = parse_dates(known, form, lambda at: place(new[max(0, at - len(self._days))]))
            self._days = dict(zip(known, days.tolist(), strict=True))
        return np.array([self._days[name] for name in names])


def _by_distinct(texts: Any, parse: Callable[[list[str], Place], Floats], place: Place) -> Floats:
    encoded = texts.dictionary_encode()
    codes = encoded.indices.to_numpy()
    numbers: Floats = parse(encoded.dictionary.to_pylist(), lambda at: place(int((codes == at).argmax())))[
        codes
    ]
    return numbers


def _parse_clocks(names: list[str], place: Place) -> Floats:
    hours = np.array([parse_hours(name) if name else 0 for name in names], dtype=np.float64)
    for at in np.flatnonzero(~(hours <= 24))[:1]:
        raise InputError(f"{place(at)}: '{names[at]}' is no time of day. Correct it.")
    return hours


def _parse_zones(names: list[str], place: Place) -> Floats:
    def seconds(zone: str) -> float:
        if not zone or zone[0] not in "+-":
            return 0 if zone else np.nan
        return int(zone[0] + "1") * (3600 * int(zone[1:3]) + 60 * int(zone[3:].lstrip(":") or 0))

    return np.array([seconds(name) for name in names], dtype=np.float64)


def from_parts(year: Floats, month: Floats, day: Floats, place: Place) -> Floats:
    """Dates whose parts stand in columns of their own."""
    sound = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    months = np.where(sound, 12 * (year - 1970) + month - 1, 0).astype(np.int64).astype("M8[M]")
    days = months.astype("M8[D]") + np.where(sound, day - 1, 0).astype(np.int64)
    for row in np.flatnonzero(~sound | (days.astype("M8[M]") != months))[:1]:
        raise InputError(f"{place(row)}: there is no such date. Correct it.")
    seconds: Floats = days.astype(np.float64) * DAY
    return seconds
