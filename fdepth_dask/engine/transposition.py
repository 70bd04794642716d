"""Turning curves into columns: a row for each feature, which is a grid point or a projection."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Record
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.columns import project
from fdepth_dask.numerics.duplicates import digests

# So many values stay in cache, where a transposition is several times quicker.
_TURNED_AT_ONCE = 2**15


@dataclass(frozen=True)
class FeatureGroup:
    """Consecutive features: grid points, or projections if `projections` is not 0."""

    projections: int
    features: slice

    @property
    def key(self) -> str:
        """Its name in a record."""
        return f"{self.projections}_{self.features.start}"

    @property
    def size(self) -> int:
        """The number of its features."""
        return int(self.features.stop - self.features.start)


def to_columns(
    part: Rows, groups: Sequence[FeatureGroup], directions: dict[int, Floats], origin: Floats | None
) -> Record:
    """The features of each group as (feature, curve). With projections come the curves' `digests`."""
    wholes = _joined(groups)
    columns = {projections: np.empty((whole.size, len(part))) for projections, whole in wholes.items()}
    hashes = []
    for rows, values in part.batches(max(16, _TURNED_AT_ONCE // part.shape[1])):
        for projections, whole in wholes.items():
            target = columns[projections]
            if projections and origin is not None:
                target[:, rows] = project(values, directions[projections][whole.features], origin)
            else:
                target[:, rows] = values[:, whole.features].T
        if any(wholes):
            hashes.append(digests(values))  # to give equal curves equal projections

    record: dict[str, NDArray[Any]] = {"digests": np.concatenate(hashes)} if hashes else {}
    for group in groups:
        first = group.features.start - wholes[group.projections].features.start
        record[group.key] = columns[group.projections][first : first + group.size]
    return record


def _joined(groups: Sequence[FeatureGroup]) -> dict[int, FeatureGroup]:
    """Consecutive groups as one for each number of projections."""
    wholes: dict[int, FeatureGroup] = {}
    for group in groups:
        start = wholes.get(group.projections, group).features.start
        wholes[group.projections] = FeatureGroup(group.projections, slice(start, group.features.stop))
    return wholes
