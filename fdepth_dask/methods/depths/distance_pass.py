"""Depths that are totals over the members. All that are asked for together share one pass over the pairs."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Pending, Record, Runner
from fdepth_dask.engine.sizing import ELEMENT, FLOP
from fdepth_dask.engine.sweep import sweep
from fdepth_dask.engine.tiling import Tiling
from fdepth_dask.methods.depths.base import Algorithm, Depth, Membership, group_by, stage_name
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.dense_sample import DenseSample
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.distances import tiles
from fdepth_dask.numerics.tile_statistics import TileStatistic, gather_tiles


class TotalDepth(Depth):
    """A depth made of a total over the sample."""

    @abstractmethod
    def from_total(self, total: Floats, count: int, membership: Membership) -> Floats:
        """The depths of curves from their totals over all `count` members."""


@dataclass(frozen=True, eq=False)
class Preparation:
    """What some depths bring to the shared pass."""

    # One for each depth.
    statistics: list[Pending[TileStatistic]]

    def extras(self, span: int) -> list[Pending[Record]]:
        """The arrays that the statistics need of this span of members, with a row for each member."""
        return []

    def checked(self, runner: Runner, totals: list[Pending[Floats]]) -> Pending[list[Floats]]:
        """The statistics' totals, after any check of them."""
        return totals


class SharedPassDepth(TotalDepth):
    """A depth that can take its total from the shared pass, perhaps after stages of its own."""

    @abstractmethod
    def pass_width(self, count: int, points: int) -> int:
        """How many running totals it holds for each curve, in a sample of this shape."""

    @abstractmethod
    def pair_seconds(self, count: int, points: int, sides: int) -> float:
        """Its time for a pair of curves beyond their distance, if the pair adds to `sides` of the two."""

    @classmethod
    @abstractmethod
    def prepare_pass(cls, sample: BlockSample, depths: Sequence[Self], tiling: Tiling) -> Preparation:
        """What these depths of one class bring to the pass."""


class OnePassDepth(SharedPassDepth):
    """A depth whose total is one statistic of the tiles, and needs no other stage."""

    @abstractmethod
    def statistic(self, space: Space, sigma: float) -> TileStatistic:
        """What each tile adds to the totals. `sigma` is NaN for a depth without a bandwidth."""

    def algorithm_for(self, membership: Membership) -> Algorithm:
        return Algorithm(blockwise=in_shared_pass, dense=one_pass_dense, rounds_by_position=True)

    def pass_width(self, count: int, points: int) -> int:
        return points

    def pair_seconds(self, count: int, points: int, sides: int) -> float:
        # A root or an exponential, then a multiplication and an addition for each total.
        return 2 * ELEMENT + sides * FLOP * self.pass_width(count, points) * 2

    @classmethod
    def prepare_pass(cls, sample: BlockSample, depths: Sequence[Self], tiling: Tiling) -> Preparation:
        runner = sample.runtime.runner
        space = sample.runtime.space
        sigmas = sample.sigmas(depths)
        return Preparation(
            [
                runner.call(_statistic, depth, space, sigma)
                for depth, sigma in zip(depths, sigmas, strict=True)
            ]
        )


def _statistic(depth: OnePassDepth, space: Space, sigma: float) -> TileStatistic:
    return depth.statistic(space, sigma)


def plan_pass(sample: BlockSample, depths: Sequence[SharedPassDepth], queries: Rows | None) -> Tiling:
    """The tasks of a pass that gathers the totals of all these depths."""
    count, points = sample.members.shape
    # Among the members, each pair is met once and adds to both of its curves.
    sides = 2 if queries is None else 1
    return Tiling.plan(
        sample.runtime,
        sample.members,
        queries,
        width=sum(depth.pass_width(count, points) for depth in depths),
        pair_seconds=sum(depth.pair_seconds(count, points, sides) for depth in depths),
    )


def in_shared_pass(
    sample: BlockSample, depths: Sequence[SharedPassDepth], queries: Rows | None, membership: Membership
) -> Pending[list[Floats]]:
    """The depths, from one pass over all pairs of a query and a member."""
    runner = sample.runtime.runner
    tiling = plan_pass(sample, depths, queries)
    groups = list(group_by(depths, type).values())
    preparations = [group[0].prepare_pass(sample, group, tiling) for group in groups]
    statistics = [statistic for prepared in preparations for statistic in prepared.statistics]
    extras = [
        [record for prepared in preparations for record in prepared.extras(span)]
        for span in range(len(tiling.member_spans))
    ]
    swept = sweep(sample.runtime, stage_name(depths), tiling, statistics, extras)

    totals: dict[Depth, Pending[Floats]] = {}
    for group, prepared in zip(groups, preparations, strict=True):
        first = len(totals)
        checked = prepared.checked(runner, [swept[first + index] for index in range(len(group))])
        totals |= {depth: checked[index] for index, depth in enumerate(group)}
    return runner.call(from_totals, depths, [totals[depth] for depth in depths], len(sample), membership)


def from_totals(
    depths: Sequence[TotalDepth], totals: Sequence[Floats] | Floats, count: int, membership: Membership
) -> list[Floats]:
    """The values of each depth, from its row of `totals`."""
    return [depth.from_total(total, count, membership) for depth, total in zip(depths, totals, strict=True)]


def one_pass_dense(
    sample: DenseSample, depths: Sequence[OnePassDepth], queries: Ints | None, membership: Membership
) -> list[Floats]:
    """The depths among curves in memory."""
    among_members = queries is None
    scored = sample.values_of(queries)
    totals = []
    for depth, sigma in zip(depths, sample.sigmas(depths), strict=True):
        statistic = depth.statistic(sample.space, sigma)
        if sample.space.ruler:
            for_rows, _ = gather_tiles([statistic], [sample.tile_from(queries)], mirror=False)
        else:
            # Signs need more of close pairs than the matrix holds, and these tiles cost next to nothing.
            pairs = tiles(scored, None if among_members else sample.values, sample.space.weights)
            for_rows, _ = gather_tiles([statistic], pairs, mirror=among_members, same=among_members)
        totals.append(statistic.finish(for_rows[0]))
    return from_totals(depths, totals, len(sample), membership)
