"""What all plots share: panels, colours, axes, and the names of lines and dots."""

import math
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from weakref import WeakKeyDictionary

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.wording import channel_name, printable

# Okabe and Ito's colours, which stay apart for colour-blind readers, then three more.
COLOURS = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
    "#7f7f7f",
    "#332288",
    "#999933",
    "#882255",
)
ALERT = "#c1121f"
# In inches. A phone shows so wide a figure whole, with its text still legible.
_WIDTH = 5.6
_MOST_ACROSS = 2
_LEGEND_CHARACTERS = 76
# The right margin of a figure whose legend is outside its panels.
LEGEND = 0.2
# For each collection of lines or dots, what to call each one when it is pointed at.
NAMES: WeakKeyDictionary[Any, Sequence[object]] = WeakKeyDictionary()
_DRAWING = threading.Lock()
_STYLE: Any = {
    "font.size": 9.5,
    "font.family": "sans-serif",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    # A fixed position spares measuring every tick label for it.
    "axes.titley": 1.0,
    "legend.frameon": False,
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "fdepth-dask",
    "pdf.fonttype": 42,
}


@contextmanager
def plot_style() -> Iterator[None]:
    """Draw in the reports' style while the block runs."""
    # The style is global, and a worker may have several threads.
    with _DRAWING, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # The browser draws the text, in whatever script it is.
        warnings.filterwarnings("ignore", message="Glyph")
        yield


def short(text: object, most: int = 28) -> str:
    """Text on one line of at most so many characters."""
    text = " ".join(printable(str(text)).split())
    return text if len(text) <= most else f"{text[: most - 1]}…"


def panels(
    count: int, across: int, height: float, left: float = 0.7, right: float = 0.2, below: float = 0.55
) -> tuple[Figure, list[Any]]:
    """A figure of `count` panels. Their `height` and margins are in inches."""
    across = min(across, count, _MOST_ACROSS if left <= 1 else 1)
    down = math.ceil(count / across)
    cell = (_WIDTH - right) / across
    total = down * (height + below + 0.35)
    figure = Figure((_WIDTH, total))
    axes = []
    for index in range(count):
        row, column = divmod(index, across)
        bottom = (down - 1 - row) * total / down + below
        axes.append(
            figure.add_axes(
                ((column * cell + left) / _WIDTH, bottom / total, (cell - left) / _WIDTH, height / total)
            )
        )
        for axis in (axes[-1].xaxis, axes[-1].yaxis):
            axis.set_major_locator(MaxNLocator(4 if across > 1 else 7, steps=[1, 2, 5, 10]))
    return figure, axes


def label_axes(
    axes: Any, plot_grid: PlotGrid, channel: int = 0, heading: str = "", most_ticks: int = 5
) -> None:
    """The names that the file gave, and dates and times as such."""
    title = ", ".join(
        short(part, 36) for part in (heading, channel_name(plot_grid.shown_channels[channel])) if part
    )
    axes.set(
        title=title,
        xlabel=short(plot_grid.axes.grid, 40) or ("position" if plot_grid.axes.kind == "number" else ""),
        ylabel=short(plot_grid.axes.values),
    )
    ticks = plot_grid.axes.ticks(
        plot_grid.grid[0], plot_grid.grid[-1], most_ticks + 2 * (axes.get_position().width > 0.6)
    )
    if ticks:
        axes.set_xticks(list(ticks), list(ticks.values()))
    axes.margins(x=0)


def colours_of(codes: Any) -> list[str]:
    """The colour of each class number."""
    return [COLOURS[code % len(COLOURS)] for code in codes]


def draw_lines(axes: Any, grid: Floats, curves: Floats, names: Any = None, **style: Any) -> LineCollection:
    """Draw a line for each curve. Pointing at one shows its entry of `names`."""
    lines = LineCollection(
        list(np.stack(np.broadcast_arrays(grid, curves), axis=-1)), **{"linewidths": 0.7} | style
    )
    axes.add_collection(lines)
    axes.autoscale_view()
    if names is not None:
        NAMES[lines] = list(names)
    return lines


def draw_dots(axes: Any, across: Floats, up: Floats, names: Any, colours: Sequence[str] | str) -> None:
    """Draw dots. Pointing at one shows its entry of `names`."""
    NAMES[axes.scatter(across, up, s=11, c=colours, alpha=0.75, linewidths=0)] = list(names)


def legend(
    axes: Any, names: Sequence[object], colours: Sequence[str], beside: bool = True, most: int = 24
) -> None:
    """Name the colours: under the whole figure if `beside`, where it hides nothing, or else in the panel."""
    handles = [Line2D([], [], color=colour, linewidth=2) for colour in colours[: len(names)]]
    # The space keeps a name that starts with an underscore, which matplotlib would drop.
    labels = [f" {short(name, most)}" for name in names[: len(handles)]]
    style = {"handlelength": 1.2, "handletextpad": 0.3, "fontsize": 9}
    if not beside:
        axes.legend(handles, labels, loc=_emptiest_corner(axes), frameon=True, edgecolor="none", **style)
        return
    longest = max(map(len, labels), default=0)
    columns = max(1, _LEGEND_CHARACTERS // (longest + 7))
    axes.figure.legend(
        handles, labels, loc="upper center", bbox_to_anchor=(0.5, 0.02), ncols=columns, **style
    )


def with_details(names: Iterable[object], details: Iterable[object]) -> list[str]:
    """Names for lines or dots, each with a score or class that pointing at it shows too."""
    return [f"{name}\n{detail}" for name, detail in zip(names, details, strict=True)]


def _emptiest_corner(axes: Any) -> str:
    """Matplotlib's own choice overlooks collections of lines."""
    drawn: list[Any] = [np.empty((0, 2))]
    for own in axes.collections:
        if own in NAMES and isinstance(own, LineCollection):
            drawn += [path.vertices for path in own.get_paths()]
        elif own in NAMES:
            drawn.append(own.get_offsets())
    across, up = ((np.concatenate(drawn) - axes.viewLim.p0) / axes.viewLim.size).T
    sides = {"right": across > 0.55, "left": across < 0.45}
    heights = {"upper": up > 0.75, "lower": up < 0.25}
    covered = {
        f"{height} {side}": (heights[height] & sides[side]).sum() for height in heights for side in sides
    }
    return min(covered, key=covered.__getitem__)


def colour_bar(beside: Any, coloured: Any, label: str) -> None:
    """Put the scale of a `coloured` artist to the right of a panel."""
    beside.figure.colorbar(
        coloured, cax=beside.inset_axes((1.02, 0, 0.014 / beside.get_position().width, 1)), label=short(label)
    )
