"""The plots of a differ run."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.reports.drawing.canvas import (
    ALERT,
    colours_of,
    draw_lines,
    label_axes,
    legend,
    panels,
    short,
    with_details,
)
from fdepth_dask.reports.drawing.curves import by_class
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.preview import Preview

_ENVELOPE_COLOUR = "#d5d9de"
# The envelope of a small group can be so wide that it would flatten the line. It is drawn to so many times
# the line's own reach.
_MOST_REACH = 4
# For each statistic: the heading, the name of the vertical axis, and what the line is.
_WORDS = {
    "differences": ("The difference of the means", "difference", "the first mean less the second"),
    "means": ("Each group's mean", "mean", "the group's mean"),
    "effect": ("The estimated effect", "effect", "the estimate"),
    "f": ("How far apart the means are", "F", "F, the variance between the groups over that within them"),
}


def differ_plots(preview: Preview) -> Iterator[Plot]:
    """The envelope comes first, unless the groups differ in something else than their means."""
    plot_grid = PlotGrid.from_stored(preview)
    plots = [_centres(preview, plot_grid), _curves(preview, plot_grid)]
    shows_in_means = preview["stretch_count"] or not preview["differ"]
    if not shows_in_means:
        plots.reverse()
    if "panel_lines" in preview:
        plots.insert(0 if shows_in_means else 2, _envelope(preview, plot_grid))
    yield from plots


def _stacked(count: int) -> tuple[Any, list[Any]]:
    """A figure with up to two panels under each other, or more in two columns."""
    return panels(count, 1 if count <= 2 else 2, 2.3 if count == 1 else 1.4)


def _envelope(preview: Preview, plot_grid: PlotGrid) -> Plot:
    heading, vertical, line = _WORDS[str(preview["statistic"])]
    count = len(preview["panel_lines"])
    figure, all_axes = _stacked(count)
    is_cut = False
    is_about_zero = preview["statistic"] in ("differences", "effect")
    for panel, axes in enumerate(all_axes):
        observed, lower, upper = preview["panel_lines"][panel]
        part = str(preview["panel_parts"][panel])
        # F has no lower limit.
        lower = np.where(np.isinf(lower), 0, lower)
        axes.fill_between(plot_grid.grid, lower, upper, color=_ENVELOPE_COLOUR, linewidth=0)
        if is_about_zero:
            axes.axhline(0, color="#777", linewidth=0.6)
        for _, start, stop in preview["panel_marks"][preview["panel_marks"][:, 0] == panel]:
            axes.axvspan(start, stop, color=ALERT, alpha=0.18, linewidth=0.5)
        draw_lines(axes, plot_grid.grid, observed[None], [part], colors="black", linewidths=1.5)
        label_axes(axes, plot_grid, int(preview["panel_channels"][panel]), heading=part)
        axes.set_ylabel(vertical)
        if is_about_zero:
            is_cut |= _keep_line_legible(axes, *np.nan_to_num([observed, lower, upper]))
    caption = (
        f"The line is {line}. If the groups did not differ, it would stay wholly within the grey envelope at "
        f"least {100 * (1 - preview['alpha']):.10g}% of the time."
    )
    marks, table = " Red: where it leaves.", "envelope.csv"
    if preview["statistic"] == "effect":
        level = f"{100 * (1 - preview['alpha']):.10g}%"
        caption = (
            f"The line is the estimate. The grey band holds the whole true effect about {level} of the time."
        )
        marks, table = " Red: where the test finds it.", "effect.csv"
    if preview["stretch_count"]:
        caption += marks
    if is_cut:
        caption += " Where the envelope runs off the figure, there are too few curves to tell."
    if preview["panel_count"] > count:
        caption += f" These are {count} of {preview['panel_count']:,} such curves; all are in {table}."
    return Plot("envelope", caption, figure, heading=heading)


def _keep_line_legible(axes: Any, observed: Floats, lower: Floats, upper: Floats) -> bool:
    """Cut off the far parts of an envelope about zero, and return whether there were any."""
    # Where nothing differs the line is near zero, and the envelope's narrower side gives the scale.
    narrower = float(np.median(np.minimum(-lower, upper)))
    limit = _MOST_REACH * max(float(np.abs(observed).max()), narrower)
    if limit <= 0 or max(-lower.min(), upper.max()) <= limit:
        return False
    bottom, top = axes.get_ylim()
    axes.set_ylim(max(bottom, -limit), min(top, limit))
    return True


def _centres(preview: Preview, plot_grid: PlotGrid) -> Plot:
    centres = preview["centres"]
    names, colours = preview["groups"][: len(centres)], colours_of(range(len(centres)))
    figure, all_axes = _stacked(len(plot_grid.shown_channels))
    for channel, axes in enumerate(all_axes):
        for (_, lower, upper), colour in zip(centres[:, :, channel], colours, strict=True):
            axes.fill_between(plot_grid.grid, lower, upper, color=colour, alpha=0.2, linewidth=0)
        medians = [f"median of {short(name)}" for name in names]
        draw_lines(axes, plot_grid.grid, centres[:, 0, channel], medians, colors=colours, linewidths=1.6)
        label_axes(axes, plot_grid, channel)
    legend(all_axes[0], list(names), colours)
    caption = "Each line is a group's most central curve, and each band holds the more central half of it."
    return Plot("groups", caption, figure, heading="Each group's median and central region")


def _curves(preview: Preview, plot_grid: PlotGrid) -> Plot:
    codes = preview["curve_groups"]
    names = np.array(with_details(preview["curve_ids"], preview["groups"][codes]))
    figure, all_axes = _stacked(len(plot_grid.shown_channels))
    for channel, axes in enumerate(all_axes):
        by_class(axes, plot_grid.grid, preview["curves"][:, channel], codes, names)
        label_axes(axes, plot_grid, channel)
    count = len(preview["centres"])
    legend(all_axes[0], list(preview["groups"][:count]), colours_of(range(count)))
    is_whole = len(codes) == preview["group_curves"].sum()
    caption = f"{'All' if is_whole else 'A sample of'} the curves, coloured by group."
    return Plot("curves", caption, figure, heading="The curves")
