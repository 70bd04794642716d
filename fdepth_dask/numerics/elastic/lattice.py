"""Warps as paths from (0, 0) to (m, m), in steps of a rows and b columns.

The rows are the cells of one curve, which leads, and the columns those of the other.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fdepth_dask.numerics.arrays import Floats, Ints

# One register of AVX-512. The compiler splits it for a processor with narrower ones.
VECTOR_BYTES = 64


def steps_up_to(steepest: int) -> list[tuple[int, int]]:
    """The steps (a, b) without a common factor. The diagonal one is first."""
    sizes = range(1, steepest + 1)
    return [(rise, run) for rise in sizes for run in sizes if math.gcd(rise, run) == 1]


class Lattice(NamedTuple):
    """What the recursion needs to know of the paths over so many cells."""

    # A row (a, b) for each step.
    steps: Ints
    # The √(ab) of each.
    lengths: Floats
    # An array (term, steepest). A step has a term for each of its b columns: what the slopes of the last
    # rows count towards that column's factor.
    overlaps: Floats
    # For each row, the first and the last column that a path can pass through.
    first: Ints
    last: Ints
    # For each row and one more, how many of those cells come before it, from row 1 on.
    starts: Ints


@lru_cache(maxsize=32)
def lattice_of(cells: int, steepest: int, reach: int) -> Lattice:
    """The lattice of warps that move no point by more than `reach` cells."""
    steps = steps_up_to(steepest)
    rows = np.arange(cells + 1)
    rest = cells - rows
    first = np.max([-(-rows // steepest), cells - steepest * rest, rows - reach], axis=0)
    last = np.min([steepest * rows, cells + rest // -steepest, rows + reach], axis=0)
    overlaps = np.concatenate([_overlaps(rise, run, steepest) for rise, run in steps])
    starts = np.concatenate([[0, 0], np.cumsum(last[1:] - first[1:] + 1)])
    return Lattice(np.array(steps), np.sqrt(np.prod(steps, axis=1)), overlaps, first, last, starts)


def multiply_adds(lattice: Lattice) -> int:
    """Those of one pair of curves, in each channel."""
    return int(lattice.starts[-1]) * len(lattice.overlaps)


def _overlaps(rise: int, run: int, steepest: int) -> Floats:
    """√(ab) times the share of the step in which each of its columns meets each of the last rows."""
    row_edges = np.arange(rise - steepest, rise + 1) / rise
    column_edges = np.arange(run + 1) / run
    starts = np.maximum.outer(column_edges[:-1], row_edges[:-1])
    ends = np.minimum.outer(column_edges[1:], row_edges[1:])
    overlaps: Floats = math.sqrt(rise * run) * np.maximum(ends - starts, 0)
    return overlaps
