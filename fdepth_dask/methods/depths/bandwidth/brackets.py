"""Narrow brackets around percentiles of all distances, from a seeded draw of the curves.

The pairs within a draw of L curves give a percentile to about 1/√L, as the draw may be more or less central
than the rest. Its distances to all curves show by how much, and correcting for that leaves about 1/L.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from fdepth_dask.engine.interface import Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Cost, Pending, Record, Stage
from fdepth_dask.engine.sizing import TASK_OVERHEAD, Runtime, ruler_flops, work_seconds
from fdepth_dask.engine.spans import add_records, effort_plan, gathered
from fdepth_dask.methods.depths.bandwidth import Bandwidth, pairs_in
from fdepth_dask.methods.depths.bandwidth.slabs import least_squared_distance, slab_pairs
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.distances import Measure, tile_between, tiles

# A bracket reaches this share of the pairs, over L, to each side.
_MARGIN = 2
# The draw's own distances are kept as so many quantiles.
_QUANTILES = 2**15
# Equal distances may be rounded apart by so much, in the draw's quantiles and in single precision.
_SLACK = 2e-6
_SINGLE_SLACK = 1e-4
_FEWEST_DRAWN = 128
_MOST_DRAWN = 4096


def draw_size(runtime: Runtime, members: Rows) -> int:
    """L: a sixteenth of the members, as far as one task can hold them and their distances."""
    room = runtime.sizing.usable
    by_distances = (room / 24) ** 0.5
    by_curves = room / (96 * members.footprint)
    return int(max(_FEWEST_DRAWN, min(len(members) // 16, _MOST_DRAWN, by_distances, by_curves)))


def share_inside(size: int) -> float:
    """The share of all pairs that one bracket holds, for a draw of this size."""
    return 2 * _MARGIN / size


def find_brackets(
    runtime: Runtime, members: Rows, kernels: Sequence[Bandwidth], size: int
) -> Pending[Floats]:
    """A row for each kernel: a least and a greatest squared distance."""
    runner = runtime.runner
    measure = runtime.space.measure
    pair_flops = 2 * members.shape[1] + ruler_flops(runtime.space)
    drawn = gathered(runtime, members.take(runtime.space.draw("brackets", len(members), size)))
    shares = np.array([kernel.percentile for kernel in kernels], dtype=np.float64) / 100
    draw_bytes = 5 * 8 * size * members.footprint  # with its working copies

    seconds = work_seconds(flops=size**2 / 2 * pair_flops, elements=5 * size**2)
    cost = Cost(tasks=1, seconds=seconds, memory=TASK_OVERHEAD + draw_bytes + 8 * size**2)
    draw = runner.map(Stage("bandwidth-draw", _within_draw, [(drawn, measure, shares)], cost))[0]

    effort = Effort(
        name="bandwidth-brackets", flops=size * pair_flops, elements=size * len(shares), memory=draw_bytes
    )
    spans, cost = effort_plan(runtime.sizing, members, effort, width=0)
    tasks = ((members.part(span), draw, measure) for span in spans)
    counts = runner.call(add_records, runner.map(Stage(effort.name, _against_draw, tasks, cost)))
    return runner.call(_corrected, draw, counts, shares, len(members))


def _within_draw(drawn: Rows, measure: Measure, shares: Floats) -> Record:
    """A guess at each percentile, and the share of the draw's own pairs that are no further apart."""
    values = drawn.read()
    squared = _roughly_sorted(pairs_in(tile) for tile in tiles(values, None, measure))
    last = len(squared) - 1
    guesses = squared[(shares * last).astype(np.int64)] * (1 + _SINGLE_SLACK)
    return {
        "values": values,
        "quantiles": squared[np.linspace(0, last, _QUANTILES).astype(np.int64)],
        "guesses": guesses,
        "below": np.searchsorted(squared, guesses, side="right") / len(squared),
    }


def _roughly_sorted(batches: Iterable[Floats]) -> Floats:
    """The numbers in order, cut to the upper half of their bits, which sort twice as quickly."""
    halves = np.concatenate([(batch.view(np.int64) >> 32).astype(np.int32) for batch in batches])
    halves.sort()
    return (halves.astype(np.int64) << 32).view(np.float64)


def _against_draw(part: Rows, draw: Record, measure: Measure) -> Record:
    """For each guess, how many pairs of one of these curves and a drawn one are no further apart."""
    guesses = draw["guesses"].tolist()
    below = np.zeros(len(guesses))
    for x, y in slab_pairs(part.read(), draw["values"], measure):
        if least_squared_distance(x, y) <= max(guesses):
            squared = tile_between(x, y, single=True).squared
            below += [np.count_nonzero(squared <= guess) for guess in guesses]
    return {"below": below}


def _corrected(draw: Record, counts: Record, shares: Floats, count: int) -> Floats:
    size = len(draw["values"])
    # Without each drawn curve's distance from itself.
    below_against_all = (counts["below"] - size) / (size * (count - 1))
    # That removes the bias of one curve of each pair, and the other has as much again.
    bias = 2 * (below_against_all - draw["below"])
    ends = np.add.outer(shares - bias, np.array([-_MARGIN, _MARGIN]) / size)
    quantiles = np.concatenate([[0], draw["quantiles"], [1e300]])
    places = np.clip(1 + ends * _QUANTILES, 0, _QUANTILES + 1).astype(np.int64)
    brackets: Floats = quantiles[places] * [1 - _SLACK, 1 + _SLACK]
    return brackets
