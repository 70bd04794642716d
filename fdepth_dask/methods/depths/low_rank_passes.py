"""Preparing low-rank KFSD, and checking it against the exact depth."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Arguments, Cost, Pending, Record, Stage
from fdepth_dask.engine.sizing import ELEMENT, FLOP, Context, distance_seconds
from fdepth_dask.engine.sweep import sweep
from fdepth_dask.engine.tiling import Tiling
from fdepth_dask.errors import notify
from fdepth_dask.methods.depths import kfsd_low_rank as formulas
from fdepth_dask.methods.depths.families import spatial_depth
from fdepth_dask.methods.depths.kfsd import Kfsd
from fdepth_dask.numerics.arrays import Floats, Ints, ranges
from fdepth_dask.numerics.tile_statistics import Statistic

TYPICAL_QUERIES = 512
CHECKED_QUERIES = 64
ERROR_TOPIC = "low-rank error"


def _drawn(context: Context, purpose: str, count: int, size: int) -> Ints:
    return np.sort(context.space.random(purpose).choice(count, min(size, count), replace=False))


class Prepared(NamedTuple):
    # One for each depth, and the extras that they need for each span of members.
    statistics: list[Pending[Statistic]]
    extras: Pending[Sequence[Record]]
    # The positions of a few queries, and for each depth their exact squared norms.
    checked: Ints
    exact: Pending[Floats]


def prepare(
    context: Context, tiling: Tiling, depths: Sequence[Kfsd], sigmas: list[Pending[float]]
) -> Prepared:
    runner, weights, members = context.runner, context.space.weights, tiling.members
    queries = members if tiling.queries is None else tiling.queries
    names = [f"low_rank{index}" for index in range(len(depths))]
    ranks = [min(depth.rank or 1, len(members)) for depth in depths]
    landmarks = {
        rank: members.take(_drawn(context, "landmarks", len(members), rank)).whole() for rank in ranks
    }
    checked = _drawn(context, "check", len(queries), CHECKED_QUERIES)
    few_queries = queries.take(_drawn(context, "typical", len(queries), TYPICAL_QUERIES)).whole()

    def run(
        name: str,
        function: Callable[[*Arguments], Record],
        arguments: Iterable[tuple[*Arguments]],
        tasks: int,
        seconds: float,
        saved: float,
    ) -> Pending[Sequence[Record]]:
        memory = tiling.cost.memory + 48 * max(ranks) ** 2
        return runner.map(Stage(name, function, arguments, Cost(tasks, seconds, memory, saved)))

    arguments = [
        ([landmarks[rank] for rank in ranks], few_queries, queries.take(checked).whole(), sigmas, weights)
    ]
    basis = run("landmarks", _basis, arguments, 1, 20 * FLOP * sum(rank**3 for rank in ranks), 0)[0]
    spans, size = tiling.member_spans, len(members) * sum(ranks)
    seconds = (size + len(members) * TYPICAL_QUERIES) * (distance_seconds(members.shape[1]) + 20 * ELEMENT)
    per_span = ((members.part(span), basis, sigmas, weights) for span in spans)
    factors = run("kfsd-factor", _factor, per_span, len(spans), seconds, 8 * len(members) * len(depths))
    typical = runner.call(_typical, factors, names)

    own = Tiling.plan(
        context.sizing,
        members,
        None,
        (1 + len(checked)) * len(depths),
        (2 * ELEMENT + FLOP * len(checked)) * len(depths),
    )
    products = sweep(
        context,
        "kfsd-typical",
        own,
        [
            runner.call(formulas.TypicalAndCheck, sigma, name, basis["checked"], weights)
            for sigma, name in zip(sigmas, names, strict=True)
        ],
        [[{name: typical[name][span] for name in names}] for span in own.member_spans],
    )
    factor_typical = runner.call(_factor_typical, factors, len(names))
    per_span_products = (
        (
            members.part(span),
            basis,
            sigmas,
            weights,
            factors[index],
            names,
            [products[depth][span, 0] for depth in range(len(names))],
            factor_typical,
        )
        for index, span in enumerate(spans)
    )
    extras = run("kfsd-residual", _columns, per_span_products, len(spans), 40 * ELEMENT * size, 8 * size)
    statistics = runner.call(_statistics, extras, names, sigmas)
    return Prepared(
        [statistics[index] for index in range(len(depths))], extras, checked, runner.call(_exact, products)
    )


def _basis(
    landmarks: list[Rows], few_queries: Rows, checked: Rows, sigmas: list[float], weights: Floats
) -> Record:
    record = {"queries": few_queries.read(), "checked": checked.read()}
    for index, (rows, sigma) in enumerate(zip(landmarks, sigmas, strict=True)):
        record[f"landmarks{index}"] = values = rows.read()
        record[f"whiten{index}"] = formulas.whitening(values, weights, sigma)
    return record


def _kernels(values: Floats, basis: Record, index: int, sigma: float, weights: Floats) -> Floats:
    """To the landmarks. Finding them twice costs less than the scratch that would hold them."""
    return formulas.kernel(values, basis[f"landmarks{index}"], weights, sigma)


def _factor(part: Rows, basis: Record, sigmas: list[float], weights: Floats) -> Record:
    values, basis = part.read(), dict(basis)
    record: dict[str, Floats] = {}
    blocks = [values[rows] for rows in ranges(len(values), 1024)]
    for index, sigma in enumerate(sigmas):
        typical = [formulas.typical_weights(block, basis["queries"], weights, sigma) for block in blocks]
        sums = [
            own @ _kernels(block, basis, index, sigma, weights)
            for own, block in zip(typical, blocks, strict=True)
        ]
        record |= {
            f"typical{index}": np.concatenate(typical),
            f"product{index}": np.sum(sums, axis=0) @ basis[f"whiten{index}"],
        }
    return record


def _typical(factors: Sequence[Record], names: list[str]) -> dict[str, Floats]:
    return {
        name: np.concatenate([part[f"typical{index}"] for part in factors])
        for index, name in enumerate(names)
    }


def _factor_typical(factors: Sequence[Record], count: int) -> list[Floats]:
    return [np.sum([part[f"product{index}"] for part in factors], axis=0) for index in range(count)]


def _columns(
    part: Rows,
    basis: Record,
    sigmas: list[float],
    weights: Floats,
    factors: Record,
    names: list[str],
    products: list[Floats],
    factor_typical: list[Floats],
) -> Record:
    values = part.read()
    return {
        name: formulas.sample_columns(
            _kernels(values, basis, index, sigmas[index], weights) @ basis[f"whiten{index}"],
            factors[f"typical{index}"],
            products[index],
            factor_typical[index],
        )
        for index, name in enumerate(names)
    }


def _statistics(extras: Sequence[Record], names: list[str], sigmas: list[float]) -> list[Statistic]:
    return [
        formulas.LowRankNorm(
            sigma, name, *np.sum([formulas.typical_products(part[name]) for part in extras], axis=0).tolist()
        )
        for name, sigma in zip(names, sigmas, strict=True)
    ]


def _exact(products: list[Floats]) -> Floats:
    return np.array([own[:, 1:].sum(axis=0) for own in products])


def with_error_reported(totals: list[Floats], exact: Floats, positions: Ints, count: int) -> list[Floats]:
    """The last of the `totals` are the approximate norms."""
    approximate = np.array([row[positions] for row in totals[-len(exact) :]])
    error = float(np.abs(spatial_depth(approximate, count) - spatial_depth(exact, count)).max())
    advice = " Raise `rank`, or leave it out for exact depths." if error > 1e-3 else ""
    text = f"Low-rank KFSD: the largest error was {error:.1e} on {len(positions)} curves recomputed exactly."
    notify(text + advice, ERROR_TOPIC, error)
    return totals
