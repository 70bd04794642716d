"""How much each series varies at each time of the year, as a load does that follows only summer's weather."""

import numpy as np

from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.ranking import group_quantiles

_YEAR = 365.25
_SEASONS = 24
# A season's spread comes from the curves within so many days of it, if there are so many of them.
_REACH = 30
_FEWEST_CURVES = 20
_QUANTILE = 0.75
# Chance alone seldom moves the logarithm of that quantile by more than this, over the root of the count.
_CHANCE = 2.0


def seasons_of(days: Floats) -> Ints:
    """The half month of each day since 1970."""
    return (days % _YEAR / _YEAR * _SEASONS).astype(np.int64)


def seasonal_factors(distances: Floats, series: Ints, days: Floats, count: int) -> Floats:
    """As (series, season): the curves' `distances` from their usual ones, over those of the whole year."""
    factors = np.ones((count, _SEASONS))
    apart = distances > 0
    overall = group_quantiles(distances[apart], series[apart], count, _QUANTILE)
    for season in range(_SEASONS):
        since = (days - (season + 0.5) * _YEAR / _SEASONS) % _YEAR
        near = apart & (np.minimum(since, _YEAR - since) <= _REACH)
        sizes = np.bincount(series[near], minlength=count)
        known = sizes >= _FEWEST_CURVES
        ratios = np.log(group_quantiles(distances[near], series[near], count, _QUANTILE) / overall)[known]
        beyond_chance = np.maximum(np.abs(ratios) - _CHANCE / np.sqrt(sizes[known]), 0)
        factors[known, season] = np.exp(np.sign(ratios) * beyond_chance)
    return factors
