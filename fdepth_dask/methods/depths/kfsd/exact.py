"""Exact KFSD: each task sums the cosines of some queries over some pairs of members.

A task holds the signs of one span of members, in strips, and walks past some of the later members strip by
strip. So each unordered pair of members is met once for each query.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Cost, Pending, Record, Stage
from fdepth_dask.engine.sizing import (
    ELEMENT,
    FLOP,
    LONGEST_TASK,
    TASK_OVERHEAD,
    Runtime,
    Sizing,
    distance_seconds,
    longest,
)
from fdepth_dask.methods.depths.base import Membership
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.dense_sample import DenseSample
from fdepth_dask.methods.depths.distance_pass import TotalDepth, from_totals
from fdepth_dask.methods.depths.fsd import spatial_depth
from fdepth_dask.methods.depths.kfsd.signs import Signs, cosine_sums, kernel_less_one
from fdepth_dask.numerics.arrays import Floats, Ints, even_ranges
from fdepth_dask.numerics.distances import Block, Measure, blocks_of, centre_of, tile_between

EXACT_STAGE = "kfsd-exact"
# Past this side, recomputing kernels is a small share of a task, and larger tasks only balance worse.
_LARGEST_SIDE = 4000
# The shares of a task's memory for the signs, and for each set of curves.
_MEMORY_FOR_SIGNS = 0.6
_MEMORY_FOR_CURVES = 0.05
# A task walks past up to so many spans' worth of later members.
_LONGEST_WALK = 4


def exact_dense(
    sample: DenseSample, depths: Sequence[TotalDepth], queries: Ints | None, membership: Membership
) -> Floats:
    """KFSD among curves in memory, with a row for each bandwidth."""
    sigmas = np.array(sample.sigmas(depths))
    key = ("kernel less one", sigmas.tobytes())
    if key not in sample.derived:
        sample.derived[key] = kernel_less_one(sample.squared_within, sigmas)
    between_members = sample.derived[key]
    if queries is None:
        to_queries = between_members.copy()
    else:
        to_queries = kernel_less_one(sample.squared_from(queries).T.copy(), sigmas)
    signs = Signs(to_queries, sample.values, sample.values_of(queries))
    squared_norms = cosine_sums(signs, signs, between_members, sigmas, sample.space.measure)
    return spatial_depth(squared_norms, len(sample), membership)


def exact_blockwise(
    sample: BlockSample, depths: Sequence[TotalDepth], queries: Rows | None, membership: Membership
) -> Pending[list[Floats]]:
    """KFSD in a sample of any size, with a row for each bandwidth."""
    runtime = sample.runtime
    runner = sample.runtime.runner
    tasks = _plan(runtime, sample.members, sample.rows_of(queries), len(depths))
    waves = runtime.sizing.waves(tasks.cost, total_bytes=8 * len(depths) * len(tasks.queries))
    totals = runner.fold(_add_wave, len(waves), runtime, tasks, waves, sample.sigmas(depths))
    return runner.call(from_totals, depths, totals[0]["sums"], len(sample), membership)


class _MemberWalk(NamedTuple):
    held: slice
    # The members that it walks past, or None after the last span.
    later: slice | None
    # Of the walks of one span, the first also sums the pairs within it.
    sums_own_pairs: bool


@dataclass(frozen=True)
class _CosineTasks:
    """There is a task for each span of queries in each walk."""

    members: Rows
    queries: Rows
    query_spans: list[slice]
    walks: list[_MemberWalk]
    cost: Cost

    def parts(self, task: int) -> tuple[Pending[Rows], Pending[Rows], Pending[Rows] | None, bool]:
        """The queries, the held and the later members of a task, and whether it sums the held pairs."""
        walk_number, span_number = divmod(task, len(self.query_spans))
        walk = self.walks[walk_number]
        later = None if walk.later is None else self.members.part(walk.later)
        queries = self.queries.part(self.query_spans[span_number])
        return queries, self.members.part(walk.held), later, walk.sums_own_pairs


def _strip_width(members: int) -> int:
    """Wide strips make quick products; narrow ones compute fewer kernels twice on the diagonal."""
    return min(max(members // 4, 192), 768)


def _plan(runtime: Runtime, members: Rows, queries: Rows, bandwidths: int) -> _CosineTasks:
    sizing = runtime.sizing
    count, points = members.shape
    curve_bytes = 8 * 4 * points  # a curve and three working copies
    query_spans, held_spans = _spans(sizing, len(queries), count, curve_bytes, bandwidths)
    most_queries = longest(query_spans)
    most_held = longest(held_spans)

    kernel_seconds = distance_seconds(points, runtime.space.ruler) + 2 * ELEMENT * bandwidths
    pair_seconds = 2 * FLOP * bandwidths * most_queries + kernel_seconds
    spans_a_walk = int(np.clip(LONGEST_TASK / (pair_seconds * most_held**2), 1, _LONGEST_WALK))
    walks = _walks(held_spans, count, reach=most_held * spans_a_walk)

    seconds_for_pairs = len(query_spans) * count**2 / 2 * pair_seconds
    seconds_for_signs = len(queries) * count * (len(held_spans) + 1) / 2 * kernel_seconds
    strip = min(_strip_width(count), most_held)
    # The held signs, a few strips of passing ones, and the kernel between two strips.
    kernel_values = bandwidths * (most_queries * (most_held + 4 * strip) + 2 * strip**2)
    curves_in_task = most_queries + (1 + _LONGEST_WALK) * most_held
    cost = Cost(
        tasks=len(walks) * len(query_spans),
        seconds=seconds_for_pairs + seconds_for_signs,
        memory=TASK_OVERHEAD + 8 * kernel_values + curve_bytes * curves_in_task,
        saved=8 * bandwidths * len(queries) * len(walks),
    )
    return _CosineTasks(members, queries, query_spans, walks, cost)


def _spans(
    sizing: Sizing, queries: int, members: int, curve_bytes: int, bandwidths: int
) -> tuple[list[slice], list[slice]]:
    """The spans of queries, and those of the members whose signs a task holds."""
    strip = min(_strip_width(members), members)
    most_signs = _MEMORY_FOR_SIGNS * sizing.usable / (8 * bandwidths)
    most_curves = _MEMORY_FOR_CURVES * sizing.usable / curve_bytes

    side_by_memory = min(most_curves, math.sqrt(most_signs), most_signs / (10 * strip))
    side_by_time = (LONGEST_TASK / FLOP / 2 / bandwidths) ** (1 / 3)
    side = min(_LARGEST_SIDE, side_by_memory, side_by_time)
    span_count = math.ceil(queries / max(side, 1))
    if queries >= 128 * sizing.slots and span_count < 4 * sizing.slots:
        # With so few tasks, each slot should get the same number.
        span_count = min(math.ceil(span_count / sizing.slots) * sizing.slots, queries)
    query_spans = sizing.split(queries, math.ceil(queries / span_count))

    held_by_memory = min(most_signs / longest(query_spans), most_curves)
    held_by_time = math.sqrt(LONGEST_TASK / (FLOP * bandwidths * longest(query_spans)))
    held = min(2 * _LARGEST_SIDE, held_by_memory, held_by_time)
    if span_count < sizing.slots and members > 1024:
        # The queries alone would leave slots idle.
        held = min(held, members / (4 * math.sqrt(sizing.slots)))
    return query_spans, sizing.split(members, held)


def _walks(held_spans: list[slice], members: int, reach: int) -> list[_MemberWalk]:
    walks = []
    for held in held_spans:
        if held.stop == members:
            walks.append(_MemberWalk(held, later=None, sums_own_pairs=True))
        for index, span in enumerate(even_ranges(members - held.stop, reach)):
            later = slice(held.stop + span.start, held.stop + span.stop)
            walks.append(_MemberWalk(held, later, sums_own_pairs=index == 0))
    return walks


def _add_wave(
    index: int,
    before: Sequence[Record],
    runtime: Runtime,
    tasks: _CosineTasks,
    waves: list[slice],
    sigmas: list[float],
) -> Sequence[Record]:
    wave = waves[index]
    shared = (sigmas, runtime.space.measure, _strip_width(len(tasks.members)))
    arguments = ((*tasks.parts(task), *shared) for task in range(wave.start, wave.stop))
    records = runtime.runner.map(Stage(EXACT_STAGE, _sum_cosines, arguments, tasks.cost.of(wave)))
    return [runtime.runner.call(_add_cosines, before, records, tasks.query_spans, wave.start, len(sigmas))]


class _Strip(NamedTuple):
    block: Block
    signs: Signs


def _sum_cosines(
    queries: Rows,
    held: Rows,
    later: Rows | None,
    sums_own_pairs: bool,
    bandwidths: list[float],
    measure: Measure,
    strip_width: int,
) -> Record:
    sigmas = np.array(bandwidths)
    held_values = held.read()
    centre = centre_of(held_values)
    (query_block,) = blocks_of(queries.read(), measure, centre, side=len(queries))

    def strip_of(block: Block, out: Floats | None = None) -> _Strip:
        squared = tile_between(block, query_block, out).squared
        less_one = kernel_less_one(squared, sigmas, overwrite=True)
        return _Strip(block, Signs(less_one, block.values, query_block.values))

    def cosines_between(first: _Strip, second: _Strip) -> Floats:
        squared = tile_between(first.block, second.block).squared
        less_one = kernel_less_one(squared, sigmas, overwrite=True)
        sums = cosine_sums(first.signs, second.signs, less_one, sigmas, measure)
        # Two different strips stand for their pairs in both orders.
        return sums if first is second else 2 * sums

    # One bandwidth works in place. In one large array it gets huge pages, and far fewer page faults.
    buffer = np.empty((len(held), len(queries))) if len(sigmas) == 1 else None
    strips = [
        strip_of(block, None if buffer is None else buffer[block.rows])
        for block in blocks_of(held_values, measure, centre, strip_width)
    ]
    total = np.zeros((len(sigmas), len(queries)))
    if sums_own_pairs:
        for index, first in enumerate(strips):
            for second in strips[index:]:
                total += cosines_between(first, second)
    if later is not None:
        for block in blocks_of(later.read(), measure, centre, strip_width):
            passing = strip_of(block)
            for first in strips:
                total += cosines_between(first, passing)
    return {"sums": total}


def _add_cosines(
    before: Sequence[Record], records: Sequence[Record], spans: list[slice], first_task: int, bandwidths: int
) -> Record:
    sums = before[0]["sums"].copy() if before else np.zeros((bandwidths, spans[-1].stop))
    for task, record in enumerate(records, first_task):
        sums[:, spans[task % len(spans)]] += record["sums"]
    return {"sums": sums}
