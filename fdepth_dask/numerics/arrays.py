"""Array types, and the checks that all curves pass."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.errors import InputError

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Texts = NDArray[np.object_]

# Squared distances of larger values would overflow, and those of smaller ones vanish.
LARGEST_VALUE = 1e100
SMALLEST_SCALE = 1e-100
# The standard deviation of normal values, in their median absolute deviations.
MAD_TO_SD = 1.4826


def check_values(values: Floats, place: Callable[[int, int], str]) -> None:
    """Refuse gaps, infinities and huge values; `place(row, column)` says where one stands."""
    if values.size == 0 or (values.max() <= LARGEST_VALUE and values.min() >= -LARGEST_VALUE):
        return
    is_usable = np.abs(values) <= LARGEST_VALUE  # false for NaN too
    row, column = np.argwhere(~is_usable)[0].tolist()
    value = values[row, column]
    if np.isnan(value):
        problem = "a value is missing. Fill the gap or leave the curve out"
    elif np.isinf(value):
        problem = "a value is infinite. Correct it or leave the curve out"
    else:
        problem = f"{value:g} is beyond ±{LARGEST_VALUE:g}. Rescale the curves"
    raise InputError(f"{place(row, column)}: {problem}.")


def check_scale(largest: float, name: str) -> None:
    """Refuse a collection whose greatest absolute value, `largest`, is too small to compute with."""
    if 0 < largest < SMALLEST_SCALE:
        raise InputError(f"{name}: all values are below {SMALLEST_SCALE:g}. Rescale the curves.")


def divide_up(count: int, size: int) -> int:
    """⌈count/size⌉, exactly."""
    return (count + size - 1) // size


def ranges(count: int, size: int) -> list[slice]:
    """Consecutive slices of at most `size` that cover `count` items."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def even_ranges(count: int, size: int) -> list[slice]:
    """As few slices as `ranges` gives, but of nearly equal length."""
    parts = divide_up(count, size)
    return [slice(part * count // parts, (part + 1) * count // parts) for part in range(parts)]


def spread(count: int, most: int) -> Ints:
    """At most `most` evenly spaced positions among `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def group_sums(values: NDArray[Any], groups: Ints) -> Floats:
    """The sums of the rows in each group. The groups are numbered from 0, and none is empty."""
    order = np.argsort(groups, kind="stable")
    starts = np.flatnonzero(np.diff(groups[order], prepend=-1))
    sums: Floats = np.add.reduceat(values[order], starts, axis=0, dtype=np.float64)
    return sums


def group_means(values: Floats, groups: Ints) -> Floats:
    """Their means, for a matrix."""
    return group_sums(values, groups) / np.bincount(groups)[:, None]
