"""The band depth, exactly."""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.errors import InputError
from fdepth_dask.methods.depths.families import Membership
from fdepth_dask.methods.depths.general import SampleDepth
from fdepth_dask.numerics.arrays import Bools, Floats, ranges
from fdepth_dask.numerics.counts import counts_against, counts_within
from fdepth_dask.numerics.duplicates import mixed

# A row for each curve, with a bit for each point.
Bits = NDArray[np.uint64]
# Enough values to outweigh the cost of a NumPy call.
_COMPARED_AT_ONCE = 2**22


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
    for some in ranges(len(curves), max(1, _COMPARED_AT_ONCE // ranks.size)):
        bands[some] = _bands_around(_bits(ranks > asked[some, None]), _bits(ranks < asked[some, None]), every)
    return bands


def _bits(marks: Bools) -> Bits:
    return np.packbits(marks).view(np.uint64).reshape(*marks.shape[:-1], -1)


def _bands_around(over: Bits, under: Bits, every: Bits) -> Floats:
    """For each of a few x, from where the sample's curves are above it and below."""
    apart = [above | below for above, below in zip(over.T, under.T, strict=True)]
    clear = reduce(np.logical_and, (word == whole for word, whole in zip(apart, every, strict=True))).T
    equal = (reduce(np.bitwise_or, apart) == 0).T
    # A copy of x encloses it together with any other curve.
    copies, count = equal.sum(axis=1), over.shape[1]
    bands: Floats = (
        copies * (count - copies) + copies * (copies - 1) / 2 + _opposite_pairs(over, clear, every)
    )
    for x in np.flatnonzero((touching := ~(clear | equal)).any(axis=1)):
        some, others = (over[x, touching[x]], under[x, touching[x]]), over[x, clear[x]]
        bands[x] += _enclosing(*some, others, others ^ every) + _enclosing(*some, *some) / 2
    return bands


def _opposite_pairs(over: Bits, clear: Bools, every: Bits) -> Floats:
    """Among curves that never touch x, one of a pair must be above it exactly where the other is below."""
    starts_over = (over[..., 0] & (every[0] & (~every[0] + np.uint64(1)))) != 0
    # A curve and its opposite get one hash, and are told apart by the side on which they start.
    hashes = mixed((over ^ (starts_over[..., None] * every)).reshape(-1, len(every))).reshape(clear.shape)
    pairs = np.empty(len(over))
    for x, (own, first, second) in enumerate(
        zip(hashes, clear & starts_over, clear & ~starts_over, strict=True)
    ):
        above, below = np.sort(own[first]), np.sort(own[second])
        pairs[x] = (above.searchsorted(below, side="right") - above.searchsorted(below)).sum()
    return pairs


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
