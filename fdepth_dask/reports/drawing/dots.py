"""Plots with a dot for each curve."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import NullLocator, ScalarFormatter

from fdepth_dask.curves.axes import Axes
from fdepth_dask.methods.outliers.rule import StatisticsPlot
from fdepth_dask.numerics.arrays import Bools, Floats, Ints
from fdepth_dask.reports.drawing.canvas import ALERT, COLOURS, colours_of, draw_dots, short

_GUIDE = "#555"
# Scores up to this are drawn to scale. If some are over five times as high, the axis is logarithmic beyond.
_LINEAR_SCORES = 5


def dd(axes: Any, depths: Floats, codes: Ints, ids: Any, classes: Sequence[object]) -> None:
    """Each curve's depth in one class against that in another. `depths` has a row for each of the two."""
    draw_dots(axes, depths[0], depths[1], ids, colours_of(codes))
    ends = [depths.min(), depths.max()]
    axes.plot(ends, ends, color="#999", linewidth=0.7)
    axes.set(xlabel=f"depth in {short(classes[0])}", ylabel=f"depth in {short(classes[1])}")


def _flagged_in_red(axes: Any, across: Floats, up: Floats, flagged: Bools, names: Any) -> None:
    names = np.asarray(names, dtype=object)
    for own, colour in ((~flagged, COLOURS[0]), (flagged, ALERT)):
        draw_dots(axes, across[own], up[own], names[own], colour)


def by_rule(
    axes: Any,
    plot: StatisticsPlot,
    statistics: Mapping[str, Floats],
    flagged: Bools,
    names: Any,
    cutoff: float | None,
) -> None:
    """The plot that an outlier rule brings."""
    _flagged_in_red(axes, statistics[plot.across], statistics[plot.up], flagged, names)
    axes.set(xlabel=plot.across_label, ylabel=plot.up_label)
    if plot.guides is None or cutoff is None:
        return
    for index, (across, up) in enumerate(plot.guides(statistics, cutoff)):
        is_first = index == 0
        axes.plot(
            across, up, color=_GUIDE, linewidth=0.8, linestyle="-" if is_first else "--", scaley=is_first
        )


def scores_over_time(
    axes: Any, days: Floats, scores: Floats, flagged: Bools, names: Any, cutoff: float | None
) -> None:
    """The scores by their `days` since 1970, with a dashed line at any cut-off."""
    _flagged_in_red(axes, days, scores, flagged, names)
    if cutoff is not None:
        axes.axhline(cutoff, color=_GUIDE, linewidth=0.8, linestyle="--")
    if scores.max() > 5 * _LINEAR_SCORES:
        axes.set_yscale("symlog", linthresh=_LINEAR_SCORES)
        axes.set_yticks([tick for tick in (0, 3, 10, 30, 100, 300, 1000) if tick <= 1.2 * scores.max()])
        axes.yaxis.set_major_formatter(ScalarFormatter())
        axes.yaxis.set_minor_locator(NullLocator())
        axes.set_ylim(max(scores.min(), -_LINEAR_SCORES) - 0.5, 1.4 * scores.max())
    ticks = Axes(kind="date").ticks(days.min(), days.max(), most=5)
    if ticks:
        axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set_ylabel("score")
