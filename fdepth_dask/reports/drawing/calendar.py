"""A calendar with a square for each day: weeks from left to right, and a panel for each year."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from fdepth_dask.curves.axes import MONTHS, WEEKDAYS
from fdepth_dask.numerics.arrays import Ints
from fdepth_dask.reports.calendar_panels import MOST_PANELS, Days, year_starts_of
from fdepth_dask.reports.drawing.canvas import NAMES, panels, short

_WEEKS = 54
_CORNERS = 0.43 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
# In inches.
_PANEL_HEIGHT = 0.68


def calendar_figure(
    days: Days, colours: Sequence[Any], names: Sequence[object], meters: Sequence[str] | None = None
) -> tuple[Figure, int]:
    """A calendar of the `days`, and how many of them it shows. Pointing at a square shows its name.

    Each meter has a panel for each year. Beyond `MOST_PANELS`, the first meters and the last years are kept.
    """
    days = days.astype("M8[D]")
    year_starts = year_starts_of(days)
    owners = np.array([""] * len(days) if meters is None else list(meters), dtype=object)
    years_of = {
        owner: np.unique(year_starts[owners == owner]) for owner in list(dict.fromkeys(owners))[:MOST_PANELS]
    }
    years_each = MOST_PANELS
    while sum(len(years[-years_each:]) for years in years_of.values()) > MOST_PANELS:
        years_each -= 1
    places = [(owner, start) for owner, years in years_of.items() for start in years[-years_each:]]
    figure, all_axes = panels(len(places), 1, _PANEL_HEIGHT, left=0.4, right=0.05, below=0.2)
    shown = 0
    for axes, (owner, start) in zip(all_axes, places, strict=True):
        own = np.flatnonzero((owners == owner) & (year_starts == start)).tolist()
        _draw_year(axes, start, days[own], [colours[day] for day in own], [names[day] for day in own])
        years = " to ".join(np.unique(days[own].astype("M8[Y]")).astype(str))
        axes.set_title(f"{short(owner, 40)} {years}".strip(), pad=3)
        shown += len(own)
    return figure, shown


def _weekdays(days: Days) -> Ints:
    """From 0 for Monday. 1970 began on a Thursday."""
    return (days.astype(np.int64) + 3) % 7


def _weeks(days: Days, start: np.datetime64) -> Ints:
    """From 0 for the week in which the month `start` begins."""
    first_day = np.array([start]).astype("M8[D]")
    weeks: Ints = ((days - first_day).astype(np.int64) + _weekdays(first_day)) // 7
    return weeks


def _draw_year(
    axes: Any, start: np.datetime64, days: Days, colours: Sequence[Any], names: Sequence[object]
) -> None:
    centres = np.column_stack([_weeks(days, start), _weekdays(days)])
    squares = PolyCollection(list(centres[:, None] + _CORNERS), facecolors=colours, linewidths=0)
    squares.set_clip_on(False)
    axes.add_collection(squares)
    NAMES[squares] = list(names)
    months = start + np.arange(12)
    month_names = [MONTHS[number % 12][:3] for number in months.astype(np.int64)]
    axes.set_xticks(_weeks(months.astype("M8[D]"), start), month_names, ha="left")
    axes.set_yticks([0, 3, 6], [WEEKDAYS[day][:3] for day in (0, 3, 6)])
    axes.set(xlim=(-0.5, _WEEKS - 0.5), ylim=(6.5, -0.5))
    axes.tick_params(length=0, labelsize=8.5)
    axes.spines[:].set_visible(False)
