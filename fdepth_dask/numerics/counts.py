"""How many sample values lie strictly below and strictly above each value, with ties counted exactly."""

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.numerics.arrays import Floats, Ints, ranges

# Half the size of floats, so that twice as long a column stays in cache.
Counts = NDArray[np.int32]

# Up to this many pairs a row, comparing them all is quicker than a search for each row.
_COMPARED_DIRECTLY = 2048


def counts_within(sample: Floats) -> tuple[Counts, Counts]:
    """Each row of `sample` holds one feature of all curves. The counts have its shape."""
    features, count = sample.shape
    # Sorting is more than twice as quick as argsort, so each value carries its position in its last bits.
    mask, ranks = 2 ** count.bit_length() - 1, np.arange(count, dtype=np.int32)
    order = np.add(sample, 0.0, order="C").view(np.int64)  # the sum turns -0.0 into 0.0
    order &= ~mask
    order |= ranks
    order.view(np.float64).sort(axis=1)
    unsure = _unsure(order, mask)
    order &= mask
    if features > 1:
        order += np.arange(features)[:, None] * count
    if len(unsure) > order.size // 8:
        return _with_many_ties(sample, order)
    below = np.empty(sample.shape, dtype=np.int32)
    below.reshape(-1)[order] = ranks
    above = count - 1 - below
    if len(unsure):
        # These keep their places as a group, and are ordered among themselves by their whole values.
        places, rows = order.take(unsure), unsure // count
        places = places[np.lexsort((sample.take(places), rows))]
        starts = np.append(True, (np.diff(sample.take(places)) != 0) | (np.diff(rows) != 0))
        run = starts.cumsum() - 1
        below.put(places, unsure[starts][run] % count)
        above.put(places, count - 1 - unsure[np.append(starts[1:], True)][run] % count)
    return below, above


def _unsure(keys: Ints, mask: int) -> Ints:
    """The flat places of sorted keys that differ from a neighbour in the bits of `mask` alone."""
    flat = keys.reshape(-1).view(np.uint64)
    alike = [
        rows.start + np.flatnonzero((flat[:-1][rows] ^ flat[1:][rows]) <= mask)
        for rows in ranges(len(flat), 2**17)
    ]
    marks = np.concatenate(alike)
    return np.arange(keys.size) if len(marks) > keys.size // 8 else np.union1d(marks, marks + 1)


def _with_many_ties(sample: Floats, order: Ints) -> tuple[Counts, Counts]:
    """`order` has the flat positions that nearly sort each row."""
    ordered = sample.take(order)
    if (ordered[:, 1:] < ordered[:, :-1]).any():
        order = np.argsort(sample, axis=1) + np.arange(len(sample))[:, None] * sample.shape[1]
        ordered = sample.take(order)
    rises, ranks = ordered[:, 1:] != ordered[:, :-1], np.arange(1, sample.shape[1], dtype=np.int32)
    below, above, starts = np.zeros((3, *sample.shape), dtype=np.int32)
    for counts, steps, places in ((below, rises, order), (above, rises[:, ::-1], order[:, ::-1])):
        starts[:, 1:] = steps * ranks
        counts.reshape(-1)[places] = np.maximum.accumulate(starts, axis=1)
    return below, above


def counts_against(queries: Floats, sample: Floats) -> tuple[Counts, Counts]:
    """The counts of `sample` for each value of `queries`, feature by feature."""
    below, above = np.empty((2, *queries.shape), dtype=np.int32)
    if queries.shape[1] * sample.shape[1] <= _COMPARED_DIRECTLY:
        values, others = queries[:, :, None], sample[:, None, :]
        ones = np.ones(sample.shape[1], dtype=np.float32)
        below[:], above[:] = (others < values) @ ones, (others > values) @ ones
        return below, above
    for row, (ordered, order) in enumerate(zip(np.sort(sample), np.argsort(queries), strict=True)):
        # Searching in order keeps the sample in cache.
        values = queries[row, order]
        below[row, order] = np.searchsorted(ordered, values, side="left")
        above[row, order] = len(ordered) - np.searchsorted(ordered, values, side="right")
    return below, above
