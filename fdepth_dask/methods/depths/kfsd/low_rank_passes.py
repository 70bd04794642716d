"""The stages that prepare low-rank KFSD, and its check against the exact depth.

In the symbols of `low_rank`, they find the landmarks and W; then ū and Lᵀū; then Kū, by a pass over the
members' distances; and then each member's columns. Several depths share each stage, and the arrays of one
carry its number in their names.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Cost, Pending, Record, Runner, Stage
from fdepth_dask.engine.sizing import ELEMENT, FLOP, Runtime, distance_seconds
from fdepth_dask.engine.sweep import sweep
from fdepth_dask.engine.tiling import Tiling
from fdepth_dask.errors import Notice, notify_all
from fdepth_dask.methods.depths.distance_pass import Preparation
from fdepth_dask.methods.depths.fsd import spatial_depth
from fdepth_dask.methods.depths.kfsd import low_rank
from fdepth_dask.numerics.arrays import Floats, Ints, ranges
from fdepth_dask.numerics.tile_statistics import TileStatistic

TYPICAL_QUERIES = 512
CHECKED_QUERIES = 64
ERROR_TOPIC = "low-rank error"
# Above this error, the note advises a higher rank.
_TOLERABLE_ERROR = 1e-3
_CURVES_AT_ONCE = 1024


@dataclass(frozen=True, eq=False)
class _LowRankPreparation(Preparation):
    # For each span of members, their columns for each depth.
    columns: Pending[Sequence[Record]]
    # The positions of a few queries, and for each depth their exact squared norms.
    checked_positions: Ints
    exact_norms: Pending[Floats]
    member_count: int

    def extras(self, span: int) -> list[Pending[Record]]:
        return [self.columns[span]]

    def checked(self, runner: Runner, totals: list[Pending[Floats]]) -> Pending[list[Floats]]:
        return runner.call(_report_error, totals, self.exact_norms, self.checked_positions, self.member_count)


def prepare_low_rank(
    runtime: Runtime, tiling: Tiling, ranks: list[int], sigmas: list[Pending[float]]
) -> Preparation:
    """What KFSD of these ranks and bandwidths brings to the shared pass `tiling`."""
    runner = runtime.runner
    weights = runtime.space.weights
    members = tiling.members
    spans = tiling.member_spans
    count, points = members.shape
    checked = runtime.space.draw("check", len(tiling.asked), CHECKED_QUERIES)
    factor_values = count * sum(ranks)
    # Beside a task of the pass, an eigendecomposition holds six matrices.
    memory = tiling.cost.memory + 6 * 8 * max(ranks) ** 2

    basis = _find_basis(runtime, tiling, ranks, sigmas, checked, memory)

    kernels = factor_values + count * TYPICAL_QUERIES
    seconds = kernels * (distance_seconds(points) + 20 * ELEMENT)
    cost = Cost(tasks=len(spans), seconds=seconds, memory=memory, saved=8 * count * len(ranks))
    typical_tasks = ((members.part(span), basis, sigmas, weights) for span in spans)
    typical = runner.map(Stage("kfsd-factor", _typical_weights, typical_tasks, cost))
    factor_typical = runner.call(_add_factor_products, typical, len(ranks))

    products = _kernel_products(runtime, members, typical, sigmas, basis["checked"], len(checked))

    cost = Cost(
        tasks=len(spans), seconds=40 * ELEMENT * factor_values, memory=memory, saved=8 * factor_values
    )
    column_tasks = (
        (
            members.part(span),
            basis,
            sigmas,
            weights,
            typical[index],
            [products[depth][span, 0] for depth in range(len(ranks))],
            factor_typical,
        )
        for index, span in enumerate(spans)
    )
    columns = runner.map(Stage("kfsd-residual", _member_columns, column_tasks, cost))

    statistics = runner.call(_statistics, columns, sigmas)
    return _LowRankPreparation(
        statistics=[statistics[depth] for depth in range(len(ranks))],
        columns=columns,
        checked_positions=checked,
        exact_norms=runner.call(_exact_norms, products),
        member_count=count,
    )


def _find_basis(
    runtime: Runtime,
    tiling: Tiling,
    ranks: list[int],
    sigmas: list[Pending[float]],
    checked: Ints,
    memory: float,
) -> Pending[Record]:
    """The few curves that every task needs, and W for each depth."""
    space = runtime.space
    members = tiling.members
    queries = tiling.asked
    landmarks = {rank: members.take(space.draw("landmarks", len(members), rank)).whole() for rank in ranks}
    task = (
        [landmarks[rank] for rank in ranks],
        queries.take(space.draw("typical", len(queries), TYPICAL_QUERIES)).whole(),
        queries.take(checked).whole(),
        sigmas,
        space.weights,
    )
    cost = Cost(tasks=1, seconds=20 * FLOP * sum(rank**3 for rank in ranks), memory=memory)
    return runtime.runner.map(Stage("landmarks", _basis, [task], cost))[0]


def _basis(
    landmarks: list[Rows], typical_queries: Rows, checked: Rows, sigmas: list[float], weights: Floats
) -> Record:
    record = {"queries": typical_queries.read(), "checked": checked.read()}
    for depth, sigma in enumerate(sigmas):
        values = landmarks[depth].read()
        record[f"landmarks{depth}"] = values
        record[f"whiten{depth}"] = low_rank.whitening(values, weights, sigma)
    return record


def _typical_weights(part: Rows, basis: Record, sigmas: list[float], weights: Floats) -> Record:
    """ū of these members, and their part of Lᵀū."""
    values = part.read()
    basis = dict(basis)  # reads a saved record once
    blocks = [values[rows] for rows in ranges(len(values), _CURVES_AT_ONCE)]
    record = {}
    for depth, sigma in enumerate(sigmas):
        typical = []
        sums = []
        for block in blocks:
            typical.append(low_rank.typical_weights(block, basis["queries"], weights, sigma))
            sums.append(typical[-1] @ low_rank.kernel(block, basis[f"landmarks{depth}"], weights, sigma))
        record[f"typical{depth}"] = np.concatenate(typical)
        record[f"product{depth}"] = np.sum(sums, axis=0) @ basis[f"whiten{depth}"]
    return record


def _add_factor_products(typical: Sequence[Record], depths: int) -> list[Floats]:
    return [np.sum([part[f"product{depth}"] for part in typical], axis=0) for depth in range(depths)]


def _kernel_products(
    runtime: Runtime,
    members: Rows,
    typical: Pending[Sequence[Record]],
    sigmas: list[Pending[float]],
    checked: Pending[Floats],
    checked_count: int,
) -> Pending[list[Floats]]:
    """For each depth, the columns of `TypicalAndCheck`."""
    runner = runtime.runner
    names = [f"typical{depth}" for depth in range(len(sigmas))]
    tiling = Tiling.plan(
        runtime,
        members,
        None,
        width=(1 + checked_count) * len(sigmas),
        pair_seconds=(2 * ELEMENT + FLOP * checked_count) * len(sigmas),
    )
    statistics = [
        runner.call(low_rank.TypicalAndCheck, sigma, name, checked, runtime.space.weights)
        for sigma, name in zip(sigmas, names, strict=True)
    ]
    # This pass has spans of its own.
    whole = runner.call(_concatenated, typical, names)
    extras = [[{name: whole[name][span] for name in names}] for span in tiling.member_spans]
    return sweep(runtime, "kfsd-typical", tiling, statistics, extras)


def _concatenated(records: Sequence[Record], names: list[str]) -> Record:
    return {name: np.concatenate([record[name] for record in records]) for name in names}


def _member_columns(
    part: Rows,
    basis: Record,
    sigmas: list[float],
    weights: Floats,
    typical: Record,
    kernel_typical: list[Floats],
    factor_typical: list[Floats],
) -> Record:
    values = part.read()
    record = {}
    for depth, sigma in enumerate(sigmas):
        # Finding these kernels a second time costs less than the scratch that would hold them.
        factor = low_rank.kernel(values, basis[f"landmarks{depth}"], weights, sigma) @ basis[f"whiten{depth}"]
        record[f"low_rank{depth}"] = low_rank.member_columns(
            factor, typical[f"typical{depth}"], kernel_typical[depth], factor_typical[depth]
        )
    return record


def _statistics(columns: Sequence[Record], sigmas: list[float]) -> list[TileStatistic]:
    statistics: list[TileStatistic] = []
    for depth, sigma in enumerate(sigmas):
        name = f"low_rank{depth}"
        parts = [low_rank.typical_products(record[name]) for record in columns]
        typical_norm, typical_residual = np.sum(parts, axis=0).tolist()
        statistics.append(low_rank.LowRankNorm(sigma, name, typical_norm, typical_residual))
    return statistics


def _exact_norms(products: list[Floats]) -> Floats:
    return np.array([columns[:, 1:].sum(axis=0) for columns in products])


def _report_error(totals: list[Floats], exact: Floats, positions: Ints, count: int) -> list[Floats]:
    """Note the largest error of the checked curves. The totals pass through, so that a lazy graph does it."""
    approximate = np.array([row[positions] for row in totals])
    error = float(np.abs(spatial_depth(approximate, count) - spatial_depth(exact, count)).max())
    text = f"Low-rank KFSD: the largest error was {error:.1e} on {len(positions)} curves recomputed exactly."
    if error > _TOLERABLE_ERROR:
        text += " Raise `rank`, or leave it out for exact depths."
    notify_all({ERROR_TOPIC: Notice(text, severity=error, measured_error=error)})
    return totals
