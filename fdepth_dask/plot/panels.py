"""The panels that the functions of `fd.plot` draw on, and the curves that they draw."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np

from fdepth_dask.api.inputs import CallInputs
from fdepth_dask.errors import ParameterError
from fdepth_dask.numerics.arrays import Floats, Ints, divide_up, spread
from fdepth_dask.reports.drawing import canvas
from fdepth_dask.reports.evidence import DrawnCurves

# A plot has at most so many dots.
MOST_DOTS = 5000


@contextmanager
def drawing() -> Iterator[None]:
    """Draw in the user's own style, but so that a name with a $ stays text."""
    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}):
        yield


def panels_for(ax: Any, count: int, each: str = "channel") -> list[Any]:
    """The user's matplotlib Axes, or else those of a new figure. `each` says what one is for."""
    if ax is None:
        from matplotlib import pyplot

        across = min(count, 2 if count % 3 else 3)
        down = divide_up(count, across)
        size = (7, 3.8) if count == 1 else (9, 2.6 * down)
        figure = pyplot.figure(figsize=size, layout="constrained")
        return [figure.add_subplot(down, across, index + 1) for index in range(count)]
    if np.size(ax) != count:
        wanted = f"{count} Axes, one for each {each}" if count > 1 else "1 Axes"
        raise ParameterError(f"ax must be {wanted}, not {np.size(ax)}. Or leave it out.", "ax")
    return list(np.ravel(ax))


def channel_panels(given: CallInputs, ax: Any) -> list[Any]:
    """A labelled panel for each channel."""
    plot_grid = given.preprocessing.plot_grid
    panels = panels_for(ax, len(plot_grid.shown_channels))
    for channel, axes in enumerate(panels):
        canvas.label_axes(axes, plot_grid, channel, most_ticks=4)
    return panels


def returned(panels: list[Any]) -> Any:
    """One Axes, or an array of them."""
    return panels[0] if len(panels) == 1 else np.array(panels, dtype=object)


def drawn(given: CallInputs, positions: Ints) -> DrawnCurves:
    """The curves at these positions."""
    return DrawnCurves.of(given.curves, positions, given.ids, given.preprocessing.plot_grid)


def evenly_by_depth(given: CallInputs, depths: Floats) -> Ints:
    """The positions of as many curves as fit, evenly spaced from the deepest to the least deep."""
    return np.argsort(-depths, kind="stable")[spread(len(depths), given.preprocessing.plot_grid.fitting())]
