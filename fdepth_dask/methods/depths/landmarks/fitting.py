"""Drawing landmarks from a sample, and weighing them so that they match its kernel means.

Everything is drawn from one seeded pool of curves: the landmarks, a second set that later checks them, and
the pairs that give the bandwidth.
"""

from collections.abc import Sequence

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.interface import Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Cost, Pending, Record, Stage
from fdepth_dask.engine.sizing import TASK_OVERHEAD, Context, work_seconds
from fdepth_dask.engine.spans import add_records, effort_plan, gathered
from fdepth_dask.methods.depths.bandwidth import (
    DEFAULT_PERCENTILE,
    Bandwidth,
    bandwidths_from_draw,
    distinct_pairs,
)
from fdepth_dask.methods.depths.landmarks import Landmarks
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.distances import squared_distances

# The prefixes of the two sets' arrays, and the size of each set in multiples of the landmarks.
MAIN_SET = ""
CHECK_SET = "check_"
_SET_SIZES = {MAIN_SET: 1, CHECK_SET: 2}
# Unless the check set needs more, the pool has at most so many curves, and so many values.
_POOL_CURVES = 8192
_POOL_VALUES = 2**23
# A pool of up to so many curves gives all its pairs. A larger one gives those within random groups.
_ALL_PAIRS_UP_TO = 2048
_GROUP_CURVES = 256


def _pool_positions(context: Context, members: Rows, size: int) -> Ints:
    usual = min(_POOL_CURVES, _POOL_VALUES // members.shape[1])
    return context.space.draw("landmarks", len(members), max(usual, _SET_SIZES[CHECK_SET] * size))


def _pool(context: Context, members: Rows, size: int) -> tuple[Pending[Rows], float]:
    """The curves to draw from, and the bytes of a task that holds them and their copies."""
    drawn = members.take(_pool_positions(context, members, size))
    return gathered(context, drawn), TASK_OVERHEAD + 32 * len(drawn) * drawn.footprint


def _positions_in_pool(space: Space, pool_size: int, size: int, prefix: str) -> Ints:
    return space.draw(f"landmarks {prefix}", pool_size, _SET_SIZES[prefix] * size)


def landmark_positions(context: Context, members: Rows, size: int) -> Ints:
    """The positions among the members of the `size` landmarks."""
    pooled = _pool_positions(context, members, size)
    return pooled[_positions_in_pool(context.space, len(pooled), size, MAIN_SET)]


def drawn_bandwidths(
    context: Context, members: Rows, size: int, kernels: Sequence[Bandwidth]
) -> Pending[Floats]:
    """σ for each kernel, estimated from pairs of the pool of `size` landmarks."""
    pool, pool_memory = _pool(context, members, size)
    pairs = min(len(members) ** 2, _ALL_PAIRS_UP_TO**2) / 2
    # A distance for each pair, and its share of the sort.
    seconds = work_seconds(flops=2 * pairs * members.shape[1], elements=20 * pairs)
    cost = Cost(tasks=1, seconds=seconds, memory=pool_memory + 40 * pairs)
    task = (pool, context.space, len(members), kernels)
    return context.runner.map(Stage("bandwidth-sample", _bandwidths, [task], cost))[0]["sigmas"]


def _bandwidths(pool: Rows, space: Space, count: int, kernels: Sequence[Bandwidth]) -> Record:
    # A single curve has no pair. With a distance of 0 it gets the usual error.
    squared = _some_squared_distances(pool.read(), space) if count > 1 else np.zeros(1)
    return {"sigmas": np.array(bandwidths_from_draw(kernels, squared, count))}


def _some_squared_distances(pool: Floats, space: Space) -> Floats:
    group_count = 1 if len(pool) <= _ALL_PAIRS_UP_TO else len(pool) // _GROUP_CURVES
    shuffled = pool[space.random("landmark pairs").permutation(len(pool))]
    groups = np.array_split(shuffled, group_count)
    return np.concatenate([distinct_pairs(squared_distances(group, None, space.weights)) for group in groups])


def fit_landmarks(context: Context, members: Rows, size: int) -> Pending[Record]:
    """The `values` and `shares` of the landmarks, and those of the set that checks them."""
    return context.runner.keep(_fit, context, members, min(size, len(members)))


def _fit(context: Context, members: Rows, size: int) -> Record:
    runner = context.runner
    space = context.space
    values_in_sets = sum(_SET_SIZES.values()) * size * members.shape[1]

    pool, pool_memory = _pool(context, members, size)
    cost = Cost(tasks=1, seconds=0.1, memory=pool_memory + 2**26, saved=8 * values_in_sets)
    drawn = runner.map(Stage("landmarks", _draw, [(pool, space, size)], cost))[0]

    # For each curve, a distance and a kernel to each landmark of both sets.
    effort = Effort(
        name="landmark-means", flops=2 * values_in_sets, elements=6 * size, memory=32 * values_in_sets
    )
    spans, cost = effort_plan(context.sizing, members, effort, width=0)
    tasks = ((members.part(span), drawn, space.weights) for span in spans)
    sums = runner.call(add_records, runner.map(Stage(effort.name, _kernel_sums, tasks, cost)))

    # A linear system for each set, whose cubes add up to 1 + 2³ times that of the landmarks.
    seconds = work_seconds(flops=9 * size**3, elements=50 * size**2)
    cost = Cost(tasks=len(_SET_SIZES), seconds=seconds, memory=pool_memory + 32 * (2 * size) ** 2)
    fits = [(prefix, drawn, sums, len(members), space.weights) for prefix in _SET_SIZES]
    return runner.call(_both_sets, runner.map(Stage("landmark-weights", _weigh, fits, cost)))


def _draw(pool: Rows, space: Space, size: int) -> Record:
    """Both sets of landmarks, and the bandwidth of the kernel that their shares are fitted to."""
    values = pool.read()
    squared = _some_squared_distances(values, space)
    positive = squared[squared > 0]
    sigma = np.sqrt(np.percentile(positive, DEFAULT_PERCENTILE, method="lower")) if len(positive) else 1.0
    sets = {
        f"{prefix}values": values[_positions_in_pool(space, len(values), size, prefix)]
        for prefix in _SET_SIZES
    }
    return sets | {"sigma": np.array(sigma)}


def _kernel_sums(part: Rows, drawn: Record, weights: Floats) -> Record:
    values = part.read()
    sigma = float(drawn["sigma"])
    return {
        f"{prefix}sums": Landmarks(drawn[f"{prefix}values"], weights).kernel_sums(values, sigma)
        for prefix in _SET_SIZES
    }


def _weigh(prefix: str, drawn: Record, sums: Record, count: int, weights: Floats) -> Record:
    landmarks = Landmarks(drawn[f"{prefix}values"], weights)
    if len(landmarks.values) == count:
        shares = landmarks.shares  # the whole sample, for which equal shares are exact
    else:
        shares = landmarks.fitted_shares(sums[f"{prefix}sums"] / count, float(drawn["sigma"]))
    return {f"{prefix}values": landmarks.values, f"{prefix}shares": shares}


def _both_sets(records: Sequence[Record]) -> Record:
    return {key: record[key] for record in records for key in record}
