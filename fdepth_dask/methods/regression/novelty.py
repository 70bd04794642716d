"""Whether new curves differ from the training curves as a group, as those of another instrument do.

Each may look ordinary, yet all carry a small pattern that no training curve has, and a linear fit amplifies
it. A curve's novelty is what a ridge regression on the training curves leaves of it.
"""

import numpy as np

from fdepth_dask.methods.regression.regressor import numbered_groups
from fdepth_dask.numerics.arrays import Floats, Ints

# Saved models rest on this, so it must never change. Two typical curves lie 1 apart.
_RIDGE = 1e-3
# A curve is novel at so many times the novelty that this share of the held-out training curves exceed.
_TIMES = 2
_NOVEL = 0.05
# New curves differ as a group if most are novel, and chance would hardly make so many so.
_CHANCE = 1e-3


def _inverse(points: Floats) -> Floats:
    return np.asarray(np.linalg.inv(points @ points.T + 1 + _RIDGE * np.eye(len(points))), dtype=np.float64)


def novelty_cutoff(points: Floats, groups: Ints | None) -> float:
    """From which novelty a curve is novel, by the embedded training curves' own among the other groups."""
    inverse = _inverse(points)
    groups = numbered_groups(groups, len(points))
    held_out = np.empty(len(points))
    for group in range(groups.max() + 1):
        own = np.flatnonzero(groups == group)
        held_out[own] = np.diag(np.linalg.inv(inverse[np.ix_(own, own)])) - _RIDGE
    # The margin keeps out a curve that equals a training curve, whatever the rounding.
    return _TIMES * float(np.quantile(held_out, 1 - _NOVEL, method="higher")) + _RIDGE


def novelties(new: Floats, points: Floats) -> Floats:
    """That of each embedded new curve, among the training `points`."""
    products = new @ points.T + 1
    left: Floats = (
        np.square(new).sum(axis=1) + 1 - np.einsum("ij,ij->i", products @ _inverse(points), products)
    )
    return left


def differ_as_group(novel: int, count: int) -> bool:
    """From how many of `count` new curves are novel."""
    from scipy.special import bdtrc

    return 2 * novel > count and bool(bdtrc(novel - 1, count, _NOVEL) < _CHANCE)
