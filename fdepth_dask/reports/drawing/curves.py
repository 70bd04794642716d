"""One channel of some curves: by depth, by class, over bands, and with their outliers."""

import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection

from fdepth_dask.numerics.arrays import Bools, Floats, Ints
from fdepth_dask.reports.drawing.canvas import (
    ALERT,
    COLOURS,
    colours_of,
    draw_lines,
    label_axes,
    legend,
    short,
)
from fdepth_dask.reports.drawing.gaps import draw_gapped_lines
from fdepth_dask.reports.evidence import DrawnCurves, Evidence, brief_detail, score_text
from fdepth_dask.support.wording import channel_name, printable

_WRITTEN_NAMES = 6
_DATE_CHARACTERS = 10
_STRETCH_COLOUR = "#ffe08a"
# A detail above a panel: its size in points, and the characters that fit in an inch.
_DETAIL_SIZE = 9.5
_DETAIL_CHARACTERS = 13


def draw_curves(axes: Any, grid: Floats, curves: DrawnCurves, channel: int, **style: Any) -> LineCollection:
    """A named line for each curve, dashed where it was filled in."""
    observed = None if curves.observed is None else curves.observed[:, channel]
    return draw_gapped_lines(axes, grid, curves.values[:, channel], observed, curves.names, **style)


def _id_of(name: object) -> str:
    """A line's name without the details that follow it."""
    return str(name).partition("\n")[0]


def _short_id(name: object, most: int) -> str:
    """Shortened in the middle, since an id often ends in its date."""
    text = short(name, len(str(name)))
    ending = min(_DATE_CHARACTERS, most // 2 + 1)
    return text if len(text) <= most else f"{text[: most - ending - 1]}…{text[-ending:]}"


def by_depth(axes: Any, grid: Floats, curves: DrawnCurves, channel: int, depths: Floats) -> LineCollection:
    """Coloured by their depths, with the deepest in black and the least deep in red."""
    order = np.argsort(-depths, kind="stable")[::-1]  # the deepest on top
    lines = draw_curves(axes, grid, curves[order], channel, array=depths[order], cmap="viridis_r", alpha=0.8)
    ends = curves[order[[-1, 0]]]
    colours = ["black", ALERT]
    draw_curves(axes, grid, ends, channel, colors=colours, linewidths=1.8)
    if channel == 0:
        deepest, least_deep = map(_id_of, ends.names)
        legend(axes, [f"deepest: {deepest}", f"least deep: {least_deep}"], colours, beside=False, most=40)
    return lines


def by_class(
    axes: Any, grid: Floats, curves: Floats, codes: Ints, ids: Any, observed: Bools | None = None
) -> None:
    """Each in the colour of its class."""
    mixed = np.random.default_rng(0).permutation(len(curves))  # so that no class hides another
    observed = None if observed is None else observed[mixed]
    colours = colours_of(codes[mixed])
    draw_gapped_lines(axes, grid, curves[mixed], observed, ids[mixed], colors=colours, alpha=0.6)


def in_grey(axes: Any, grid: Floats, curves: DrawnCurves, channel: int) -> None:
    """As a background to whatever else is drawn."""
    draw_curves(axes, grid, curves, channel, colors="#bbb", linewidths=0.5, zorder=0)


def regions(axes: Any, grid: Floats, bounds: Sequence[Floats] | Floats) -> None:
    """Shaded regions, each between a lower and an upper curve. They darken where they overlap."""
    for lower, upper in bounds:
        axes.fill_between(grid, lower, upper, color=COLOURS[0], alpha=0.4 / len(bounds) ** 0.7, linewidth=0)


def boxplot(axes: Any, grid: Floats, envelope: Floats, fences: Floats) -> None:
    """A shaded envelope within dashed fences."""
    regions(axes, grid, [envelope])
    draw_lines(axes, grid, fences, colors=COLOURS[0], linestyles="--", linewidths=1)


def bands(axes: Any, grid: Floats, limits: Floats, outside: DrawnCurves, channel: int) -> None:
    """Prediction bands, given as (band, 2, point), and in red the curves that leave them."""
    for lower, upper in limits:
        axes.fill_between(grid, lower, upper, color=COLOURS[0], alpha=0.15, linewidth=0)
    draw_lines(axes, grid, np.concatenate(limits), colors=COLOURS[0], linewidths=1.2)
    draw_curves(axes, grid, outside, channel, colors=ALERT, linewidths=1)


def flagged(axes: Any, grid: Floats, outliers: DrawnCurves, central: DrawnCurves, channel: int) -> None:
    """The outliers in red, and one `central` curve in black. The first few are named where furthest out."""
    draw_curves(axes, grid, central, channel, colors="black", linewidths=1.5)
    draw_curves(axes, grid, outliers, channel, colors=ALERT, linewidths=1)
    centre = central.values[0, channel]
    height = np.ptp(axes.get_ylim())
    written: list[tuple[int, float]] = []
    for name, curve in zip(outliers.names[:_WRITTEN_NAMES], outliers.values[:, channel], strict=False):
        point = int(np.abs(curve - centre).argmax())
        would_overlap = any(
            abs(point - other) <= 0.25 * len(grid) and abs(curve[point] - value) <= 0.06 * height
            for other, value in written
        )
        if would_overlap:
            continue
        written.append((point, curve[point]))
        axes.annotate(
            _short_id(_id_of(name), 20),
            (grid[point], curve[point]),
            color=ALERT,
            fontsize=8,
            ha="left" if point < len(grid) / 2 else "right",
            va="bottom" if curve[point] > centre[point] else "top",
        )


def detail_lines(detail: str, width: int = 30) -> list[str]:
    """A reason as it stands above its panel. Two panels side by side have about this width."""
    return textwrap.wrap(printable(brief_detail(detail)), width, max_lines=6, placeholder="…")


def why(axes: Any, evidence: Evidence, name: object, score: float | None, detail: str) -> None:
    """A curve over its band, with its stretch marked, and its name, any score and its detail above."""
    scored = "" if score is None else f"score {score_text(score)}"
    grid = evidence.plot_grid.grid
    lower, median, upper = evidence.usual
    if len(evidence.stretch):
        axes.axvspan(*evidence.stretch, color=_STRETCH_COLOUR, alpha=0.5, linewidth=0, zorder=0)
    axes.fill_between(grid, lower, upper, color=COLOURS[0], alpha=0.3, linewidth=0)
    draw_lines(axes, grid, median[None], colors=COLOURS[0], linewidths=0.9)
    pointed = "\n".join(filter(None, [str(name), scored, detail]))
    curve, observed = evidence.curve[None], evidence.observed[None]
    draw_gapped_lines(axes, grid, curve, observed, [pointed], colors=ALERT, linewidths=1.5)
    label_axes(axes, evidence.plot_grid, most_ticks=4)
    if evidence.plot_grid.channels:
        axes.set_ylabel(short(channel_name(evidence.plot_grid.channels[0]), 16))

    inches = axes.get_position().width * axes.figure.get_figwidth()
    width = max(20, int(inches * _DETAIL_CHARACTERS) + 5)
    lines = detail_lines(detail, width)
    side = matplotlib.rcParams["axes.titlelocation"]
    axes.annotate(
        "\n".join(lines),
        ({"left": 0, "center": 0.5, "right": 1}[side], 1),
        ha=side,
        xycoords="axes fraction",
        xytext=(0, 3),
        textcoords="offset points",
        fontsize=_DETAIL_SIZE,
        va="bottom",
    )
    heading = ": ".join(filter(None, [_short_id(name, width - 11), scored]))
    axes.set_title(heading, fontweight="bold", fontsize=9, pad=6 + 1.2 * _DETAIL_SIZE * len(lines))
