"""Plots with a dot for each curve."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fdepth_dask.numerics.arrays import Bools, Floats, Ints
from fdepth_dask.reports.drawing.canvas import ALERT, COLOURS, colours_of, draw_dots, short


def dd(axes: Any, depths: Floats, codes: Ints, ids: Any, classes: Sequence[object]) -> None:
    """`depths` has a row for each of two classes."""
    draw_dots(axes, depths[0], depths[1], ids, colours_of(codes))
    axes.plot(*[[depths.min(), depths.max()]] * 2, color="#999", linewidth=0.7)
    axes.set(xlabel=f"depth in {short(classes[0])}", ylabel=f"depth in {short(classes[1])}")


def by_rule(
    axes: Any, statistics: Mapping[str, Floats], flagged: Bools, ids: Any, cutoff: float | None
) -> None:
    """The outliergram or the magnitude-shape plot, whichever these statistics are of."""
    across, up = (statistics[key] for key in (("mo", "vo") if "vo" in statistics else ("mei", "mbd")))
    for own, colour in ((~flagged, COLOURS[0]), (flagged, ALERT)):
        draw_dots(axes, across[own], up[own], ids[own], colour)
    if "vo" in statistics:
        axes.set(xlabel="magnitude (MO)", ylabel="shape (VO)")
        return
    axes.set(xlabel="modified epigraph index (MEI)", ylabel="modified band depth (MBD)")
    if cutoff is not None and len(np.unique(across)) > 2:
        # A curve's statistic is how far it lies under the parabola, so the dots give the parabola.
        parabola = np.polynomial.Polynomial.fit(across, up + statistics["outliergram"], 2)
        places = np.linspace(across.min(), across.max(), 60)
        axes.plot(places, parabola(places), color="#555", linewidth=0.8)
        axes.plot(
            places, parabola(places) - cutoff, color="#555", linewidth=0.8, linestyle="--", scaley=False
        )
