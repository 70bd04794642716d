"""The plots of a patterns run."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.reports.drawing.calendar import calendar_figure
from fdepth_dask.reports.drawing.canvas import (
    COLOURS,
    colours_of,
    draw_lines,
    label_axes,
    legend,
    panels,
    short,
    with_details,
)
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.preview import Preview
from fdepth_dask.support.wording import channel_name

# Outliers are black, as the patterns' colours include reds.
_OUTLIER = "#000000"
# Patterns beyond those that are drawn.
_OTHER = "#d9d9d9"
# More patterns than this hide one another's regions in one panel.
_MOST_TOGETHER = 4


def patterns_plots(preview: Preview) -> Iterator[Plot]:
    """The plots, from the one that shows the patterns on."""
    plot_grid = PlotGrid.from_stored(preview)
    channels = len(plot_grid.shown_channels)
    is_crowded = len(preview["regions"]) > _MOST_TOGETHER and channels == 1
    if is_crowded:
        yield _each_pattern(preview, plot_grid, 0, folded=False)
    else:
        yield _all_patterns(preview, plot_grid)
    if "calendar_days" in preview:
        yield _calendar(preview)
    if not is_crowded:
        yield _each_pattern(preview, plot_grid, _most_telling_channel(preview), folded=channels > 1)
    if preview["drawn_outlier"].any():
        yield _outliers(preview, plot_grid)


def _names(preview: Preview, prefix: str) -> Any:
    """What pointing at each curve shows."""
    results = zip(*(preview[f"{prefix}_{name}"] for name in ("pattern", "depth", "outlier")), strict=True)
    details = [
        f"{'outlier of ' if is_outlier else ''}pattern {pattern}, depth {depth:.3f}"
        for pattern, depth, is_outlier in results
    ]
    return np.array(with_details(preview[f"{prefix}_id"], details), dtype=object)


def _titles(preview: Preview) -> list[str]:
    """Of the patterns that are drawn."""
    sizes = preview["pattern_curves"][: len(preview["regions"])]
    days = preview.get("pattern_days", [""] * len(sizes))
    counted = ["1 curve" if size == 1 else f"{size:,} curves" for size in sizes]
    return [f"pattern {pattern}: {days[pattern] or counted[pattern]}" for pattern in range(len(sizes))]


def _left_out(preview: Preview) -> str:
    drawn = len(preview["regions"])
    return f" The {drawn} largest patterns are drawn." if drawn < len(preview["pattern_curves"]) else ""


def _draw_portrait(axes: Any, preview: Preview, plot_grid: PlotGrid, pattern: int, channel: int) -> None:
    lower, upper = preview["regions"][pattern, :, channel]
    axes.fill_between(plot_grid.grid, lower, upper, color=COLOURS[pattern], alpha=0.25, linewidth=0)
    detail = f"the deepest of pattern {pattern}, depth {preview['deepest_depths'][pattern]:.3f}"
    name = with_details([preview["pattern_deepest"][pattern]], [detail])
    curve = preview["deepest_curves"][pattern, channel]
    draw_lines(axes, plot_grid.grid, curve[None], name, colors=COLOURS[pattern], linewidths=1.5, zorder=3)


def _channel_panels(preview: Preview, plot_grid: PlotGrid) -> tuple[Any, list[Any]]:
    """A panel for each channel, with the portraits of all patterns."""
    channels = len(plot_grid.shown_channels)
    figure, all_axes = panels(channels, 1 if channels < 3 else 2, 2.5 if channels == 1 else 1.3)
    for channel, axes in enumerate(all_axes):
        for pattern in range(len(preview["regions"])):
            _draw_portrait(axes, preview, plot_grid, pattern, channel)
        label_axes(axes, plot_grid, channel, most_ticks=5 if channels < 3 else 3)
    return figure, all_axes


def _all_patterns(preview: Preview, plot_grid: PlotGrid) -> Plot:
    figure, all_axes = _channel_panels(preview, plot_grid)
    titles = _titles(preview)
    if len(preview["pattern_curves"]) == 1:
        caption = (
            "The line is the deepest, or most typical, curve. The band holds the deeper half of the curves."
        )
        return Plot("patterns", caption, figure, heading="The one pattern")
    legend(all_axes[0], titles, COLOURS, most=36)
    caption = "Each line is a pattern's deepest, or most typical, curve. Its band holds the deeper half."
    return Plot("patterns", caption + _left_out(preview), figure, heading="The patterns")


def _most_telling_channel(preview: Preview) -> int:
    """That in which the deepest curves differ most, against the widths of their regions."""
    between = preview["deepest_curves"].std(axis=0).mean(axis=1)
    within = np.diff(preview["regions"], axis=1).mean(axis=(0, 1, 3))
    return int(np.arctan2(between, within).argmax())


def _each_pattern(preview: Preview, plot_grid: PlotGrid, channel: int, folded: bool) -> Plot:
    titles = _titles(preview)
    names = _names(preview, "drawn")
    figure, all_axes = panels(len(titles), 2, 2.2 if len(titles) == 1 else 1.3)
    for pattern, axes in enumerate(all_axes):
        own = (preview["drawn_pattern"] == pattern) & ~preview["drawn_outlier"]
        curves = preview["drawn_curves"][own, channel]
        draw_lines(axes, plot_grid.grid, curves, names[own], colors="#aaa", linewidths=0.5, zorder=0)
        _draw_portrait(axes, preview, plot_grid, pattern, channel)
        label_axes(axes, plot_grid, channel, most_ticks=3)
        axes.set_title(short(titles[pattern], 32))
    limits = np.array([axes.get_ylim() for axes in all_axes])
    for axes in all_axes:
        axes.set_ylim(limits.min(), limits.max())
    for axes in all_axes[1::2]:
        axes.set_ylabel("")  # it would run into the panel on its left
    caption = (
        "The thick line is the deepest, or most typical, curve. The band holds the deeper half, and the grey "
        f"curves are of all depths.{_left_out(preview)}"
    )
    heading = "Some of the curves" if len(titles) == 1 else "Each pattern, with some of its curves"
    if plot_grid.shown_channels[channel]:
        heading += f", in {channel_name(plot_grid.shown_channels[channel])}"
    return Plot("each-pattern", caption, figure, heading=heading, folded=folded)


def _calendar(preview: Preview) -> Plot:
    titles = _titles(preview)
    patterns = preview["calendar_pattern"]
    colours = np.where(patterns < len(titles), colours_of(patterns), _OTHER)
    colours = np.where(preview["calendar_outlier"], _OUTLIER, colours)
    names = _names(preview, "calendar")
    meters = preview["calendar_meters"].tolist()
    figure, shown = calendar_figure(preview["calendar_days"], colours.tolist(), names, meters)
    entries = dict(zip(titles, COLOURS, strict=False))
    entries |= {
        name: own for name, own in (("other patterns", _OTHER), ("outlier", _OUTLIER)) if own in colours
    }
    legend(figure.axes[0], list(entries), list(entries.values()), most=36)
    caption = "Each square is a curve, on the day that it starts."
    total = preview["pattern_curves"].sum()
    if shown < total:
        caption += f" {shown:,} of the {total:,} curves are shown."
    return Plot("calendar", caption, figure, heading="When each pattern occurs")


def _outliers(preview: Preview, plot_grid: PlotGrid) -> Plot:
    figure, all_axes = _channel_panels(preview, plot_grid)
    is_outlier = preview["drawn_outlier"]
    names = _names(preview, "drawn")[is_outlier]
    for channel, axes in enumerate(all_axes):
        draw_lines(axes, plot_grid.grid, preview["drawn_curves"][is_outlier, channel], names, colors=_OUTLIER)
    titles = _titles(preview)
    legend(all_axes[0], [*titles, "outlier"], [*COLOURS[: len(titles)], _OUTLIER], most=36)
    caption = "An outlier has a pattern, but lies far from it. The farthest are drawn."
    return Plot("outliers", caption, figure, heading="The outliers", folded=True)
