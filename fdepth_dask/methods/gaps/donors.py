"""Filling a curve's gaps from donors: training curves that resemble it.

For any whole curve u, the Gaussian law says how to bend it through a curve's observed values:

    x_m = u_m + Σ_mo Σ_oo⁻¹ (x_o − u_o)

With the mean for u, that is the conditional mean. With a weighted mean of the nearest donors, it also follows
what no Gaussian law can, such as two kinds of day. With one donor it is a draw from the conditional law
(Matheron's rule), which is as rough as real curves are.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.methods.gaps.conditioning import CentredGaussian, GapPatterns
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.duplicates import mixed

# One hash for each curve, of its values and gaps.
Keys = NDArray[np.uint64]

# The donor of rank r weighs exp(−r/reach). With an infinite reach, all weigh the same.
REACHES = (np.inf, 16.0, 6.0, 2.5)
# Draws from fewer donors would hardly vary. From more, a dry day would be given rain.
_REACH_OF_DRAWS = (8.0, 16.0)
_RANKS_PER_REACH = 4


@dataclass(frozen=True, eq=False)
class Donors:
    """Training curves, once with estimates in their own gaps and once with draws."""

    law: CentredGaussian
    mean: Floats
    estimated: Floats
    drawn: Floats
    keys: Keys
    reach: float

    def estimate(self, rows: Floats, patterns: GapPatterns, keys: Keys) -> tuple[Floats, Floats]:
        """The rows with their best estimates, and the weights (row, donor)."""
        if np.isinf(self.reach):
            weights = np.full((len(rows), len(self.keys)), 1 / len(self.keys))
            return self.bent(self.mean, rows, patterns), weights
        nearest, shares = self._nearest(rows, patterns, keys, self.reach)
        weights = np.zeros((len(rows), len(self.keys)))
        np.put_along_axis(weights, nearest, shares[None], axis=1)
        return self.bent(weights @ self.estimated, rows, patterns), weights

    def draw(self, rows: Floats, patterns: GapPatterns, keys: Keys, seed: int) -> tuple[Floats, Ints]:
        """The rows with a draw in their gaps, and each one's donor.

        Of three donors, the one of middle oddness is taken. So an outlier seldom hands its fault on.
        """
        chances = _uniforms(keys, seed, 3)
        nearest, shares = self._nearest(rows, patterns, keys, float(np.clip(self.reach, *_REACH_OF_DRAWS)))
        candidates = np.take_along_axis(nearest, np.searchsorted(shares.cumsum()[:-1], chances), axis=1)
        middle = np.argsort(self._oddness()[candidates], axis=1, kind="stable")[:, 1]
        chosen = candidates[np.arange(len(rows)), middle]
        return self.bent(self.drawn[chosen], rows, patterns), chosen

    def bent(self, whole: Floats, rows: Floats, patterns: GapPatterns) -> Floats:
        """Whole curves, bent through the observed values of the rows."""
        return whole + self.law.completed(rows - whole, patterns)

    def _oddness(self) -> Floats:
        """Each donor's squared Mahalanobis distance."""
        offsets = self.drawn - self.mean
        distances: Floats = np.einsum("ij,ij->i", offsets @ self.law.precision, offsets)
        return distances

    def _nearest(self, rows: Floats, patterns: GapPatterns, keys: Keys, reach: float) -> tuple[Ints, Floats]:
        """Each row's nearest donors in order, and the share of each rank.

        An observed point counts in the distance by its squared correlations with the row's gaps.
        """
        observed, variances = patterns.observed, np.diag(self.law.covariance)
        squared_correlations = np.square(self.law.covariance) / np.outer(variances, variances)
        relevance = observed * (~observed @ squared_correlations + 1e-6)
        offsets, donors = np.where(observed, rows - self.mean, 0), self.estimated - self.mean
        # Less the row's own square, which is the same for all donors.
        distances = relevance @ np.square(donors).T - 2 * (relevance * offsets) @ donors.T
        # Ties are broken by the hashes, since rounding would break them by the row's place in its block.
        lots = (keys[:, None] * (self.keys | np.uint64(1))) >> np.uint64(44)
        distances += lots * (2.0**-50 * (relevance @ variances))[:, None]
        # A curve's own gaps have nothing to tell it.
        distances[keys[:, None] == self.keys] = np.inf
        count = max(1, min(int(_RANKS_PER_REACH * reach), len(self.keys) - 1))
        nearest = np.argpartition(distances, count - 1, axis=1)[:, :count]
        order = np.argsort(np.take_along_axis(distances, nearest, axis=1), axis=1)
        shares = np.exp(-np.arange(count) / reach)
        return np.take_along_axis(nearest, order, axis=1), shares / shares.sum()


def _uniforms(keys: Keys, seed: int, count: int) -> Floats:
    """Numbers in [0, 1) for each key, which depend on nothing but it and the seed."""
    salts = np.random.SeedSequence(seed).generate_state(count, np.uint64)
    words = np.column_stack([np.repeat(keys, count), np.tile(salts, len(keys))])
    uniforms: Floats = (mixed(words) >> np.uint64(11)) * 2.0**-53
    return uniforms.reshape(len(keys), count)
