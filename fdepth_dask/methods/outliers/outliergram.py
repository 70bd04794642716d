"""The outliergram: a curve of unusual shape changes its rank along the grid."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.columns import over_columns
from fdepth_dask.engine.interface import Arrays
from fdepth_dask.engine.rows import ArrayRows, MappedRows, Rows, read_rows
from fdepth_dask.engine.spans import stand_in
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.pointwise import Mbd, Mei
from fdepth_dask.methods.depths.scoring import Scoring
from fdepth_dask.methods.outliers.found import Outliers, named
from fdepth_dask.methods.outliers.rule import OF_MEMBERS, Rule, StatisticsPlot, TrainingSample
from fdepth_dask.methods.saved_models import add_prefix, strip_prefix
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.columns import ColumnWork, FeatureColumns
from fdepth_dask.numerics.ranking import TIE
from fdepth_dask.support.parameters import parameter, require_between

# The lower side of the sample, and the upper.
_SIGNS = (-1, 1)
# A few roundings move a value by less than this share of the values' size.
_ROUNDING = 1e-13


def _parabolas(statistics: Mapping[str, Floats], cutoff: float) -> list[tuple[Floats, Floats]]:
    """A curve's statistic is how far it lies under the parabola, so the dots give the parabola."""
    mei = statistics["mei"]
    if len(np.unique(mei)) < 3:
        return []
    parabola = np.polynomial.Polynomial.fit(mei, statistics["mbd"] + statistics["outliergram"], 2)
    places = np.linspace(mei.min(), mei.max(), 60)
    return [(places, parabola(places)), (places, parabola(places) - cutoff)]


@dataclass(frozen=True)
class Outliergram(Rule):
    """Arribas-Gil and Romo (2014): the variance of the mid-rank is `factor` IQRs or more above its Q3."""

    factor: float = parameter(1.5, "How far out the fences or the cut-off lie.")

    judges_by_sample = True
    plot = StatisticsPlot(
        heading="Outliergram",
        caption="The further under the parabola, the more unusual the shape.",
        across="mei",
        across_label="modified epigraph index (MEI)",
        up="mbd",
        up_label="modified band depth (MBD)",
        guides=_parabolas,
    )

    def __post_init__(self) -> None:
        require_between("factor", self.factor, 0, 1e6)

    def fit(self, training: TrainingSample) -> Arrays:
        statistics, ends = _statistics_and_ends(training.sample, None)
        low, high = np.quantile(statistics["outliergram"], [0.25, 0.75])
        # It stays above 0 even where no curve ever changes its rank.
        cutoff = max(float(high + self.factor * (high - low)) - TIE, TIE)
        return {"cutoff": np.array([cutoff]), "ends": ends} | add_prefix(OF_MEMBERS, statistics)

    def judge(self, training: TrainingSample, learnt: Arrays, new: Rows | None) -> Outliers:
        sample, space = training.sample, training.engine.space
        cutoff = float(learnt["cutoff"][0])
        statistics = strip_prefix(learnt, OF_MEMBERS) if new is None else _statistics_and_ends(sample, new)[0]
        score = statistics["outliergram"].copy()
        # A curve outside all others keeps its rank whatever its shape, so it is shifted in and tried again.
        for sign, (outermost, next_in, whose) in zip(_SIGNS, learnt["ends"], strict=True):
            if new is None:
                positions, shifted = _shifted_members(
                    sample, sign, outermost, next_in, whose.astype(np.int64)
                )
            else:
                positions = np.arange(len(new))
                moved = MappedRows(new, _Shift(outermost, sign, space.channels))
                shifted = _distances(sample, moved, _RankMoments(space, is_shifted=True), len(sample) + 1)
            caught = (shifted >= cutoff) & (score[positions] < cutoff)
            score[positions[caught]] = shifted[caught]
        flagged = score >= cutoff
        reason = named(["", "shape"], flagged)
        return Outliers(flagged, cutoff=cutoff, score=score, reason=reason, statistics=statistics)


@dataclass(frozen=True, eq=False)
class _RankMoments(ColumnWork):
    """For each curve, the sums that its variance needs: of the mid-rank in each channel, and of its square.

    `offsets` (point, curve) are added to the mid-ranks.
    """

    space: Space
    offsets: Floats | None = None
    # A shifted curve may meet a parallel one. It ties with it then, however the shift was rounded.
    is_shifted: bool = False

    def size(self, asked: int) -> int:
        return 8 * asked * (self.space.channels + 1)

    def add(self, total: Floats | None, columns: FeatureColumns) -> Floats:
        below, above = _counts_within_rounding(columns) if self.is_shifted else columns.counts
        total = np.zeros((self.space.channels + 1, below.shape[1])) if total is None else total
        for point, balance in enumerate(below - above, columns.features.start):
            ranks = balance / 2 + (0 if self.offsets is None else self.offsets[point])
            weighted = ranks * self.space.shares[point]
            total[point // len(self.space.grid)] += weighted
            total[-1] += weighted * ranks
        return total

    def distances(self, total: Floats, count: int) -> Floats:
        """In a sample of `count` curves. Without ties, this is the outliergram's parabola less MBD."""
        shares = self.space.shares.reshape(self.space.channels, -1).sum(axis=1)
        variances = total[-1] - (np.square(total[:-1]) / shares[:, None]).sum(axis=0)
        distances: Floats = np.maximum(variances, 0) / (count * (count - 1) / 2)
        return distances


def _counts_within_rounding(columns: FeatureColumns) -> tuple[Ints, Ints]:
    """How many members lie clearly below each query, and clearly above it."""
    assert columns.queries is not None
    below, above = np.empty((2, *columns.queries.shape), dtype=np.int64)
    for point, (members, queries) in enumerate(zip(np.sort(columns.members), columns.queries, strict=True)):
        usual_size = np.median(np.abs(members))
        slack = _ROUNDING * (np.abs(queries) + usual_size)
        below[point] = np.searchsorted(members, queries - slack)
        above[point] = len(members) - np.searchsorted(members, queries + slack, side="right")
    return below, above


@dataclass(frozen=True)
class _Ends(ColumnWork):
    """(side, what, point): the outermost value of the members, the next one in, and whose the first is."""

    points: int

    def size(self, asked: int) -> int:
        return 48 * self.points

    def add(self, total: Floats | None, columns: FeatureColumns) -> Floats:
        total = np.zeros((2, 3, self.points)) if total is None else total
        features = np.arange(len(columns.members))
        for side, sign in enumerate(_SIGNS):
            values = sign * columns.members
            whose = values.argmax(axis=1)
            outermost = values[features, whose]
            values[features, whose] = -np.inf
            total[side, :, columns.features] = [sign * outermost, sign * values.max(axis=1), whose]
        return total


@dataclass(frozen=True, eq=False)
class _Shift:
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


def _statistics_and_ends(sample: BlockSample, new: Rows | None) -> tuple[dict[str, Floats], Floats]:
    """MEI, MBD and the outliergram's distance of new curves or the members, and the members' `_Ends`."""
    space, runner = sample.runtime.space, sample.runtime.runner
    points = sample.members.shape[1]
    asked = len(sample if new is None else new)
    # A new curve joins the sample, so that it stands where a member would.
    count = len(sample) if new is None else len(sample) + 1
    moments = _RankMoments(space)
    works = [Scoring(Mei(), count, space.shares), Scoring(Mbd(), count, space.shares), moments, _Ends(points)]
    mei, mbd, sums, ends = over_columns(sample.runtime, sample.members, new, works)
    pending = {"mei": mei, "mbd": mbd, "outliergram": runner.call(moments.distances, sums, count)}
    statistics = {name: stand_in(runner, values, asked) for name, values in pending.items()}
    return statistics, stand_in(runner, ends, 2, 3, points)


def _distances(sample: BlockSample, curves: Rows, moments: _RankMoments, count: int) -> Floats:
    runner = sample.runtime.runner
    (sums,) = over_columns(sample.runtime, sample.members, curves, [moments])
    return stand_in(runner, runner.call(moments.distances, sums, count), len(curves))


def _shifted_members(
    sample: BlockSample, sign: int, outermost: Floats, next_in: Floats, whose: Ints
) -> tuple[Ints, Floats]:
    """The members that leave the others' envelope on one side, and their distances once shifted back."""
    space, runner = sample.runtime.space, sample.runtime.runner
    positions = np.unique(whose)
    curves = stand_in(runner, runner.call(read_rows, sample.members, positions), len(positions), len(whose))
    others_bound = np.where(whose == positions[:, None], next_in, outermost)
    shifted = _Shift(others_bound, sign, space.channels)(curves)
    # The counts include the curve as it was, which is none of the others.
    moments = _RankMoments(space, np.sign(curves - shifted).T / 2, is_shifted=True)
    return positions, _distances(sample, ArrayRows(shifted), moments, len(sample))
