"""The plots of a study."""

from collections.abc import Iterator

import numpy as np

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.kinds.study.errors import StudyErrors
from fdepth_dask.reports.class_plots import by_class, confusions, dd_plots, importances
from fdepth_dask.reports.drawing.canvas import (
    COLOURS,
    LEGEND,
    colours_of,
    draw_dots,
    draw_lines,
    label_axes,
    legend,
    panels,
    short,
)
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.preview import Preview
from fdepth_dask.reports.results import Results

_SWEPT = {"k": "neighbours (k)", "alpha": "share trimmed (alpha)", "train": "training size (train)"}
_COMPARED = 30


def _differences(study: StudyErrors) -> Iterator[Plot]:
    if not study.has_intervals or len(study.main) < 2:
        return
    shown = study.ranked[1 : _COMPARED + 1]
    means, halves = np.array([study.difference(index) for index in shown]).T
    figure, (axes,) = panels(1, 1, 0.3 + 0.19 * len(shown), left=2.8)
    colours = [COLOURS[0] if mean > half else COLOURS[6] for mean, half in zip(means, halves, strict=True)]
    places, names = np.arange(len(shown)), [study.names[index] for index in shown]
    axes.hlines(places, means - halves, means + halves, colors=colours, linewidth=1.2)
    draw_dots(axes, means, places.astype(np.float64), names, colours)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_yticks(places, [short(name, 38) for name in names])
    axes.set(
        xlabel=f"points of error more than {short(study.names[study.best[0]], 40)}",
        ylim=(len(shown) - 0.4, -0.6),
    )
    yield Plot(
        "differences",
        "Paired differences from the best, with 95% intervals. A grey one includes zero.",
        figure,
    )


def _sweeps(study: StudyErrors) -> Iterator[Plot]:
    preview = study.preview
    for key, label in _SWEPT.items():
        if key not in preview:
            continue
        lines: dict[str, list[int]] = {}
        for index in study.ranked:
            if preview[key][index]:
                lines.setdefault(study.without(index, f"{key}={preview[key][index]}"), []).append(index)
        # A size may be a count for each class.
        place = {text: sum(map(float, text.split("+"))) for text in preview[key].tolist() if text}
        figure, (axes,) = panels(1, 1, 2.4, right=LEGEND + 0.9)
        for own, colour in zip(lines.values(), COLOURS, strict=False):
            own.sort(key=lambda index: place[preview[key][index]])
            across = np.array([place[text] for text in preview[key][own]])
            axes.plot(across, preview["mean"][own], color=colour)
            draw_dots(axes, across, preview["mean"][own], [study.names[index] for index in own], colour)
        if len(place) <= 12:
            axes.set_xticks(list(place.values()), list(place))
        axes.set(xlabel=label, ylabel="test error (%)")
        legend(axes, list(lines), COLOURS, most=38)
        yield Plot(
            f"sweep-{key}",
            f"Error against {key}{', for the ten best' * (len(lines) > len(COLOURS))}.",
            figure,
        )


def _percentiles(study: StudyErrors) -> Iterator[Plot]:
    if not study.fixed:
        return
    preview = study.preview
    figure, (axes,) = panels(1, 1, 2.4, right=LEGEND + 0.9)
    for (index, own), colour in zip(study.fixed.items(), COLOURS, strict=False):
        own = sorted(own, key=lambda at: float(preview["percentile"][at]))
        axes.plot(
            preview["percentile"][own].astype(float), preview["mean"][own], "o-", color=colour, markersize=4
        )
        axes.axhline(preview["mean"][index], color=colour, linestyle="--", linewidth=0.8)
    axes.set(xlabel="percentile of the distances", ylabel="test error (%)")
    legend(axes, [study.names[index] for index in study.fixed], COLOURS, most=38)
    yield Plot(
        "percentiles",
        "Error at each fixed percentile. Dashed: with the percentile chosen by cross-validation.",
        figure,
    )


def _hard_curves(preview: Preview) -> Iterator[Plot]:
    plot_grid = PlotGrid.from_stored(preview)
    channels = len(plot_grid.shown_channels)
    places = list(np.ndindex(min(len(preview["hard_ids"]), 12 // channels), channels))
    if not places:
        return
    figure, all_axes = panels(len(places), 2 if channels in (2, 4) else 3, 1.6, below=0.65)
    shown = np.unique(preview["curve_classes"])
    bands = [
        np.quantile(preview["curves"][preview["curve_classes"] == code], [0.1, 0.9], axis=0) for code in shown
    ]
    for axes, (index, channel) in zip(all_axes, places, strict=True):
        curve, name, code, share = (
            preview[f"hard_{key}"][index] for key in ("curves", "ids", "classes", "shares")
        )
        for band, colour in zip(bands, colours_of(shown), strict=True):
            axes.fill_between(plot_grid.grid, *band[:, channel], color=colour, alpha=0.25, linewidth=0)
        draw_lines(
            axes, plot_grid.grid, curve[channel][None], [name], colors=colours_of([code]), linewidths=1.4
        )
        label_axes(axes, plot_grid, channel, name, 3)
        axes.set_title(
            f"{axes.get_title('left')}\nclass {short(preview['classes'][code], 14)}, {share:.0%} wrong",
            fontsize=8.5,
            pad=2,
        )
    caption = (
        "The most often misclassified curves, in their class's colour, over the middle 80% of each class."
    )
    yield Plot("misclassified", caption, figure)


def study_plots(results: Results) -> Iterator[Plot]:
    study = StudyErrors(results)
    yield from _differences(study)
    yield from _sweeps(study)
    yield from _percentiles(study)
    yield from confusions(study.preview, study.ranked[:3])
    yield from importances(study.preview)
    yield by_class(
        study.preview, "A sample of the curves, by class.", study.views if len(study.views) > 1 else [""]
    )
    yield from _hard_curves(study.preview)
    yield from dd_plots(study.preview)
