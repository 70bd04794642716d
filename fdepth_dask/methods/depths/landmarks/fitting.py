"""Drawing landmarks from a sample, and weighing them so that they match its kernel means.

Everything is drawn from one seeded pool of curves: the landmarks, a second set that later checks them, and
the pairs that give the bandwidth. Equal curves make one landmark, so that dry days do not crowd out the wet.
"""

from collections.abc import Sequence

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.interface import Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Cost, Pending, Record, Stage
from fdepth_dask.engine.sizing import TASK_OVERHEAD, Runtime, ruler_flops, work_seconds
from fdepth_dask.engine.spans import add_records, effort_plan, gathered
from fdepth_dask.methods.depths.bandwidth import (
    DEFAULT_PERCENTILE,
    Bandwidth,
    bandwidths_from_draw,
    distinct_pairs,
)
from fdepth_dask.methods.depths.landmarks import Landmarks, factor_rank_for
from fdepth_dask.numerics.arrays import Bools, Floats, Ints
from fdepth_dask.numerics.distances import Measure, squared_distances
from fdepth_dask.numerics.duplicates import digests, find_duplicates

# The prefixes of the two sets' arrays, and the size of each set in multiples of the landmarks.
MAIN_SET = ""
CHECK_SET = "check_"
_SET_SIZES = {MAIN_SET: 1, CHECK_SET: 2}
# Unless the check set needs more, the pool has at most so many curves, and so many values.
_POOL_CURVES = 2**16
_POOL_VALUES = 2**23
# The pairs of the pool that give a bandwidth, and those that give the kernel to fit, which may be rough.
_PAIRS_FOR_BANDWIDTH = 2**21
_PAIRS_FOR_FIT = 2**17
_SMALLEST_GROUP = 64
# The kernel means are over at most so many curves for each landmark. More would hardly lessen the error.
_CURVES_A_LANDMARK = 256


def _pool(runtime: Runtime, members: Rows, size: int) -> tuple[Pending[Rows], float]:
    """The curves to draw from, and the bytes of a task that holds them and their copies."""
    usual = min(_POOL_CURVES, _POOL_VALUES // members.shape[1])
    positions = runtime.space.draw("landmarks", len(members), max(usual, _SET_SIZES[CHECK_SET] * size))
    drawn = members.take(positions)
    return gathered(runtime, drawn), TASK_OVERHEAD + 24 * len(drawn) * drawn.footprint


def drawn_bandwidths(
    runtime: Runtime, members: Rows, size: int, kernels: Sequence[Bandwidth]
) -> Pending[Floats]:
    """σ for each kernel, estimated from pairs of the pool of `size` landmarks."""
    pool, pool_memory = _pool(runtime, members, size)
    pairs = min(len(members) ** 2 / 2, _PAIRS_FOR_BANDWIDTH)
    # A distance for each pair, and its share of the sort.
    seconds = work_seconds(
        flops=pairs * (2 * members.shape[1] + ruler_flops(runtime.space)), elements=20 * pairs
    )
    cost = Cost(tasks=1, seconds=seconds, memory=pool_memory + 40 * pairs)
    task = (pool, runtime.space, len(members), kernels)
    return runtime.runner.map(Stage("bandwidth-sample", _bandwidths, [task], cost))[0]["sigmas"]


def _bandwidths(pool: Rows, space: Space, count: int, kernels: Sequence[Bandwidth]) -> Record:
    squared = _some_squared_distances(pool.read(), space, _PAIRS_FOR_BANDWIDTH)
    return {"sigmas": np.array(bandwidths_from_draw(kernels, squared, count))}


def _some_squared_distances(pool: Floats, space: Space, pairs: int) -> Floats:
    """Those of about so many pairs, within random groups."""
    group_size = max(_SMALLEST_GROUP, 2 * pairs // len(pool))
    shuffled = space.random("landmark pairs").permutation(len(pool))[: 2 * pairs // (_SMALLEST_GROUP - 1)]
    groups = np.array_split(shuffled, max(1, len(shuffled) // group_size))
    matrices = (squared_distances(pool[group], None, space.measure) for group in groups)
    return np.concatenate([distinct_pairs(matrix) for matrix in matrices])


def fit_landmarks(runtime: Runtime, members: Rows, size: int) -> Pending[Record]:
    """The `values` and `shares` of the landmarks, and those of the set that checks them."""
    return runtime.runner.keep(_fit, runtime, members, min(size, len(members)))


def _fit(runtime: Runtime, members: Rows, size: int) -> Record:
    runner = runtime.runner
    space = runtime.space
    values_in_sets = sum(_SET_SIZES.values()) * size * members.shape[1]

    pool, pool_memory = _pool(runtime, members, size)
    cost = Cost(
        tasks=1,
        seconds=0.1 + work_seconds(_PAIRS_FOR_FIT * ruler_flops(space), 0),
        memory=pool_memory + 2**26,
        saved=8 * values_in_sets,
    )
    drawn = runner.map(Stage("landmarks", _draw, [(pool, space, size, len(members))], cost))[0]

    averaged = {prefix: _averaged_curves(space, len(members), size, prefix) for prefix in _SET_SIZES}
    share = float(averaged[MAIN_SET].mean())
    # For each of those curves, a distance and a kernel to each landmark of its set, in single precision.
    effort = Effort(
        name="landmark-means",
        flops=share * (values_in_sets + size * ruler_flops(space)),
        elements=share * 5 * size,
        memory=32 * values_in_sets,
    )
    spans, cost = effort_plan(runtime.sizing, members, effort, width=0)
    tasks = (
        (members.part(span), {prefix: marks[span].copy() for prefix, marks in averaged.items()}, drawn, space)
        for span in spans
    )
    sums = runner.call(add_records, runner.map(Stage(effort.name, _kernel_sums, tasks, cost)))

    # A linear system for each set, whose cubes add up to 1 + 2³ times that of the landmarks.
    seconds = work_seconds(flops=9 * size**3 + 2.5 * size**2 * ruler_flops(space), elements=50 * size**2)
    cost = Cost(tasks=len(_SET_SIZES), seconds=seconds, memory=pool_memory + 32 * (2 * size) ** 2)
    fits = [(prefix, drawn, sums, int(averaged[prefix].sum()), space.measure) for prefix in _SET_SIZES]
    return runner.call(_both_sets, runner.map(Stage("landmark-weights", _weigh, fits, cost)))


def _averaged_curves(space: Space, count: int, size: int, prefix: str) -> Bools:
    """The curves that give a set its kernel means. The sets' differ, so that the check sees this error."""
    marks = np.zeros(count, dtype=np.bool_)
    marks[space.draw(f"landmark means {prefix}", count, _CURVES_A_LANDMARK * size)] = True
    return marks


def _draw(pool: Rows, space: Space, size: int, count: int) -> Record:
    """Both sets of landmarks, and the bandwidth of the kernel that their shares are fitted to."""
    values = pool.read()
    squared = _some_squared_distances(values, space, _PAIRS_FOR_FIT)
    positive = squared[squared > 0]
    sigma = np.sqrt(np.percentile(positive, DEFAULT_PERCENTILE, method="lower")) if len(positive) else 1.0
    first_equal = np.arange(len(values))
    repeats, firsts = find_duplicates(digests(values))
    first_equal[repeats] = firsts

    drawn = {"sigma": np.array(sigma)}
    for prefix, multiple in _SET_SIZES.items():
        order = space.random(f"landmarks {prefix}").permutation(len(values))
        positions, times_drawn = _until_distinct(first_equal[order], multiple * size)
        drawn[f"{prefix}values"] = values[positions]
        drawn[f"{prefix}shares"] = times_drawn / times_drawn.sum()
        drawn[f"{prefix}is_whole"] = np.array(times_drawn.sum() == count)
    return drawn


def _until_distinct(draws: Ints, wanted: int) -> tuple[Ints, Ints]:
    """The first `wanted` distinct draws, and how often each came up before a further one did."""
    first_times = np.sort(np.unique(draws, return_index=True)[1])
    stop = first_times[wanted] if len(first_times) > wanted else len(draws)
    return np.unique(draws[:stop], return_counts=True)


def _kernel_sums(part: Rows, averaged: dict[str, Bools], drawn: Record, space: Space) -> Record:
    sigma = float(drawn["sigma"])
    sets = {prefix: Landmarks(drawn[f"{prefix}values"], space.measure) for prefix in averaged}
    by_piece = [
        {
            f"{prefix}sums": sets[prefix].kernel_sums(values[marks[place]], sigma)
            for prefix, marks in averaged.items()
        }
        for place, values in part.pieces()
    ]
    return add_records(by_piece)


def _weigh(prefix: str, drawn: Record, sums: Record, count: int, measure: Measure) -> Record:
    fitted = {f"{prefix}{part}": drawn[f"{prefix}{part}"] for part in ("values", "shares", "is_whole")}
    # Landmarks that are the whole sample have their exact shares already.
    if not drawn[f"{prefix}is_whole"]:
        landmarks = Landmarks(drawn[f"{prefix}values"], measure, drawn[f"{prefix}shares"])
        means = sums[f"{prefix}sums"] / count
        fitted[f"{prefix}shares"] = landmarks.fitted_shares(means, float(drawn["sigma"]))
        # The check set has no factor, so that the reported error takes in the factor's.
        # A factor needs a positive definite kernel.
        if prefix == MAIN_SET and not landmarks.block.ruler:
            fitted["factor_rank"] = np.array(factor_rank_for(len(landmarks.values)))
    return fitted


def _both_sets(records: Sequence[Record]) -> Record:
    return {key: record[key] for record in records for key in record}
