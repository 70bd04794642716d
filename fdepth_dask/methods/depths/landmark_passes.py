"""HMD, FSD and KFSD in two linear passes: one weighs the landmarks, and one scores the curves among them."""

from collections.abc import Sequence

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.columns import duplicates_in
from fdepth_dask.engine.interface import Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Cost, Pending, Record, Stage
from fdepth_dask.engine.sizing import TASK_OVERHEAD, Context, effort_seconds
from fdepth_dask.engine.spans import add_records, effort_plan, gathered
from fdepth_dask.errors import notify
from fdepth_dask.methods.depths.bandwidth import (
    DEFAULT_PERCENTILE,
    Bandwidth,
    bandwidths_from_draw,
    distinct_pairs,
)
from fdepth_dask.methods.depths.kfsd import Kfsd
from fdepth_dask.methods.depths.landmarks import LandmarkDepth, Landmarks, totals_among
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.counts import counts_within
from fdepth_dask.numerics.distances import squared_distances
from fdepth_dask.numerics.duplicates import digests, equalise

ERROR_TOPIC = "landmark error"
CHECKED_CURVES = 256
# The bandwidth comes from the pairs within random groups of a pool of curves.
_POOL, _POOL_VALUES, _GROUP, _ALL_PAIRS_UP_TO = 8192, 2**23, 256, 2048
# The landmarks themselves, and twice as many others that check them.
_SETS = {"": 1, "check_": 2}


def _pooled(context: Context, members: Rows, size: int) -> Ints:
    wanted = max(min(_POOL, _POOL_VALUES // members.shape[1]), 2 * size)
    return context.space.draw("landmarks", len(members), wanted)


def _pool(context: Context, members: Rows, size: int) -> tuple[Pending[Rows], float]:
    """Seeded curves to draw from, and the memory of a task that holds them."""
    drawn = members.take(_pooled(context, members, size))
    return gathered(context, drawn), TASK_OVERHEAD + 32 * len(drawn) * drawn.footprint


def _in_pool(space: Space, pool: int, size: int, prefix: str = "") -> Ints:
    return space.draw(f"landmarks {prefix}", pool, _SETS[prefix] * size)


def landmark_positions(context: Context, members: Rows, size: int) -> Ints:
    pooled = _pooled(context, members, size)
    return pooled[_in_pool(context.space, len(pooled), size)]


def drawn_bandwidths(
    context: Context, members: Rows, size: int, kernels: Sequence[Bandwidth]
) -> Pending[Floats]:
    pool, memory = _pool(context, members, size)
    pairs = min(len(members) ** 2, _ALL_PAIRS_UP_TO**2) / 2
    cost = Cost(1, effort_seconds(Effort("", 2 * pairs * members.shape[1], 20 * pairs)), memory + 40 * pairs)
    arguments = [(pool, context.space, len(members), kernels)]
    return context.runner.map(Stage("bandwidth-sample", _bandwidths, arguments, cost))[0]["sigmas"]


def _bandwidths(pool: Rows, space: Space, count: int, kernels: Sequence[Bandwidth]) -> Record:
    squared = _some_distances(pool.read(), space)
    return {"sigmas": np.array(bandwidths_from_draw(kernels, squared if count > 1 else np.zeros(1), count))}


def _some_distances(pool: Floats, space: Space) -> Floats:
    groups = 1 if len(pool) <= _ALL_PAIRS_UP_TO else len(pool) // _GROUP
    shuffled = pool[space.random("landmark pairs").permutation(len(pool))]
    return np.concatenate(
        [
            distinct_pairs(squared_distances(group, None, space.weights))
            for group in np.array_split(shuffled, groups)
        ]
    )


def fit_landmarks(context: Context, members: Rows, size: int) -> Pending[Record]:
    """The `values` and `shares` of the landmarks, and those of the set that checks them."""
    return context.runner.keep(_fit, context, members, min(size, len(members)))


def _fit(context: Context, members: Rows, size: int) -> Record:
    runner, space, points = context.runner, context.space, members.shape[1]
    pool, memory = _pool(context, members, size)
    drawn = runner.map(
        Stage("landmarks", _draw, [(pool, space, size)], Cost(1, 0.1, memory + 2**26, 24 * size * points))
    )[0]
    spans, cost = effort_plan(
        context.sizing, members, Effort("", 6 * size * points, 6 * size, 96 * size * points), 0
    )
    tasks = ((members.part(span), drawn, space.weights) for span in spans)
    sums = runner.call(add_records, runner.map(Stage("landmark-means", _kernel_sums, tasks, cost)))
    cost = Cost(2, effort_seconds(Effort("", 9 * size**3, 50 * size**2)), memory + 32 * (2 * size) ** 2)
    fits = [(prefix, drawn, sums, len(members), space.weights) for prefix in _SETS]
    return runner.call(_joined, runner.map(Stage("landmark-weights", _weigh, fits, cost)))


def _draw(pool: Rows, space: Space, size: int) -> Record:
    values = pool.read()
    positive = (squared := _some_distances(values, space))[squared > 0]
    sigma = np.sqrt(np.percentile(positive, DEFAULT_PERCENTILE, method="lower")) if len(positive) else 1.0
    sets = {f"{prefix}values": values[_in_pool(space, len(values), size, prefix)] for prefix in _SETS}
    return sets | {"sigma": np.array(sigma)}


def _kernel_sums(part: Rows, drawn: Record, weights: Floats) -> Record:
    values, sigma = part.read(), float(drawn["sigma"])
    return {
        f"{prefix}sums": Landmarks(drawn[f"{prefix}values"], weights).kernel_sums(values, sigma)
        for prefix in _SETS
    }


def _weigh(prefix: str, drawn: Record, sums: Record, count: int, weights: Floats) -> Record:
    landmarks = Landmarks(drawn[f"{prefix}values"], weights)
    whole = len(landmarks.values) == count
    shares = (
        landmarks.shares
        if whole
        else landmarks.fitted_shares(sums[f"{prefix}sums"] / count, float(drawn["sigma"]))
    )
    return {f"{prefix}values": landmarks.values, f"{prefix}shares": shares}


def _joined(records: Sequence[Record]) -> Record:
    return {key: record[key] for record in records for key in record}


def landmark_depths(
    context: Context,
    fitted: Pending[Record],
    count: int,
    asked: Rows,
    depths: Sequence[LandmarkDepth],
    sigmas: list[Pending[float]],
    left_out: bool,
) -> Pending[Floats]:
    """A row for each of the depths, which have one number of landmarks, in a sample of `count` curves."""
    runner, points, size = context.runner, asked.shape[1], min(depths[0].landmarks or 0, count)
    kernels = sum(isinstance(depth, Kfsd) for depth in depths)
    flops = size * (4 * points + kernels * 0.6 * size)
    effort = Effort("", flops, 3 * size * len(depths), size * (32 * points + (16 + 4 * kernels) * size))
    spans, cost = effort_plan(context.sizing, asked, effort, len(depths) + 2)
    common = (fitted, context.space.weights, depths, sigmas, count, left_out)
    name = "-".join(dict.fromkeys(type(depth).__name__.lower() for depth in depths))
    records = runner.map(
        Stage(f"{name}-landmarks", _score, ((asked.part(span), "", *common) for span in spans), cost)
    )
    checked = context.space.draw("check", len(asked), CHECKED_CURVES)
    cost = Cost(1, 4 * len(checked) * effort_seconds(effort) + 0.1, TASK_OVERHEAD + 4 * effort.memory)
    again = runner.map(
        Stage("landmark-check", _score, [(gathered(context, asked.take(checked)), "check_", *common)], cost)
    )
    return runner.call(_finish, records, again[0], checked, depths, size, count)


def _score(
    part: Rows,
    prefix: str,
    fitted: Record,
    weights: Floats,
    depths: Sequence[LandmarkDepth],
    sigmas: Sequence[float],
    count: int,
    left_out: bool,
) -> Record:
    values, landmarks = part.read(), Landmarks(fitted[f"{prefix}values"], weights, fitted[f"{prefix}shares"])
    totals = totals_among(landmarks, values, depths, sigmas, count).T
    rows = [depth.from_total(total, count, left_out) for depth, total in zip(depths, totals, strict=True)]
    return {"depths": np.array(rows), "digests": digests(values)}


def _finish(
    records: Sequence[Record],
    again: Record,
    checked: Ints,
    depths: Sequence[LandmarkDepth],
    size: int,
    count: int,
) -> Floats:
    duplicates = duplicates_in(records)
    found = equalise(np.concatenate([record["depths"] for record in records], axis=1), duplicates)
    other = equalise(again["depths"].copy(), duplicates_in([again]))
    for depth, row, second in zip(depths if size < count else (), found, other, strict=False):
        _report(type(depth).__name__.upper(), row[checked], second, size)
    return found


def _report(name: str, first: Floats, second: Floats, size: int) -> None:
    error, span = float(np.abs(first - second).max()), float(np.ptp(second))
    below, above = counts_within(np.array([first, second]))
    ranks = (below - above).astype(np.float64)
    text = f"{name} by {size:,} landmarks: the error reaches about {error:.1e}"
    if span > 0 and ranks[0].any():
        correlation = np.asarray(np.corrcoef(ranks))[0, 1]
        text += (
            f" ({error / span:.1%} of the depths' range), and the rank correlation with the exact depth "
            f"about {correlation:.5f}"
        )
        advice = " Raise `landmarks` for a closer result." * bool(correlation < 0.999)
    else:
        advice = ""
    method = (
        f"That is estimated from {len(first)} seeded curves, scored again by another draw of twice as many "
        "landmarks; a few other curves may be further off."
    )
    notify(f"{text}. {method}{advice}", f"{ERROR_TOPIC} of {name}", error)
