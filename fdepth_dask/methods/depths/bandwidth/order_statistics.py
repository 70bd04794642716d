"""Exact order statistics of more distances than memory holds, by radix selection.

Non-negative floats sort as their bits do. Each pass counts the distances by some more leading bits, within
the bins that hold a wanted rank. Ties cost nothing, and four passes always reach the last bit.

Where brackets around the wanted ranks are known, the first pass counts all that lies between two of them as
one bin, and keeps what lies inside. If a rank falls outside after all, the search starts again without them.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fdepth_dask.methods.depths.bandwidth import Bandwidth, Position, pairs_in, position_of
from fdepth_dask.methods.depths.bandwidth.sifting import sift, split_by_brackets
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.distances import Block, tile_between

# A bin is a value's bits >> shift. Without its sign a float has 63 bits, so that shift leaves one bin.
_ALL_BITS = 63
# The first pass counts by the exponent and ten more bits, and each later one by so many more.
_FIRST_SHIFT = 42
_STEP = 14
MOST_PASSES = 4
# A pass keeps whole values, and is the last, once no more than this many are left in the wanted bins.
KEPT_AT_MOST = 2**23
# Sorting more than this many pairs costs more than a pass of counting.
SORTED_AT_ONCE = 2**17
# Values are counted once so many have been collected.
_COLLECTED_AT_MOST = 2**20

# The occupied bins, and the count in each.
Histogram = tuple[Ints, Ints]


class _WantedValue(NamedTuple):
    """What is known of an order statistic: its bin, and its rank within that."""

    bin: int
    rank: int


@dataclass(frozen=True)
class RadixSelection:
    """The state between passes."""

    kernels: tuple[Bandwidth, ...]
    curves: int
    # That of the bins of the next pass, and that of the bins in `wanted`.
    next_shift: int
    shift: int = _ALL_BITS
    # Both are known after the first pass. Each position wants two values: its lower and its upper.
    positions: tuple[Position, ...] = ()
    wanted: tuple[_WantedValue, ...] = ()
    # For the first pass: increasing bits, at which a bracket ends and the next starts in turn. 0 starts one.
    edges: tuple[int, ...] = ()

    @classmethod
    def start(cls, kernels: Sequence[Bandwidth], curves: int, is_costly: bool = False) -> "RadixSelection":
        """The state before the first pass over the pairs of so many curves."""
        # Costly pairs are worth keeping all, so that they are met only once.
        few_pairs = curves**2 // 2 <= (KEPT_AT_MOST if is_costly else SORTED_AT_ONCE)
        return cls(tuple(kernels), curves, next_shift=0 if few_pairs else _FIRST_SHIFT)

    def within(self, brackets: Floats, expected: float) -> "RadixSelection":
        """The start with brackets, each a least and a greatest squared distance, around `expected` pairs."""
        shift = 0 if expected <= KEPT_AT_MOST else _FIRST_SHIFT - _STEP
        edges = [1 << shift]  # the first bracket holds the zeros, which are always counted
        for low_bin, high_bin in sorted((brackets.view(np.int64) >> shift).tolist()):
            start = low_bin << shift
            end = (high_bin + 1) << shift
            if start > edges[-1]:
                edges += [start, end]
            else:
                edges[-1] = max(edges[-1], end)
        return replace(self, next_shift=shift, edges=tuple(edges))

    @property
    def finished(self) -> bool:
        """Whether all bits of the wanted values are known."""
        return self.shift == 0

    @property
    def _bracket_ends(self) -> tuple[int, ...]:
        return self.edges[::2]

    def count(self, pairs: Iterable[tuple[Block, Block]]) -> Histogram:
        """One task's share of a pass, from its pairs of blocks."""
        if self.edges:
            return merge(self._count_in_brackets(pairs))
        batches = (pairs_in(tile_between(x, y)) for x, y in pairs)
        if self.next_shift == _FIRST_SHIFT:
            counts = np.zeros(2 ** (_ALL_BITS - _FIRST_SHIFT), dtype=np.int64)
            for squared in batches:
                np.add.at(counts, squared.view(np.int64) >> _FIRST_SHIFT, 1)
            occupied = np.flatnonzero(counts != 0)
            return occupied, counts[occupied]
        return merge(np.unique(self._finer_bins(squared), return_counts=True) for squared in batches)

    def _count_in_brackets(self, pairs: Iterable[tuple[Block, Block]]) -> Iterator[Histogram]:
        """All that lies in the gap after a bracket counts in the one bin at that bracket's end."""
        edges = np.array(self.edges).view(np.float64).tolist()
        in_gaps = np.zeros(len(self._bracket_ends), dtype=np.int64)
        collected: list[Ints] = []
        collected_count = 0
        for squared in sift(pairs, edges, in_gaps):
            counts, positions = split_by_brackets(squared, edges)
            in_gaps += counts
            inside = squared.take(positions)
            collected.append(inside.view(np.int64) >> self.next_shift)
            collected_count += len(inside)
            if collected_count > _COLLECTED_AT_MOST:
                yield np.unique(np.concatenate(collected), return_counts=True)
                collected = []
                collected_count = 0
        if collected:
            yield np.unique(np.concatenate(collected), return_counts=True)
        yield np.array(self._bracket_ends) >> self.next_shift, in_gaps

    def _finer_bins(self, squared: Floats) -> Ints:
        """The next bins of the distances that lie in the bin of some wanted value."""
        bits = squared.view(np.int64)
        if self.wanted:
            bins = bits >> self.shift
            wanted_bins = {value.bin for value in self.wanted}
            bits = bits[np.logical_or.reduce([bins == wanted for wanted in wanted_bins])]
        return bits >> self.next_shift

    def narrowed(self, histogram: Histogram) -> "RadixSelection":
        """The state after a pass that gave this histogram."""
        known = self if self.wanted else self._with_positions(histogram)
        located = [self._locate(value, histogram) for value in known.wanted]
        bin_sizes = {value.bin: size for value, size in located if size}
        fell_in_a_gap = any(found << self.next_shift in self._bracket_ends for found in bin_sizes)
        if fell_in_a_gap:
            return RadixSelection.start(self.kernels, self.curves)
        few_left = sum(bin_sizes.values()) <= KEPT_AT_MOST
        return replace(
            known,
            shift=self.next_shift,
            next_shift=0 if few_left else max(0, self.next_shift - _STEP),
            wanted=tuple(value for value, _ in located),
            edges=(),
        )

    def _with_positions(self, histogram: Histogram) -> "RadixSelection":
        """The wanted ranks depend on the number of equal curves, which the first pass has counted."""
        bins, counts = histogram
        equal_pairs = int(counts[bins == 0].sum())
        positions = tuple(position_of(kernel, self.curves, equal_pairs) for kernel in self.kernels)
        ranks = [rank for position in positions for rank in (position.lower, position.upper)]
        wanted = tuple(_WantedValue(bin=0, rank=max(rank, 0)) for rank in ranks)
        return replace(self, positions=positions, wanted=wanted)

    def _locate(self, value: _WantedValue, histogram: Histogram) -> tuple[_WantedValue, int]:
        """The value in the histogram's finer bins, and the size of its bin there."""
        bins, counts = histogram
        step = self.shift - self.next_shift
        first_bin = value.bin << step
        last_bin = ((value.bin + 1) << step) - 1
        inside = slice(np.searchsorted(bins, first_bin), np.searchsorted(bins, last_bin, side="right"))
        ends = counts[inside].cumsum()
        # Unlike processors may round a distance into the neighbouring bin between two passes.
        if not len(ends):
            return _WantedValue(first_bin, rank=0), 0
        index = min(int(np.searchsorted(ends, value.rank, side="right")), len(ends) - 1)
        size = int(counts[inside][index])
        in_earlier_bins = int(ends[index]) - size
        return _WantedValue(int(bins[inside][index]), value.rank - in_earlier_bins), size

    def bandwidths(self) -> list[float]:
        """σ for each kernel, once it is finished."""
        squared = np.array([value.bin for value in self.wanted], dtype=np.int64).view(np.float64)
        return [
            position.interpolate(lower, upper)
            for position, (lower, upper) in zip(self.positions, squared.reshape(-1, 2), strict=True)
        ]


def merge(histograms: Iterable[Histogram]) -> Histogram:
    """The sum of sparse histograms. It compacts on the way, so memory follows the number of distinct bins."""
    total: Histogram = (np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64))
    waiting: list[Histogram] = []
    waiting_bins = 0
    for histogram in histograms:
        waiting.append(histogram)
        waiting_bins += len(histogram[0])
        if waiting_bins > max(_COLLECTED_AT_MOST, len(total[0])):
            total = _compact([total, *waiting])
            waiting = []
            waiting_bins = 0
    return _compact([total, *waiting])


def _compact(parts: list[Histogram]) -> Histogram:
    bins = np.concatenate([part[0] for part in parts])
    counts = np.concatenate([part[1] for part in parts])
    # Whole distances seldom repeat, and sorting is several times quicker than argsort. So each entry first
    # counts as 1, and the few with another count are then corrected.
    ordered = np.sort(bins, kind="stable")  # which merges the sorted parts
    starts = np.flatnonzero(np.diff(ordered, prepend=-1))
    distinct = ordered[starts]
    totals = np.diff(starts, append=len(bins))
    not_one = np.flatnonzero(counts != 1)
    np.add.at(totals, np.searchsorted(distinct, bins[not_one]), counts[not_one] - 1)
    return distinct, totals
