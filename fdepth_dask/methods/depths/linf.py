"""The L∞ depth, which judges a curve by its greatest departure from each member."""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.sizing import ELEMENT
from fdepth_dask.methods.depths.base import Membership
from fdepth_dask.methods.depths.distance_pass import OnePassDepth
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.distances import Block, Tile
from fdepth_dask.numerics.tile_statistics import KernelSum, TileStatistic


@dataclass(frozen=True)
class Linf(OnePassDepth):
    """L∞ depth, Long and Huang (2015): 1/(1 + the mean over members y of max |x − y|). From 0 to 1."""

    compares_pointwise = True

    def pass_width(self, count: int, points: int) -> int:
        return 1

    def pair_seconds(self, count: int, points: int, sides: int) -> float:
        return points * ELEMENT

    def statistic(self, space: Space, sigma: float) -> TileStatistic:
        # A channel of weight a counts as its values times √a, here as in the L² norm.
        channel_weights = space.weights / np.tile(space.point_weights, space.channels)
        return _SumOfLargestGaps(np.sqrt(channel_weights))

    def from_total(self, total: Floats, count: int, membership: Membership) -> Floats:
        # A curve's gap from itself is 0, so joining or leaving changes only the count.
        return 1 / (1 + total / (count + membership))


@dataclass(frozen=True, eq=False)
class _SumOfLargestGaps(KernelSum):
    # A factor for each point.
    scales: Floats

    def _scaled(self, block: Block) -> Floats:
        if self not in block.derived:
            block.derived[self] = block.values * self.scales
        scaled: Floats = block.derived[self]
        return scaled

    def transform(self, tile: Tile) -> Floats:
        from scipy.spatial.distance import cdist  # slow to import, and no other depth needs it

        gaps: Floats = cdist(self._scaled(tile.x), self._scaled(tile.y), "chebyshev")
        return gaps

    def gather(self, transformed: Floats, tile: Tile) -> Floats:
        sums: Floats = transformed.sum(axis=1)
        return sums
