"""Exact order statistics of more distances than memory holds, by radix selection.

Non-negative floats sort as their bits do. Each pass counts the distances by some more leading bits, within
the bins that hold a wanted rank. Ties cost nothing, and four passes always reach the last bit.

Where brackets around the wanted ranks are known, the first pass counts all that lies between two of them as
one bin, and keeps what lies inside. If a rank falls outside after all, the search starts again without them.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fdepth_dask.methods.depths.bandwidth import Bandwidth, Position, position_of
from fdepth_dask.numerics.arrays import Floats, Ints

_ALL_BITS, _FIRST_SHIFT, _STEP = 63, 42, 14
MOST_PASSES = 4
# A pass keeps whole values, and is the last, once no more than this many are left in the wanted bins.
KEPT_AT_MOST = 2**23
# Sorting more than this many pairs costs more than a pass of counting.
SORTED_AT_ONCE = 2**17

Histogram = tuple[Ints, Ints]


@dataclass(frozen=True)
class RadixSelection:
    """The state between passes."""

    kernels: tuple[Bandwidth, ...]
    curves: int
    next_shift: int
    shift: int = _ALL_BITS
    positions: tuple[Position, ...] = ()
    # For the lower and upper rank of each position: its value's bits >> shift, and its rank in that bin.
    targets: tuple[tuple[int, int], ...] = ()
    # For the first pass: increasing bits, at which a bracket ends and the next starts in turn. 0 starts one.
    edges: tuple[int, ...] = ()

    @classmethod
    def start(cls, kernels: Sequence[Bandwidth], curves: int) -> "RadixSelection":
        return cls(tuple(kernels), curves, 0 if curves**2 // 2 <= SORTED_AT_ONCE else _FIRST_SHIFT)

    def within(self, brackets: Floats, expected: float) -> "RadixSelection":
        """Each row is a least and a greatest squared distance. About `expected` values lie in them."""
        shift = 0 if expected <= KEPT_AT_MOST else _FIRST_SHIFT - _STEP
        edges = [1 << shift]
        for low, high in sorted((brackets.view(np.int64) >> shift).tolist()):
            if low << shift > edges[-1]:
                edges += [low << shift, 0]
            edges[-1] = max(edges[-1], high + 1 << shift)
        return replace(self, next_shift=shift, edges=tuple(edges))

    @property
    def finished(self) -> bool:
        return self.shift == 0

    def count(self, batches: Iterable[Floats]) -> Histogram:
        """One task's share of a pass, from batches of squared distances."""
        if self.edges:
            return merge(self._bracketed(batches))
        if self.next_shift == _FIRST_SHIFT:
            counts = np.zeros(2 ** (_ALL_BITS - _FIRST_SHIFT), dtype=np.int64)
            for squared in batches:
                np.add.at(counts, squared.view(np.int64).ravel() >> _FIRST_SHIFT, 1)
            occupied = np.flatnonzero(counts != 0)
            return occupied, counts[occupied]
        return merge(np.unique(self._wanted(squared), return_counts=True) for squared in batches)

    def _bracketed(self, batches: Iterable[Floats]) -> Iterator[Histogram]:
        """What lies outside counts under the edge below it."""
        outside, kept, held = np.zeros(len(self.edges) // 2 + 1, dtype=np.int64), [], 0
        edges = np.array(self.edges).view(np.float64).tolist()
        for squared in batches:
            inside = (values := squared.ravel()) < edges[0]
            below = [int(np.count_nonzero(inside))]
            for edge in edges[1:]:
                below.append(int(np.count_nonzero(marks := values < edge)))
                inside ^= marks
            outside += np.subtract([*below[1::2], len(values)], below[::2])
            kept.append(values.take(np.flatnonzero(inside)).view(np.int64) >> self.next_shift)
            if (held := held + len(kept[-1])) > 2**20:
                yield np.unique(np.concatenate(kept), return_counts=True)
                kept, held = [], 0
        if kept:
            yield np.unique(np.concatenate(kept), return_counts=True)
        yield np.array(self.edges[::2]) >> self.next_shift, outside

    def _wanted(self, squared: Floats) -> Ints:
        bits = squared.view(np.int64).ravel()
        if self.targets:
            leading = bits >> self.shift
            bins = {prefix for prefix, _ in self.targets}
            bits = bits[np.logical_or.reduce([leading == prefix for prefix in bins])]
        return bits >> self.next_shift

    def narrowed(self, histogram: Histogram) -> "RadixSelection":
        keys, counts = histogram
        positions, targets = self.positions, self.targets
        if not targets:
            equal_pairs = int(counts[keys == 0].sum())
            positions = tuple(position_of(kernel, self.curves, equal_pairs) for kernel in self.kernels)
            targets = tuple((0, max(rank, 0)) for at in positions for rank in (at.lower, at.upper))
        step = self.shift - self.next_shift
        found, bin_sizes = [], {}
        for prefix, rank in targets:
            inside = slice(
                np.searchsorted(keys, prefix << step),
                np.searchsorted(keys, (prefix + 1 << step) - 1, "right"),
            )
            ends = counts[inside].cumsum()
            # Unlike processors may round a distance into the neighbouring bin between two passes.
            if not len(ends):
                found.append((prefix << step, 0))
                continue
            index = min(int(np.searchsorted(ends, rank, side="right")), len(ends) - 1)
            key, size = int(keys[inside][index]), int(counts[inside][index])
            found.append((key, rank - int(ends[index]) + size))
            bin_sizes[key] = size
        if any(key << self.next_shift in self.edges[::2] for key in bin_sizes):
            return RadixSelection.start(self.kernels, self.curves)
        next_shift = 0 if sum(bin_sizes.values()) <= KEPT_AT_MOST else max(0, self.next_shift - _STEP)
        return replace(
            self,
            shift=self.next_shift,
            next_shift=next_shift,
            positions=positions,
            targets=tuple(found),
            edges=(),
        )

    def bandwidths(self) -> list[float]:
        squared = np.array([bits for bits, _ in self.targets], dtype=np.int64).view(np.float64)
        return [
            at.interpolate(*pair) for at, pair in zip(self.positions, squared.reshape(-1, 2), strict=True)
        ]


def merge(histograms: Iterable[Histogram]) -> Histogram:
    """Add sparse histograms, compacting on the way so that memory follows the number of distinct keys."""
    parts: list[Histogram] = [(np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64))]
    waiting = 0
    for histogram in histograms:
        parts.append(histogram)
        waiting += len(histogram[0])
        if waiting > max(2**20, len(parts[0][0])):
            parts, waiting = [_compact(parts)], 0
    return _compact(parts)


def _compact(parts: list[Histogram]) -> Histogram:
    keys, counts = (np.concatenate(column) for column in zip(*parts, strict=True))
    # Whole distances seldom repeat, and sorting is several times quicker than argsort.
    ordered = np.sort(keys)
    starts = np.flatnonzero(np.diff(ordered, prepend=-1))
    distinct, totals, others = ordered[starts], np.diff(starts, append=len(keys)), np.flatnonzero(counts != 1)
    np.add.at(totals, np.searchsorted(distinct, keys[others]), counts[others] - 1)
    return distinct, totals
