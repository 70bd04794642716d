"""Where in which period each time falls. All the points of all periods are numbered through, as slots."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from fdepth_dask.curves.axes import DAY, Axes
from fdepth_dask.curves.calendars import REAL, date_text, month_starts, months_of
from fdepth_dask.errors import ParameterError, trying
from fdepth_dask.io.conventions.grid_names import Grid
from fdepth_dask.io.options import MAX_POINTS
from fdepth_dask.io.periods.series import Series
from fdepth_dask.io.periods.survey import Survey
from fdepth_dask.numerics.arrays import Bools, Floats, Ints

_WEEK, _YEAR = 7 * DAY, 365 * DAY
# All curves need the same points, so these keep only the days that every month and every year has.
_CALENDAR_PERIODS = {"month": 28 * DAY, "year": _YEAR}
_UNITS = {"s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hour": 3600}
_UNITS |= {"d": DAY, "day": DAY, "w": _WEEK, "week": _WEEK}
# 1970 began on a Thursday.
_MONDAY = 4 * DAY
_ROUND_STEPS = [count / 10**power for power in (3, 2, 1) for count in (1, 2, 5)]
_ROUND_STEPS += [unit * count for unit in (1, 60) for count in (1, 2, 3, 5, 10, 15, 20, 30)]
_ROUND_STEPS += [3600 * hours for hours in (1, 2, 3, 4, 6, 8, 12, 24)]


def period_length(period: str) -> float | None:
    """A period in seconds, or None for a number of points. Raises ValueError for what is no period."""
    text = period.strip().lower()
    if text.isdecimal() and 2 <= int(text) <= MAX_POINTS:
        return None
    if text in _CALENDAR_PERIODS:
        return _CALENDAR_PERIODS[text]
    match = re.fullmatch(r"(\d{1,9}(?:\.\d+)?)? ?([a-z]+?)s?", text)
    if match is None or match[2] not in _UNITS or float(match[1] or 1) == 0:
        raise ValueError(
            "write day, week, month, year, a duration such as 8h, 30min or 2d, or a number of points from 2."
        )
    return float(match[1] or 1) * _UNITS[match[2]]


def seconds_of_day(text: str) -> int:
    """Those of a time such as 06:00. Raises ValueError for what is none."""
    match = re.fullmatch(r"([01]?\d|2[0-3])(?::([0-5]\d))?", text.strip())
    if match is None:
        raise ValueError('write a time of day from "00:00" to "23:59".')
    return 3600 * int(match[1]) + 60 * int(match[2] or 0)


@dataclass(frozen=True, eq=False)
class Slots:
    """The points of a period, and how times are assigned to those of all periods."""

    grid: Grid
    # The slot of each time, with a fraction if it lies between two.
    position: Callable[[Floats], Floats]
    # The id of a period, by its number.
    name: Callable[[int], str]
    # Marks the times that belong to no period.
    is_spare: Callable[[Floats], Bools] = lambda times: np.zeros(len(times), dtype=np.bool_)

    def nearest(self, times: Floats) -> Ints:
        """The slot that each time counts for."""
        return np.floor(self.position(times) + 0.5).astype(np.int64)


def slots_for(period: str, series: Series, survey: Survey, start: str | None = None) -> Slots:
    """The slots for a `period`, at the series' usual step."""
    period, length = period.strip().lower(), period_length(period)
    if start is not None and (length is None or period in _CALENDAR_PERIODS):
        raise ParameterError(
            f"{series.source}: `period_start` needs a `period` of a day, a week or a duration. Remove it.",
            "period_start",
        )
    if length is None:
        return _of_points(int(period), series, survey)
    if not series.dated:
        raise ParameterError(
            f"{series.source}: has no dates to cut by. Name their column in `time`, or set `period` to a "
            "number of points.",
            "period",
        )
    if not 2 <= length / survey.step * 1.05 <= MAX_POINTS:
        raise ParameterError(
            f"{series.source}: has a reading every {timedelta(seconds=survey.step)}, which gives "
            f"{length // survey.step:,.0f} point(s) in a period. Choose a `period` with 2 to {MAX_POINTS:,}.",
            "period",
            hints=trying("period", "day", "year"),
        )
    if period not in _CALENDAR_PERIODS:
        return _of_duration(length, series.calendar, survey, seconds_of_day(start or "0"))
    months = _step_in_months(survey)
    if months and 12 % months == 0:
        return _of_months_of_the_year(months, series.calendar, survey)
    return _of_days(_Stretch(1 if period == "month" else 12, series.calendar), survey)


def _step_in_months(survey: Survey) -> int:
    """0 unless the readings are whole months apart."""
    exact = survey.step / (_YEAR / 12)
    months = round(exact)
    four_weeks = survey.regular and survey.step == 28 * DAY
    return months if months and abs(exact / months - 1) < 0.09 and not four_weeks else 0


def _of_duration(length: float, calendar: str, survey: Survey, begins: int) -> Slots:
    step = _dividing(length, survey.step, survey.regular)
    lag = step if survey.stamps_end_intervals else 0
    anchor, cycle = (_MONDAY, _WEEK) if length % _WEEK == 0 else (0, DAY)
    anchor += begins
    start = anchor + (survey.first - lag - anchor) // cycle * cycle
    phase = _phase(survey.some_times - start, step) + lag
    seconds = phase + step * np.arange(round(length / step))
    if length in (DAY, _WEEK):
        seconds += begins
    if length == _WEEK:
        grid = Grid((seconds - DAY if lag == DAY else seconds) / DAY, Axes("Day of the week", kind="weekday"))
    elif length == DAY:
        grid = Grid(seconds / 3600, Axes("Time of day", kind="time of day"))
    else:
        grid = Grid(seconds / 3600, Axes("Time from the period's start", kind="duration"))
    return Slots(
        grid,
        position=lambda times: (times - (start + phase)) / step,
        name=lambda period: _stamp(start + period * length, calendar, with_clock=length % DAY != 0),
    )


def _of_points(count: int, series: Series, survey: Survey) -> Slots:
    grid = Grid(np.arange(float(count)), Axes("Point of the period"))
    first, calendar = survey.first, series.calendar
    months = _step_in_months(survey) if series.dated else 0
    if months:
        first_month = int(months_of(first / DAY, calendar))
        return Slots(
            grid,
            position=lambda times: (months_of(times / DAY, calendar) - first_month) / months,
            name=lambda period: _first_of(first_month + period * count * months),
        )
    step = survey.step if survey.regular or not series.dated else _rounded(survey.step)

    def name(period: int) -> str:
        start = first + period * count * step
        whole_days = first % DAY == 0 and count * step % DAY == 0
        return _stamp(start, calendar, with_clock=not whole_days) if series.dated else f"{start:.10g}"

    return Slots(grid, position=lambda times: (times - first) / step, name=name)


def _of_months_of_the_year(step: int, calendar: str, survey: Survey) -> Slots:
    phase = _phase(months_of(survey.some_times / DAY, calendar).astype(np.float64), step)
    return Slots(
        Grid(np.arange(1 + phase, 13, step, dtype=np.float64), Axes("Month", kind="month")),
        position=lambda times: (months_of(times / DAY, calendar) - phase) / step,
        name=lambda year: _first_of(12 * year),
    )


@dataclass(frozen=True)
class _Stretch:
    """A month or a year of a calendar."""

    months: int
    calendar: str

    @property
    def length(self) -> float:
        """The seconds that every one of them has."""
        return float(np.diff(month_starts(self.months * np.arange(3), self.calendar)).min() * DAY)

    @property
    def axes(self) -> Axes:
        if self.months == 1:
            return Axes("Day of the month")
        return Axes("Day of the year", "", "day of year", REAL if self.length == _YEAR else self.calendar)

    def split(self, times: Floats) -> tuple[Ints, Floats]:
        """The number of each time's month or year, and the seconds since that began."""
        numbers = months_of(times / DAY, self.calendar) // self.months
        return numbers, times - month_starts(numbers * self.months, self.calendar) * DAY

    def folded(self, times: Floats) -> tuple[Floats, Bools]:
        """The times as if all were equally long, and which lie on the days that this leaves out."""
        numbers, into = self.split(times)
        ends = month_starts((numbers + 1) * self.months, self.calendar) * DAY
        surplus = np.maximum(np.round(ends - (times - into) - self.length), 0)
        # A month loses its last days, and a year February 29.
        past = into - (self.length if self.months == 1 else 59 * DAY)
        return numbers * self.length + into - np.clip(past, 0, surplus), (past >= 0) & (past < surplus)


def _of_days(stretch: _Stretch, survey: Survey) -> Slots:
    def name(period: int) -> str:
        return _first_of(period * stretch.months)

    if survey.step > 1.5 * DAY:
        # Weeks and the like start afresh in each period, and leave a remainder at its end.
        days = round(survey.step / DAY)
        count = int(stretch.length // (days * DAY))

        def in_steps(times: Floats) -> Floats:
            numbers, into = stretch.split(times)
            return np.asarray(numbers * count + np.minimum(into // (days * DAY), count - 1))

        grid = Grid(np.arange(1, 1 + days * count, days, dtype=np.float64), stretch.axes)
        return Slots(grid, in_steps, name, lambda times: stretch.split(times)[1] >= count * days * DAY)

    step = DAY if survey.step > 0.75 * DAY else _dividing(DAY, survey.step, survey.regular)
    phase = _phase(survey.some_times, step)
    first_point = phase + (step if survey.stamps_end_intervals else 0)

    def middles(times: Floats) -> Floats:
        """Of the steps of the nearest points. A stamp that is a little early thus stays in its day."""
        return (np.floor((times - first_point) / step + 0.5) + 0.5) * step

    def position(times: Floats) -> Floats:
        nearest = middles(times)
        return np.asarray((stretch.folded(nearest)[0] - nearest + times - first_point) / step)

    seconds = (first_point if step < DAY else 0) + step * np.arange(round(stretch.length / step))
    grid = Grid(1 + seconds / DAY, stretch.axes)
    return Slots(grid, position, name, lambda times: stretch.folded(middles(times))[1])


def _rounded(step: float) -> float:
    return next((round_one for round_one in _ROUND_STEPS if abs(step / round_one - 1) < 0.05), step)


def _dividing(length: float, step: float, regular: bool) -> float:
    """The step itself if it divides the period, else the next round one that does."""
    round_ones = [one for one in _ROUND_STEPS if 0.95 * step <= one <= length / 2]
    for candidate in [step, *round_ones] if regular else round_ones:
        if abs(length / candidate - round(length / candidate)) < 1e-6:
            return candidate
    return length / max(2, math.floor(length / step))


def _phase(times: Floats, step: float) -> float:
    """How long after a multiple of the step the readings usually come."""
    remainders, counts = np.unique(np.round(times % step, 4) % step, return_counts=True)
    if 2 * counts.max() >= len(times) or counts.max() >= max(3, len(times) / 3):
        return float(remainders[counts.argmax()])
    # Wavering stamps are averaged on a circle, and rounded to a quarter of the step.
    mean = np.exp(2j * np.pi * times / step).mean()
    return float(round(np.angle(mean) / (2 * np.pi) * 4) % 4 * step / 4) if abs(mean) > 0.5 else 0


def _first_of(month: int) -> str:
    return date_text(int(month_starts(month)))


def _stamp(seconds: float, calendar: str, with_clock: bool) -> str:
    days, rest = divmod(round(seconds, 4), DAY)
    date = date_text(int(days), calendar)
    clock = (datetime.min + timedelta(seconds=round(rest, 4))).time()
    return f"{date} {clock.isoformat('minutes' if rest % 60 == 0 else 'auto')}" if with_clock else date
