"""Small samples of a run's curves for its report."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fdepth_dask.blockwise.rows import Rows, read_rows
from fdepth_dask.core.arrays import Floats, Ints
from fdepth_dask.core.methods.ddg import Ddg, training_depths
from fdepth_dask.core.methods.training import Training
from fdepth_dask.job.entries import Cell

SHOWN_CURVES = 150
SHOWN_CLASSES = 10
_SHOWN_POINTS = 300
_DD_POINTS = 600


def spread(count: int, most: int) -> Ints:
    """At most this many evenly spaced positions, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def thinned(values: Floats) -> Floats:
    return values[..., spread(values.shape[-1], _SHOWN_POINTS)]


def curves_at(rows: Rows, positions: Ints) -> Floats:
    return thinned(read_rows(rows, positions))


def class_preview(rows: Rows, codes: Ints, classes: Sequence[str], grid: Floats) -> dict[str, Any]:
    members = [np.flatnonzero(codes == code) for code in range(min(len(classes), SHOWN_CLASSES))]
    shown = np.concatenate([own[spread(len(own), min(40, SHOWN_CURVES // len(members)))] for own in members])
    return {
        "grid": thinned(grid),
        "classes": classes,
        "curves": curves_at(rows, shown),
        "curve_classes": codes[shown],
    }


def dd_preview(training: Training, cells: Sequence[Cell], choices: Sequence[int]) -> dict[str, Any]:
    """The training curves' depths in each class, for each depth that `ddg` uses."""
    used = {
        cell.depth: cell.classifier.candidates[choice]
        for cell, choice in zip(cells, choices, strict=True)
        if isinstance(cell.classifier.method, Ddg) and cell.chooser is None
    }
    if not used:
        return {}
    shown = spread(len(training.labels), _DD_POINTS)
    percentiles = [getattr(depth, "percentile", None) for depth in used.values()]
    return {
        "dd_names": [
            name if at is None else f"{name}, percentile {at:g}"
            for name, at in zip(used, percentiles, strict=True)
        ],
        "dd_depths": training_depths(training, list(used.values()))[:, :2, shown],
        "dd_classes": training.labels[shown],
    }
