"""Drawing a mode of variation."""

from typing import Any

import numpy as np

from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.reports.drawing.canvas import COLOURS, draw_lines

DEVIATIONS = 2
NAMES = (f"{DEVIATIONS} deviations less", "centre", f"{DEVIATIONS} deviations more")
LINE_COLOURS = (COLOURS[0], "black", COLOURS[1])


def heading(mode: int, share: float) -> str:
    """Such as "mode 1: 62%", for the first."""
    return f"mode {mode + 1}: {share:.0%}" if share >= 0.02 else f"mode {mode + 1}: {share:.1%}"


def about_centre(axes: Any, grid: Floats, centre: Floats, one_deviation: Floats) -> None:
    """The centre, and the curves that have much less and much more of the mode."""
    curves = centre + np.outer([-DEVIATIONS, 0, DEVIATIONS], one_deviation)
    draw_lines(axes, grid, curves, NAMES, colors=LINE_COLOURS, linewidths=1.4)
