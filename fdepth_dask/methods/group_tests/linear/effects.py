"""The outcome of a linear model's test: its envelope, and the effect with a simultaneous band."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from fdepth_dask.engine.runners.base import Record
from fdepth_dask.methods.group_tests.interface import Outcome
from fdepth_dask.methods.group_tests.linear.ranking import Ranker
from fdepth_dask.methods.group_tests.linear.scores import Problems
from fdepth_dask.methods.group_tests.linear.terms import Part
from fdepth_dask.methods.group_tests.means import (
    Compared,
    Envelope,
    Estimates,
    MeanFindings,
    NullTails,
    TestedMeans,
    stretches_of,
)
from fdepth_dask.methods.group_tests.orders import ORDERS, p_values
from fdepth_dask.numerics.arrays import Floats

# Where no scale of sparse visits shows an effect, this one is shown: that of four splines.
_USUAL_SCALE = 2


def effect_outcome(
    parts: Sequence[Part], ranker: Ranker, slabs: Sequence[Problems], summaries: Sequence[Record]
) -> Outcome:
    """From what the `ranker` has kept of each slab."""
    order = ORDERS[ranker.order]
    measures = order.measures({key: np.concatenate([own[key] for own in summaries]) for key in order.keys})
    every = p_values(measures)
    means = _FlippedEffect(parts, ranker.statistic, slabs, summaries, every)
    return Outcome(float(measures[0] / len(measures)), float(every[0]), every, means=means)


@dataclass(frozen=True, eq=False)
class _FlippedEffect(TestedMeans):
    parts: Sequence[Part]
    statistic: str
    slabs: Sequence[Problems]
    summaries: Sequence[Record]
    p_values: Floats

    def findings(self, level: float, points: int) -> MeanFindings:
        greatest_draws = np.max([own["greatest_draws"] for own in self.summaries], axis=0)
        quantile = float(np.quantile(greatest_draws, 1 - level))
        by_slab = [
            self._on_grid(*own, level, quantile) for own in zip(self.slabs, self.summaries, strict=True)
        ]
        curves = {name: np.vstack([own[name] for own in by_slab]) for name in by_slab[0]}
        estimate, margin, sides = curves["estimates"], curves["margin"], curves["sides"].astype(np.int64)
        lower, upper = estimate - margin, estimate + margin
        # The band has draws of its own, and must not claim what the test does not.
        lower, upper = np.where(sides, [lower, upper], [np.minimum(lower, 0), np.maximum(upper, 0)])
        possible = np.nan_to_num(np.abs(estimate) + margin).max(axis=1)
        envelope = Envelope(curves["observed"], curves["lower"], curves["upper"], sides, possible)
        names = [part.name for part in self.parts]
        told_names, signs = (
            [part.told_name for part in self.parts],
            np.array([part.sign for part in self.parts]),
        )
        return MeanFindings(
            part_names=["F"] if self.statistic == "f" else names,
            statistic=self.statistic,
            studentised=False,
            envelope=envelope,
            stretches=stretches_of(envelope, points, partial(self._described, estimate * signs)),
            possible_differences=possible.reshape(-1, points).max(axis=1)
            if self.p_values.min() <= level
            else None,
            estimates=Estimates(names, estimate, lower, upper, curves["t"], curves["f"], told_names, signs),
        )

    def _on_grid(self, slab: Problems, summary: Record, level: float, quantile: float) -> dict[str, Floats]:
        """Its curves as (point, part), at the finest scale that shows an effect."""
        from scipy.special import ndtr, stdtrit

        problems = len(summary["estimates"])
        limits = NullTails(self.p_values, summary["tail_values"], summary["tail_arrangements"]).limits(level)
        outputs = {
            "observed": summary["observed"],
            "lower": limits[:, 0, 0],
            "upper": limits[:, 0, 1],
            "slack": summary["slack"],
            "margin": stdtrit(summary["freedom"], ndtr(quantile)) * summary["standard_errors"],
            **{name: summary[name] for name in ("estimates", "t", "f")},
        }
        curves = {name: slab.on_grid(own.reshape(problems, -1)) for name, own in outputs.items()}
        if self.statistic == "f":
            curves["lower"] = np.full_like(curves["lower"], -np.inf)
        observed, slack = curves["observed"], curves["slack"]
        curves["sides"] = 1.0 * (observed > curves["upper"] + slack) - (observed < curves["lower"] - slack)
        showing = np.flatnonzero(curves["sides"].any(axis=(1, 2)))
        scale = showing[-1] if len(showing) else min(_USUAL_SCALE, len(observed) - 1)
        for name in ("t", "f"):
            curves[name] = np.where(np.isnan(curves["estimates"]), np.nan, curves[name])
        return {name: own[scale] for name, own in curves.items()}

    def _described(self, told: Floats, part: int, points: slice) -> tuple[Compared, Floats]:
        differences = np.nan_to_num(told[points])
        if self.statistic == "f":
            part = int(np.abs(differences).sum(axis=0).argmax())
        return self.parts[part].compared, differences[:, part]
