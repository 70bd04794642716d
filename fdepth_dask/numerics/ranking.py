"""Ordering by depth or cost, where values within rounding error tie."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from fdepth_dask.numerics.arrays import Bools, Floats, Ints

TIE = 1e-12


@lru_cache(maxsize=256)  # a study asks it again for every fold
def kept_count(count: int, trim: float) -> int:
    """How many curves are left after trimming a share: ⌈(1 − trim)·count⌉, and at least one."""
    # For `trim` as it was written: in floats, (1 − 0.7) × 10 is above 3.
    return max(1, math.ceil((1 - Fraction(str(trim))) * count))


def share_count(count: int, share: float) -> int:
    """How many curves make a share: ⌈share·count⌉ for `share` as it was written, and at least one."""
    return max(1, math.ceil(Fraction(str(share)) * count))


def deepest(depths: Floats, count: int) -> Bools:
    """A mask of the `count` deepest along the last axis. Equal depths go in input order."""
    if depths.ndim > 1 and depths.shape[-1] > 2**16:  # the temporary arrays would be many times its size
        return np.array([deepest(row, count) for row in depths])
    cut = np.partition(depths, -count, axis=-1)[..., -count, None]
    slack = TIE * np.maximum(cut, 1)
    is_deep_enough: Bools = cut - depths <= slack
    if np.count_nonzero(is_deep_enough) == count * cut.size:  # no tie straddles the cut
        return is_deep_enough
    is_above = depths > cut + slack
    is_tied = np.abs(depths - cut) <= slack
    places_left = count - is_above.sum(axis=-1, keepdims=True)
    marks: Bools = is_above | (is_tied & (is_tied.cumsum(axis=-1) <= places_left))
    return marks


def greatest(values: Floats, count: int) -> Ints:
    """The positions of at most so many of the greatest, from the top. Equal ones go in input order."""
    cut = np.partition(values, -count)[-count] if count < len(values) else -np.inf
    candidates = np.flatnonzero(values >= cut)
    return candidates[np.argsort(-values[candidates], kind="stable")[:count]]


def least(costs: Floats, axis: int = 0) -> Bools:
    """A mask of the least costs, and of those within a relative `TIE` of them."""
    lowest = costs.min(axis=axis, keepdims=True)
    marks: Bools = costs <= lowest + TIE * np.abs(lowest)
    return marks


def group_quantiles(values: Floats, groups: Ints, count: int, share: float) -> Floats:
    """For each of `count` groups, the lower quantile of its values at `share`, or NaN if it has none."""
    if count == 1 and len(values):  # the usual case needs no sort
        return np.quantile(values, [share], method="lower")
    sizes = np.bincount(groups, minlength=count)
    ordered = np.append(values[np.lexsort((values, groups))], np.nan)
    positions = sizes.cumsum() - sizes + np.floor(share * (sizes - 1)).astype(np.int64)
    return np.where(sizes > 0, ordered[positions], np.nan)
