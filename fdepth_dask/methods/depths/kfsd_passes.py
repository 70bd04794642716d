"""Exact KFSD: each task sums the cosines of some queries over some pairs of members."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Cost, Pending, Record, Stage
from fdepth_dask.engine.sizing import (
    ELEMENT,
    FLOP,
    LONGEST_TASK,
    TASK_OVERHEAD,
    Context,
    Sizing,
    distance_seconds,
    longest,
)
from fdepth_dask.methods.depths.kfsd import Signs, cosine_sums, kernel_less_one
from fdepth_dask.numerics.arrays import Floats, even_ranges
from fdepth_dask.numerics.distances import Block, blocks_of, centre_of, tile_between

EXACT_STAGE = "kfsd-exact"
# Past this side, recomputing kernels is a small share of a task, and larger tasks only balance worse.
_LARGEST_SIDE = 4000


def _strip_width(members: int) -> int:
    """Wide strips make quick products; narrow ones compute fewer kernels twice on the diagonal."""
    return min(max(members // 4, 192), 768)


def _spans(
    sizing: Sizing, queries: int, members: Rows, bandwidths: int
) -> tuple[list[slice], list[slice], float]:
    """Spans of queries and of the members whose signs a task holds, and its memory."""
    count, points = members.shape
    strip, row_bytes = min(_strip_width(count), count), 8 * 4 * points
    signs = 0.6 * sizing.usable / (8 * bandwidths)
    most_rows = 0.05 * sizing.usable / row_bytes
    side = min(
        _LARGEST_SIDE,
        most_rows,
        math.sqrt(signs),
        signs / (10 * strip),
        (LONGEST_TASK / FLOP / 2 / bandwidths) ** (1 / 3),
    )
    parts = math.ceil(queries / max(side, 1))
    if queries >= 128 * sizing.slots and parts < 4 * sizing.slots:
        parts = min(math.ceil(parts / sizing.slots) * sizing.slots, queries)
    query_spans = sizing.split(queries, math.ceil(queries / parts))
    by_time = math.sqrt(LONGEST_TASK / (FLOP * bandwidths * longest(query_spans)))
    held = min(signs / longest(query_spans), most_rows, 2 * _LARGEST_SIDE, by_time)
    if parts < sizing.slots and count > 1024:
        held = min(held, count / (4 * math.sqrt(sizing.slots)))
    held_spans = sizing.split(count, held)
    rows, columns = longest(query_spans), longest(held_spans)
    strip = min(strip, columns)
    memory = 8 * bandwidths * (rows * (columns + 4 * strip) + 2 * strip**2) + row_bytes * (rows + 5 * columns)
    return query_spans, held_spans, TASK_OVERHEAD + memory


@dataclass(frozen=True)
class _CosineTasks:
    """Each span of queries meets each walk: the members whose signs are held, and those walked past."""

    members: Rows
    queries: Rows
    query_spans: list[slice]
    # With each walk, whether it also sums the pairs among the held members.
    walks: list[tuple[slice, slice | None, bool]]
    cost: Cost


def exact_norms(
    context: Context, members: Rows, queries: Rows, sigmas: list[Pending[float]]
) -> Pending[Floats]:
    """The squared norm of the sum of signs, with a row for each bandwidth."""
    sizing, count = context.sizing, len(members)
    query_spans, held_spans, memory = _spans(sizing, len(queries), members, len(sigmas))
    kernel_seconds = distance_seconds(members.shape[1]) + 2 * ELEMENT * len(sigmas)
    pair_seconds = 2 * FLOP * len(sigmas) * longest(query_spans) + kernel_seconds
    # A task holds the signs of one span, and walks past up to four spans' worth of the later members.
    reach = longest(held_spans) * int(np.clip(LONGEST_TASK / (pair_seconds * longest(held_spans) ** 2), 1, 4))
    walks: list[tuple[slice, slice | None, bool]] = []
    for held in held_spans:
        later = [
            slice(held.stop + span.start, held.stop + span.stop)
            for span in even_ranges(count - held.stop, reach)
        ]
        walks += [(held, span, span is later[0]) for span in later] if later else [(held, None, True)]
    seconds = len(query_spans) * count**2 / 2 * pair_seconds
    seconds += len(queries) * count * (len(held_spans) + 1) / 2 * kernel_seconds
    total_bytes = 8 * len(sigmas) * len(queries)
    cost = Cost(len(walks) * len(query_spans), seconds, memory, total_bytes * len(walks))
    tasks, waves = _CosineTasks(members, queries, query_spans, walks, cost), sizing.waves(cost, total_bytes)
    return context.runner.fold(_add_wave, len(waves), context, tasks, waves, sigmas)[0]["sums"]


def _add_wave(
    index: int,
    before: Sequence[Record],
    context: Context,
    tasks: _CosineTasks,
    waves: list[slice],
    sigmas: list[float],
) -> Sequence[Record]:
    wave, members, spans = waves[index], tasks.members, tasks.query_spans

    def arguments() -> Iterator[tuple[Rows, Rows, Rows | None, bool, list[float], Floats, int]]:
        weights, strip = context.space.weights, _strip_width(len(members))
        for task in range(wave.start, wave.stop):
            (held, later, first), rows = tasks.walks[task // len(spans)], spans[task % len(spans)]
            others = None if later is None else members.part(later)
            yield tasks.queries.part(rows), members.part(held), others, first, sigmas, weights, strip

    records = context.runner.map(Stage(EXACT_STAGE, _sum_cosines, arguments(), tasks.cost.of(wave)))
    return [context.runner.call(_add_cosines, before, records, spans, wave.start, len(sigmas))]


def _sum_cosines(
    queries: Rows,
    held: Rows,
    later: Rows | None,
    with_own_pairs: bool,
    bandwidths: list[float],
    weights: Floats,
    strip: int,
) -> Record:
    sigmas, held_values = np.array(bandwidths), held.read()
    centre = centre_of(held_values)
    (asked,) = blocks_of(queries.read(), weights, centre, len(queries))

    def signs_of(block: Block, out: Floats | None = None) -> tuple[Block, Signs]:
        less_one = kernel_less_one(tile_between(block, asked, out).squared, sigmas, overwrite=True)
        return block, Signs(less_one, block.values, asked.values)

    def between(first: tuple[Block, Signs], second: tuple[Block, Signs]) -> Floats:
        less_one = kernel_less_one(tile_between(first[0], second[0]).squared, sigmas, overwrite=True)
        return cosine_sums(first[1], second[1], less_one, sigmas, weights) * (1 if first is second else 2)

    # One bandwidth works in place. In one large array it gets huge pages, and far fewer page faults.
    room = np.empty((len(held), len(asked))) if len(sigmas) == 1 else None
    strips = [
        signs_of(block, None if room is None else room[block.rows])
        for block in blocks_of(held_values, weights, centre, strip)
    ]
    total = np.zeros((len(sigmas), len(asked)))
    if with_own_pairs:
        for index, first in enumerate(strips):
            for second in strips[index:]:
                total += between(first, second)
    if later is not None:
        for second in map(signs_of, blocks_of(later.read(), weights, centre, strip)):
            for first in strips:
                total += between(first, second)
    return {"sums": total}


def _add_cosines(
    before: Sequence[Record], records: Sequence[Record], spans: list[slice], first_task: int, bandwidths: int
) -> Record:
    sums = before[0]["sums"].copy() if before else np.zeros((bandwidths, spans[-1].stop))
    for task, record in enumerate(records, first_task):
        sums[:, spans[task % len(spans)]] += record["sums"]
    return {"sums": sums}
