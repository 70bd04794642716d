"""How many sample values lie strictly below and strictly above each value, with ties counted exactly."""

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.numerics.arrays import Bools, Floats, Ints, ranges
from fdepth_dask.numerics.radix_counts import count_by_keys, radix_counts

# Half the size of floats, so that twice as long a column stays in cache.
Counts = NDArray[np.int32]

# Up to this many pairs a row, comparing them all is quicker than a search for each row.
_COMPARED_DIRECTLY = 2048
# Where more than one value in so many may be tied, the ties are not worth mending one by one.
_MANY_TIES = 8
_KEYS_AT_ONCE = 2**17
# About what the compiled sort saves on each value, and the shortest rows on which it saves anything.
_SECONDS_SAVED = 20e-9
_SHORTEST_FOR_RADIX = 257


def expect_counts(values: int) -> None:
    """Announce that `counts_within` is about to get so many values in all."""
    count_by_keys.expect(values * _SECONDS_SAVED)


def counts_within(sample: Floats) -> tuple[Counts, Counts]:
    """How many values of its row are below each value, and how many above. A row holds one feature."""
    if sample.shape[1] < _SHORTEST_FOR_RADIX or not count_by_keys.pays(sample.size * _SECONDS_SAVED):
        return sorted_counts(sample)
    below, above, undone = radix_counts(sample)
    if undone.any():
        below[undone], above[undone] = sorted_counts(sample[undone])
    return below, above


def sorted_counts(sample: Floats) -> tuple[Counts, Counts]:
    """`counts_within` by NumPy alone.

    Sorting is more than twice as quick as argsort, so each value is sorted with its position in its last
    bits. Only values that agree in all other bits are then in doubt.
    """
    features, count = sample.shape
    position_bits = 2 ** count.bit_length() - 1
    positions = np.arange(count, dtype=np.int32)
    keys = np.add(sample, 0.0, order="C").view(np.int64)  # the sum turns -0.0 into 0.0
    keys &= ~position_bits
    keys |= positions
    keys.view(np.float64).sort(axis=1)
    doubtful = _doubtful_places(keys, position_bits)

    # For each place of the sorted rows, the flat position in `sample` of its value.
    order = np.bitwise_and(keys, position_bits, out=keys)
    if features > 1:
        order += np.arange(features)[:, None] * count
    if len(doubtful) > order.size // _MANY_TIES:
        return _with_many_ties(sample, order)
    below = np.empty(sample.shape, dtype=np.int32)
    below.reshape(-1)[order] = positions
    above = count - 1 - below
    if len(doubtful):
        _mend(below, above, sample, order, doubtful)
    return below, above


def _doubtful_places(keys: Ints, position_bits: int) -> Ints:
    """The flat places of sorted keys that differ from a neighbour in their positions alone."""
    flat = keys.reshape(-1).view(np.uint64)
    earlier = flat[:-1]
    later = flat[1:]
    like_the_next = np.concatenate(
        [
            batch.start + np.flatnonzero((earlier[batch] ^ later[batch]) <= position_bits)
            for batch in ranges(len(flat), _KEYS_AT_ONCE)
        ]
    )
    if len(like_the_next) > keys.size // _MANY_TIES:
        return np.arange(keys.size)
    return np.union1d(like_the_next, like_the_next + 1)


def _mend(below: Counts, above: Counts, sample: Floats, order: Ints, doubtful: Ints) -> None:
    """Correct the counts of the doubtful values, which keep their places but change them among themselves."""
    count = sample.shape[1]
    rows, places_in_row = np.divmod(doubtful, count)
    positions = order.take(doubtful)
    positions = positions[np.lexsort((sample.take(positions), rows))]
    starts_tie = np.append(True, (np.diff(sample.take(positions)) != 0) | (np.diff(rows) != 0))
    ends_tie = np.append(starts_tie[1:], True)
    tie_numbers = starts_tie.cumsum() - 1
    below.put(positions, places_in_row[starts_tie][tie_numbers])
    above.put(positions, count - 1 - places_in_row[ends_tie][tie_numbers])


def _with_many_ties(sample: Floats, order: Ints) -> tuple[Counts, Counts]:
    """`counts_within`, from the flat positions that nearly sort each row."""
    ordered = sample.take(order)
    if (ordered[:, 1:] < ordered[:, :-1]).any():
        order = np.argsort(sample, axis=1) + np.arange(len(sample))[:, None] * sample.shape[1]
        ordered = sample.take(order)
    changes = ordered[:, 1:] != ordered[:, :-1]
    return _before_own_tie(changes, order), _before_own_tie(changes[:, ::-1], order[:, ::-1])


def _before_own_tie(changes: Bools, order: Ints) -> Counts:
    """How many values come before the first that equals each. `changes` marks where the value changes."""
    tie_starts = np.zeros(order.shape, dtype=np.int32)
    tie_starts[:, 1:] = changes * np.arange(1, order.shape[1], dtype=np.int32)
    counts = np.empty(order.shape, dtype=np.int32)
    counts.reshape(-1)[order] = np.maximum.accumulate(tie_starts, axis=1)
    return counts


def counts_against(queries: Floats, sample: Floats) -> tuple[Counts, Counts]:
    """How many values of the same row of `sample` are below each value of `queries`, and how many above."""
    below, above = np.empty((2, *queries.shape), dtype=np.int32)
    if queries.shape[1] * sample.shape[1] <= _COMPARED_DIRECTLY:
        values = queries[:, :, None]
        others = sample[:, None, :]
        # A product counts along a short axis more quickly than a sum.
        ones = np.ones(sample.shape[1], dtype=np.float32)
        below[:] = (others < values) @ ones
        above[:] = (others > values) @ ones
        return below, above
    for row, (ordered, order) in enumerate(zip(np.sort(sample), np.argsort(queries), strict=True)):
        # Searching in order keeps the sample in cache.
        values = queries[row, order]
        below[row, order] = np.searchsorted(ordered, values, side="left")
        above[row, order] = len(ordered) - np.searchsorted(ordered, values, side="right")
    return below, above
