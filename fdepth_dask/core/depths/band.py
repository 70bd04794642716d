"""The band depth, exactly."""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.core.arrays import Floats, ranges
from fdepth_dask.core.counts import counts_against, counts_within
from fdepth_dask.core.depths.families import Membership
from fdepth_dask.core.depths.general import SampleDepth
from fdepth_dask.core.twins import mixed
from fdepth_dask.errors import InputError

# A row for each curve, with a bit for each point.
Bits = NDArray[np.uint64]


@dataclass(frozen=True)
class Bd(SampleDepth):
    """López-Pintado and Romo (2009): the share of pairs of curves whose band holds x at every point."""

    @property
    def compares_channels(self) -> bool:
        return False

    def least(self, count: int) -> float:
        return 2 / count

    def depths(self, curves: Floats, sample: Floats, weights: Floats) -> Floats:
        return self.scored(curves, sample, weights, Membership.AS_GIVEN, 0)

    def scored(
        self, curves: Floats, sample: Floats, weights: Floats, membership: Membership, first: int
    ) -> Floats:
        count = len(sample) + membership
        if count < 2:
            raise InputError("BD needs a sample of at least two curves to form a band. Add curves.")
        # A member forms a band with each of the others, and lies in all of those.
        own = {Membership.JOINED: len(sample), Membership.LEFT_OUT: -count}.get(membership, 0)
        return (_bands(curves, sample) + own) / math.comb(count, 2)


def _bands(curves: Floats, sample: Floats) -> Floats:
    """Two curves enclose x unless both are above it somewhere, or both below."""
    (count, points), width = sample.shape, -(-sample.shape[1] // 64) * 64
    # Ranks compare as the values do, in a quarter of the bytes.
    kind = np.min_scalar_type(2 * count)
    ranks, asked = np.zeros((count, width), dtype=kind), np.zeros((len(curves), width), dtype=kind)
    for target, (below, above) in (
        (ranks, counts_within(sample.T)),
        (asked, counts_against(curves.T, sample.T)),
    ):
        target[:, :points] = (below - above + count).T
    every = np.packbits(np.arange(width) < points).view(np.uint64)
    bands = np.empty(len(curves))
    for row, x in enumerate(asked):
        over, under = (
            np.packbits(side).view(np.uint64).reshape(count, -1) for side in (ranks > x, ranks < x)
        )
        touches = reduce(np.logical_or, ((over | under) != every).T)
        clear = over[~touches]
        bands[row] = _opposite_pairs(clear, every)
        if touches.any():
            some = (over[touches], under[touches])
            itself = np.count_nonzero(~(some[0] | some[1]).any(axis=1))
            bands[row] += _enclosing(*some, clear, clear ^ every) + (_enclosing(*some, *some) - itself) / 2
    return bands


def _opposite_pairs(over: Bits, every: Bits) -> int:
    """Among curves that never touch x, one of a pair must be above it exactly where the other is below."""
    starts_over = (over[:, 0] & (every[0] & (~every[0] + np.uint64(1)))) != 0
    first, second = np.sort(mixed(over[starts_over])), np.sort(mixed(over[~starts_over] ^ every))
    return int((np.searchsorted(first, second, side="right") - np.searchsorted(first, second)).sum())


def _enclosing(over: Bits, under: Bits, other_over: Bits, other_under: Bits) -> float:
    """The pairs of one curve from each set that enclose x."""
    times = np.ones(len(over))
    if len(over) > 16:
        _, distinct, repeats = np.unique(
            mixed(np.hstack([over, under])), return_index=True, return_counts=True
        )
        over, under, times = over[distinct], under[distinct], repeats.astype(np.float64)
    total = 0.0
    for some in ranges(len(over), max(1, 2**16 // max(1, len(other_over)))):
        # The first word rules out most pairs.
        rows, columns = np.divmod(np.flatnonzero(over[some, :1] & other_over[:, 0] == 0), len(other_over))
        rows += some.start
        clashes = (over[rows] & other_over[columns]) | (under[rows] & other_under[columns])
        total += times[rows[~reduce(np.logical_or, clashes.T != 0)]].sum()
    return total
