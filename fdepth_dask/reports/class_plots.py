"""The plots that a classification shares with a study."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.numerics.arrays import Ints
from fdepth_dask.reports.class_tables import importance_totals, written_probability
from fdepth_dask.reports.drawing import curves, dots
from fdepth_dask.reports.drawing.bars import draw_bars
from fdepth_dask.reports.drawing.canvas import COLOURS, label_axes, legend, panels, short, with_details
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.preview import Preview, shown_name

_MOST_CONFUSIONS = 6
# With more classes, a confusion matrix takes the whole width, and its zeros are not written.
_FEW_CLASSES = 8
_MOST_BARS = 8


def by_class(preview: Preview, caption: str, views: Sequence[str] = ("",)) -> Plot:
    """Curves in their classes' colours, in a panel for each channel of each view that the preview holds."""
    shown = []
    for index, view in enumerate(views):
        prefix = f"view{index}_" if index else ""
        if f"{prefix}curves" in preview:
            plot_grid = PlotGrid.from_stored(preview, prefix)
            shown += [(view, prefix, plot_grid, channel) for channel in range(len(plot_grid.shown_channels))]
    figure, all_axes = panels(len(shown), across=2, height=2.8 if len(shown) == 1 else 1.9)
    for axes, (view, prefix, plot_grid, channel) in zip(all_axes, shown, strict=True):
        values = preview[f"{prefix}curves"][:, channel]
        codes = preview[f"{prefix}curve_classes"]
        curves.by_class(axes, plot_grid.grid, values, codes, _names_with_classes(preview, prefix))
        label_axes(axes, plot_grid, channel, view, most_ticks=3)
    legend(all_axes[0], preview["classes"], COLOURS)
    if len(preview["classes"]) > len(COLOURS):
        caption += f" Only the first {len(COLOURS)} classes are drawn."
    return Plot("curves", caption, figure, heading="The curves of each class")


def _names_with_classes(preview: Preview, prefix: str) -> Any:
    """What pointing at each curve shows: its id, its class, and the probability of a predicted class."""
    details = [f"class {name}" for name in preview["classes"][preview[f"{prefix}curve_classes"]]]
    for index, probability in enumerate(preview.get("curve_probability", ())):
        if not np.isnan(probability):
            details[index] += f", probability {written_probability(probability)}"
    return np.array(with_details(preview[f"{prefix}curve_ids"], details), dtype=object)


def dd_plots(preview: Preview) -> Iterator[Plot]:
    """The depth in one class against that in another, if a classifier has used them."""
    if "dd_names" not in preview:
        return
    count = len(preview["dd_names"])
    # A single panel would be too wide for a square plot, so it gets a neighbour, which is then removed.
    figure, all_axes = panels(max(2, count), across=2, height=2.6)
    classes = preview["classes"]
    codes = preview["dd_classes"]
    names = with_details(preview["dd_ids"], [f"class {name}" for name in classes[codes]])
    for axes, title, depths in zip(all_axes, preview["dd_names"], preview["dd_depths"], strict=False):
        dots.dd(axes, depths, codes, np.array(names, dtype=object), classes)
        axes.set_title(short(title, 40))
    for axes in all_axes[count:]:
        axes.remove()
    legend(all_axes[0], classes, COLOURS)
    caption = "Each training curve's depth in the first two classes (a DD plot). It is left out of its own."
    yield Plot("dd", caption, figure, heading="How central each curve is in each class", folded=True)


def importances(preview: Preview) -> Iterator[Plot]:
    """The views and channels that mattered most to the first classifier that weighs them."""
    if "importance_share" not in preview:
        return
    first = preview["importance_classifier"][0]
    totals = importance_totals(preview, np.flatnonzero(preview["importance_classifier"] == first))
    bars = min(_MOST_BARS, max(1, *map(len, totals.values())))
    figure, all_axes = panels(len(totals), across=1, height=0.34 * bars, left=0.1)
    for axes, (title, percents) in zip(all_axes, totals.items(), strict=True):
        draw_bars(axes, percents, bars)
        axes.set(title=title, xlabel="share in the model (%)")
    caption = f"The aspects of the curves that {shown_name(first)} relies on most."
    yield Plot("importances", caption, figure, heading="What tells the classes apart")


def confusions(preview: Preview, ranked: Any) -> Iterator[Plot]:
    """The confusion matrices of the first few `ranked` classifiers."""
    if "confusion" not in preview:
        return
    predicted = [short(name, 10) for name in preview["classes"]]
    true = [short(name, 10) for name in preview["true_classes"]]
    if len(true) <= _FEW_CLASSES:
        shown = ranked[:_MOST_CONFUSIONS]
        figure, all_axes = panels(len(shown), across=2, height=1.7, left=1.0, below=0.9)
    else:
        shown = ranked[:1]
        figure, all_axes = panels(1, across=1, height=4.4, left=1.0, below=0.9)
    for axes, index in zip(all_axes, shown, strict=True):
        _draw_confusion(axes, preview["confusion"][index])
        axes.set_xticks(range(len(predicted)), predicted, rotation=0 if len("".join(predicted)) < 20 else 40)
        axes.set_yticks(range(len(true)), true)
        title = short(shown_name(preview["classifiers"][index]), 36)
        axes.set(title=title, xlabel="predicted", ylabel="label", aspect="equal", anchor="W")
        if len(true) > _FEW_CLASSES:
            axes.tick_params(labelsize=7)
    caption = "How many curves of each label got each class. The colour is the share of the row."
    if len(shown) > 1:
        caption += " The best classifier comes first."
    yield Plot("confusion", caption, figure, heading="Which classes are mixed up")


def _draw_confusion(axes: Any, counts: Ints) -> None:
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, interpolation="none")
    is_small = len(counts) <= _FEW_CLASSES
    style = {"ha": "center", "va": "center", "fontsize": 9 if is_small else 6}
    for row, column in np.argwhere(counts >= (0 if is_small else 1)):
        colour = "white" if shares[row, column] > 0.55 else "black"
        axes.text(column, row, f"{counts[row, column]:,}", color=colour, **style)
