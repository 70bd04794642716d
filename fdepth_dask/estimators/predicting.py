"""Applying a saved model to a file, a batch of curves at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.config.document import Document
from fdepth_dask.config.validation import validate
from fdepth_dask.curves import grids
from fdepth_dask.curves.collection import Curves
from fdepth_dask.errors import InputError
from fdepth_dask.estimators.classifier import DepthClassifier
from fdepth_dask.estimators.detector import DepthOutlierDetector
from fdepth_dask.io.intake import Form, channel_order
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.second_files import DataBlock, for_new_curves, onto_other_grid
from fdepth_dask.jobs.sources import Source
from fdepth_dask.methods.outliers.found import outlier_columns


def predicted_tables(
    model: DepthClassifier | DepthOutlierDetector, block: DataBlock, seed: int, same_grid: bool
) -> Iterator[dict[str, NDArray[Any]]]:
    block, form, grid = for_new_curves(block, selected=True), model._reading.form, np.sort(model.grid_)
    settings = validate(
        DataSettings, Document(block["path"], onto_other_grid(block, "train") if same_grid else block)
    )
    stream = Source(settings, seed, grid).open()
    if not grids.same_grid(stream.grid, grid):
        cure = "Add --same-grid to interpolate onto the model's."
        if len(grid) == len(stream.grid):
            cure = (
                f"If they are the same points, add --grid {grid[0]:.10g} {grid[-1]:.10g}. If not: {cure}"
                if grids.same_grid(grid, np.linspace(grid[0], grid[-1], len(grid)))
                else cure
            )
        raise InputError(
            f"{stream.name}: has {grids.describe_grid(stream.grid, stream.axes)}, and the model has another "
            f"grid: {grids.describe_grid(grid, form.axes)}. {cure}"
        )
    channel_order(
        Form(len(grid), len(stream.channels or "1"), channels=stream.channels), form, stream.name, "the model"
    )
    # A file's points increase, and a model from Python may have had them the other way round.
    order = slice(None, None, -1 if model._reading.descending else 1)
    for batch in stream.batches():
        yield _columns(
            model, Curves(batch.values[:, order], model.grid_, batch.ids, batch.labels, batch.channels)
        )


def _columns(model: DepthClassifier | DepthOutlierDetector, curves: Curves) -> dict[str, NDArray[Any]]:
    """As a run's `predictions.csv` or `depths.csv` has them."""
    names = {"id": curves.ids} | ({} if curves.labels is None else {"label": curves.labels})
    if isinstance(model, DepthOutlierDetector):
        return names | outlier_columns(model.explain(curves))
    (name,), verdict = model._trained.classifiers, model._verdict(curves)
    classes = np.array([str(label) for label in model.classes_.tolist()], dtype=object)
    return names | {name: classes[verdict.predicted]} | verdict.probability_columns(name, classes.tolist())
