"""The functional boxplot."""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.engine.interface import Arrays, Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.methods.centres.regions import central_region
from fdepth_dask.methods.outliers.found import GREATEST_SCORE, Outliers, in_channels, named
from fdepth_dask.methods.outliers.rule import Rule, TrainingSample
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.ranking import kept_count
from fdepth_dask.support.parameters import parameter, require_between

_SIDES = ("below the fence", "above the fence")


@dataclass(frozen=True)
class Boxplot(Rule):
    """Sun and Genton (2011): outside the deepest half's envelope, widened by `factor` times its width."""

    factor: float = parameter(1.5, "How far out the fences or the cut-off lie.")

    uses_depth = True
    fewest_curves = 1

    def __post_init__(self) -> None:
        require_between("factor", self.factor, 0, 1e6)

    def flagging_score(self, learnt: Arrays) -> float:
        return self.factor

    def fit(self, training: TrainingSample) -> Arrays:
        half = kept_count(len(training.sample), 0.5)
        return {"envelope": central_region(training.sample, training.depth, half)}

    def judge(self, training: TrainingSample, learnt: Arrays, new: Rows | None) -> Outliers:
        envelope = learnt["envelope"]
        margin = self.factor * (envelope[1] - envelope[0])
        fences = np.array([envelope[0] - margin, envelope[1] + margin])
        curves = training.judged(new)
        points = curves.shape[1]
        effort = Effort("outliers", flops=0, elements=10 * points, curve_memory=32 * points)
        rows = training.engine.for_each(
            effort, _excursions, curves, 3, envelope, fences, len(training.channels)
        )
        outside, score, place = rows.T
        flagged = outside == 1
        reason = named(["", *in_channels(_SIDES, training.channels)], np.where(flagged, 1 + place, 0))
        return Outliers(flagged, envelope=envelope, fences=fences, score=score, reason=reason)


def _excursions(values: Floats, envelope: Floats, fences: Floats, channels: int) -> Floats:
    """For each curve: whether it crosses a fence, how many widths it leaves the envelope by, and where."""
    beyond = np.maximum(envelope[0] - values, values - envelope[1])
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        widths = np.where(beyond > 0, beyond / (envelope[1] - envelope[0]), 0)
    rows = np.arange(len(values))
    furthest = widths.argmax(axis=1)
    channel = furthest * channels // values.shape[1]
    above = values[rows, furthest] > envelope[1, furthest]
    outside = ((values < fences[0]) | (values > fences[1])).any(axis=1)
    return np.column_stack([outside, np.minimum(widths[rows, furthest], GREATEST_SCORE), 2 * channel + above])
