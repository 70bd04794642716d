"""What has been computed for the curves that share a sample: all of them, or with `by_class` one class."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.engine.rows import Rows
from fdepth_dask.kinds.depth.bands import GroupBands
from fdepth_dask.methods.centres.modes import Modes
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.fleets.detector import FittedFleet, FleetFindings
from fdepth_dask.methods.outliers.detector import FittedDetector
from fdepth_dask.methods.outliers.found import Outliers
from fdepth_dask.numerics.arrays import Floats, Ints


@dataclass(eq=False)
class ScoredGroup:
    """Some curves of data, the sample that they were judged in, and their results."""

    name: str
    # Of its curves in data.
    positions: Ints
    sample: BlockSample
    # Its curves, or None if they are the sample's own.
    queries: Rows | None
    # (depth, curve)
    depths: Floats
    # Medians, regions, bands and the like, by their names in the results.
    central_curves: dict[str, Floats] = field(default_factory=dict)
    bands: GroupBands | None = None
    modes: Modes | None = None
    # Of the sample's variance, if its view aligns it.
    timing_share: float | None = None
    detector: FittedDetector | FittedFleet | None = None
    fleet: FleetFindings | None = None
    outliers: Outliers | None = None


def in_input_order(groups: Sequence[ScoredGroup], parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """One array from a part for each group. The last axis of each is its curves."""
    if len(parts) == 1:
        return parts[0]
    count = sum(len(group.positions) for group in groups)
    whole = np.empty((*parts[0].shape[:-1], count), dtype=parts[0].dtype)
    for group, part in zip(groups, parts, strict=True):
        whole[..., group.positions] = part
    return whole
