"""The plots of a depth run."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.reports.drawing import curves, dots
from fdepth_dask.reports.drawing.canvas import (
    COLOURS,
    LEGEND,
    colour_bar,
    draw_lines,
    label_axes,
    legend,
    panels,
    short,
)
from fdepth_dask.reports.evidence import REGIONS
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.preview import Preview, preview_of
from fdepth_dask.reports.results import Results

_MOST_PANELS, _GREY_POINTS = 12, 15_000


def _panels(preview: Preview, right: float = 0.2) -> tuple[Figure, list[tuple[Any, int, int]]]:
    """One for each group and channel: its Axes, and the positions of those two."""
    plot_grid, groups = PlotGrid.from_stored(preview), preview["groups"]
    channels = len(plot_grid.shown_channels)
    places = list(np.ndindex(min(int(preview["curve_groups"].max()) + 1, _MOST_PANELS // channels), channels))
    figure, all_axes = panels(
        len(places), 3 if channels % 3 == 0 else 2, 3.0 if len(places) == 1 else 2.1, right=right
    )
    for axes, (group, channel) in zip(all_axes, places, strict=True):
        label_axes(axes, plot_grid, channel, str(groups[group]) * (len(groups) > 1), 4)
    return figure, [(axes, group, channel) for axes, (group, channel) in zip(all_axes, places, strict=True)]


def _top_right(figure: Figure) -> Any:
    return max(figure.axes, key=lambda axes: (axes.get_position().y1, axes.get_position().x1))


def _by_depth(preview: Preview, count: int) -> Plot:
    figure, places = _panels(preview, 1.0)
    depths, name = preview["curve_depths"], short(preview["depth_names"][0])
    for axes, group, channel in places:
        own = preview["curve_groups"] == group
        lines = curves.by_depth(
            axes,
            preview["grid"],
            preview["curves"][own, channel],
            depths[own],
            preview["curve_ids"][own],
            channel == 0,
        )
        lines.set_clim(depths.min(), depths.max())
    colour_bar(_top_right(figure), lines, name)
    thinned = f" {len(depths):,} of the {count:,} are drawn, spaced evenly in the order of depth." * (
        len(depths) < count
    )
    return Plot("curves", f"Curves coloured by {name}.{thinned}", figure)


def _distributions(preview: Preview) -> Plot:
    names = preview["depth_names"][:_MOST_PANELS]
    figure, all_axes = panels(len(names), 3, 1.5, below=0.4)
    for axes, name, counts, edges in zip(
        all_axes, names, preview["histogram_counts"], preview["histogram_edges"], strict=False
    ):
        axes.stairs(counts, edges, fill=True, color=COLOURS[0])
        axes.set_title(short(name))
    all_axes[0].set_ylabel("curves")
    return Plot("distribution", "The distribution of each depth over all curves.", figure)


def _outliers(preview: Preview) -> Plot:
    figure, places = _panels(preview)
    grid, drawn = preview["grid"], len(preview["outlier_curves"])
    for axes, group, channel in places:
        own, out = preview["curve_groups"] == group, preview["outlier_groups"][:drawn] == group
        usual, ids = preview["curves"][own, channel], preview["curve_ids"][own]
        step = 1 + (preview["curves"].size > _GREY_POINTS)
        curves.in_grey(axes, grid, usual[::step], ids[::step])
        if "envelope" in preview:
            curves.boxplot(
                axes, grid, preview["envelope"][group, :, channel], preview["fences"][group, :, channel]
            )
        curves.flagged(
            axes,
            grid,
            preview["outlier_curves"][out, channel],
            preview["outlier_ids"][:drawn][out],
            usual[0],
            ids[0],
        )
    which = "Outliers" if drawn == preview["outlier_count"] else f"The {drawn} greatest outliers"
    caption = f"{which} in red, and the deepest curve in black."
    if "envelope" in preview:
        caption = f"Functional boxplot: the envelope of the deepest half, and dashed fences. {caption}"
    return Plot("outliers", caption, figure)


def _why(preview: Preview) -> Iterator[Plot]:
    ranks = [rank for rank in range(len(preview["outlier_ids"])) if f"why{rank}_0_lines" in preview]
    if not ranks:
        return
    sides = 1 + any(f"why{rank}_1_lines" in preview for rank in ranks)
    figure, all_axes = panels(max(2, sides * len(ranks)), 2, 1.4, below=0.5)
    for index, axes in enumerate(all_axes):
        rank, side = divmod(index, sides)
        if f"{(prefix := f'why{rank}_{side}_')}lines" not in preview:
            axes.remove()
            continue
        name, reason, score = (
            preview[key][rank] for key in ("outlier_ids", "listed_outlier_reason", "listed_outlier_score")
        )
        heading = "the view that gave it away" if side else f"{short(name, 20)}: {reason}, score {score:.3g}"
        curves.why(axes, PlotGrid.from_stored(preview, prefix), preview[f"{prefix}lines"], name, heading)
    shares = " and ".join(f"{share:.0%}" for share in sorted(REGIONS))
    yield Plot(
        "why", f"The greatest outliers by score, each over the central {shares} of its sample.", figure
    )


def _by_rule(preview: Preview, rule: str) -> Plot:
    figure, (axes,) = panels(1, 1, 3.2, left=1.6, right=1.2)
    statistics = {
        key.removeprefix("dot_outlier_"): item
        for key, item in preview.items()
        if key.startswith("dot_outlier_")
    }
    cutoff = float(preview["cutoffs"][0]) if len(preview["groups"]) == 1 else None
    dots.by_rule(axes, statistics, preview["dot_flagged"], preview["dot_ids"], cutoff)
    caption = (
        "Magnitude-shape plot: curves of unusual level lie to the sides, and those of unusual shape above."
        if rule == "msplot"
        else "Outliergram: the further under the parabola, the more unusual the shape."
    )
    return Plot(rule, f"{caption} Outliers are red.", figure)


def _regions(preview: Preview, shares: list[float]) -> Plot:
    figure, places = _panels(preview)
    first = int(np.isnan(preview["region"][0]).reshape(len(preview["depth_names"]), -1).all(axis=1).argmin())
    for axes, group, channel in places:
        curves.regions(axes, preview["grid"], preview["region"][group, first, :, :, channel])
        if "median" in preview:
            draw_lines(
                axes,
                preview["grid"],
                preview["median"][group, first, channel][None],
                ["median"],
                colors="black",
                linewidths=1.5,
            )
    listed = ", ".join(f"{100 * share:g}%" for share in sorted(shares))
    return Plot(
        "regions",
        f"Central regions by {short(preview['depth_names'][first])}: the envelopes of the deepest {listed}.",
        figure,
    )


def _quantiles(preview: Preview) -> Plot:
    figure, places = _panels(preview, LEGEND)
    levels = preview["levels"].tolist()
    names = [f"level {level:+g}" if level else "spatial median" for level in levels]
    colours = [COLOURS[level > 0] if level else "black" for level in levels]
    for axes, group, channel in places:
        own = preview["curve_groups"] == group
        curves.in_grey(
            axes, preview["grid"], preview["curves"][own, channel][::4], preview["curve_ids"][own][::4]
        )
        draw_lines(
            axes,
            preview["grid"],
            preview["spatial_quantile"][group, :, channel],
            names,
            colors=colours,
            linewidths=1.5,
        )
    legend(_top_right(figure), names[::-1], colours[::-1])
    return Plot(
        "quantiles",
        "The spatial median, and any spatial quantiles along the first principal component.",
        figure,
    )


def depth_plots(results: Results) -> Iterator[Plot]:
    preview, job = preview_of(results), results.record["job"]
    if "outlier_count" in preview:
        yield _outliers(preview)
        yield from _why(preview)
    if "dot_ids" in preview:
        yield _by_rule(preview, job["outliers"]["method"])
    yield _by_depth(preview, results.record["inputs"]["data"]["curves"])
    if "region" in preview:
        yield _regions(preview, job["regions"])
    if "spatial_quantile" in preview:
        yield _quantiles(preview)
    yield _distributions(preview)
