"""The plots of a run's depths, central curves and bands."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.kinds.depth.summary import DepthSummary, percent
from fdepth_dask.reports.drawing import canvas, curves, modes
from fdepth_dask.reports.drawing.canvas import COLOURS, draw_lines, short
from fdepth_dask.reports.evidence import DrawnCurves, Evidence, score_text
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.preview import Preview
from fdepth_dask.support.wording import listed

_MOST_PANELS = 12
# With more points than this, a grey background takes only every second curve.
_GREY_POINTS = 15_000


class GroupPanel(NamedTuple):
    """The matplotlib Axes for one channel of one group."""

    axes: Any
    group: int
    channel: int


def group_panels(preview: Preview, right: float = 0.2) -> tuple[Figure, list[GroupPanel]]:
    """A figure with a labelled panel for each group and channel. Its `right` margin is in inches."""
    plot_grid = PlotGrid.from_stored(preview)
    names = preview["groups"]
    channels = len(plot_grid.shown_channels)
    groups = min(int(preview["curve_groups"].max()) + 1, _MOST_PANELS // channels)
    count = groups * channels
    figure, all_axes = canvas.panels(count, across=2, height=3.0 if count == 1 else 2.1, right=right)
    panels = [GroupPanel(axes, *divmod(index, channels)) for index, axes in enumerate(all_axes)]
    for axes, group, channel in panels:
        heading = str(names[group]) if len(names) > 1 else ""
        canvas.label_axes(axes, plot_grid, channel, heading, most_ticks=4)
    return figure, panels


def drawn_curves(preview: Preview, prefix: str, group: int) -> DrawnCurves:
    """One group's part of the curves that `DepthPreview.drawn` has kept under a prefix."""
    values = preview["curves" if prefix == "curve" else f"{prefix}_curves"]
    kept = DrawnCurves(values, preview[f"{prefix}_ids"], preview.get(f"{prefix}_observed"))
    if f"{prefix}_scores" in preview:
        kept = kept.with_details([f"score {score_text(score)}" for score in preview[f"{prefix}_scores"]])
    return kept[preview[f"{prefix}_groups"] == group]


def background(preview: Preview, group: int) -> DrawnCurves:
    """The curves to draw in grey, from the deepest on."""
    step = 2 if preview["curves"].size > _GREY_POINTS else 1
    return drawn_curves(preview, "curve", group)[::step]


def dashes_note(preview: Preview) -> str:
    """For the end of a caption."""
    return " Dashed stretches were filled in." if "curve_observed" in preview else ""


def depth_plots(summary: DepthSummary) -> Iterator[Plot]:
    """All but those of the outliers."""
    preview = summary.preview
    if "band" in preview:
        yield _bands(summary)
    if "banded_ids" in preview:
        yield _own_bands(summary)
    if summary.shows_depths:
        yield _by_depth(summary)
    if "region" in preview:
        yield _regions(preview, summary.job["regions"])
    if "spatial_quantile" in preview:
        yield _quantiles(preview)
    if "mode_curve" in preview:
        yield _modes(summary)
    if summary.shows_depths:
        yield _distributions(preview)


def _top_right(figure: Figure) -> Any:
    return max(figure.axes, key=lambda axes: (axes.get_position().y1, axes.get_position().x1))


def _by_depth(summary: DepthSummary) -> Plot:
    preview = summary.preview
    figure, panels = group_panels(preview, right=1.0)
    depths = preview["curve_depths"]
    name = short(preview["depth_names"][0])
    for axes, group, channel in panels:
        own_depths = depths[preview["curve_groups"] == group]
        own = drawn_curves(preview, "curve", group).with_details(
            [f"{name} {depth:.3g}" for depth in own_depths]
        )
        lines = curves.by_depth(axes, preview["grid"], own, channel, own_depths)
        lines.set_clim(depths.min(), depths.max())
    canvas.colour_bar(_top_right(figure), lines, name)
    caption = f"Curves coloured by {name}: the darker, the deeper.{dashes_note(preview)}"
    if len(depths) < summary.count:
        caption += (
            f" {len(depths):,} of the {summary.count:,} are drawn, spaced evenly in the order of depth."
        )
    return Plot("curves", caption, figure, heading="From typical to unusual", folded=summary.has_outliers)


def _distributions(preview: Preview) -> Plot:
    names = preview["depth_names"][:_MOST_PANELS]
    figure, all_axes = canvas.panels(len(names), across=2, height=1.5, below=0.4)
    histograms = zip(preview["histogram_counts"], preview["histogram_edges"], strict=True)
    for axes, name, (counts, edges) in zip(all_axes, names, histograms, strict=False):
        axes.stairs(counts, edges, fill=True, color=COLOURS[0])
        axes.set_title(short(name))
    all_axes[0].set_ylabel("curves")
    caption = "How many curves have each depth."
    return Plot("distribution", caption, figure, heading="The distribution of the depths", folded=True)


def _bands(summary: DepthSummary) -> Plot:
    preview = summary.preview
    figure, panels = group_panels(preview)
    for axes, group, channel in panels:
        outside = drawn_curves(preview, "outside", group)
        curves.in_grey(axes, preview["grid"], background(preview, group), channel)
        curves.bands(axes, preview["grid"], preview["band"][group, :, :, channel], outside, channel)
    levels = listed([percent(level) for level in sorted(summary.job["bands"])])
    like = "those of the reference" if "reference" in summary.job else "these"
    caption = f"A new curve like {like} lies wholly within the band with a probability of {levels}."
    caption += " Red curves leave it." if len(summary.job["bands"]) == 1 else " Red curves leave the widest."
    return Plot("bands", caption + dashes_note(preview), figure, heading="Prediction band")


def _own_bands(summary: DepthSummary) -> Plot:
    preview = summary.preview
    ids = preview["banded_ids"]
    figure, all_axes = canvas.panels(len(ids), across=2, height=1.3, left=0.8, below=0.7)
    for rank, axes in enumerate(all_axes):
        verdict = "leaves its band" if preview["banded_outside"][rank] else "stays within its band"
        curves.why(axes, Evidence.from_stored(preview, f"banded{rank}_"), ids[rank], None, verdict)
    caption = (
        f"The {summary.noun}s that are furthest out, in red. Each has its own "
        f"{percent(max(summary.job['bands']))} band, from {summary.compared_with()}."
    )
    return Plot("bands", caption, figure, heading="Prediction bands")


def _regions(preview: Preview, shares: list[float]) -> Plot:
    figure, panels = group_panels(preview)
    # An index such as MEI has no regions.
    by_depth = preview["region"][0].reshape(len(preview["depth_names"]), -1)
    depth = int(np.isnan(by_depth).all(axis=1).argmin())
    for axes, group, channel in panels:
        curves.regions(axes, preview["grid"], preview["region"][group, depth, :, :, channel])
        if "median" in preview:
            median = preview["median"][group, depth, channel]
            draw_lines(axes, preview["grid"], median[None], ["median"], colors="black", linewidths=1.5)
    deepest = ", ".join(map(percent, sorted(shares)))
    caption = (
        f"The envelopes of the deepest {deepest} of the curves, by {short(preview['depth_names'][depth])}."
    )
    return Plot("regions", caption, figure, heading="Central regions")


def _modes(summary: DepthSummary) -> Plot:
    preview = summary.preview
    plot_grid = PlotGrid.from_stored(preview)
    shown = list(np.ndindex(preview["mode_curve"].shape[:3]))[:_MOST_PANELS]
    figure, all_axes = canvas.panels(len(shown), across=2, height=3.0 if len(shown) == 1 else 1.7)
    for axes, (group, mode, channel) in zip(all_axes, shown, strict=True):
        heading = modes.heading(mode, preview["mode_share"][group, mode])
        if summary.job["by_class"]:
            heading = f"{short(preview['groups'][group], 16)}, {heading}"
        canvas.label_axes(axes, plot_grid, channel, heading, most_ticks=4)
        one_deviation = preview["mode_deviation"][group, mode] * preview["mode_curve"][group, mode, channel]
        modes.about_centre(axes, preview["grid"], preview["mode_centre"][group, channel], one_deviation)
    canvas.legend(all_axes[0], modes.NAMES, modes.LINE_COLOURS)
    centre = "spatial median" if summary.job["modes"]["robust"] else "mean"
    caption = f"The {centre}, with less and more of each mode. The percentage is its share of the variance."
    return Plot("modes", caption, figure, heading="Modes of variation")


def _quantiles(preview: Preview) -> Plot:
    figure, panels = group_panels(preview, canvas.LEGEND)
    levels = preview["levels"].tolist()
    names = [f"level {level:+g}" if level else "spatial median" for level in levels]
    colours = [COLOURS[level > 0] if level else "black" for level in levels]
    for axes, group, channel in panels:
        curves.in_grey(axes, preview["grid"], drawn_curves(preview, "curve", group)[::4], channel)
        quantiles = preview["spatial_quantile"][group, :, channel]
        draw_lines(axes, preview["grid"], quantiles, names, colors=colours, linewidths=1.5)
    canvas.legend(_top_right(figure), names[::-1], colours[::-1])
    caption = "The spatial median, and any spatial quantiles along the first principal component."
    return Plot("quantiles", caption, figure, heading="Spatial quantiles")
