"""The plot of predicted numbers against measured ones."""

from typing import Any

import numpy as np

from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.reports.drawing.canvas import COLOURS, draw_dots, short, with_details
from fdepth_dask.reports.predicted_numbers import written


def draw_predictions(
    axes: Any, ids: Any, measured: Floats, predicted: Floats, error: float, colour: str = COLOURS[0]
) -> None:
    """A dot for each curve. Pointing at it shows both numbers, with the digits that the `error` leaves."""
    details = [
        f"predicted {written(guess, error)}, measured {written(truth, error)}"
        for guess, truth in zip(predicted, measured, strict=True)
    ]
    draw_dots(axes, measured, predicted, with_details(ids, details), colour)


def draw_diagonal(axes: Any, measured: Floats, target: object) -> None:
    """The line on which predicted equals measured, and the axes' names."""
    ends = np.array([measured.min(), measured.max()])
    axes.plot(ends, ends, color="#777", linewidth=0.7, zorder=0.5)
    axes.set(xlabel=f"measured {short(target, 20)}", ylabel=f"predicted {short(target, 20)}")


def draw_intervals(axes: Any, predicted: Floats, reaches: Floats) -> None:
    """The band of the measurements that each of some increasing predictions allows."""
    axes.fill_betweenx(
        predicted, predicted - reaches, predicted + reaches, color="#000", alpha=0.08, linewidth=0
    )
