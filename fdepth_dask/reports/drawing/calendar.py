"""A calendar with a square for each day: weeks from left to right, and a panel for each year."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from numpy.typing import NDArray

from fdepth_dask.curves.axes import MONTHS, WEEKDAYS
from fdepth_dask.numerics.arrays import Ints
from fdepth_dask.reports.drawing.canvas import NAMES, panels, short

Days = NDArray[np.datetime64]

# A year of named squares takes about 70 kB of a page.
MOST_PANELS = 4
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
    years = days.astype("M8[Y]")
    owners = np.array([""] * len(days) if meters is None else list(meters), dtype=object)
    distinct_owners = list(dict.fromkeys(owners.tolist()))
    years_each = math.ceil(MOST_PANELS / len(distinct_owners))
    places = [
        (owner, year)
        for owner in distinct_owners[:MOST_PANELS]
        for year in np.unique(years[owners == owner])[-years_each:]
    ][:MOST_PANELS]
    figure, all_axes = panels(len(places), 1, _PANEL_HEIGHT, left=0.4, right=0.05, below=0.2)
    shown = 0
    for axes, (owner, year) in zip(all_axes, places, strict=True):
        own = np.flatnonzero((owners == owner) & (years == year))
        _draw_year(axes, year, days[own], [colours[day] for day in own], [names[day] for day in own])
        axes.set_title(f"{short(owner, 40)} {year}".strip(), pad=3)
        shown += len(own)
    return figure, shown


def _weekdays(days: Days) -> Ints:
    """From 0 for Monday. 1970 began on a Thursday."""
    return (days.astype(np.int64) + 3) % 7


def _weeks(days: Days, year: np.datetime64) -> Ints:
    """From 0 for the week of 1 January."""
    new_year = np.array([year]).astype("M8[D]")
    return ((days - new_year).astype(np.int64) + _weekdays(new_year)) // 7


def _draw_year(
    axes: Any, year: np.datetime64, days: Days, colours: Sequence[Any], names: Sequence[object]
) -> None:
    centres = np.column_stack([_weeks(days, year), _weekdays(days)])
    squares = PolyCollection(list(centres[:, None] + _CORNERS), facecolors=colours, linewidths=0)
    squares.set_clip_on(False)
    axes.add_collection(squares)
    NAMES[squares] = list(names)
    month_starts = (year.astype("M8[M]") + np.arange(12)).astype("M8[D]")
    axes.set_xticks(_weeks(month_starts, year), [month[:3] for month in MONTHS], ha="left")
    axes.set_yticks([0, 3, 6], [WEEKDAYS[day][:3] for day in (0, 3, 6)])
    axes.set(xlim=(-0.5, _WEEKS - 0.5), ylim=(6.5, -0.5))
    axes.tick_params(length=0, labelsize=8.5)
    axes.spines[:].set_visible(False)
