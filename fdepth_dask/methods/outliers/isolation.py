"""The multiview rule's measure in one view: how isolated a curve is, on the scale of the sample."""

import math
from typing import NamedTuple

import numpy as np

from fdepth_dask.numerics.arrays import Floats

# The quantile that lies one standard deviation above a normal median.
UPPER = 0.84
# A Gaussian sample's spread is about its rate of growth. Less than this many times that is taken for luck.
_LEAST_SPREAD = 1.2
_TINY_SPREAD = 1e-3
# Where no more than this share of the curves, or four, differ from the rest, differing is itself outlying.
_RARE_SHARE = 0.05
_RARE_SCORE = 10
# Curves so many spreads out, by the upper quartile, are gross. Above this share they would reach UPPER.
_GROSS_SPREADS = 4
_GROSS_SHARE = 0.1
_NORMAL_QUARTILE = 0.6745


class Scale(NamedTuple):
    """Turns isolation into a score."""

    # The distance that rounding alone may put between equal curves.
    noise: float
    # The median isolation, and the spread of the stretched isolation above it.
    usual: float
    spread: float
    # What any isolation at all adds to the score.
    bonus: float = 0

    def scores(self, isolation: Floats) -> Floats:
        return _stretched(isolation, self.usual) / self.spread + self.bonus * (isolation > 0)


def nearest_count(neighbours: int) -> int:
    """Over how many neighbours isolation is the mean distance."""
    return max(3, neighbours // 10)


def isolation_of(squared: Floats, noise: float) -> Floats:
    """The mean distance to the nearest tenth of the columns, less one that equals the curve itself.

    It reorders each row of the `squared` distances.
    """
    count = nearest_count(squared.shape[1])
    squared.partition(count, axis=1)
    nearest = np.sqrt(squared[:, : count + 1])
    least = nearest.min(axis=1)
    left_out = np.where(least <= noise, least, nearest[:, count])
    means = (nearest.sum(axis=1) - left_out) / count
    return np.where(means > noise, means, 0)


def growth_of(squared: Floats, noise: float) -> float:
    """How quickly the distance to the k-th neighbour grows with k, in logs. It is 1 over the dimension."""
    few = max(1, len(squared) // 20)
    many = max(2, len(squared) // 4)
    ordered = np.sort(squared, axis=1)[:, [few, many]]
    apart = ordered[ordered[:, 0] > noise**2]
    if not len(apart):
        return 0
    near, far = np.median(apart, axis=0)
    return math.log(far / near) / 2 / math.log(many / few)


def fit_scale(isolation: Floats, noise: float, growth: float, without_greatest: bool = False) -> Scale:
    """The scale of a sample, from those of its curves that are not equal to their neighbours.

    `without_greatest` gives the scale that an outlying member would meet if it were a new curve.
    """
    apart = np.sort(isolation[isolation > 0])
    if not len(apart):
        return Scale(noise, usual=max(noise, 1e-150), spread=_TINY_SPREAD)
    if len(apart) <= max(4, _RARE_SHARE * len(isolation)):
        return Scale(noise, usual=float(np.median(apart)), spread=1, bonus=_RARE_SCORE)
    least_spread = max(_LEAST_SPREAD * growth, _TINY_SPREAD)
    apart = _without_gross(apart[:-1] if without_greatest else apart, least_spread)
    usual = float(np.median(apart))
    stretched = _stretched(apart, usual)
    # Among very few curves, the quantile must not reach towards the outlier itself.
    spread = min(np.quantile(stretched, UPPER, method="weibull"), stretched[-2])
    return Scale(noise, usual, max(float(spread), least_spread))


def _without_gross(isolation: Floats, least_spread: float) -> Floats:
    """So many gross outliers that they would set the scale themselves are left out, up to a quarter."""
    stretched = _stretched(isolation, float(np.median(isolation)))
    spread = max(np.quantile(stretched, 0.75, method="higher") / _NORMAL_QUARTILE, least_spread)
    gross = stretched > _GROSS_SPREADS * spread
    return isolation[~gross] if gross.sum() > max(1, _GROSS_SHARE * len(gross)) else isolation


def _stretched(isolation: Floats, usual: float) -> Floats:
    """About the log of their ratio near 1, but with a tail that keeps far curves apart."""
    stretched: Floats = 2 * (np.sqrt(isolation / usual) - 1)
    return stretched
