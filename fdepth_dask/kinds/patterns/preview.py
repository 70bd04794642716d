"""The small part of a patterns run's results that its report is made from."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.axes import WEEKDAYS
from fdepth_dask.curves.inventory import NO_LABEL, Inventory
from fdepth_dask.curves.period_ids import split_period_ids
from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.engine.rows import Rows, read_rows
from fdepth_dask.methods.gaps.filling import estimated
from fdepth_dask.methods.patterns.model import SortedCurves
from fdepth_dask.methods.patterns.portraits import Portraits, from_the_deepest
from fdepth_dask.numerics.arrays import Ints, spread
from fdepth_dask.reports.preview import Preview
from fdepth_dask.support.wording import listed

# So many of the largest patterns are drawn. There are as many colours.
DRAWN_PATTERNS = 10
_MEMBERS_A_PATTERN = 20
_DRAWN_OUTLIERS = 10
_LISTED = 1500
_LISTED_OUTLIERS = 100
# The calendar has four panels of a year each.
_CALENDAR_METERS = 4
_CALENDAR_DAYS = 4 * 366
# A pattern is said to be of some weekdays if this share of its curves are.
_MOSTLY = 0.75


def patterns_preview(
    data: Inventory, rows: Rows, plot_grid: PlotGrid, found: SortedCurves, portraits: Portraits
) -> Preview:
    """Each pattern's portrait and some of its curves, the farthest outliers, and any calendar."""
    count = len(portraits.deepest)
    drawn_count = min(count, DRAWN_PATTERNS)
    each = max(2, min(_MEMBERS_A_PATTERN, plot_grid.fitting() // drawn_count))
    members = np.concatenate([_some_members(found, pattern, each) for pattern in range(drawn_count)])
    outliers = np.flatnonzero(found.outliers)
    outliers = outliers[np.argsort(found.depths[outliers], kind="stable")]
    drawn = np.concatenate([members, outliers[:_DRAWN_OUTLIERS]])
    first = np.arange(min(len(data), _LISTED))
    named = np.unique(np.concatenate([first, drawn, portraits.deepest, outliers[:_LISTED_OUTLIERS]]))
    preview = {
        **plot_grid.stored(),
        "deepest_curves": plot_grid.thinned(portraits.curves[:drawn_count]),
        "deepest_depths": found.depths[portraits.deepest],
        "regions": plot_grid.thinned(portraits.regions[:drawn_count]),
        "drawn_curves": plot_grid.thinned(read_rows(estimated(rows), drawn)),
        **_results_of("drawn", drawn, data, found),
        **_results_of("listed", named, data, found),
    }
    if data.classes:
        preview["listed_label"] = data.names(data.codes[named])
        preview["pattern_labels"] = [_usual_label(data, found, pattern) for pattern in range(count)]
    return preview | _dates(data, found, count)


def _some_members(found: SortedCurves, pattern: int, most: int) -> Ints:
    """Curves of all depths, but no outliers."""
    ranked = from_the_deepest(found, pattern)
    ranked = ranked[~found.outliers[ranked]]
    return ranked[spread(len(ranked), most)]


def _results_of(prefix: str, positions: Ints, data: Inventory, found: SortedCurves) -> Preview:
    columns = {"id": data.ids} | found.columns()
    return {f"{prefix}_{name}": column[positions] for name, column in columns.items()}


def _usual_label(data: Inventory, found: SortedCurves, pattern: int) -> str:
    """The pattern's commonest label, with its share."""
    codes = data.codes[(found.patterns == pattern) & (data.codes != NO_LABEL)]
    if not len(codes):
        return ""
    counts = np.bincount(codes)
    return f"{data.classes[counts.argmax()]} ({counts.max() / len(codes):.0%})"


def _dates(data: Inventory, found: SortedCurves, count: int) -> Preview:
    """For curves that are days or longer periods, the calendar and each pattern's weekdays."""
    if np.isnat(split_period_ids(data.ids[:1]).starts[0]):
        return {}
    periods = split_period_ids(data.ids)
    if np.isnat(periods.starts).any():
        return {}
    days = periods.starts.astype("M8[D]")
    shown = _on_the_calendar(periods.meters, days)
    places = set(zip(periods.meters[shown].tolist(), days[shown].tolist(), strict=True))
    if len(places) < len(shown):
        return {}  # several periods share a day, and so a square
    # 1970 began on a Thursday.
    weekdays = (days.astype(np.int64) + 3) % 7
    return {
        "calendar_days": days[shown],
        "calendar_meters": periods.meters[shown],
        **_results_of("calendar", shown, data, found),
        "pattern_days": [_usual_weekdays(weekdays, found.patterns == pattern) for pattern in range(count)],
    }


def _on_the_calendar(meters: NDArray[Any], days: NDArray[np.datetime64]) -> Ints:
    """The positions of the first meters' latest days."""
    shown = []
    for meter in list(dict.fromkeys(meters.tolist()))[:_CALENDAR_METERS]:
        own = np.flatnonzero(meters == meter)
        shown.append(own[np.argsort(days[own], kind="stable")][-_CALENDAR_DAYS:])
    return np.concatenate(shown)


def _usual_weekdays(weekdays: Ints, is_member: NDArray[np.bool_]) -> str:
    """The days of the week that mostly have this pattern, if it mostly falls on them. Else nothing."""
    totals = np.bincount(weekdays, minlength=7)
    own = np.bincount(weekdays[is_member], minlength=7)
    usual = np.flatnonzero(2 * own > totals)
    is_telling = 0 < len(usual) < np.count_nonzero(totals) and own[usual].sum() >= _MOSTLY * own.sum()
    if not is_telling:
        return ""
    names = {(0, 1, 2, 3, 4): "weekdays", (5, 6): "weekends"}
    return names.get(tuple(usual.tolist())) or listed([f"{WEEKDAYS[day]}s" for day in usual])
