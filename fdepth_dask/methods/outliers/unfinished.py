"""Judging a period in progress: its points so far, against the same points of the normal curves."""

from dataclasses import replace

import numpy as np

from fdepth_dask.engine.blockwise import in_process
from fdepth_dask.engine.rows import ArrayRows
from fdepth_dask.errors import InputError, collect_notices
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.outliers.detector import FittedDetector
from fdepth_dask.methods.outliers.found import Outliers
from fdepth_dask.numerics.arrays import Floats

_FEWEST_POINTS = 3


def _first_points(rows: Floats, channels: int, count: int) -> Floats:
    """The first `count` points of each channel."""
    by_channel = rows.reshape(len(rows), channels, -1)
    return np.ascontiguousarray(by_channel[:, :, :count]).reshape(len(rows), -1)


def can_judge_so_far(detector: FittedDetector) -> bool:
    """That needs its curves, and no view of whole periods."""
    return detector.preprocessing.view.is_raw and len(detector.normal) > 0


def judged_so_far(detector: FittedDetector, raw: CurveSet, count: int) -> Outliers:
    """The verdict on periods in progress, from their first `count` points. The rest are NaN."""
    preprocessing = detector.preprocessing
    channels = len(preprocessing.channels)
    if count < _FEWEST_POINTS:
        raise InputError(f"a period in progress needs {_FEWEST_POINTS} points to be judged, and has {count}.")
    values = raw.rows.read().reshape(len(raw), channels, -1).copy()
    values[:, :, count:] = np.nan
    rows = values.reshape(len(raw), -1)
    if np.isnan(values[:, :, :count]).any():
        if preprocessing.gap_model is None:
            raise InputError("the period in progress has gaps. Fill them, or fit with missing: reconstruct.")
        rows = preprocessing.rows_of(CurveSet(ArrayRows(rows), has_gaps=True)).read()
    so_far = replace(raw, rows=ArrayRows(_first_points(rows, channels, count)))
    return _refitted(detector, count).judge(so_far)


def _refitted(detector: FittedDetector, count: int) -> FittedDetector:
    """The rule fitted afresh to the first `count` points. Its rate of false alarms holds for each look."""
    whole = detector.engine.space
    engine = in_process(whole.on_grid(whole.grid[:count]))
    members = ArrayRows(_first_points(detector.normal.read(), whole.channels, count))
    circumstances = None if detector.comparison is None else detector.comparison.circumstances
    with collect_notices():  # what there is to say of the sample was said when it was fitted
        return FittedDetector.fit(
            detector.preprocessing,
            BlockSample(engine.runtime, members),
            CurveSet(members, subjects=detector.training.subjects, saved_circumstances=circumstances),
            replace(detector.detection, rule=detector.detection.rule.settled(engine.space)),
            is_reference=True,
            calibrated=detector.training.calibrated,
            # A quiet night is flat, and only a good part of the day can show that a sensor is.
            seeks_stuck=2 * count >= len(whole.grid),
        )
