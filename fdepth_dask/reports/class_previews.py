"""Small samples of a run's curves for its report."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.curves.space import Space
from fdepth_dask.engine.rows import Rows, read_rows
from fdepth_dask.jobs.classifiers import NamedClassifier
from fdepth_dask.methods.beside import COVARIATE
from fdepth_dask.methods.classifiers.ddg import training_depths
from fdepth_dask.methods.classifiers.training import Training
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.numerics.arrays import Floats, Ints, spread

# There are so many colours.
SHOWN_CLASSES = 10
# With more classes, no confusion matrix is kept.
LARGEST_CONFUSION = 40
_CURVES_A_CLASS = 40
_DD_POINTS = 600


def class_preview(
    rows: Rows, codes: Ints, ids: Any, plot_grid: PlotGrid, share: float = 0.6
) -> dict[str, Any]:
    """Evenly spaced curves of each of the first classes, which fill at most this `share` of a figure."""
    members = [np.flatnonzero(codes == code) for code in range(min(codes.max() + 1, SHOWN_CLASSES))]
    each = min(_CURVES_A_CLASS, plot_grid.fitting(share) // len(members) + 1)
    shown = np.concatenate([own[spread(len(own), each)] for own in members])
    return plot_grid.stored() | {
        "curves": plot_grid.thinned(read_rows(rows, shown)),
        "curve_classes": codes[shown],
        "curve_ids": ids[shown],
    }


def dd_preview(
    training: Training, cells: Sequence[NamedClassifier], choices: Sequence[int], ids: Any
) -> dict[str, Any]:
    """The training curves' depths in each class, for each depth that `ddg` uses."""
    used = {
        cell.depth: cell.classifier.candidates[choice]
        for cell, choice in zip(cells, choices, strict=True)
        if cell.classifier.method.has_dd_plot and cell.chooser is None
    }
    if not used:
        return {}
    shown = spread(len(training.labels), _DD_POINTS // len(used) + 100)
    percentiles = [getattr(depth, "percentile", None) for depth in used.values()]
    return {
        "dd_names": [
            name if percentile is None else f"{name}, percentile {percentile:g}"
            for name, percentile in zip(used, percentiles, strict=True)
        ],
        "dd_depths": training_depths(training, list(used.values()))[:, :2, shown],
        "dd_classes": training.labels[shown],
        "dd_ids": ids[shown],
    }


def importance_table(
    cell: NamedClassifier, shares: Floats, space: Space, preprocessing: Preprocessing
) -> list[tuple[str, str, str, float]]:
    """Rows of classifier, view, channel and share, from `all_shares` of a method that weighs views."""
    kernels = [
        (view, channel)
        for view in cell.classifier.method.view_names(space)
        for channel in preprocessing.channels
    ]
    kernels += [(COVARIATE, name) for name in preprocessing.covariates]
    return [
        (cell.name, *kernel, share) for kernel, share in zip(kernels, shares.ravel().tolist(), strict=True)
    ]


def importance_columns(rows: Sequence[tuple[str, str, str, float]]) -> dict[str, Any]:
    """The rows of `importance_table` as the columns of importances.csv."""
    names = ("classifier", "view", "channel", "share")
    return {
        name: np.array(column, dtype=np.float64 if name == "share" else object)
        for name, column in zip(names, zip(*rows, strict=True), strict=True)
    }
