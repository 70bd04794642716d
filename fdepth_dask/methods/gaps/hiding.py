"""Hiding observed values, to see how well they are recovered."""

import numpy as np

from fdepth_dask.numerics.arrays import Bools

# The least and the greatest share of the points in a stretch that is made up.
_STRETCH = (0.1, 0.4)
_SHARE_OF_VISITS = 0.25


def values_to_hide(observed: Bools, channels: int, random: np.random.Generator) -> Bools:
    """Gaps like the real ones, in every curve that can spare them.

    A curve takes the gaps of another. If that would leave it under a third of what the other has, as it does
    where both are sparse, it loses a quarter of its values. Where no curve has a gap, stretches are made up.
    """
    incomplete = np.flatnonzero(~observed.all(axis=1))
    if len(incomplete):
        patterns = observed[random.choice(incomplete, len(observed))]
    else:
        patterns = ~np.tile(_stretches(len(observed), observed.shape[1] // channels, random), channels)
    hidden: Bools = observed & ~patterns
    left = np.sum(observed & patterns, axis=1)
    too_many = (left < 2) | (3 * left < patterns.sum(axis=1))
    for row in np.flatnonzero(too_many):
        points = np.flatnonzero(observed[row])
        size = min(max(1, round(_SHARE_OF_VISITS * len(points))), len(points) - 1)
        hidden[row] = False
        hidden[row, random.choice(points, size, replace=False)] = True
    return hidden


def _stretches(count: int, length: int, random: np.random.Generator) -> Bools:
    sizes = np.ceil(random.uniform(*_STRETCH, size=count) * length)
    starts = np.clip(random.uniform(-sizes, length), 0, length - sizes).round()
    points = np.arange(length)
    stretches: Bools = (points >= starts[:, None]) & (points < (starts + sizes)[:, None])
    return stretches
