"""Curves as they are drawn: few enough of them, with few enough points and channels."""

import numpy as np

from fdepth_dask.curves.axes import axes_in_view
from fdepth_dask.curves.plot_grid import SHOWN_POINTS, PlotGrid
from fdepth_dask.curves.views import View, ViewMap
from fdepth_dask.methods.depths.pointwise import Mbd
from fdepth_dask.methods.depths.scoring import Scoring
from fdepth_dask.methods.outliers.found import Outliers
from fdepth_dask.numerics.arrays import Bools, Floats
from fdepth_dask.numerics.columns import FeatureColumns
from fdepth_dask.numerics.ranking import deepest, share_count

# A flagged curve is drawn over these central regions of so many curves.
REGIONS, REGION_CURVES = (0.9, 0.5), 1000


def explained(
    curve: Floats, sample: Floats, plot_grid: PlotGrid, view: View, channel: int, quadrature: str
) -> tuple[PlotGrid, Floats]:
    """One channel in a view, as rows: the curve, then the bounds of each of the sample's `REGIONS`."""
    view_map, points = (
        ViewMap(view, plot_grid.grid, quadrature),
        slice(channel * len(plot_grid.grid), (channel + 1) * len(plot_grid.grid)),
    )
    others = view_map(np.ascontiguousarray(sample[:, points]))
    depths = Scoring(Mbd(), len(others), np.full(others.shape[1], 1 / others.shape[1])).add(
        None, FeatureColumns(slice(None), others.T, None)
    )
    marks: list[Bools] = [deepest(depths, share_count(len(others), share)) for share in REGIONS]
    bounds = [bound for own in marks for bound in (others[own].min(axis=0), others[own].max(axis=0))]
    lines = np.array([view_map(curve[None, points])[0], *bounds])
    # Even thinning could drop the very spike that sets the curve apart.
    apart = np.abs(lines[0] - lines[-2:].mean(axis=0))
    stretches = np.array_split(np.arange(len(apart)), min(len(apart), SHOWN_POINTS))
    kept = [own[apart[own].argmax()] for own in stretches]
    channels = plot_grid.channels and plot_grid.channels[channel : channel + 1]
    return PlotGrid(view_map.grid[kept], axes_in_view(plot_grid.axes, view), channels), lines[:, kept]


def telling_channel(curve: Floats, sample: Floats, channels: int) -> int:
    """Where the curve lies furthest from the sample, in its own spread."""
    median = np.median(sample, axis=0)
    own, usual = (
        np.square(rows - median).reshape(-1, channels, len(median) // channels).mean(axis=2)
        for rows in (curve, sample)
    )
    return int((own[0] / np.maximum(np.median(usual, axis=0), 1e-300)).argmax())


def evidence(
    found: Outliers, position: int, curve: Floats, sample: Floats, plot_grid: PlotGrid, quadrature: str
) -> list[tuple[PlotGrid, Floats]]:
    """A flagged curve as `explained` gives it: as it is, and in any other view that gave it away."""
    channel = -1 if found.channel is None else int(found.channel[position])
    channel = telling_channel(curve, sample, len(plot_grid.channels or "1")) if channel < 0 else channel
    views = dict.fromkeys([View(), View() if found.view is None else View.from_text(found.view[position])])
    return [explained(curve, sample, plot_grid, view, channel, quadrature) for view in views]
