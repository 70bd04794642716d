"""The extremal depth from a few extreme ranks of each curve, and from more only where those tie."""

from collections.abc import Sequence

import numpy as np

from fdepth_dask.blockwise.columns import over_columns
from fdepth_dask.blockwise.rows import Rows
from fdepth_dask.blockwise.sizing import Context
from fdepth_dask.core.extremes import Extremes, refined, shares_as_extreme
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.counts import Counts
from fdepth_dask.runners.base import Pending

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
