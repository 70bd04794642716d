"""Ordering curves by their most extreme ranks, for the extremal depth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.engine.columns import over_columns
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Pending
from fdepth_dask.engine.sizing import Context
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.columns import ColumnWork, FeatureColumns
from fdepth_dask.numerics.counts import Counts


@dataclass(frozen=True)
class Extremes(ColumnWork):
    """For each curve, a row of its `k` greatest |L − U|, from the least of them up."""

    k: int

    def size(self, asked: int) -> int:
        return 4 * self.k * asked

    def add(self, total: Counts | None, columns: FeatureColumns) -> Counts:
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


# Up to this many ranks are kept in one go.
_KEPT_AT_ONCE = 2**22


def extremal_depths(context: Context, members: Rows, queries: Rows | None, left_out: bool) -> Pending[Floats]:
    runner, (count, points) = context.runner, members.shape
    ranks = np.zeros(count + (0 if queries is None else len(queries)), dtype=np.int64)
    tied, k = np.arange(len(ranks)), 0
    while len(tied) and k < points:
        k = min(points, max(4, 8 * k, _KEPT_AT_ONCE // len(tied)) if runner.waits else points)
        own, other = tied[tied < count], tied[tied >= count] - count
        sides = [None if len(own) == count else members.take(own)] if len(own) else []
        if queries is not None and len(other):
            sides.append(queries if len(other) == len(queries) else queries.take(other))
        found = [over_columns(context, members, side, [Extremes(k)])[0] for side in sides]
        ranks = runner.call(_refine, ranks, tied, found)
        tied = runner.peek(runner.call(_still_tied, ranks), lambda: np.empty(0, dtype=np.int64))
    return runner.call(shares_as_extreme, ranks, count, left_out)


def _refine(ranks: Ints, tied: Ints, extremes: Sequence[Counts]) -> Ints:
    result = ranks.copy()
    result[tied] = refined(ranks[tied], np.concatenate(extremes))
    return result


def _still_tied(ranks: Ints) -> Ints:
    return np.flatnonzero(np.bincount(ranks)[ranks] > 1)
