"""HMD, FSD and KFSD together, sharing their passes over the distances."""

from collections.abc import Mapping, Sequence

from fdepth_dask.engine.columns import duplicates_in
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Pending, Record
from fdepth_dask.engine.sizing import ELEMENT, FLOP, Context
from fdepth_dask.engine.spans import map_spans
from fdepth_dask.engine.sweep import sweep
from fdepth_dask.engine.tiling import Tiling
from fdepth_dask.methods.depths import low_rank_passes as low_rank
from fdepth_dask.methods.depths.bandwidth import Bandwidth
from fdepth_dask.methods.depths.families import OnePassDepth, Route, TotalDepth
from fdepth_dask.methods.depths.hmd import JoinedModal
from fdepth_dask.methods.depths.kfsd import Kfsd
from fdepth_dask.methods.depths.kfsd_passes import exact_norms
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.duplicates import digests, equalise
from fdepth_dask.numerics.tile_statistics import Statistic


def distance_depths(
    context: Context,
    members: Rows,
    queries: Rows | None,
    sigmas: Mapping[TotalDepth, Pending[float]],
    left_out: bool,
    joined: Mapping[TotalDepth, Floats],
) -> Pending[list[Floats]]:
    """A list with the values of each depth in `sigmas`. `joined` has the members' depths for WMD's HMD."""
    asked = members if queries is None else queries
    exact = [depth for depth in sigmas if depth.route is Route.EXACT_KFSD]
    approximate = [depth for depth in sigmas if isinstance(depth, Kfsd) and depth.route is Route.LOW_RANK]
    one_pass = [depth for depth in sigmas if isinstance(depth, OnePassDepth)]
    totals: dict[TotalDepth, Pending[Floats]] = {}
    if one_pass or approximate:
        swept = _shared_pass(context, members, queries, one_pass, approximate, sigmas, joined)
        totals |= {depth: swept[index] for index, depth in enumerate([*one_pass, *approximate])}
    if exact:
        rows = exact_norms(context, members, asked, [sigmas[depth] for depth in exact])
        totals |= {depth: rows[index] for index, depth in enumerate(exact)}
    duplicates = context.runner.call(
        duplicates_in, map_spans(context, "equal-curves", _digests, asked, width=2)
    )
    finishing = [(None if depth in joined else depth, totals[depth]) for depth in sigmas]
    return context.runner.call(_to_depths, finishing, duplicates, len(members), left_out)


def _shared_pass(
    context: Context,
    members: Rows,
    queries: Rows | None,
    one_pass: Sequence[OnePassDepth],
    approximate: Sequence[Kfsd],
    sigmas: Mapping[TotalDepth, Pending[float]],
    joined: Mapping[TotalDepth, Floats],
) -> Pending[list[Floats]]:
    runner = context.runner
    widths = [3 if isinstance(depth, Bandwidth) else members.shape[1] for depth in one_pass]
    widths += [min(depth.rank or 1, len(members)) + 5 for depth in approximate]
    sides = 2 if queries is None else 1
    pair_seconds = sum(
        2 * ELEMENT + sides * FLOP * width * (2 - (index >= len(one_pass)))
        for index, width in enumerate(widths)
    )
    tiling = Tiling.plan(context.sizing, members, queries, sum(widths), pair_seconds)
    names = {depth: f"member_depths{index}" for index, depth in enumerate(joined)}
    statistics = [runner.call(_statistic, depth, sigmas[depth], names.get(depth)) for depth in one_pass]
    prepared = (
        low_rank.prepare(context, tiling, approximate, [sigmas[depth] for depth in approximate])
        if approximate
        else None
    )
    statistics += prepared.statistics if prepared else []

    def extras(span: int) -> list[Pending[Record]]:
        member_depths = {names[depth]: joined[depth][tiling.member_spans[span]] for depth in joined}
        return [member_depths, prepared.extras[span]] if prepared else [member_depths]

    name = "-".join(dict.fromkeys(type(depth).__name__.lower() for depth in [*one_pass, *approximate]))
    totals = sweep(context, name, tiling, statistics, [*map(extras, range(len(tiling.member_spans)))])
    if prepared is None:
        return totals
    return runner.call(low_rank.with_error_reported, totals, prepared.exact, prepared.checked, len(members))


def _statistic(depth: OnePassDepth, sigma: float, member_depths: str | None) -> Statistic:
    return depth.statistic(sigma) if member_depths is None else JoinedModal(sigma, member_depths)


def _digests(part: Rows) -> Record:
    return {"digests": digests(part.read())}


def _to_depths(
    totals: Sequence[tuple[TotalDepth | None, Floats]], duplicates: Ints, count: int, left_out: bool
) -> list[Floats]:
    return [
        equalise(total.copy() if depth is None else depth.from_total(total, count, left_out), duplicates)
        for depth, total in totals
    ]
