"""The band depth, exactly.

Two curves enclose x unless both are above it somewhere, or both below. So all that matters of a member is
where it is above x and where below, which is held as one bit for each point. A member is then a *copy* of x,
*clear* of it (never equal to it), or *touching* it.
"""

import math
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.errors import InputError
from fdepth_dask.methods.depths.base import Membership
from fdepth_dask.methods.depths.general import SampleDepth
from fdepth_dask.numerics.arrays import Bools, Floats, ranges
from fdepth_dask.numerics.counts import Counts, counts_against, counts_within
from fdepth_dask.numerics.duplicates import mixed

# The last axis has a bit for each point, in words of 64.
Bits = NDArray[np.uint64]
_WORD = 64
# Enough values to outweigh the cost of a NumPy call.
_COMPARED_AT_ONCE = 2**22
_PAIRS_AT_ONCE = 2**16
# Among more curves than this, it pays to count those with equal bits once.
_FEW_CURVES = 16


@dataclass(frozen=True)
class Bd(SampleDepth):
    """Band depth, López-Pintado and Romo (2009): the share of pairs whose band holds x at every point."""

    @property
    def compares_channels(self) -> bool:
        return False

    def least(self, count: int) -> float:
        return 2 / count

    def depths(self, curves: Floats, sample: Floats, weights: Floats) -> Floats:
        return self.scored(curves, sample, weights, Membership.AS_GIVEN, first=0)

    def scored(
        self, curves: Floats, sample: Floats, weights: Floats, membership: Membership, first: int
    ) -> Floats:
        count = len(sample) + membership
        if count < 2:
            raise InputError("BD needs a sample of at least two curves to form a band. Add curves.")
        bands = _count_bands(curves, sample)
        # A member forms a band with each of the others, and lies in all of those.
        if membership is Membership.JOINED:
            bands += len(sample)
        elif membership is Membership.LEFT_OUT:
            bands -= len(sample) - 1
        return bands / math.comb(count, 2)


def _count_bands(curves: Floats, sample: Floats) -> Floats:
    """For each curve, the number of pairs of the sample that enclose it."""
    count, points = sample.shape
    width = math.ceil(points / _WORD) * _WORD
    member_ranks = _padded_ranks(counts_within(sample.T), count, width)
    curve_ranks = _padded_ranks(counts_against(curves.T, sample.T), count, width)
    all_points = _to_bits(np.arange(width) < points)
    bands = np.empty(len(curves))
    for batch in ranges(len(curves), max(1, _COMPARED_AT_ONCE // member_ranks.size)):
        above = _to_bits(member_ranks > curve_ranks[batch, None])
        below = _to_bits(member_ranks < curve_ranks[batch, None])
        bands[batch] = _bands_around(above, below, all_points)
    return bands


def _padded_ranks(counts: tuple[Counts, Counts], members: int, width: int) -> NDArray[Any]:
    """Rows of `width` small integers that compare as the values do, in a quarter of the bytes."""
    below, above = counts
    points, curves = below.shape
    ranks = np.zeros((curves, width), dtype=np.min_scalar_type(2 * members))
    ranks[:, :points] = (below - above + members).T
    return ranks


def _to_bits(marks: Bools) -> Bits:
    return np.packbits(marks).view(np.uint64).reshape(*marks.shape[:-1], -1)


def _bands_around(above: Bits, below: Bits, all_points: Bits) -> Floats:
    """The enclosing pairs for each of a few x. `above` and `below` are arrays (x, member, word)."""
    # Word by word, since NumPy is slow to reduce a short last axis.
    unequal = [above_word | below_word for above_word, below_word in zip(above.T, below.T, strict=True)]
    is_full = (word == full for word, full in zip(unequal, all_points, strict=True))
    is_clear = reduce(np.logical_and, is_full).T
    is_copy = (reduce(np.bitwise_or, unequal) == 0).T
    is_touching = ~(is_clear | is_copy)

    # A copy of x encloses it together with any other curve.
    copies = is_copy.sum(axis=1)
    members = above.shape[1]
    with_a_copy = copies * (members - copies) + copies * (copies - 1) / 2
    bands: Floats = with_a_copy + _opposite_pairs(above, is_clear, all_points)

    for x in np.flatnonzero(is_touching.any(axis=1)):
        touching = (above[x, is_touching[x]], below[x, is_touching[x]])
        clear_above = above[x, is_clear[x]]
        clear = (clear_above, clear_above ^ all_points)
        # Among the touching curves, each pair is met in both orders.
        bands[x] += _enclosing_pairs(*touching, *clear) + _enclosing_pairs(*touching, *touching) / 2
    return bands


def _opposite_pairs(above: Bits, is_clear: Bools, all_points: Bits) -> Floats:
    """The enclosing pairs among clear curves: one must be above x exactly where the other is below."""
    lowest_bit = all_points[0] & (~all_points[0] + np.uint64(1))
    above_there = (above[..., 0] & lowest_bit) != 0
    # Flipping those that are above x at that one point gives a curve and its opposite the same bits.
    flipped = above ^ (above_there[..., None] * all_points)
    hashes = mixed(flipped.reshape(-1, len(all_points))).reshape(is_clear.shape)
    is_upper = is_clear & above_there
    is_lower = is_clear & ~above_there
    pairs = np.empty(len(above))
    for x in range(len(above)):
        upper = np.sort(hashes[x][is_upper[x]])
        lower = np.sort(hashes[x][is_lower[x]])
        matches = upper.searchsorted(lower, side="right") - upper.searchsorted(lower)
        pairs[x] = matches.sum()
    return pairs


def _enclosing_pairs(above: Bits, below: Bits, other_above: Bits, other_below: Bits) -> float:
    """The number of pairs of one curve from each set that enclose x."""
    repeats = np.ones(len(above))
    if len(above) > _FEW_CURVES:
        hashes = mixed(np.hstack([above, below]))
        _, distinct, counts = np.unique(hashes, return_index=True, return_counts=True)
        above = above[distinct]
        below = below[distinct]
        repeats = counts.astype(np.float64)
    total = 0.0
    for batch in ranges(len(above), max(1, _PAIRS_AT_ONCE // max(1, len(other_above)))):
        # The first word rules out most pairs.
        may_enclose = (above[batch, :1] & other_above[:, 0]) == 0
        rows, columns = np.divmod(np.flatnonzero(may_enclose), len(other_above))
        rows += batch.start
        same_side = (above[rows] & other_above[columns]) | (below[rows] & other_below[columns])
        encloses = ~reduce(np.logical_or, same_side.T != 0)
        total += repeats[rows[encloses]].sum()
    return total
