"""The figure that shows what was filled in, which the report of every kind of job has."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.numerics.arrays import Floats, spread
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.results import Results

SHOWN_LEVEL = 0.9
_PREFIX = "gaps_"
_SHOWN_POINTS = 300


def gap_preview(layout: PlotGrid, ids: Any, values: Floats, *band: Floats) -> dict[str, Any]:
    """What a run keeps for the figure. `band` are the estimates and their bounds, as rows like `values`.

    Of each curve it keeps the channel with the most gaps.
    """
    length = len(layout.grid)
    observed = ~np.isnan(values).reshape(len(values), -1, length)
    channels = observed.sum(axis=2).argmin(axis=1)
    curves, points = np.arange(len(values)), spread(length, _SHOWN_POINTS)
    lines = np.stack([rows.reshape(observed.shape)[curves, channels] for rows in band], axis=1)
    names = [
        str(name) if layout.channels is None else f"{name}, {layout.channels[channel]}"
        for name, channel in zip(ids, channels, strict=True)
    ]
    return PlotGrid(layout.grid[points], layout.axes).stored(_PREFIX) | {
        "gaps_names": names,
        "gaps_lines": lines[:, :, points],
        "gaps_observed": observed[curves, channels][:, points],
    }


def gap_plots(results: Results) -> Iterator[Plot]:
    """The figure, if the run filled anything in."""
    preview = results.preview
    if "gaps_lines" not in preview:
        return
    from fdepth_dask.reports.drawing.gaps import filled_figure

    figure = filled_figure(
        PlotGrid.from_stored(preview, _PREFIX),
        preview["gaps_names"],
        preview["gaps_lines"],
        preview["gaps_observed"],
    )
    caption = (
        "Some incomplete curves, from the one with the fewest values on. Solid lines and dots were observed. "
        f"Dashed lines are estimates, and the shading should hold {SHOWN_LEVEL:.0%} of the missing values."
    )
    yield Plot("gaps", caption, figure, heading="What was filled in")
