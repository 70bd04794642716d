"""The plots of a study of classifiers."""

from collections.abc import Iterator

import numpy as np

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.kinds.study.classifiers.errors import StudyErrors
from fdepth_dask.kinds.study.differences import differences_plot
from fdepth_dask.reports.class_plots import by_class, confusions, dd_plots, importances
from fdepth_dask.reports.drawing.canvas import (
    COLOURS,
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

_SWEPT = {"k": "neighbours (k)", "alpha": "share trimmed (alpha)", "train": "training size (train)"}
_MOST_TICKS = 12
_MOST_PANELS = 12


def study_plots(study: StudyErrors) -> Iterator[Plot]:
    """The plots, from the one that ranks the classifiers to their tuning."""
    preview = study.preview
    if len(study.main) > 1:
        yield differences_plot(study.ranking(), "percentage points")
    yield from (_sweep(study, key) for key in _SWEPT if key in preview)
    yield from confusions(preview, study.ranked[:2])
    yield by_class(
        preview, "A sample of the curves, by class.", study.views if len(study.views) > 1 else [""]
    )
    if len(preview["hard_ids"]):
        yield _hard_curves(preview)
    yield from importances(preview)
    yield from dd_plots(preview)
    if study.fixed:
        yield _percentiles(study)


def _sweep(study: StudyErrors, key: str) -> Plot:
    """The errors against a parameter that the job lists values for."""
    values = study.preview[key]
    means = study.preview["mean"]
    lines: dict[str, list[int]] = {}
    for index in study.ranked:
        if values[index]:
            lines.setdefault(study.without(index, f"{key}={values[index]}"), []).append(index)
    # A size may be a count for each class, as in 10+20.
    place_of = {text: sum(map(float, text.split("+"))) for text in values.tolist() if text}
    figure, (axes,) = panels(1, 1, 2.4)
    for members, colour in zip(lines.values(), COLOURS, strict=False):
        members.sort(key=lambda index: place_of[values[index]])
        places = np.array([place_of[text] for text in values[members]])
        axes.plot(places, means[members], color=colour)
        draw_dots(axes, places, means[members], [study.names[index] for index in members], colour)
    if len(place_of) <= _MOST_TICKS:
        axes.set_xticks(list(place_of.values()), list(place_of))
    axes.set(xlabel=_SWEPT[key], ylabel="test error (%)")
    legend(axes, list(lines), COLOURS, most=38)
    caption = (
        f"Error against {key}, for the ten best." if len(lines) > len(COLOURS) else f"Error against {key}."
    )
    return Plot(f"sweep-{key}", caption, figure, heading=f"The effect of the {_SWEPT[key]}")


def _percentiles(study: StudyErrors) -> Plot:
    preview = study.preview
    figure, (axes,) = panels(1, 1, 2.4)
    for (chooser, fixed), colour in zip(study.fixed.items(), COLOURS, strict=False):
        percentiles = preview["percentile"][fixed].astype(float)
        order = np.argsort(percentiles)
        axes.plot(percentiles[order], preview["mean"][fixed][order], "o-", color=colour, markersize=4)
        axes.axhline(preview["mean"][chooser], color=colour, linestyle="--", linewidth=0.8)
    axes.set(xlabel="percentile of the distances", ylabel="test error (%)")
    legend(axes, [study.names[index] for index in study.fixed], COLOURS, most=38)
    caption = "Error at each fixed percentile. Dashed: with the percentile chosen by cross-validation."
    return Plot("percentiles", caption, figure, heading="Tuning the bandwidth", folded=True)


def _hard_curves(preview: Preview) -> Plot:
    """A panel for each channel of each of the curves that were misclassified most."""
    plot_grid = PlotGrid.from_stored(preview)
    channels = len(plot_grid.shown_channels)
    count = min(len(preview["hard_ids"]), _MOST_PANELS // channels)
    figure, all_axes = panels(count * channels, 2, 1.4, below=0.65)
    classes = np.unique(preview["curve_classes"])
    bands = [
        np.quantile(preview["curves"][preview["curve_classes"] == code], [0.1, 0.9], axis=0)
        for code in classes
    ]
    for axes, (index, channel) in zip(all_axes, np.ndindex(count, channels), strict=True):
        for (lower, upper), colour in zip(bands, colours_of(classes), strict=True):
            axes.fill_between(
                plot_grid.grid, lower[channel], upper[channel], color=colour, alpha=0.25, linewidth=0
            )
        name = preview["hard_ids"][index]
        code = preview["hard_classes"][index]
        curve = preview["hard_curves"][index, channel]
        draw_lines(axes, plot_grid.grid, curve[None], [name], colors=colours_of([code]), linewidths=1.4)
        label_axes(axes, plot_grid, channel, name, 3)
        verdict = f"class {short(preview['classes'][code], 14)}, {preview['hard_shares'][index]:.0%} wrong"
        axes.set_title(f"{axes.get_title('left')}\n{verdict}", fontsize=8.5, pad=2)
    caption = (
        "The most often misclassified curves, in their class's colour, over the middle 80% of each class."
    )
    return Plot("misclassified", caption, figure, heading="The hardest curves")
