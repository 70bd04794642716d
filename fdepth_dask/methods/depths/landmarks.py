"""A few weighted curves that stand in for a sample, which makes HMD, FSD and KFSD linear in its size."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.methods.depths.families import TotalDepth
from fdepth_dask.numerics.arrays import Floats, ranges
from fdepth_dask.numerics.distances import Block, Tile, centre_of, squared_distances, tile_between
from fdepth_dask.support.caching import cached_property
from fdepth_dask.support.parameters import parameter, require_count

Singles = NDArray[np.float32]

_RIDGE = 0.01
# A tile of so many distances stays in cache with its copies.
_TILE = 2**17
# exp(−80) is as good as 0, and still no denormal number, which would be slow.
_LEAST_EXPONENT = -80


class Landmarks:
    """Curves with `shares` of a total of 1."""

    def __init__(self, values: Floats, weights: Floats, shares: Floats | None = None) -> None:
        self.values, self.weights, self.centre = values, weights, centre_of(values)
        self.shares = np.full(len(values), 1 / len(values)) if shares is None else shares
        self.block = Block(values, weights, self.centre, slice(None), {})

    @cached_property
    def squared(self) -> Floats:
        return squared_distances(self.values, None, self.weights)

    def tiles(self, curves: Floats) -> Iterator[Tile]:
        """Between a few of the curves at a time and all landmarks."""
        for rows in ranges(len(curves), max(128, _TILE // len(self.values))):
            yield tile_between(Block(curves, self.weights, self.centre, rows, {}), self.block)

    def kernel_sums(self, curves: Floats, sigma: float) -> Floats:
        """From each landmark to these curves, of the kernel that the shares are fitted to."""
        sums = np.zeros(len(self.values))
        for tile in self.tiles(curves):
            sums += np.ones(len(tile.x), dtype=np.float32) @ _fitted_kernel(tile.squared, sigma)
        return sums

    def fitted_shares(self, kernel_means: Floats, sigma: float) -> Floats:
        """Shares with which the landmarks have about the sample's own `kernel_means`."""
        kernel = _fitted_kernel(self.squared, sigma).astype(np.float64)
        lacking = kernel_means - kernel @ self.shares
        kernel[np.diag_indices(len(kernel))] += _RIDGE
        shares: Floats = self.shares + np.linalg.solve(kernel, lacking)
        return shares / float(shares.sum())


def exponents(squared: Floats, width: float, least: float = _LEAST_EXPONENT) -> Singles:
    """−d²/width, in single precision."""
    result = np.empty(squared.shape, dtype=np.float32)
    with np.errstate(over="ignore"):
        np.multiply(squared, -1 / width, out=result, casting="same_kind")
    return np.maximum(result, least, out=result)


def _fitted_kernel(squared: Floats, sigma: float) -> Singles:
    """exp(−d²/σ²) + exp(−d²/4σ²)."""
    wide = exponents(squared, 4 * sigma**2, _LEAST_EXPONENT / 4)
    narrow = np.square(np.exp(wide, out=wide))
    wide += np.square(narrow, out=narrow)
    return wide


@dataclass(frozen=True, kw_only=True)
class LandmarkDepth(TotalDepth):
    """A depth that is an integral over the sample."""

    landmarks: int | None = parameter(None, "Approximates the depth in linear time; 1024 is a good start.")

    def __post_init__(self) -> None:
        if self.landmarks is not None:
            require_count("landmarks", self.landmarks, 2)

    @abstractmethod
    def total_among(self, landmarks: Landmarks, sigma: float, count: int) -> Callable[[Tile], Floats]:
        """The function that gives a tile's rows their totals in the sample of `count` curves."""


def totals_among(
    landmarks: Landmarks, curves: Floats, depths: Sequence[LandmarkDepth], sigmas: Sequence[float], count: int
) -> Floats:
    """(curve, depth). The depths share the distances."""
    functions = [
        depth.total_among(landmarks, sigma, count) for depth, sigma in zip(depths, sigmas, strict=True)
    ]
    return np.concatenate(
        [np.column_stack([total(tile) for total in functions]) for tile in landmarks.tiles(curves)]
    )
