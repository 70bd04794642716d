"""How many sample values lie strictly below and strictly above each value, with ties counted exactly."""

import numpy as np

from fdepth_dask.core.arrays import Floats, Ints

# Up to this many pairs a row, comparing them all is quicker than a search for each row.
_COMPARED_DIRECTLY = 2048
_PACKED_UP_TO = 2**17


def _sorted(sample: Floats) -> tuple[Ints, Floats]:
    """The flat positions that sort each row, and the sorted rows."""
    features, count = sample.shape
    offsets = np.arange(features)[:, None] * count
    if count <= _PACKED_UP_TO:
        # Sorting is more than twice as quick as argsort, so each value carries its position in its last bits.
        mask = 2 ** count.bit_length() - 1
        order = sample.view(np.int64) & ~mask
        order |= np.arange(count)
        order.view(np.float64).sort(axis=1)
        order &= mask
        order += offsets
        ordered = sample.take(order)
        # Values that differ in those bits alone may have come out of order.
        if (ordered[:, 1:] >= ordered[:, :-1]).all():
            return order, ordered
    order = np.argsort(sample, axis=1) + offsets
    return order, sample.take(order)


def counts_within(sample: Floats) -> tuple[Floats, Floats]:
    """Each row of `sample` holds one feature of all curves. The counts have its shape."""
    count = sample.shape[1]
    order, ordered = _sorted(sample)
    rises = ordered[:, 1:] != ordered[:, :-1]
    ranks = np.arange(count, dtype=np.float64)
    below = np.empty(sample.shape)
    if rises.all():
        below.reshape(-1)[order] = ranks
        return below, count - 1 - below
    above = np.empty(sample.shape)
    ordered[:, 0] = 0
    for counts, steps, places in ((below, rises, order), (above, rises[:, ::-1], order[:, ::-1])):
        ordered[:, 1:] = steps * ranks[1:]
        counts.reshape(-1)[places] = np.maximum.accumulate(ordered, axis=1)
    return below, above


def counts_against(queries: Floats, sample: Floats) -> tuple[Floats, Floats]:
    """The counts of `sample` for each value of `queries`, feature by feature."""
    if queries.shape[1] * sample.shape[1] <= _COMPARED_DIRECTLY:
        values, others = queries[:, :, None], sample[:, None, :]
        ones = np.ones(sample.shape[1])
        return (others < values) @ ones, (others > values) @ ones
    below, above = np.empty(queries.shape), np.empty(queries.shape)
    for row, (ordered, order) in enumerate(zip(np.sort(sample), np.argsort(queries), strict=True)):
        # Searching in order keeps the sample in cache.
        values = queries[row, order]
        below[row, order] = np.searchsorted(ordered, values, side="left")
        above[row, order] = len(ordered) - np.searchsorted(ordered, values, side="right")
    return below, above
