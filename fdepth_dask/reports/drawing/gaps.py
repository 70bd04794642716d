"""Curves with gaps: solid where they were observed, and dashed where they were filled in."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.numerics.arrays import Bools, Floats
from fdepth_dask.reports.drawing.canvas import COLOURS, draw_lines, label_axes, panels

_DASHES = (0, (2.5, 2))


def draw_gapped_lines(
    axes: Any, grid: Floats, curves: Floats, observed: Bools | None, names: Any = None, **style: Any
) -> LineCollection:
    """`draw_lines` for curves of which only some points were `observed`, or with None all."""
    if observed is None or observed.all():
        return draw_lines(axes, grid, curves, names, **style)
    # The dashes reach from the last observed point before a gap to the first after it.
    padded = np.pad(observed, ((0, 0), (1, 1)), constant_values=True)
    far_from_gaps = observed & padded[:, :-2] & padded[:, 2:]
    dashes = style | {"linestyles": [_DASHES]}
    dashed = draw_lines(axes, grid, np.where(far_from_gaps, np.nan, curves), names, **dashes)
    solid = draw_lines(axes, grid, np.where(observed, curves, np.nan), names, **style)
    dashed.set_norm(solid.norm)
    return solid


def draw_filled(axes: Any, grid: Floats, lines: Floats, observed: Bools, colour: str = COLOURS[0]) -> None:
    """One curve with its uncertainty. `lines` are its estimates, and their lower and upper bounds."""
    estimates, lower, upper = lines
    axes.fill_between(grid, lower, upper, color=colour, alpha=0.2, linewidth=0)
    draw_gapped_lines(axes, grid, estimates[None], observed[None], colors=colour, linewidths=1.2)
    # A value without an observed neighbour makes no line.
    padded = np.pad(observed, 1)
    alone = observed & ~padded[:-2] & ~padded[2:]
    axes.plot(grid[alone], estimates[alone], "o", color=colour, markersize=3, clip_on=False)


def filled_figure(plot_grid: PlotGrid, names: Sequence[object], lines: Floats, observed: Bools) -> Figure:
    """A panel for each curve, as `draw_filled` draws it."""
    figure, all_axes = panels(len(names), 2, 1.5)
    for axes, name, own_lines, own_observed in zip(all_axes, names, lines, observed, strict=True):
        draw_filled(axes, plot_grid.grid, own_lines, own_observed)
        label_axes(axes, plot_grid, heading=str(name), most_ticks=3)
    return figure
