"""Where in which period each time falls. All the points of all periods are numbered through, as slots."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from fdepth_dask.curves.axes import DAY, EPOCH, Axes
from fdepth_dask.errors import ParameterError
from fdepth_dask.io.conventions.grid_names import Grid
from fdepth_dask.io.options import MAX_POINTS
from fdepth_dask.io.periods.series import Series, Survey
from fdepth_dask.numerics.arrays import Bools, Floats, Ints

_UNITS = {
    "s": 1,
    "sec": 1,
    "second": 1,
    "min": 60,
    "minute": 60,
    "h": 3600,
    "hour": 3600,
    "d": DAY,
    "day": DAY,
}
_UNITS |= {"w": 7 * DAY, "week": 7 * DAY}
_YEAR = 365 * DAY
# 1970 began on a Thursday.
_MONDAY = 4 * DAY
_ROUND_STEPS = [count / 10**power for power in (3, 2, 1) for count in (1, 2, 5)]
_ROUND_STEPS += [unit * count for unit in (1, 60) for count in (1, 2, 3, 5, 10, 15, 20, 30)]
_ROUND_STEPS += [3600 * hours for hours in (1, 2, 3, 4, 6, 8, 12, 24)]

# Times on a scale whose periods are equally long, and which of them belong to no period.
_Scale = Callable[[Floats], tuple[Floats, Bools]]


def period_length(period: str) -> float | None:
    """In seconds. None for a number of points. Raises ValueError for anything that is no period."""
    text = period.strip().lower()
    if text.isdecimal() and 2 <= int(text) <= MAX_POINTS:
        return None
    if text == "year":
        return _YEAR
    match = re.fullmatch(r"(\d{1,9}(?:\.\d+)?)? ?([a-z]+?)s?", text)
    if match is None or match[2] not in _UNITS or float(match[1] or 1) == 0:
        raise ValueError(
            "write day, week, year, a duration such as 8h, 30min or 2d, or a number of points from 2."
        )
    return float(match[1] or 1) * _UNITS[match[2]]


def _as_they_are(times: Floats) -> tuple[Floats, Bools]:
    return times, np.zeros(len(times), dtype=np.bool_)


def _moments(times: Floats, unit: str) -> Ints:
    return np.floor(times).astype(np.int64).astype("M8[s]").astype(f"M8[{unit}]").astype(np.int64)


def _in_months(times: Floats) -> tuple[Floats, Bools]:
    return _as_they_are(_moments(times, "M").astype(np.float64))


def _without_leap_days(times: Floats) -> tuple[Floats, Bools]:
    years = _moments(times, "Y")
    start, end = ((years + later).astype("M8[Y]").astype("M8[s]").astype(np.float64) for later in (0, 1))
    # How far each time is into February 29, or past it.
    into = np.where(end - start > _YEAR, times - start - 59 * DAY, -1)
    return years * _YEAR + times - start - np.clip(into, 0, DAY), (into >= 0) & (into < DAY)


def _in_steps_of_a_year(step: float) -> _Scale:
    """For weeks and the like, which leave a remainder at the year's end."""

    def scale(times: Floats) -> tuple[Floats, Bools]:
        years = _moments(times, "Y")
        within = (times - years.astype("M8[Y]").astype("M8[s]").astype(np.float64)) // step
        return years * (_YEAR // step) + np.minimum(within, _YEAR // step - 1), within >= _YEAR // step

    return scale


@dataclass(frozen=True, eq=False)
class Calendar:
    """On `scale`, slot 0 is at `origin`, and each next one `step` later."""

    grid: Grid
    scale: _Scale
    origin: float
    step: float
    # The start of a period, as its id.
    name: Callable[[int], str]

    def locate(self, times: Floats) -> tuple[Ints, Bools, Bools]:
        """The nearest slots, which times lie between slots, and which belong to no period."""
        scaled, spare = self.scale(times)
        exact = (scaled - self.origin) / self.step
        slots = np.floor(exact + 0.5)
        return slots.astype(np.int64), np.abs(exact - slots) > 1e-3, spare


def calendar_for(period: str, series: Series, survey: Survey) -> Calendar:
    length, (step, regular) = period_length(period), survey.step()
    months = round(step / (_YEAR / 12)) if series.dated else 0
    months = (
        months
        if months and abs(step / months / (_YEAR / 12) - 1) < 0.09 and not (regular and step == 28 * DAY)
        else 0
    )
    if length is None:
        return _of_points(
            int(period),
            series.dated,
            survey.first,
            step if regular or not series.dated else _rounded(step),
            months,
        )
    if not series.dated:
        raise ParameterError(
            f"{series.source}: has no dates to cut by. Name their column in `time`, or set `period` to a "
            "number of points.",
            "period",
        )
    if not 2 <= length / step * 1.05 <= MAX_POINTS:
        raise ParameterError(
            f"{series.source}: has a reading every {timedelta(seconds=step)}, which gives "
            f"{length // step:,.0f} point(s) in a period. Choose a `period` with 2 to {MAX_POINTS:,}.",
            "period",
        )
    if period.strip().lower() == "year":
        return _of_years(survey, step, regular, months)
    step = _dividing(length, step, regular)
    start: float = _MONDAY if length % (7 * DAY) == 0 else 0
    start += (survey.first - start) // (cycle := 7 * DAY if start else DAY) * cycle
    phase = _phase(survey.some_times - start, step)
    seconds = phase + step * np.arange(round(length / step))
    if length == 7 * DAY:
        grid = Grid(seconds / DAY, Axes("Day of the week", kind="weekday"))
    elif length == DAY:
        grid = Grid(seconds / 3600, Axes("Time of day", kind="time of day"))
    else:
        grid = Grid(seconds / 3600, Axes("Time from the period's start", kind="duration"))
    return Calendar(grid, _as_they_are, start + phase, step, lambda at: _stamp(start + at * length, length))


def _of_points(count: int, dated: bool, first: float, step: float, months: int) -> Calendar:
    grid = Grid(np.arange(float(count)), Axes("Point of the period"))
    if months:
        origin = int(_moments(np.array([first]), "M")[0])
        return Calendar(
            grid,
            _in_months,
            origin,
            months,
            lambda at: f"{np.datetime64(origin + at * count * months, 'M')}-01",
        )

    def name(at: int) -> str:
        start = first + at * count * step
        return _stamp(start, count * step if first % DAY == 0 else 1) if dated else f"{start:.10g}"

    return Calendar(grid, _as_they_are, first, step, name)


def _of_years(survey: Survey, step: float, regular: bool, months: int) -> Calendar:
    def name(at: int) -> str:
        return f"{1970 + at:04}-01-01"

    if months and 12 % months == 0:
        phase = _phase(_in_months(survey.some_times)[0], months)
        return Calendar(
            Grid(np.arange(1 + phase, 13, months).astype(np.float64), Axes("Month", kind="month")),
            _in_months,
            phase,
            months,
            name,
        )
    axes = Axes("Day of the year", kind="day of year")
    if step > 1.5 * DAY:
        days = round(step / DAY)
        return Calendar(
            Grid(np.arange(1, 367 - days, days, dtype=np.float64), axes),
            _in_steps_of_a_year(days * DAY),
            0,
            1,
            name,
        )
    step = _dividing(DAY, min(step, DAY), regular)
    phase = _phase(survey.some_times, step)
    days_of_points = ((phase if step < DAY else 0) + step * np.arange(round(_YEAR / step))) / DAY
    return Calendar(Grid(1 + days_of_points, axes), _without_leap_days, phase, step, name)


def _rounded(step: float) -> float:
    return next((round_one for round_one in _ROUND_STEPS if abs(step / round_one - 1) < 0.05), step)


def _dividing(length: float, step: float, regular: bool) -> float:
    """The step itself if it divides the period, else the next round one that does."""
    for candidate in ([step] if regular else []) + [
        one for one in _ROUND_STEPS if 0.95 * step <= one <= length / 2
    ]:
        if abs(length / candidate - round(length / candidate)) < 1e-6:
            return candidate
    return length / max(2, math.floor(length / step))


def _phase(times: Floats, step: float) -> float:
    """How long after a multiple of the step the readings usually come."""
    remainders, counts = np.unique(np.round(times % step, 4) % step, return_counts=True)
    if 2 * counts.max() >= len(times) or counts.max() >= max(3, len(times) / 3):
        return float(remainders[counts.argmax()])
    mean = np.exp(2j * np.pi * times / step).mean()
    return float(round(np.angle(mean) / (2 * np.pi) * 4) % 4 * step / 4) if abs(mean) > 0.5 else 0


def _stamp(seconds: float, length: float) -> str:
    """As precise as periods of this length need."""
    moment = EPOCH + timedelta(seconds=round(seconds, 4))
    if length % DAY == 0:
        return moment.date().isoformat()
    return moment.isoformat(" ", "minutes" if seconds % 60 == 0 else "auto")
