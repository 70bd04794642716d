"""Whole curves as series to cut, and noticing those that want cutting."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from fdepth_dask.curves.axes import DAY
from fdepth_dask.curves.calendars import REAL, own_days
from fdepth_dask.curves.collection import Column
from fdepth_dask.curves.subjects import encode
from fdepth_dask.errors import Change, InputError, notify
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.periods.series import Codes, Description, Readings, Series
from fdepth_dask.io.periods.stamps import LocalTimes
from fdepth_dask.io.raw import RaggedCurves
from fdepth_dask.numerics.arrays import Floats

# A table that was said to have its curves in columns may be one series after all.
PERIODS: list[Change] = [
    {"period": period} | more for period in ("day", "year") for more in ({}, {"layout": None})
]


def series_of_curves(curves: RaggedCurves, source: str, options: ReadOptions) -> Series:
    """Each curve as one meter's series. With `id: none` they are the parts of one."""
    meters: Codes = {}
    is_meter = len(curves.ids) > 1 and options.id != "none"
    meter_codes = encode(curves.ids, meters) if is_meter else np.zeros(len(curves.ids), dtype=np.int64)
    descriptions, entries = _descriptions(curves)
    dated, calendar = curves.axes.kind == "date", curves.axes.calendar

    def readings() -> Iterator[Readings]:
        for row, (grid, values) in enumerate(zip(curves.grids, curves.values, strict=True)):
            times = LocalTimes.bare(_seconds(grid, calendar) if dated else grid)
            described = np.empty((len(grid), len(entries)))
            for at, column in enumerate(entries):
                described[:, at] = column[row]
            yield Readings(
                np.full(len(grid), meter_codes[row]), *times, values.reshape(len(grid), -1), described
            )

    channels = curves.channels or (curves.axes.values or "1",)
    return Series(
        source, readings, dated, channels, curves.layout, meters, descriptions, picked=True, calendar=calendar
    )


def _descriptions(curves: RaggedCurves) -> tuple[list[Description], list[Column]]:
    """With their numbers or codes: one for each curve or, for such as a temperature, for each point."""
    texts = {Description("label", codes={}): curves.labels, Description("group", codes={}): curves.groups}
    columns: dict[Description, Column] = {key: column for key, column in texts.items() if column is not None}
    for name, column in curves.columns.items():
        columns[Description("column", name, {} if column.dtype == object else None)] = column
    entries = [
        column if description.codes is None else encode(column, description.codes).astype(np.float64)
        for description, column in columns.items()
    ]
    return list(columns), entries


def _seconds(grid: Floats, calendar: str) -> Floats:
    """Rounded as finely as a float holds such days."""
    precise = calendar == REAL and np.abs(grid).max() < 1e5
    return np.round(own_days(grid, calendar) * DAY, 4 if precise else 1)


def period_advice(days: Floats, alone: bool, source: str) -> str:
    """Note dates that run over several days or years, or that have a single curve. The advice is returned."""
    steps = np.diff(np.unique(days))
    if not len(steps):
        return ""
    step, span = float(np.median(steps)), float(steps.sum())
    if not (alone or (step < 0.9 and span > 1.5) or (step < 100 and span > 2 * 366)):
        return ""
    period = "day" if step < 0.9 else "year"
    advice = f"To cut a long series into curves, set `period`, such as to {period}."
    notify(
        f"{source}: has dates in order, and was not cut at them. {advice}",
        hints=[own for own in PERIODS if own["period"] == period],
    )
    return advice


@contextmanager
def advising(advice: str) -> Iterator[None]:
    """Add this advice to a refusal that does not yet speak of `period`."""
    try:
        yield
    except InputError as error:
        if advice and "`period`" not in str(error):
            error.args = (f"{error} {advice}",)
            error._hints += PERIODS
        raise
