"""The plots of a regress run."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.numerics.arrays import spread
from fdepth_dask.reports.class_tables import importance_totals
from fdepth_dask.reports.drawing.bars import draw_bars
from fdepth_dask.reports.drawing.canvas import (
    ALERT,
    COLOURS,
    colour_bar,
    draw_lines,
    label_axes,
    legend,
    panels,
    with_details,
)
from fdepth_dask.reports.drawing.predictions import draw_diagonal, draw_intervals, draw_predictions
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.preview import Preview

_BARS = 8
# Of the training curves, and again of the new ones.
_DOTS = 600


def regress_plots(preview: Preview) -> Iterator[Plot]:
    """The plots, from the one that shows the accuracy on."""
    yield _predicted_against_measured(preview)
    if preview["importance_share"].any():
        yield _importances(preview)
    yield _curves(preview)


def _predicted_against_measured(preview: Preview) -> Plot:
    figure, (axes,) = panels(1, 1, 2.7)
    kinds = {"training curves, held out": COLOURS[0]}
    measured = preview["validation_measured"]
    _draw_dots(axes, preview, "validation", spread(len(measured), _DOTS), COLOURS[0])
    if "test_rmse" in preview:
        known = np.flatnonzero(~np.isnan(preview["new_measured"]))
        known = known[spread(len(known), _DOTS)]
        is_outside = preview["new_outside"][known]
        groups = (("new", known[~is_outside], COLOURS[1]), ("new, outside", known[is_outside], ALERT))
        for name, shown, colour in groups:
            if len(shown):
                _draw_dots(axes, preview, "new", shown, colour)
                kinds[name] = colour
        measured = np.append(measured, preview["new_measured"][known])
    draw_diagonal(axes, measured, preview["target"])
    if len(kinds) > 1:
        legend(axes, list(kinds), list(kinds.values()), most=28)
    caption = "Each dot is a curve, predicted by a model that had not seen it."
    if np.isfinite(preview["reach"]):
        # A run of an earlier release has one width.
        along = preview.get("band_predicted", np.array([measured.min(), measured.max()]))
        draw_intervals(axes, along, np.asarray(preview.get("band_reaches", preview["reach"])))
        caption += f" The band is the {100 * preview['level']:g}% interval."
    return Plot("predicted", caption, figure, heading="Predicted against measured")


def _draw_dots(axes: Any, preview: Preview, prefix: str, shown: Any, colour: str) -> None:
    ids, measured, predicted = (preview[f"{prefix}_{key}"][shown] for key in ("ids", "measured", "predicted"))
    draw_predictions(axes, ids, measured, predicted, preview["validation_rmse"], colour)


def _importances(preview: Preview) -> Plot:
    totals = importance_totals(preview, np.arange(len(preview["importance_share"])))
    bars = min(_BARS, max(map(len, totals.values())))
    figure, all_axes = panels(len(totals), across=1, height=0.34 * bars, left=0.1)
    for axes, (title, percents) in zip(all_axes, totals.items(), strict=True):
        draw_bars(axes, percents, bars)
        axes.set(title=title, xlabel="share in the predictions (%)")
    caption = "A view is a way to look at a curve. All shares are in importances.csv."
    return Plot("importances", caption, figure, heading="Which views mattered")


def _curves(preview: Preview) -> Plot:
    plot_grid = PlotGrid.from_stored(preview)
    channels = len(plot_grid.shown_channels)
    figure, all_axes = panels(channels, 1, 2.5 if channels == 1 else 1.4, right=0.8)
    targets = preview["curve_targets"]
    names = with_details(preview["curve_ids"], (f"{preview['target']} {number:g}" for number in targets))
    outside = preview.get("outside_curves", ())
    for channel, axes in enumerate(all_axes):
        values = preview["curves"][:, channel]
        lines = draw_lines(axes, plot_grid.grid, values, names, array=targets, cmap="viridis")
        if len(outside):
            marked = with_details(preview["outside_ids"], ["outside the training curves"] * len(outside))
            draw_lines(axes, plot_grid.grid, outside[:, channel], marked, colors=ALERT, linewidths=1.1)
        label_axes(axes, plot_grid, channel)
        colour_bar(axes, lines, preview["target"])
    caption = f"A sample of the training curves, coloured by {preview['target']}."
    if len(outside):
        caption += " Red: the new curves that lie farthest outside them."
    return Plot("curves", caption, figure, heading="The curves")
