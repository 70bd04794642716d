"""The half-region depths of López-Pintado and Romo (2011): is much of the sample above x, and much below?"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Pending
from fdepth_dask.engine.sizing import ELEMENT
from fdepth_dask.methods.depths.base import Algorithm, Depth, Membership
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.dense_sample import DenseSample
from fdepth_dask.methods.depths.distance_pass import OnePassDepth
from fdepth_dask.methods.depths.pointwise import Mei
from fdepth_dask.methods.depths.scoring import CountDepth
from fdepth_dask.numerics.arrays import Floats, Ints, ranges, spread
from fdepth_dask.numerics.distances import Tile
from fdepth_dask.numerics.tile_statistics import TileStatistic

# Pairs are compared at so many points at a time, and those that have crossed are then dropped.
_POINTS_AT_ONCE = 16


@dataclass(frozen=True)
class Hrd(OnePassDepth):
    """Half-region depth: min(#{y ≥ x at every point}, #{y ≤ x at every point})/n. From 0 to 1."""

    compares_pointwise = True

    @property
    def compares_channels(self) -> bool:
        return False

    def least(self, count: int) -> float:
        return 1 / count

    def pass_width(self, count: int, points: int) -> int:
        return 2

    def pair_seconds(self, count: int, points: int, sides: int) -> float:
        # Of smooth curves, about a third of the pairs never cross, and are compared to the end.
        return (_POINTS_AT_ONCE + points) * ELEMENT

    def statistic(self, space: Space, sigma: float) -> TileStatistic:
        return _HalfRegionCounts()

    def from_total(self, total: Floats, count: int, membership: Membership) -> Floats:
        # A curve is in both of its own half-regions.
        return (total + int(membership)) / (count + membership)


@dataclass(frozen=True)
class _HalfRegionCounts(TileStatistic):
    """For each curve, how many members are nowhere below it, and how many nowhere above."""

    def of(self, tile: Tile) -> Floats:
        return self.of_both(tile)[0]

    def of_both(self, tile: Tile) -> tuple[Floats, Floats]:
        x = tile.x.values
        y = tile.y.values
        lower_x, upper_y = _ordered_pairs(x, y)
        lower_y, upper_x = _ordered_pairs(y, x)
        return _occurrences(lower_x, upper_x, len(x)), _occurrences(lower_y, upper_y, len(y))

    def finish(self, total: Floats) -> Floats:
        fewer: Floats = total.min(axis=1)
        return fewer


def _ordered_pairs(lower: Floats, upper: Floats) -> tuple[Ints, Ints]:
    """The positions i and j of all pairs with lower[i] ≤ upper[j] at every point."""
    points = lower.shape[1]
    # A few points far apart rule out most pairs, and cost little for all pairs at once.
    may_be_ordered = np.ones((len(lower), len(upper)), dtype=np.bool_)
    for point in spread(points, _POINTS_AT_ONCE):
        may_be_ordered &= lower[:, point, None] <= upper[:, point].copy()
    rows, columns = np.nonzero(may_be_ordered)
    for stretch in ranges(points, _POINTS_AT_ONCE):
        if not len(rows):
            break
        is_ordered = (lower[rows, stretch] <= upper[columns, stretch]).all(axis=1)
        rows = rows[is_ordered]
        columns = columns[is_ordered]
    return rows, columns


def _occurrences(as_lower: Ints, as_upper: Ints, count: int) -> Floats:
    """How often each of `count` positions occurs in either list, as two columns."""
    columns = [np.bincount(positions, minlength=count) for positions in (as_lower, as_upper)]
    return np.column_stack(columns).astype(np.float64)


@dataclass(frozen=True)
class Mhrd(Depth):
    """Modified half-region depth: min(mean of #{y ≥ x}, mean of #{y ≤ x})/n over the grid. From 0 to 1."""

    def algorithm_for(self, membership: Membership) -> Algorithm:
        return Algorithm(blockwise=_lesser_index_blockwise, dense=_lesser_index_dense)

    @property
    def compares_channels(self) -> bool:
        return False

    def least(self, count: int) -> float:
        return 1 / count


@dataclass(frozen=True)
class _HypographIndex(CountDepth):
    """The mean of #{y ≤ x}/n. The epigraph index `Mei` is that of #{y ≥ x}/n."""

    is_central = False

    def score(self, below: Floats, above: Floats, count: int) -> Floats:
        return (count - above) / count


def _lesser_index_blockwise(
    sample: BlockSample, depths: Sequence[Mhrd], queries: Rows | None, membership: Membership
) -> list[Pending[Floats]]:
    epigraph, hypograph = sample.depth_rows([Mei(), _HypographIndex()], queries, membership)
    return [sample.runtime.runner.call(np.minimum, epigraph, hypograph)]


def _lesser_index_dense(
    sample: DenseSample, depths: Sequence[Mhrd], queries: Ints | None, membership: Membership
) -> list[Floats]:
    return [sample.depths([Mei(), _HypographIndex()], queries, membership).min(axis=0)]
