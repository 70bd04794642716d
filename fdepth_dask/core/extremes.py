"""Ordering curves by their most extreme ranks, for the extremal depth."""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.columns import Columns, ColumnWork
from fdepth_dask.numerics.counts import Counts


@dataclass(frozen=True)
class Extremes(ColumnWork):
    """For each curve, a row of its `k` greatest |L − U|, from the least of them up."""

    k: int

    def size(self, asked: int) -> int:
        return 4 * self.k * asked

    def add(self, total: Counts | None, columns: Columns) -> Counts:
        below, above = columns.counts
        extremes = np.abs(below - above).T
        return self.combine(
            np.full((len(extremes), self.k), -1, dtype=np.int32) if total is None else total, extremes, True
        )

    def combine(self, first: Counts, second: Counts, overwrite: bool = False) -> Counts:
        total = first if overwrite else first.copy()
        raised = np.flatnonzero(second.max(axis=1) > total[:, 0])
        total[raised] = np.sort(np.hstack([total[raised], second[raised]]))[:, -self.k :]
        return total


def refined(ranks: Ints, extremes: Counts) -> Ints:
    """`ranks` count the curves known to be more extreme. `extremes` tell apart some that share one."""
    order = np.lexsort((*-extremes.T, ranks))
    places, ordered = np.arange(len(order)), extremes[order]
    new_group = np.append(True, np.diff(ranks[order]) != 0)
    new_run = new_group | np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))
    result = ranks.copy()
    result[order] += np.maximum.accumulate(places * new_run) - np.maximum.accumulate(places * new_group)
    return result


def shares_as_extreme(ranks: Ints, members: int, left_out: bool) -> Floats:
    """The first of `ranks` are the sample's. Any others are the queries', which then get the result."""
    counts = np.bincount(ranks[:members], minlength=len(ranks)).cumsum()
    shares: Floats = (counts[ranks[members:] if len(ranks) > members else ranks] - left_out) / (
        members - left_out
    )
    return shares
