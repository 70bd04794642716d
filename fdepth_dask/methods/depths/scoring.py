"""Depths that score ranks. All that are asked for together share one sort of each feature.

A feature is a grid point or a projection. There, L members are strictly below a curve and U strictly above.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.columns import over_columns
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Pending
from fdepth_dask.methods.depths.base import Algorithm, Depth, Membership, checked_depths
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.dense_sample import DenseSample
from fdepth_dask.numerics.arrays import Floats, Ints, ranges
from fdepth_dask.numerics.columns import ColumnWork, FeatureColumns

# The temporary arrays of so many scores stay in cache.
_SCORED_AT_ONCE = 2**16


class CountDepth(Depth):
    """A depth that is the mean over the grid of a score of the curve's rank. It takes n log n time.

    Subclass it, define `score`, declare any parameters as annotated attributes, and call `register_depth`.

    Examples
    --------
    >>> class Halfspace(fd.CountDepth):
    ...     def score(self, below, above, count):
    ...         return (count - np.maximum(below, above)) / count
    >>> fd.register_depth("halfspace", Halfspace)
    >>> fd.depth([[0, 0], [1, 1], [2, 2], [3, 3]], "halfspace").tolist()
    [0.25, 0.5, 0.5, 0.25]
    """

    # The features are so many projections, or with 0 the grid points.
    projections: int = 0

    def algorithm_for(self, membership: Membership) -> Algorithm:
        return Algorithm(blockwise=_score_blockwise, dense=_score_dense)

    @property
    def compares_channels(self) -> bool:
        return bool(self.projections)

    @abstractmethod
    def score(self, below: Floats, above: Floats, count: int) -> Floats:
        """The depth of single values.

        Parameters
        ----------
        below, above : array
            For each value, how many values of the sample are strictly below it and strictly above it.
        count : int
            The size of the sample.

        Returns
        -------
        array
            Of their shape.
        """

    def least(self, count: int) -> float:
        # The lowest member, then the highest.
        below = np.array([[0.0, count - 1]])
        above = np.array([[count - 1, 0.0]])
        return float(self.score(below, above, count).min())

    def gather(self, scores: Floats, shares: Floats) -> Floats:
        """The part of the depths that some features give. `shares` are their weights, of a total of 1."""
        # Not a matrix product, whose rounding would depend on a curve's position.
        total: Floats = (scores * shares[:, None]).sum(axis=0)
        return total

    def combine(self, first: Floats, second: Floats) -> Floats:
        return first + second


@dataclass(frozen=True, eq=False)
class Scoring(ColumnWork):
    """The work of scoring a count depth in a sample of `count` curves. `shares` weigh the features."""

    depth: CountDepth
    count: int
    shares: Floats

    @property
    def projections(self) -> int:
        return self.depth.projections

    def size(self, asked: int) -> int:
        return 8 * asked

    def add(self, total: Floats | None, columns: FeatureColumns) -> Floats:
        below, above = columns.counts
        features, curves = below.shape
        shares = self.shares[columns.features]
        result = np.empty(curves) if total is None else total
        for batch in ranges(curves, max(256, _SCORED_AT_ONCE // features)):
            part = self._part(below[:, batch].astype(np.float64), above[:, batch].astype(np.float64), shares)
            result[batch] = part if total is None else self.depth.combine(total[batch], part)
        return result

    def _part(self, below: Floats, above: Floats, shares: Floats) -> Floats:
        scores = self.depth.score(below, above, self.count)
        # Checking every score would be slow, and one that is not finite shows in the part.
        if np.shape(scores) != below.shape:
            checked_depths(scores, below.shape, self.depth)
        return checked_depths(self.depth.gather(scores, shares), below.shape[1:], self.depth)

    def combine(self, first: Floats, second: Floats) -> Floats:
        return self.depth.combine(first, second)


def _scoring_of(depth: CountDepth, space: Space, count: int) -> Scoring:
    if depth.projections:
        return Scoring(depth, count, np.full(depth.projections, 1 / depth.projections))
    return Scoring(depth, count, space.shares)


def _score_blockwise(
    sample: BlockSample, depths: Sequence[CountDepth], queries: Rows | None, membership: Membership
) -> list[Pending[Floats]]:
    works = [_scoring_of(depth, sample.runtime.space, len(sample) + membership) for depth in depths]
    return over_columns(sample.runtime, sample.members, queries, works)


def _score_dense(
    sample: DenseSample, depths: Sequence[CountDepth], queries: Ints | None, membership: Membership
) -> list[Floats]:
    columns = {}
    for projections in {depth.projections for depth in depths}:
        features = sample.engine.features(projections)
        of_queries = None if queries is None else features.take(queries, axis=1)
        columns[projections] = FeatureColumns(slice(None), features.take(sample.members, axis=1), of_queries)
    works = [_scoring_of(depth, sample.engine.space, len(sample) + membership) for depth in depths]
    return [work.add(None, columns[work.projections]) for work in works]
