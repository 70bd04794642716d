"""Bars with long names."""

from collections.abc import Mapping
from typing import Any

from fdepth_dask.reports.drawing.canvas import COLOURS, short


def draw_bars(axes: Any, lengths: Mapping[str, float], most: int) -> None:
    """The longest bars, each with its name above it, where a phone has room for it."""
    names = sorted(lengths, key=lengths.__getitem__, reverse=True)[:most]
    axes.barh(range(len(names)), [lengths[name] for name in names], height=0.3, color=COLOURS[0])
    for place, name in enumerate(names):
        axes.annotate(short(name, 70), (0, place - 0.15), (3, 2), textcoords="offset points", va="bottom")
    axes.set(yticks=[], ylim=(most - 0.6, -0.8))
