"""Ordering by depth or cost, where values within rounding error tie."""

import math
from fractions import Fraction

import numpy as np

from fdepth_dask.numerics.arrays import Bools, Floats, Ints

TIE = 1e-12


def kept_count(count: int, trim: float) -> int:
    """⌈(1 − trim)·count⌉ for `trim` as it was written: in floats, (1 − 0.7) × 10 is above 3."""
    return max(1, math.ceil((1 - Fraction(str(trim))) * count))


def share_count(count: int, share: float) -> int:
    """⌈share·count⌉ for `share` as it was written."""
    return max(1, math.ceil(Fraction(str(share)) * count))


def deepest(depths: Floats, count: int) -> Bools:
    """Marks the `count` deepest along the last axis. Equal depths go in input order."""
    if depths.ndim > 1 and depths.shape[-1] > 2**16:  # the temporary arrays would be many times its size
        return np.array([deepest(row, count) for row in depths])
    cut = np.partition(depths, -count, axis=-1)[..., [-count]]
    slack = TIE * np.maximum(cut, 1)
    above, tied = depths > cut + slack, np.abs(depths - cut) <= slack
    marks: Bools = above | (tied & (tied.cumsum(axis=-1) <= count - above.sum(axis=-1, keepdims=True)))
    return marks


def greatest(values: Floats, count: int) -> Ints:
    """The positions of at most so many of the greatest, from the top. Equal ones go in input order."""
    cut = np.partition(values, -count)[-count] if count < len(values) else -np.inf
    candidates = np.flatnonzero(values >= cut)
    return candidates[np.argsort(-values[candidates], kind="stable")[:count]]


def least(costs: Floats, axis: int = 0) -> Bools:
    """Marks the least costs, and those within a relative `TIE` of them."""
    lowest = costs.min(axis=axis, keepdims=True)
    marks: Bools = costs <= lowest + TIE * np.abs(lowest)
    return marks
