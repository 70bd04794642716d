"""Finding equal curves without holding them together.

A matrix product rounds a row by its position, so equal curves would get projections and depths that differ
in the last digit. Each duplicate therefore takes the value of the first curve that equals it.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.numerics.arrays import Floats, Ints, ranges

Digests = NDArray[np.uint64]
Checksums = NDArray[np.uint64]

# So many values stay in cache while they are hashed.
_HASHED_AT_ONCE = 2**16


@cache
def _multipliers(points: int) -> Digests:
    """Two rows of fixed odd numbers. Multiplying by an odd number loses no bit."""
    return np.random.default_rng(0).integers(2**64, size=(2, points), dtype=np.uint64) | np.uint64(1)


def digests(values: Floats) -> Digests:
    """A 128-bit hash of each row, as two columns."""
    result = np.empty((len(values), 2), dtype=np.uint64)
    for rows in ranges(len(values), max(1, _HASHED_AT_ONCE // values.shape[1])):
        bits = (values[rows] + 0.0).view(np.uint64)  # the sum turns -0.0 into 0.0
        bits ^= bits >> np.uint64(32)
        for half, multiplier in enumerate(_multipliers(values.shape[1])):
            bits *= multiplier
            bits ^= bits >> np.uint64(29)
            result[rows, half] = bits.sum(axis=1)
    return result


def mixed(words: Digests) -> Digests:
    """A 64-bit hash of each row of a few words."""
    result = np.zeros(len(words), dtype=np.uint64)
    for column, multiplier in zip(words.T, _multipliers(words.shape[1])[0], strict=True):
        result ^= column
        for _ in range(2):
            result ^= result >> np.uint64(32)
            result *= multiplier
    return result


def checksums(values: Floats) -> Checksums:
    """A quicker and weaker hash of each curve, which shows whether it has changed."""
    rows = np.ascontiguousarray(values).reshape(len(values), -1).view(np.uint64)
    result = np.empty(len(values), dtype=np.uint64)
    for some in ranges(len(rows), max(1, _HASHED_AT_ONCE // rows.shape[1])):
        bits = rows[some] >> np.uint64(32)
        bits ^= rows[some]
        result[some] = bits @ _multipliers(rows.shape[1])[0]
    return result


def find_duplicates(hashes: Digests) -> Ints:
    """Two rows: the positions of curves that repeat an earlier one, and the first position of each."""
    ordered = np.sort(hashes[:, 0])
    if (ordered[1:] != ordered[:-1]).all():  # the usual case, and much quicker to see
        return np.empty((2, 0), dtype=np.int64)
    order = np.lexsort(hashes.T)
    is_first = np.append(True, (hashes[order[1:]] != hashes[order[:-1]]).any(axis=1))
    group_numbers = is_first.cumsum() - 1
    first_of_group = order[is_first][group_numbers]
    return np.stack([order[~is_first], first_of_group[~is_first]])


def equalise(values: Floats, duplicates: Ints) -> Floats:
    """Give duplicates, along the last axis and in place, the value of their first."""
    values[..., duplicates[0]] = values[..., duplicates[1]]
    return values
