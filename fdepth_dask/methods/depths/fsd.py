"""The functional spatial depth. A curve's sign from a member is the unit vector (x − y)/‖x − y‖."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.methods.depths.base import Algorithm, Membership
from fdepth_dask.methods.depths.distance_pass import OnePassDepth
from fdepth_dask.methods.depths.landmarks import Landmarks
from fdepth_dask.methods.depths.landmarks.scoring import LandmarkDepth, among_landmarks
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.distances import Tile
from fdepth_dask.numerics.tile_statistics import KernelSum, TileStatistic


@dataclass(frozen=True)
class Fsd(LandmarkDepth, OnePassDepth):
    """Spatial depth, Chakraborty and Chaudhuri (2014): 1 − ‖sum of signs‖/n, skipping yᵢ = x. From 0 to 1."""

    def algorithm_for(self, membership: Membership) -> Algorithm:
        if self.landmarks is not None:
            return Algorithm(blockwise=among_landmarks)
        return OnePassDepth.algorithm_for(self, membership)

    def statistic(self, space: Space, sigma: float) -> TileStatistic:
        return _SumOfSigns()

    def total_among(self, landmarks: Landmarks, sigma: float, count: int) -> Callable[[Tile], Floats]:
        weighted = _SumOfSigns(count * landmarks.shares)
        return lambda tile: weighted.finish(weighted.of(tile))

    def from_total(self, total: Floats, count: int, membership: Membership) -> Floats:
        return spatial_depth(total, count, membership)


def spatial_depth(squared_norms: Floats, count: int, membership: Membership = Membership.AS_GIVEN) -> Floats:
    """1 − ‖sum of signs‖/n, kept in [0, 1] against rounding. A joined curve does not count in n."""
    if membership is Membership.LEFT_OUT:
        count -= 1
    norms = np.sqrt(np.maximum(squared_norms, 0))
    return np.maximum(1 - norms / count, 0)


@dataclass(frozen=True)
class _SumOfSigns(KernelSum):
    """With uᵢ = 1/‖x − yᵢ‖ the sum is x·Σu − u·Y. That cancels for close pairs, which are added directly."""

    # How many curves each of the sample stands for, if not one.
    shares: Floats | None = None

    def transform(self, tile: Tile) -> Floats:
        distances = np.sqrt(tile.squared)
        distances[tile.close[0], tile.close[1]] = np.inf
        return np.divide(1, distances, out=distances)

    def gather(self, transformed: Floats, tile: Tile) -> Floats:
        if self.shares is not None:
            transformed *= self.shares.astype(transformed.dtype)
        in_single = tile.y.single if transformed.dtype == np.float32 else None
        # The rows are (y, ‖y‖², 1), so one product gives both u·Y and Σu.
        sums = transformed @ (tile.y.as_rows if in_single is None else in_single[0])
        signs = tile.x.scaled * sums[:, -1:]
        signs -= sums[:, :-2]
        self._add_close_pairs(signs, tile)
        return signs

    def _add_close_pairs(self, signs: Floats, tile: Tile) -> None:
        is_unequal = tile.squared[tile.close[0], tile.close[1]] > 0
        for rows, columns, differences in tile.differences(tile.close[:, is_unequal]):
            shares = 1 if self.shares is None else self.shares[columns]
            scales = shares / np.sqrt(tile.squared[rows, columns])
            np.add.at(signs, rows, differences * scales[:, None])

    def finish(self, total: Floats) -> Floats:
        squared_norms: Floats = np.einsum("ij,ij->i", total, total)
        return squared_norms
