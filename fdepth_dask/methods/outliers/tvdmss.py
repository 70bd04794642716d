"""Total variation depth for outliers of level, and its modified shape similarity (MSS) for those of shape."""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.columns import over_columns
from fdepth_dask.engine.interface import Arrays
from fdepth_dask.engine.rows import MappedRows, Rows
from fdepth_dask.engine.runners.base import Pending
from fdepth_dask.engine.spans import stand_in
from fdepth_dask.errors import InputError
from fdepth_dask.methods.centres.regions import central_region
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.pointwise import Tvd
from fdepth_dask.methods.outliers.boxplot import Boxplot
from fdepth_dask.methods.outliers.found import GREATEST_SCORE, Outliers
from fdepth_dask.methods.outliers.rule import OF_MEMBERS, Rule, StatisticsPlot, TrainingSample
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.columns import ColumnWork, FeatureColumns
from fdepth_dask.numerics.ranking import TIE, kept_count
from fdepth_dask.support.parameters import parameter, require_between


@dataclass(frozen=True)
class TvdMss(Rule):
    """Huang and Sun (2019): an MSS far below the lower hinge, or outside the boxplot of the other curves."""

    factor: float = parameter(1.5, "How far out the fences or the cut-off lie.")

    judges_by_sample = True
    plot = StatisticsPlot(
        heading="Depth and shape similarity",
        caption="Curves of unusual level lie to the left, and those of unusual shape below.",
        across="tvd",
        across_label="total variation depth (TVD)",
        up="mss",
        up_label="shape similarity (MSS)",
    )

    def __post_init__(self) -> None:
        require_between("factor", self.factor, 0, 1e6)

    def check_space(self, space: Space) -> None:
        if len(space.grid) < 2:
            raise InputError(
                "tvdmss looks at the steps between points, and there is one point. Use `boxplot`."
            )

    def flagging_score(self, learnt: Arrays) -> float:
        return self.factor

    def fit(self, training: TrainingSample) -> Arrays:
        sample = training.sample
        similarities = _shape_similarities(sample, None)
        hinges = _hinges(similarities)
        of_usual_shape = np.flatnonzero(_shape_scores(similarities, hinges) <= self.factor)
        # The rest keep their depths in the whole sample, and the half is one of the whole sample too.
        rest = BlockSample(sample.runtime, sample.members.take(of_usual_shape))
        rest.recall(Tvd(), {"depths": sample.member_depths([Tvd()])[0][of_usual_shape]})
        envelope = central_region(rest, Tvd(), min(kept_count(len(sample), 0.5), len(rest)))
        return {"hinges": hinges, "envelope": envelope, f"{OF_MEMBERS}.mss": similarities}

    def judge(self, training: TrainingSample, learnt: Arrays, new: Rows | None) -> Outliers:
        sample = training.sample
        if new is None:
            statistics = {"tvd": sample.member_depths([Tvd()])[0], "mss": learnt[f"{OF_MEMBERS}.mss"]}
        else:
            statistics = {"tvd": sample.depths([Tvd()], new)[0], "mss": _shape_similarities(sample, new)}
        shape_scores = _shape_scores(statistics["mss"], learnt["hinges"])
        of_odd_shape = shape_scores > self.factor
        by_level = Boxplot(self.factor).judge(training, learnt, new)
        return Outliers(
            of_odd_shape | by_level.flagged,
            envelope=by_level.envelope,
            fences=by_level.fences,
            cutoff=self.factor,
            score=np.maximum(shape_scores, by_level.score),
            reason=np.where(of_odd_shape, "shape", by_level.reason),
            statistics=statistics,
        )


def _hinges(values: Floats) -> Floats:
    """Tukey's: the medians of the lower and the upper half, both with the middle value if there is one."""
    ordered = np.sort(values)
    half = (len(ordered) + 1) // 2
    return np.array([np.median(ordered[:half]), np.median(ordered[-half:])])


def _shape_scores(similarities: Floats, hinges: Floats) -> Floats:
    """How far each lies below the lower hinge, in distances between the hinges."""
    scores: Floats = (hinges[0] - similarities - TIE) / max(hinges[1] - hinges[0], TIE)
    return np.clip(scores, -GREATEST_SCORE, GREATEST_SCORE)


def _shape_similarities(sample: BlockSample, new: Rows | None) -> Floats:
    """The MSS of new curves, or else of the members."""
    runtime = sample.runtime
    curves = sample.members if new is None else _Stacked((sample.members, new))
    # Work on columns sees one feature of two sets of rows. Here those are the two ends of each step.
    starts, ends = (MappedRows(curves, _StepEnds(runtime.space.channels, side)) for side in (0, 1))
    work = _Similarities(runtime.space, members=len(sample), of_members=new is None)
    (totals,) = over_columns(runtime, starts, ends, [work])
    return stand_in(
        runtime.runner, runtime.runner.call(work.means, totals), len(sample if new is None else new)
    )


@dataclass(frozen=True, eq=False)
class _Similarities(ColumnWork):
    """(sum, channel, curve): the sums of |step| × similarity, of |step|, and of the similarity."""

    space: Space
    members: int
    of_members: bool

    def size(self, asked: int) -> int:
        return 24 * self.space.channels * asked

    def add(self, total: Floats | None, columns: FeatureColumns) -> Floats:
        assert columns.queries is not None
        asked = slice(None) if self.of_members else slice(self.members, None)
        if total is None:
            total = np.zeros((3, self.space.channels, columns.members[:, asked].shape[1]))
        steps = zip(columns.members, columns.queries, strict=True)
        for step, (starts, ends) in enumerate(steps, columns.features.start):
            similarities = self._of_step(
                starts[: self.members], ends[: self.members], starts[asked], ends[asked]
            )
            sizes = np.abs(ends[asked] - starts[asked])
            total[:, step // (len(self.space.grid) - 1)] += [sizes * similarities, sizes, similarities]
        return total

    def _of_step(self, starts: Floats, ends: Floats, own_starts: Floats, own_ends: Floats) -> Floats:
        """Each asked curve is shifted to end at the median. A are those that start no higher, B end so."""
        median = np.partition(ends, len(ends) // 2)[len(ends) // 2]
        shifted_starts = own_starts - (own_ends - median)
        in_b = ends <= median
        a = np.searchsorted(np.sort(starts), shifted_starts, side="right")
        both = np.searchsorted(np.sort(starts[in_b]), shifted_starts, side="right")
        b = np.full(len(a), in_b.sum())
        if self.of_members:
            # The counts have the curve as it was, and need it as it is once shifted.
            was_in_a = own_starts <= shifted_starts
            a -= was_in_a
            b -= in_b
            both -= was_in_a & in_b
        a, b, both = a + 1, b + 1, both + 1
        count = self.members if self.of_members else self.members + 1
        outside_a = np.square(b - both) / np.maximum(count - a, 1)
        similarities: Floats = 4 / count * (np.square(both) / a + outside_a) - 1
        return similarities

    def means(self, total: Floats) -> Floats:
        """The mean over steps, then over channels. The steps of a flat curve count equally."""
        weighted, sizes, plain = total
        by_channel = np.divide(weighted, sizes, out=plain / (len(self.space.grid) - 1), where=sizes > 0)
        means: Floats = np.average(by_channel, axis=0, weights=self.space.channel_weights)
        return means


@dataclass(frozen=True)
class _StepEnds:
    """The values at which each channel's steps start (`side` 0) or end (1)."""

    channels: int
    side: int

    def width(self, given: int) -> int:
        return given - self.channels

    def __call__(self, rows: Floats) -> Floats:
        by_channel = rows.reshape(len(rows), self.channels, -1)
        return (by_channel[:, :, 1:] if self.side else by_channel[:, :, :-1]).reshape(len(rows), -1)


@dataclass(frozen=True, eq=False)
class _Stacked(Rows):
    """Several sets of curves, one after another."""

    parts: tuple[Pending[Rows], ...]

    @property
    def shape(self) -> tuple[int, int]:
        return sum(map(len, self.parts)), self.parts[0].shape[1]

    @property
    def footprint(self) -> int:
        return max(part.footprint for part in self.parts)

    def take(self, positions: Ints) -> Rows:
        taken = []
        for part in self.parts:
            own = positions[(positions >= 0) & (positions < len(part))]
            if len(own):
                taken.append(part.take(own))
            positions = positions - len(part)
        return _Stacked(tuple(taken))

    def part(self, rows: slice) -> Pending[Rows]:
        taken = []
        first = 0
        for part in self.parts:
            own = slice(max(rows.start - first, 0), min(rows.stop - first, len(part)))
            if own.start < own.stop:
                taken.append(part.part(own))
            first += len(part)
        return _Stacked(tuple(taken))

    def read(self) -> Floats:
        return np.concatenate([part.read() for part in self.parts])
