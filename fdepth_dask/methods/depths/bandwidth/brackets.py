"""Narrow brackets around percentiles of all distances, from a seeded draw of the curves.

The pairs within a draw of L curves give a percentile to about 1/√L, as the draw may be more or less central
than the rest. Its distances to all curves show by how much, and correcting for that leaves about 1/L.
"""

from collections.abc import Sequence

import numpy as np

from fdepth_dask.engine.interface import Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Cost, Pending, Record, Stage
from fdepth_dask.engine.sizing import TASK_OVERHEAD, Context, effort_seconds
from fdepth_dask.engine.spans import add_records, effort_plan, gathered
from fdepth_dask.methods.depths.bandwidth import Bandwidth, distinct_pairs
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.distances import tiles

# A bracket reaches this share of the pairs, over L, to each side.
_MARGIN = 3
_QUANTILES = 2**15
# Equal distances may be rounded apart.
_SLACK = 1e-10


def draw_size(context: Context, members: Rows) -> int:
    room = context.sizing.usable
    return int(max(128, min(len(members) // 20, 4096, (room / 24) ** 0.5, room / (96 * members.footprint))))


def share_inside(size: int) -> float:
    """Of the pairs, for each bracket."""
    return 2 * _MARGIN / size


def find_brackets(
    context: Context, members: Rows, kernels: Sequence[Bandwidth], size: int
) -> Pending[Floats]:
    """A row for each kernel: a least and a greatest squared distance."""
    runner, weights, points = context.runner, context.space.weights, members.shape[1]
    drawn = gathered(context, members.take(context.space.draw("brackets", len(members), size)))
    shares = np.array([kernel.percentile for kernel in kernels], dtype=np.float64) / 100
    held = 40 * size * members.footprint
    cost = Cost(
        1, effort_seconds(Effort("", size**2 * points, 5 * size**2)), TASK_OVERHEAD + held + 8 * size**2
    )
    own = runner.map(Stage("bandwidth-draw", _within, [(drawn, weights, shares)], cost))[0]
    spans, cost = effort_plan(
        context.sizing, members, Effort("", 2 * size * points, size * len(shares), held), 0
    )
    counts = runner.map(
        Stage("bandwidth-brackets", _against, ((members.part(span), own, weights) for span in spans), cost)
    )
    return runner.call(_corrected, own, runner.call(add_records, counts), shares, len(members))


def _within(drawn: Rows, weights: Floats, shares: Floats) -> Record:
    values = drawn.read()
    squared = np.concatenate(
        [
            distinct_pairs(tile.squared) if tile.x is tile.y else tile.squared.ravel()
            for tile in tiles(values, None, weights)
        ]
    )
    squared.sort()
    guesses = squared[(shares * (len(squared) - 1)).astype(np.int64)] * (1 + _SLACK)
    return {
        "values": values,
        "quantiles": squared[np.linspace(0, len(squared) - 1, _QUANTILES).astype(np.int64)],
        "guesses": guesses,
        "below": np.searchsorted(squared, guesses, side="right") / len(squared),
    }


def _against(part: Rows, own: Record, weights: Floats) -> Record:
    below, guesses = np.zeros(len(own["guesses"])), own["guesses"].tolist()
    for tile in tiles(part.read(), own["values"], weights):
        below += [np.count_nonzero(tile.squared <= guess) for guess in guesses]
    return {"below": below}


def _corrected(own: Record, counts: Record, shares: Floats, count: int) -> Floats:
    size = len(own["values"])
    centres = shares - 2 * ((counts["below"] - size) / (size * (count - 1)) - own["below"])
    ends = np.add.outer(centres, np.array([-_MARGIN, _MARGIN]) / size)
    quantiles = np.concatenate([[0], own["quantiles"], [1e300]])
    brackets: Floats = quantiles[np.clip(1 + ends * _QUANTILES, 0, _QUANTILES + 1).astype(np.int64)] * [
        1 - _SLACK,
        1 + _SLACK,
    ]
    return brackets
