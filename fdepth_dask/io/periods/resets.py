"""Readings that were stamped by a clock that had lost its time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fdepth_dask.curves.axes import DAY
from fdepth_dask.curves.calendars import date_text
from fdepth_dask.errors import SUSPECT, notify
from fdepth_dask.io.periods.series import Readings, Series
from fdepth_dask.io.periods.survey import Survey

# The years on whose first day clocks start again.
_STARTS = np.array(
    ["1900", "1904", "1970", "1980", "1990", "2000", "2001", "2007", "2010"], dtype="M8[D]"
).astype(int)
# Such readings end within the first of these days, and the true ones begin after the second.
_LONGEST, _APART = 90, 730


def without_resets(series: Series, survey: Survey) -> Series | None:
    """The series without them, or None if it has none. Only one that begins on such a day is searched."""
    has_start = series.dated and not series.calendar and (np.abs(survey.first / DAY - _STARTS) < 2).any()
    if not has_start or survey.last - survey.first < _APART * DAY or survey.step >= DAY:
        return None
    end = survey.first + _LONGEST * DAY
    edges = [survey.first, end, survey.first + _APART * DAY, np.inf]
    early, between, later = sum(np.histogram(block.times, edges)[0] for block in series.readings())  # type: ignore[misc]
    if between or early > later:
        return None
    notify(
        f"{series.source}: {early:,} stamp(s) from {date_text(int(survey.first // DAY))} on lie years from "
        "the "
        "others, as after a clock's reset, and were left out. Correct them to keep their readings.",
        severity=SUSPECT,
    )

    def readings() -> Iterator[Readings]:
        blocks = (block[np.flatnonzero(block.times >= end)] for block in series.readings())
        return (block for block in blocks if len(block.times))

    return replace(series, readings=readings)
