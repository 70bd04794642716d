"""The small part of a regress run's results that its report is made from."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.engine.rows import Rows, read_rows
from fdepth_dask.methods.regression.model import FittedRegressor, Validation
from fdepth_dask.numerics.arrays import Floats, spread
from fdepth_dask.reports.predicted_numbers import explained_share, root_mean_square
from fdepth_dask.reports.preview import Preview
from fdepth_dask.runs.targets import MeasuredCurves

# The page lists so many new curves, and so many training curves.
_LISTED_NEW = 3000
_LISTED_TRAINING = 1000
_LISTED_FAULTS = 50
_DRAWN_CURVES = 60
_DRAWN_OUTSIDE = 8


def _scores(prefix: str, measured: Floats, predicted: Floats) -> Preview:
    return {
        f"{prefix}_count": len(measured),
        f"{prefix}_rmse": root_mean_square(measured - predicted),
        f"{prefix}_mae": np.abs(measured - predicted).mean(),
        f"{prefix}_r2": explained_share(measured, predicted),
    }


def training_preview(
    measured: MeasuredCurves, validation: Validation, rows: Rows, plot_grid: PlotGrid
) -> Preview:
    """The cross-validation's scores, some of its predictions, and curves over the target's range."""
    counted = np.flatnonzero(validation.counted)
    listed = counted[spread(len(counted), _LISTED_TRAINING)]
    faulty = np.flatnonzero(validation.set_aside)[:_LISTED_FAULTS]
    good = np.flatnonzero(~validation.set_aside)
    by_target = good[np.argsort(measured.target[good], kind="stable")]
    drawn = by_target[spread(len(by_target), min(_DRAWN_CURVES, plot_grid.fitting(0.6)))]
    return {
        "target": measured.name,
        "by_subject": measured.subjects is not None,
        "target_sd": measured.target[counted].std(),
        **_scores("validation", measured.target[counted], validation.predicted[counted]),
        "validation_ids": measured.ids[listed],
        "validation_measured": measured.target[listed],
        "validation_predicted": validation.predicted[listed],
        "set_aside_ids": measured.ids[faulty],
        "set_aside_measured": measured.target[faulty],
        "set_aside_predicted": validation.predicted[faulty],
        **plot_grid.stored(),
        "curves": plot_grid.thinned(read_rows(rows, drawn)),
        "curve_ids": measured.ids[drawn],
        "curve_targets": measured.target[drawn],
    }


def interval_preview(model: FittedRegressor, validation: Validation) -> Preview:
    """How far the intervals reach, and any doubt about them."""
    predicted = validation.predicted[validation.counted]
    reaches = model.intervals.reaches(predicted, model.level)
    along = np.argsort(predicted, kind="stable")[spread(len(predicted), _DRAWN_CURVES)]
    return {
        "level": model.level,
        "reach": np.median(reaches),
        "band_predicted": predicted[along],
        "band_reaches": reaches[along],
        "doubt": model.intervals.doubt(model.level),
    }


def new_curves_preview(
    ids: Any, columns: dict[str, NDArray[Any]], rows: Rows, plot_grid: PlotGrid
) -> Preview:
    """The first predictions, the curves that lie farthest outside, and the scores if targets are known."""
    outside = np.flatnonzero(columns["outside"])
    farthest = outside[np.argsort(columns["depth"][outside], kind="stable")]
    listed = np.union1d(np.arange(min(len(ids), _LISTED_NEW)), farthest[:_LISTED_FAULTS])
    drawn = farthest[:_DRAWN_OUTSIDE]
    preview = {
        "predicted_count": len(ids),
        "predicted_range": [columns["predicted"].min(), columns["predicted"].max()],
        "outside_count": len(outside),
        "new_ids": ids[listed],
        **{f"new_{name}": column[listed] for name, column in columns.items()},
        "outside_curves": plot_grid.thinned(read_rows(rows, drawn)),
        "outside_ids": ids[drawn],
    }
    is_known = ~np.isnan(columns.get("measured", np.full(len(ids), np.nan)))
    if not is_known.any():
        return preview
    known = {name: column[is_known] for name, column in columns.items()}
    is_held = (known["lower"] <= known["measured"]) & (known["measured"] <= known["upper"])
    return preview | _scores("test", known["measured"], known["predicted"]) | {"test_held": is_held.mean()}
