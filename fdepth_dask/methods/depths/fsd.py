"""The functional spatial depth."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fdepth_dask.methods.depths.families import OnePassDepth, Route, spatial_depth
from fdepth_dask.methods.depths.landmarks import LandmarkDepth, Landmarks
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.distances import Tile
from fdepth_dask.numerics.tile_statistics import KernelSum, Statistic


@dataclass(frozen=True)
class Fsd(LandmarkDepth, OnePassDepth):
    """Chakraborty and Chaudhuri (2014): 1 − ‖Σᵢ (x − yᵢ)/‖x − yᵢ‖‖ / n, skipping yᵢ = x. From 0 to 1."""

    @property
    def route(self) -> Route:
        return Route.ONE_PASS if self.landmarks is None else Route.LANDMARKS

    def total_among(self, landmarks: Landmarks, sigma: float, count: int) -> Callable[[Tile], Floats]:
        weighted = _SumOfSigns(count * landmarks.shares)
        return lambda tile: weighted.finish(weighted.of(tile))

    def statistic(self, sigma: float) -> Statistic:
        return _SumOfSigns()

    def from_total(self, total: Floats, count: int, left_out: bool) -> Floats:
        return spatial_depth(total, count - left_out)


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
            transformed *= self.shares
        sums = transformed @ tile.y.as_rows  # its last column is all ones
        signs = tile.x.scaled * sums[:, -1:]
        signs -= sums[:, :-2]
        unequal = tile.close[:, tile.squared[tile.close[0], tile.close[1]] > 0]
        for rows, columns, differences in tile.differences(unequal):
            scales = (1 if self.shares is None else self.shares[columns]) / np.sqrt(
                tile.squared[rows, columns]
            )
            np.add.at(signs, rows, differences * scales[:, None])
        return signs

    def finish(self, total: Floats) -> Floats:
        squared_norms: Floats = np.einsum("ij,ij->i", total, total)
        return squared_norms
