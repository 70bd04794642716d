"""Depths that order curves by their most extreme ranks.

At a point where L members are below a curve and U above, its extremeness is |L − U|. Of two curves, the more
extreme has the greater largest extremeness; if those are equal, the greater second largest; and so on. The
largest few tell most curves apart, so only those that still tie are looked at further.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.engine.columns import over_columns
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Pending
from fdepth_dask.methods.depths.base import Algorithm, Depth, Membership
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.columns import ColumnWork, FeatureColumns
from fdepth_dask.numerics.counts import Counts

# Up to this many values of extremeness are kept in one round.
_KEPT_AT_ONCE = 2**22


class ExtremeRankDepth(Depth):
    """A depth made of a curve's place in the order of extremeness.

    The members' own extremeness is always that within the whole sample, whoever joins or is left out.
    """

    def algorithm_for(self, membership: Membership) -> Algorithm:
        return Algorithm(blockwise=_by_extremeness)

    @property
    def compares_channels(self) -> bool:
        return False

    def least(self, count: int) -> float:
        return 1 / count

    @abstractmethod
    def from_place(self, more_extreme: Ints, equal: Ints, count: int, membership: Membership) -> Floats:
        """The depths of curves, from how many of `count` members are more extreme and equally extreme."""


@dataclass(frozen=True)
class Ed(ExtremeRankDepth):
    """Extremal depth, Narisetty and Nair (2016): the share of the sample at least as extreme. From 0 to 1."""

    def from_place(self, more_extreme: Ints, equal: Ints, count: int, membership: Membership) -> Floats:
        if membership is Membership.LEFT_OUT:
            return (more_extreme + equal - 1) / (count - 1)
        return (more_extreme + equal) / count


@dataclass(frozen=True)
class Erl(ExtremeRankDepth):
    """Extreme rank length, Myllymäki and others (2017): the mid-rank of extremeness over n. From 0 to 1."""

    def from_place(self, more_extreme: Ints, equal: Ints, count: int, membership: Membership) -> Floats:
        mid_rank = more_extreme + (equal + int(membership) + 1) / 2
        # A new curve that is less extreme than the whole sample has the mid-rank n + ½.
        return np.minimum(mid_rank / (count + membership), 1)


def _by_extremeness(
    sample: BlockSample, depths: Sequence[ExtremeRankDepth], queries: Rows | None, membership: Membership
) -> Pending[list[Floats]]:
    ranks = _ranks_of_extremeness(sample, queries)
    return sample.runtime.runner.call(_from_ranks, depths, ranks, len(sample), membership)


def _from_ranks(
    depths: Sequence[ExtremeRankDepth], ranks: Ints, count: int, membership: Membership
) -> list[Floats]:
    members_by_rank = np.bincount(ranks[:count], minlength=len(ranks))
    scored = ranks[count:] if len(ranks) > count else ranks
    equal = members_by_rank[scored]
    more_extreme = members_by_rank.cumsum()[scored] - equal
    return [depth.from_place(more_extreme, equal, count, membership) for depth in depths]


def _ranks_of_extremeness(sample: BlockSample, queries: Rows | None) -> Pending[Ints]:
    """For the members and then the queries, how many of all those curves are more extreme."""
    runner = sample.runtime.runner
    count, points = sample.members.shape
    ranks = np.zeros(count if queries is None else count + len(queries), dtype=np.int64)
    tied = np.arange(len(ranks))
    kept = 0
    while len(tied) and kept < points:
        # A lazy graph cannot see which curves still tie, so it keeps all points in its one round.
        wanted = max(4, 8 * kept, _KEPT_AT_ONCE // len(tied)) if runner.waits else points
        kept = min(points, wanted)
        extremes = [
            over_columns(sample.runtime, sample.members, curves, [_LargestExtremes(kept)])[0]
            for curves in _curves_at(tied, sample.members, queries)
        ]
        ranks = runner.call(_refine, ranks, tied, extremes)
        tied = runner.peek(runner.call(_still_tied, ranks), lambda: np.empty(0, dtype=np.int64))
    return ranks


def _curves_at(positions: Ints, members: Rows, queries: Rows | None) -> list[Rows | None]:
    """The members and the queries at these positions among both. None stands for all members."""
    among_members = positions[positions < len(members)]
    among_queries = positions[positions >= len(members)] - len(members)
    curves: list[Rows | None] = []
    if len(among_members):
        curves.append(None if len(among_members) == len(members) else members.take(among_members))
    if queries is not None and len(among_queries):
        curves.append(queries if len(among_queries) == len(queries) else queries.take(among_queries))
    return curves


@dataclass(frozen=True)
class _LargestExtremes(ColumnWork):
    """For each curve, a row of its `kept` largest |L − U|, from the least of them up."""

    kept: int

    def size(self, asked: int) -> int:
        return 4 * self.kept * asked

    def add(self, total: Counts | None, columns: FeatureColumns) -> Counts:
        below, above = columns.counts
        extremes = np.abs(below - above).T
        if total is None:
            total = np.full((len(extremes), self.kept), -1, dtype=np.int32)
        return self._merge_into(total, extremes)

    def combine(self, first: Counts, second: Counts) -> Counts:
        return self._merge_into(first.copy(), second)

    def _merge_into(self, total: Counts, more: Counts) -> Counts:
        changing = np.flatnonzero(more.max(axis=1) > total[:, 0])
        both = np.hstack([total[changing], more[changing]])
        total[changing] = np.sort(both)[:, -self.kept :]
        return total


def _refine(ranks: Ints, tied: Ints, parts: Sequence[Counts]) -> Ints:
    """The ranks, once the largest extremes of the `tied` curves have told some of them apart."""
    extremes = np.concatenate(parts)
    # By the rank so far, then by the largest extreme, the second largest, and so on.
    order = np.lexsort((*-extremes.T, ranks[tied]))
    positions = tied[order]
    extremes = extremes[order]
    starts_old_tie = np.append(True, np.diff(ranks[positions]) != 0)
    starts_new_tie = starts_old_tie | np.append(True, (extremes[1:] != extremes[:-1]).any(axis=1))
    places = np.arange(len(order))
    old_tie_start = np.maximum.accumulate(np.where(starts_old_tie, places, 0))
    new_tie_start = np.maximum.accumulate(np.where(starts_new_tie, places, 0))
    refined = ranks.copy()
    refined[positions] += new_tie_start - old_tie_start
    return refined


def _still_tied(ranks: Ints) -> Ints:
    return np.flatnonzero(np.bincount(ranks)[ranks] > 1)
