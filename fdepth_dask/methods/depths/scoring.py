"""Scoring a count depth, one group of features at a time."""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.methods.depths.families import CountDepth, checked_depths
from fdepth_dask.numerics.arrays import Floats, ranges
from fdepth_dask.numerics.columns import ColumnWork, FeatureColumns

# The temporary arrays of so many scores stay in cache.
_SCORED_AT_ONCE = 2**16


@dataclass(frozen=True, eq=False)
class Scoring(ColumnWork):
    """A depth that counts, in a sample of `count` curves. `shares` weigh the features."""

    depth: CountDepth
    count: int
    shares: Floats

    @property
    def projections(self) -> int:
        return self.depth.projections

    def size(self, asked: int) -> int:
        return 8 * asked

    def add(self, total: Floats | None, columns: FeatureColumns) -> Floats:
        (below, above), shares = columns.counts, self.shares[columns.features]
        result = np.empty(below.shape[1]) if total is None else total
        for some in ranges(len(result), max(256, _SCORED_AT_ONCE // len(below))):
            scores = self.depth.score(
                below[:, some].astype(np.float64), above[:, some].astype(np.float64), self.count
            )
            if np.shape(scores) != below[:, some].shape:
                checked_depths(scores, below[:, some].shape, self.depth)
            part = checked_depths(self.depth.gather(scores, shares), result[some].shape, self.depth)
            result[some] = part if total is None else self.depth.combine(total[some], part)
        return result

    def combine(self, first: Floats, second: Floats) -> Floats:
        return self.depth.combine(first, second)
