"""Judging a period in progress: its points so far, against the same points of the normal curves."""

from dataclasses import replace

import numpy as np

from fdepth_dask.engine.blockwise import in_process
from fdepth_dask.engine.rows import ArrayRows
from fdepth_dask.errors import InputError, collect_notices
from fdepth_dask.methods.context.described import Described
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.outliers.standard import Standard
from fdepth_dask.numerics.arrays import Floats

_FEWEST_POINTS = 3


def first_points(rows: Floats, channels: int, count: int) -> Floats:
    """The first `count` points of each channel."""
    by_channel = rows.reshape(len(rows), channels, -1)
    return np.ascontiguousarray(by_channel[:, :, :count]).reshape(len(rows), -1)


def standard_so_far(standard: Standard, count: int) -> Standard:
    """The rule fitted afresh to the first `count` points. Its rate of false alarms holds for each look."""
    whole = standard.engine.space
    if count < _FEWEST_POINTS:
        raise InputError(f"a period in progress needs {_FEWEST_POINTS} points to be judged, and has {count}.")
    engine = in_process(whole.on_grid(whole.grid[:count]))
    members = ArrayRows(first_points(standard.normal.read(), whole.channels, count))
    circumstances = None if standard.comparison is None else standard.comparison.circumstances
    detection = replace(standard.detection, rule=standard.detection.rule.settled(engine.space))
    with collect_notices():  # what there is to say of the sample was said when it was fitted
        return Standard.fit(
            detection,
            BlockSample(engine.runtime, members),
            Described(members, subjects=standard.training.subjects, saved_circumstances=circumstances),
            standard.training.channels,
            standard.axes,
            is_reference=True,
            calibrated=standard.training.calibrated,
            # A quiet night is flat, and only a good part of the day can show that a sensor is.
            seeks_stuck=2 * count >= len(whole.grid),
        )
