"""The figure that shows a study's answer: how much more each method errs than the best."""

import numpy as np

from fdepth_dask.kinds.study.ranking import Standing
from fdepth_dask.reports.drawing.canvas import COLOURS, draw_dots, panels, short, with_details
from fdepth_dask.reports.pictures import Plot

_SHOWN = 10
_WORSE = COLOURS[0]
_UNSURE = COLOURS[6]
_BEST = COLOURS[2]
_INCHES_A_ROW = 0.36


def differences_plot(ranking: list[Standing], unit: str) -> Plot:
    """A row for each of the leading methods. `unit` is that of their errors."""
    shown = ranking[:_SHOWN]
    excess = np.array([standing.excess for standing in shown])
    halves = np.array([standing.half_interval for standing in shown])
    colours = [_BEST] + [_WORSE if standing.is_clearly_worse else _UNSURE for standing in shown[1:]]
    rows = np.arange(len(shown), dtype=np.float64)

    # The names stand above their intervals, and not beside them, so a phone's whole width shows data.
    figure, (axes,) = panels(1, 1, _INCHES_A_ROW * len(shown) + 0.1, left=0.2)
    axes.axvline(0, color="#ccc", linewidth=0.8, zorder=0.5)
    axes.hlines(rows, excess - halves, excess + halves, colors=colours, linewidth=2)
    axes.scatter(excess, rows, s=36, c=colours, zorder=3)
    names = [standing.name for standing in shown]
    draw_dots(axes, excess, rows, with_details(names, (standing.error for standing in shown)), colours)
    for row, standing in zip(rows, shown, strict=True):
        label = f"{short(standing.name, 48)}: {standing.error}"
        axes.axhline(row, color="#e4e4e4", linewidth=0.8, zorder=0.5)  # it leads from the name to the bar
        axes.text(0, row - 0.1, label, transform=axes.get_yaxis_transform(), va="bottom", fontsize=10)
    axes.set(xlabel=f"more error than the best ({unit})", ylim=(len(shown) - 0.6, -0.8), yticks=[])
    axes.spines["left"].set_visible(False)

    caption = "Each method's error, and how much more that is than the best one's on the same splits."
    if not np.isnan(halves).all():
        caption += " The bars are 95% intervals; a grey one includes zero, so that gap may be chance."
    if len(ranking) > len(shown):
        caption += f" These are the best {len(shown)} of {len(ranking)}."
    return Plot("differences", caption, figure, heading="The methods against the best")
