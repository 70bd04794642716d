"""The outliergram, from column sorts."""

import numpy as np

from fdepth_dask.blockwise.columns import over_columns
from fdepth_dask.blockwise.rows import ArrayRows, MappedRows, Rows, read_rows
from fdepth_dask.blockwise.sample import BlockSample
from fdepth_dask.blockwise.spans import stand_in
from fdepth_dask.core.depths.pointwise import Mbd, Mei
from fdepth_dask.core.depths.scoring import Scoring
from fdepth_dask.core.outliers.found import Outliers, named, require_curves
from fdepth_dask.core.outliers.outliergram import Ends, Outliergram, RankMoments, Shift
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.columns import ColumnWork


def by_outliergram(sample: BlockSample, rule: Outliergram, queries: Rows | None) -> Outliers:
    require_curves("the outliergram", len(sample))
    space, runner, points = sample.context.space, sample.context.runner, sample.members.shape[1]
    # A new curve joins the sample, so that it stands where a member would.
    count, asked = len(sample) + (queries is not None), sample.members if queries is None else queries
    works: list[ColumnWork] = [Scoring(depth, count, space.shares) for depth in (Mei(), Mbd())]
    works += [moments := RankMoments(space), Ends(points)]
    mei, mbd, sums, ends = over_columns(sample.context, sample.members, queries, works)
    distances = stand_in(runner, runner.call(moments.distances, sums, count), len(asked))
    cutoff = rule.cutoff(distances if queries is None else _distances(sample, None, moments))
    score, ends = distances.copy(), stand_in(runner, ends, 2, 3, points)
    for sign, (outermost, next_in, whose) in zip((-1, 1), ends, strict=True):
        if queries is None:
            positions, shifted = _shifted_members(sample, sign, outermost, next_in, whose.astype(np.int64))
        else:
            positions = np.arange(len(queries))
            shifted = _distances(sample, MappedRows(queries, Shift(outermost, sign, space.channels)), moments)
        caught = (shifted >= cutoff) & (score[positions] < cutoff)
        score[positions[caught]] = shifted[caught]
    statistics = {"mei": stand_in(runner, mei, len(asked)), "mbd": stand_in(runner, mbd, len(asked))}
    flagged = score >= cutoff
    reason = named(["", "shape"], flagged)
    return Outliers(
        flagged, cutoff=cutoff, score=score, reason=reason, statistics=statistics | {"outliergram": distances}
    )


def _distances(sample: BlockSample, queries: Rows | None, moments: RankMoments) -> Floats:
    runner, joins = sample.context.runner, queries is not None and moments.offsets is None
    (sums,) = over_columns(sample.context, sample.members, queries, [moments])
    return stand_in(runner, runner.call(moments.distances, sums, len(sample) + joins), len(queries or sample))


def _shifted_members(
    sample: BlockSample, sign: int, outermost: Floats, next_in: Floats, whose: Ints
) -> tuple[Ints, Floats]:
    """The members that leave the others' envelope on one side, and their distances once shifted back."""
    space, positions = sample.context.space, np.unique(whose)
    curves = sample.context.runner.peek(
        sample.context.runner.call(read_rows, sample.members, positions),
        lambda: np.zeros((len(positions), len(whose))),
    )
    shifted = Shift(np.where(whose == positions[:, None], next_in, outermost), sign, space.channels)(curves)
    # The counts include the curve as it was, which is none of the others.
    moments = RankMoments(space, np.sign(curves - shifted).T / 2)
    return positions, _distances(sample, ArrayRows(shifted), moments)
