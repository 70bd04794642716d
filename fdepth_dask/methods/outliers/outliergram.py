"""The outliergram: a curve of unusual shape changes its rank along the grid."""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.columns import over_columns
from fdepth_dask.engine.rows import ArrayRows, MappedRows, Rows, read_rows
from fdepth_dask.engine.spans import stand_in
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.pointwise import Mbd, Mei
from fdepth_dask.methods.depths.scoring import Scoring
from fdepth_dask.methods.outliers.found import Outliers, Rule, named, require_curves
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.columns import ColumnWork, FeatureColumns
from fdepth_dask.numerics.ranking import TIE
from fdepth_dask.support.parameters import parameter, require_between


@dataclass(frozen=True)
class Outliergram(Rule):
    """Arribas-Gil and Romo (2014): the variance of the mid-rank is `factor` IQRs or more above its Q3."""

    factor: float = parameter(1.5, "How far out the fences or the cut-off lie.")

    def __post_init__(self) -> None:
        require_between("factor", self.factor, 0, 1e6)

    def cutoff(self, distances: Floats) -> float:
        """Above 0 even where no curve ever changes its rank."""
        low, high = np.quantile(distances, [0.25, 0.75])
        return max(float(high + self.factor * (high - low)) - TIE, TIE)


@dataclass(frozen=True, eq=False)
class RankMoments(ColumnWork):
    """For each curve, the sums that its variance needs: of the mid-rank in each channel, and of its square.

    `offsets` (point, curve) are added to the mid-ranks.
    """

    space: Space
    offsets: Floats | None = None

    def size(self, asked: int) -> int:
        return 8 * asked * (self.space.channels + 1)

    def add(self, total: Floats | None, columns: FeatureColumns) -> Floats:
        below, above = columns.counts
        total = np.zeros((self.space.channels + 1, below.shape[1])) if total is None else total
        for point, twice in enumerate(below - above, columns.features.start):
            ranks = twice / 2 + (0 if self.offsets is None else self.offsets[point])
            total[point // len(self.space.grid)] += (weighted := ranks * self.space.shares[point])
            total[-1] += weighted * ranks
        return total

    def distances(self, total: Floats, count: int) -> Floats:
        """In a sample of `count` curves. Without ties, this is the outliergram's parabola less MBD."""
        shares = self.space.shares.reshape(self.space.channels, -1).sum(axis=1)
        variances = total[-1] - (np.square(total[:-1]) / shares[:, None]).sum(axis=0)
        distances: Floats = np.maximum(variances, 0) / (count * (count - 1) / 2)
        return distances


@dataclass(frozen=True)
class Ends(ColumnWork):
    """(side, what, point): the outermost value of the members, the next one in, and whose the first is."""

    points: int

    def size(self, asked: int) -> int:
        return 48 * self.points

    def add(self, total: Floats | None, columns: FeatureColumns) -> Floats:
        total, rows = (
            np.zeros((2, 3, self.points)) if total is None else total,
            np.arange(len(columns.members)),
        )
        for side, sign in enumerate((-1, 1)):
            values = sign * columns.members
            outermost = values[rows, whose := values.argmax(axis=1)]
            values[rows, whose] = -np.inf
            total[side, :, columns.features] = sign * outermost, sign * values.max(axis=1), whose
        return total


@dataclass(frozen=True, eq=False)
class Shift:
    """Moves each channel that passes `bound` just back inside. `sign` is 1 for an upper bound."""

    bound: Floats
    sign: int
    channels: int

    def width(self, given: int) -> int:
        return given

    def __call__(self, rows: Floats) -> Floats:
        beyond = (self.sign * (rows - self.bound)).reshape(len(rows), self.channels, -1)
        excess = np.maximum(beyond.max(axis=2, keepdims=True), 0)
        moved = (rows.reshape(beyond.shape) - self.sign * excess).reshape(rows.shape)
        # It touches the bound exactly, whatever the rounding.
        return np.where((beyond >= excess).reshape(rows.shape), self.bound, moved)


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
