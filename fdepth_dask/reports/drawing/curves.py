"""One channel of some curves: by depth, by class, over central regions, and with their outliers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.reports.drawing.canvas import (
    ALERT,
    COLOURS,
    colours_of,
    draw_lines,
    label_axes,
    legend,
    short,
)
from fdepth_dask.support.wording import channel_name

_WRITTEN_NAMES = 6


def by_depth(
    axes: Any, grid: Floats, curves: Floats, depths: Floats, ids: Any, with_legend: bool
) -> LineCollection:
    order = np.argsort(-depths, kind="stable")[::-1]  # the deepest on top
    lines = draw_lines(
        axes, grid, curves[order], ids[order], array=depths[order], cmap="viridis_r", alpha=0.8
    )
    ends, colours = order[[-1, 0]], ["black", ALERT]
    draw_lines(axes, grid, curves[ends], ids[ends], colors=colours, linewidths=1.8)
    if with_legend:
        legend(
            axes, [f"deepest: {ids[ends[0]]}", f"least deep: {ids[ends[1]]}"], colours, beside=False, most=40
        )
    return lines


def by_class(axes: Any, grid: Floats, curves: Floats, codes: Ints, ids: Any) -> None:
    mixed = np.random.default_rng(0).permutation(len(curves))  # so that no class hides another
    draw_lines(axes, grid, curves[mixed], ids[mixed], colors=colours_of(codes[mixed]), alpha=0.6)


def in_grey(axes: Any, grid: Floats, curves: Floats, ids: Any) -> None:
    draw_lines(axes, grid, curves, ids, colors="#bbb", linewidths=0.5, zorder=0)


def regions(axes: Any, grid: Floats, bounds: Sequence[Floats] | Floats) -> None:
    """Each is a lower and an upper curve. They darken where they overlap."""
    for lower, upper in bounds:
        axes.fill_between(grid, lower, upper, color=COLOURS[0], alpha=0.4 / len(bounds) ** 0.7, linewidth=0)


def boxplot(axes: Any, grid: Floats, envelope: Floats, fences: Floats) -> None:
    regions(axes, grid, [envelope])
    draw_lines(axes, grid, fences, colors=COLOURS[0], linestyles="--", linewidths=1)


def flagged(axes: Any, grid: Floats, curves: Floats, ids: Any, centre: Floats, centre_name: object) -> None:
    """In red, from the most outlying on. The first few have their names where they are furthest out."""
    draw_lines(axes, grid, centre[None], [centre_name], colors="black", linewidths=1.5)
    draw_lines(axes, grid, curves, ids, colors=ALERT, linewidths=1)
    height, written = np.ptp(axes.get_ylim()), list[tuple[int, float]]()
    for name, curve in zip(ids[:_WRITTEN_NAMES], curves, strict=False):
        at = int(np.abs(curve - centre).argmax())
        if all(
            abs(at - other) > 0.15 * len(grid) or abs(curve[at] - value) > 0.06 * height
            for other, value in written
        ):
            written.append((at, curve[at]))
            side, up = (
                "left" if at < len(grid) / 2 else "right",
                "bottom" if curve[at] > centre[at] else "top",
            )
            axes.annotate(short(name, 20), (grid[at], curve[at]), color=ALERT, fontsize=8, ha=side, va=up)


def why(axes: Any, plot_grid: PlotGrid, lines: Floats, name: object, heading: str) -> None:
    """`lines` are a curve and the regions' bounds, as `evidence.explained` gives them."""
    regions(axes, plot_grid.grid, lines[1:].reshape(-1, 2, len(plot_grid.grid)))
    draw_lines(axes, plot_grid.grid, lines[:1], [name], colors=ALERT, linewidths=1.3)
    label_axes(axes, plot_grid)
    axes.set_title(short(heading, 60))
    axes.set_ylabel(
        short(
            ", ".join(
                part for part in (channel_name(plot_grid.shown_channels[0]), plot_grid.axes.values) if part
            ),
            24,
        )
    )
