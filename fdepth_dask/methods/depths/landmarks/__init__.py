"""A few weighted curves that stand in for a sample, which makes HMD, FSD and KFSD linear in its size.

It takes two linear passes: `fitting` weighs the landmarks, and `scoring` scores the curves among them.
"""

from collections.abc import Iterator

import numpy as np

from fdepth_dask.numerics.arrays import Floats, Singles, ranges
from fdepth_dask.numerics.distances import Block, Measure, Tile, centre_of, squared_distances, tile_between
from fdepth_dask.support.caching import cached_property

# Added to the kernel's diagonal, so that close landmarks do not get huge shares of opposite signs.
_RIDGE = 0.01
# A tile of so many distances stays in cache with its copies.
_TILE = 2**18
# A factor of this rank errs about a hundredth as much as the landmarks.
_FACTOR_RANK = 96
# exp(−80) is as good as 0, and still no denormal number, which would be slow.
_LEAST_EXPONENT = -80


class Landmarks:
    """Curves with `shares` of a total of 1, by default equal ones.

    With a `factor_rank`, a sum over their pairs may use a factor of that rank.
    """

    def __init__(
        self, values: Floats, measure: Measure, shares: Floats | None = None, factor_rank: int = 0
    ) -> None:
        self.factor_rank = factor_rank
        self.values = values
        self.measure = measure
        self.shares = np.full(len(values), 1 / len(values)) if shares is None else shares
        self.centre = centre_of(values)
        self.block = Block(values, measure, self.centre, slice(None), {})

    @cached_property
    def squared(self) -> Floats:
        """The squared distances between the landmarks."""
        return squared_distances(self.values, None, self.measure)

    def tiles(self, curves: Floats) -> Iterator[Tile]:
        """The tiles between a few of the curves at a time and all landmarks, in single precision."""
        for rows in ranges(len(curves), max(128, _TILE // len(self.values))):
            yield tile_between(Block(curves, self.measure, self.centre, rows, {}), self.block, single=True)

    def kernel_sums(self, curves: Floats, sigma: float) -> Floats:
        """For each landmark, the sum over these curves of the kernel that the shares are fitted to."""
        sums = np.zeros(len(self.values))
        for tile in self.tiles(curves):
            sums += np.ones(len(tile.x), dtype=np.float32) @ _fitted_kernel(tile.squared, sigma)
        return sums

    def fitted_shares(self, kernel_means: Floats, sigma: float) -> Floats:
        """Shares with which the landmarks have about the sample's own `kernel_means`."""
        kernel = _fitted_kernel(self.squared, sigma).astype(np.float64)
        shortfall = kernel_means - kernel @ self.shares
        # A ruler's kernel can have negative eigenvalues, which could cancel the ridge.
        least = float(np.linalg.eigvalsh(kernel)[0]) if self.block.ruler else 0
        kernel[np.diag_indices(len(kernel))] += _RIDGE - 2 * min(least, 0)
        sides = np.column_stack([shortfall, np.ones(len(kernel))])
        correction, isolation = np.linalg.solve(kernel, sides).T
        # Curves that are far from every landmark are still missing. The isolated landmarks stand for them.
        missing = -correction.sum()
        shares: Floats = self.shares + correction + missing * isolation / isolation.sum()
        return shares


def factor_rank_for(landmarks: int) -> int:
    """The `factor_rank` for so many landmarks, or 0 if a factor would not pay."""
    return _FACTOR_RANK if landmarks >= 4 * _FACTOR_RANK else 0


def exponents(squared: Floats, width: float, least: float = _LEAST_EXPONENT) -> Singles:
    """The exponents −d²/width of a Gaussian kernel, in single precision and no less than `least`."""
    result = np.empty(squared.shape, dtype=np.float32)
    with np.errstate(over="ignore"):
        np.multiply(squared, -1 / width, out=result, casting="same_kind")
    return np.clip(result, least, 0, out=result)  # three times as quick as `maximum`


def _fitted_kernel(squared: Floats, sigma: float) -> Singles:
    """exp(−d²/4σ²) + exp(−d²/σ²). The second is the first to the fourth power, which saves an exponential."""
    wide = exponents(squared, 4 * sigma**2, _LEAST_EXPONENT / 4)
    np.exp(wide, out=wide)
    narrow = np.square(wide)
    np.square(narrow, out=narrow)
    wide += narrow
    return wide
