"""The plots of a classification, and those that a study shares with it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.reports.drawing import curves, dots
from fdepth_dask.reports.drawing.canvas import COLOURS, LEGEND, label_axes, legend, panels, short
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.preview import Preview, shown_name

_CONFUSIONS, _BARS = 6, 12


def by_class(preview: Preview, caption: str, views: Sequence[str] = ("",)) -> Plot:
    """A panel for each of the views that the preview holds, and for each channel."""
    prefixes = {f"view{index}_" * bool(index): view for index, view in enumerate(views)}
    plot_grids = {
        prefix: PlotGrid.from_stored(preview, prefix) for prefix in prefixes if f"{prefix}curves" in preview
    }
    places = [
        (prefix, channel)
        for prefix, plot_grid in plot_grids.items()
        for channel in range(len(plot_grid.shown_channels))
    ]
    across = min(len(places), 3 if len(plot_grids[""].shown_channels) % 3 == 0 else 2)
    figure, all_axes = panels(len(places), across, 2.8 if len(places) == 1 else 1.9, right=LEGEND)
    for axes, (prefix, channel) in zip(all_axes, places, strict=True):
        values, codes, ids = (preview[prefix + key] for key in ("curves", "curve_classes", "curve_ids"))
        curves.by_class(axes, plot_grids[prefix].grid, values[:, channel], codes, ids)
        label_axes(axes, plot_grids[prefix], channel, prefixes[prefix], 3)
    legend(all_axes[across - 1], preview["classes"], COLOURS)
    return Plot("curves", caption, figure)


def dd_plots(preview: Preview) -> Iterator[Plot]:
    if "dd_names" not in preview:
        return
    figure, all_axes = panels(max(2, len(preview["dd_names"])), 2, 2.6, right=LEGEND)
    for axes, name, depths in zip(all_axes, preview["dd_names"], preview["dd_depths"], strict=False):
        dots.dd(axes, depths, preview["dd_classes"], preview["dd_ids"], preview["classes"])
        axes.set_title(short(name, 40))
    for axes in all_axes[len(preview["dd_names"]) :]:
        axes.remove()
    legend(figure.axes[min(1, len(figure.axes) - 1)], preview["classes"], COLOURS)
    yield Plot(
        "dd",
        "DD plot of training curves in the first two classes. Each is left out of its own class.",
        figure,
    )


def importances(preview: Preview) -> Iterator[Plot]:
    if "importance_share" not in preview:
        return
    first = preview["importance_classifier"][0]
    own, totals = preview["importance_classifier"] == first, {}
    for key in ("view", "channel"):
        names, codes = np.unique(preview[f"importance_{key}"][own], return_inverse=True)
        if key == "view" or len(names) > 1:
            totals[key] = names, 100 * np.bincount(codes, preview["importance_share"][own])
    bars = min(_BARS, max(len(names) for names, _ in totals.values()))
    figure, all_axes = panels(len(totals), 2, 0.3 + 0.17 * bars, left=1.8)
    for axes, (key, (names, shares)) in zip(all_axes, totals.items(), strict=True):
        order = np.argsort(-shares, kind="stable")[:_BARS]
        axes.barh(range(len(order)), shares[order], color=COLOURS[0])
        axes.set_yticks(range(len(order)), [short(name, 24) for name in names[order]])
        axes.set(title=f"by {key}", xlabel="weight (%)", ylim=(bars - 0.4, -0.6))
    yield Plot("importances", f"What mattered most to {shown_name(first)}.", figure)


def confusions(preview: Preview, ranked: Any) -> Iterator[Plot]:
    if "confusion" not in preview:
        return
    predicted, true = ([short(name, 10) for name in preview[key]] for key in ("classes", "true_classes"))
    few = len(true) <= 8
    shown = ranked[: _CONFUSIONS if few else 1]
    figure, all_axes = panels(
        len(shown), 3 if len(true) <= 5 else 2 if few else 1, 1.9 if few else 6, left=1.0, below=0.9
    )
    for axes, index in zip(all_axes, shown, strict=True):
        counts = preview["confusion"][index]
        shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, interpolation="none")
        for row, column in np.argwhere(counts >= (0 if few else 1)):
            colour = "white" if shares[row, column] > 0.55 else "black"
            axes.text(
                column,
                row,
                f"{counts[row, column]:,}",
                ha="center",
                va="center",
                color=colour,
                fontsize=8 if few else 6,
            )
        axes.set_xticks(range(len(predicted)), predicted, rotation=0 if sum(map(len, predicted)) < 20 else 40)
        axes.set_yticks(range(len(true)), true)
        axes.set(
            title=short(shown_name(preview["classifiers"][index]), 36),
            xlabel="predicted",
            ylabel="label",
            aspect="equal",
            anchor="W",
        )
    yield Plot(
        "confusion",
        "Confusion matrices, from the best classifier on. The colour is the share of the row.",
        figure,
    )
