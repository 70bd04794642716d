"""The counts of `counts_within`, by a compiled radix sort that is several times quicker than NumPy's.

A value's key is the leading bits of its offset from the middle of its row, in single precision. That keeps
the order, but may give close values one key. Those are then compared in full, so the counts are exact.
"""

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.numerics.arrays import Bools, Floats
from fdepth_dask.numerics.compiled import CompiledLoop

# The loop takes the keys by so many digits, from the last to the first.
_DIGITS = 3
# Unequal values of one key are compared in pairs, if there are at most so many.
_LONGEST_MIXED_RUN = 48
_VALUES_FOR_MIDDLE = 9


def radix_counts(sample: Floats) -> tuple[NDArray[np.int32], NDArray[np.int32], Bools]:
    """How many values of its row are below and above each, and the rows that it had to leave undone."""
    count = sample.shape[1]
    some = np.sort(sample[:, :: max(1, count // _VALUES_FOR_MIDDLE)], axis=1)
    middles = some[:, some.shape[1] // 2, None]
    offsets = np.empty(sample.shape, dtype=np.float32)
    with np.errstate(over="ignore"):
        np.subtract(sample, middles, out=offsets, casting="same_kind")
    offsets += 0  # turns -0.0 into 0.0

    # Short rows cannot pay for large tables of digits.
    digit_bits = 8 if count <= 3000 else 10
    below, above = np.empty((2, *sample.shape), dtype=np.int32)
    undone = count_by_keys(np.ascontiguousarray(sample), offsets.view(np.uint32), digit_bits, below, above)
    return below, above, undone


@CompiledLoop
def count_by_keys(
    sample: Floats,
    float_bits: NDArray[np.uint32],
    digit_bits: int,
    below: NDArray[np.int32],
    above: NDArray[np.int32],
) -> Bools:
    """Fill `below` and `above`, but for the rows that it returns. Unsigned indices save a test each."""
    rows, count = sample.shape
    undone = np.zeros(rows, dtype=np.bool_)
    digit_mask = np.uint64(2**digit_bits - 1)
    position_mask = np.uint64(2**32 - 1)
    key_shift = np.uint64(64 - _DIGITS * digit_bits)
    # An entry has a key in its upper half, and the value's position in its lower.
    entries = np.empty(count, dtype=np.uint64)
    spare = np.empty(count, dtype=np.uint64)
    places = np.empty((_DIGITS, 2**digit_bits), dtype=np.uint32)

    for row in range(rows):
        values = sample[row]
        for position in range(count):
            bits = np.uint64(float_bits[row, position])
            # Floats sort as their bits do, once the sign is flipped, and all bits of a negative one.
            flipped = np.uint64(2**32 - 1) if bits >> np.uint64(31) else np.uint64(2**31)
            entries[position] = (bits ^ flipped) << np.uint64(32) | np.uint64(position)

        places[:] = 0
        for entry in entries:
            for digit in range(_DIGITS):
                places[digit, entry >> (key_shift + np.uint64(digit * digit_bits)) & digit_mask] += 1
        for digit in range(_DIGITS):
            next_place = places[digit]
            earlier = 0
            for bucket in range(len(next_place)):
                size = next_place[bucket]
                next_place[bucket] = earlier
                earlier += size
            shift = key_shift + np.uint64(digit * digit_bits)
            for entry in entries:
                own_bucket = entry >> shift & digit_mask
                spare[next_place[own_bucket]] = entry
                next_place[own_bucket] += 1
            entries, spare = spare, entries

        # Walk over the runs of one key.
        start = 0
        while start < count:
            first = entries[start]
            stop = start + 1
            while stop < count and entries[stop] >> key_shift == first >> key_shift:
                stop += 1
            all_equal = True
            for place in range(start + 1, stop):
                all_equal &= values[entries[place] & position_mask] == values[first & position_mask]
            if not all_equal and stop - start > _LONGEST_MIXED_RUN:
                undone[row] = True
                break
            for place in range(start, stop):
                own = entries[place] & position_mask
                lower = start
                higher = count - stop
                if not all_equal:
                    for other_place in range(start, stop):
                        other = values[entries[other_place] & position_mask]
                        lower += other < values[own]
                        higher += other > values[own]
                below[row, own] = lower
                above[row, own] = higher
            start = stop
    return undone
