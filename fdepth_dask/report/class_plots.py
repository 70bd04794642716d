"""Plots of studies and classifications."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fdepth_dask.report.drawing import COLOURS, LEGEND, Plot, draw_curves, legend, panels, short
from fdepth_dask.report.study_tables import StudyErrors
from fdepth_dask.results import Results

_CONFUSIONS = 6


def _colours(codes: Any) -> list[str]:
    return [COLOURS[code % len(COLOURS)] for code in codes]


def _by_class(preview: dict[str, Any], caption: str) -> Plot:
    figure, (axes,) = panels(1, 1, 2.8, right=LEGEND)
    mixed = np.random.default_rng(0).permutation(len(preview["curves"]))  # so that no class hides another
    draw_curves(
        axes,
        preview["grid"],
        preview["curves"][mixed],
        colors=_colours(preview["curve_classes"][mixed]),
        alpha=0.6,
    )
    axes.set_xlabel("grid")
    legend(axes, preview["classes"], COLOURS)
    return Plot("curves", caption, figure)


def _percentiles(study: StudyErrors) -> Iterator[Plot]:
    if not study.fixed:
        return
    preview = study.preview
    figure, (axes,) = panels(1, 1, 2.4, right=LEGEND)
    for (index, own), colour in zip(study.fixed.items(), COLOURS, strict=False):
        own = sorted(own, key=lambda at: float(preview["percentile"][at]))
        axes.plot(
            preview["percentile"][own].astype(float), preview["mean"][own], "o-", color=colour, markersize=4
        )
        axes.axhline(preview["mean"][index], color=colour, linestyle="--", linewidth=0.8)
    axes.set(xlabel="percentile of the distances", ylabel="test error (%)")
    legend(axes, [study.names[index].upper() for index in study.fixed], COLOURS)
    yield Plot(
        "percentiles",
        "Error at each fixed percentile. Dashed: with the percentile chosen by cross-validation.",
        figure,
    )


def _hard_curves(preview: dict[str, Any]) -> Iterator[Plot]:
    if not len(preview["hard_ids"]):
        return
    figure, all_axes = panels(len(preview["hard_ids"]), 3, 1.6, left=0.55, below=0.5)
    shown = np.unique(preview["curve_classes"])
    bands = [
        np.quantile(preview["curves"][preview["curve_classes"] == code], [0.1, 0.9], axis=0) for code in shown
    ]
    keys = ("hard_curves", "hard_ids", "hard_classes", "hard_shares")
    for axes, curve, name, code, share in zip(all_axes, *(preview[key] for key in keys), strict=True):
        for band, colour in zip(bands, _colours(shown), strict=True):
            axes.fill_between(preview["grid"], *band, color=colour, alpha=0.25, linewidth=0)
        axes.plot(preview["grid"], curve, color=_colours([code])[0], linewidth=1.4)
        axes.margins(x=0)
        axes.set_title(
            f"{short(name)}\nclass {short(preview['classes'][code], 12)}, {share:.0%} wrong",
            fontsize=8.5,
            pad=2,
        )
    caption = (
        "The most often misclassified curves, in their class's colour, over the middle 80% of each class."
    )
    yield Plot("misclassified", caption, figure)


def _dd_plots(preview: dict[str, Any]) -> Iterator[Plot]:
    if "dd_names" not in preview:
        return
    figure, all_axes = panels(max(2, len(preview["dd_names"])), 2, 2.6, right=LEGEND)
    for axes, name, depths in zip(all_axes, preview["dd_names"], preview["dd_depths"], strict=False):
        axes.scatter(*depths, s=9, c=_colours(preview["dd_classes"]), alpha=0.7, linewidths=0)
        axes.plot(*[[depths.min(), depths.max()]] * 2, color="#999", linewidth=0.7)
        first, second = (f"depth in {short(label)}" for label in preview["classes"][:2])
        axes.set(title=short(name, 40), xlabel=first, ylabel=second)
    for axes in all_axes[len(preview["dd_names"]) :]:
        axes.remove()
    legend(figure.axes[min(1, len(figure.axes) - 1)], preview["classes"], COLOURS)
    yield Plot(
        "dd",
        "DD plot of training curves in the first two classes. Each is left out of its own class.",
        figure,
    )


def _confusions(preview: dict[str, Any]) -> Iterator[Plot]:
    if "confusion" not in preview:
        return
    shown = np.argsort(preview["misclassified"], kind="stable")[:_CONFUSIONS]
    predicted, true = ([short(name, 10) for name in preview[key]] for key in ("classes", "true_classes"))
    few = len(true) <= 8
    figure, all_axes = panels(
        len(shown), 3 if len(true) <= 5 else 2 if few else 1, 1.9 if few else 6, left=1.0, below=0.9
    )
    for axes, index in zip(all_axes, shown, strict=True):
        counts = preview["confusion"][index]
        shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        axes.pcolormesh(np.arange(len(predicted)), np.arange(len(true)), shares, cmap="Blues", vmin=0, vmax=1)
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
            title=short(preview["classifiers"][index]).upper(),
            xlabel="predicted",
            ylabel="label",
            aspect="equal",
            anchor="W",
        )
        axes.invert_yaxis()
    yield Plot(
        "confusion",
        "Confusion matrices, from the best classifier on. The colour is the share of the row.",
        figure,
    )


def study_plots(results: Results) -> Iterator[Plot]:
    preview = results.preview
    yield from _percentiles(StudyErrors(results))
    yield _by_class(preview, "A sample of the curves, by class.")
    yield from _hard_curves(preview)
    yield from _dd_plots(preview)


def classify_plots(results: Results) -> Iterator[Plot]:
    yield from _confusions(results.preview)
    yield _by_class(results.preview, "A sample of the training curves, by class.")
    yield from _dd_plots(results.preview)
