"""The four methods that Sguera, Galeano and Lillo compare."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from fdepth_dask.curves.metrics import WithMetric, metric_of
from fdepth_dask.engine.interface import Selection
from fdepth_dask.errors import collect_notices, notify
from fdepth_dask.methods.classifiers.training import Decision, Method, Training, depth_misfit, vote
from fdepth_dask.methods.depths.families import Depth, Membership
from fdepth_dask.methods.depths.hmd import KERNEL_AT_ZERO, Hmd
from fdepth_dask.methods.depths.kfsd import Kfsd
from fdepth_dask.methods.depths.sample import Sample
from fdepth_dask.methods.depths.samples import sample_on
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.ranking import TIE, deepest, kept_count, least
from fdepth_dask.support.parameters import parameter, require_between, require_choice, require_count

# A curve is far from a class where its kernels to all members add up to less than this.
_FAR = 0.01


def _nearest_class(distances: Floats) -> Decision:
    return Decision(least(distances, axis=1).argmax(axis=1), distances, -distances)


@dataclass(frozen=True)
class Dtm(Method):
    """Distance to the trimmed mean: the mean of the class's ⌈(1 − α)n⌉ deepest curves."""

    alpha: float = parameter(0.2, "The share that is trimmed. A study sweeps over a list.", several=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between("alpha", self.alpha, 0, 1)

    def decide(self, training: Training, depths: Sequence[Depth], queries: Selection) -> Decision:
        def distances(sample: Sample[Any]) -> Floats:
            kept = kept_count(len(sample), self.alpha)
            return sample.distances_to_means(deepest(sample.member_depths(depths), kept) / kept, queries)

        return _nearest_class(training.by_class(distances))


@dataclass(frozen=True)
class Wad(WithMetric, Method):
    """Weighted average distance: Σ Dᵢ‖x − yᵢ‖ / Σ Dᵢ, where Dᵢ is the depth of yᵢ in its class."""

    def decide(self, training: Training, depths: Sequence[Depth], queries: Selection) -> Decision:
        def distances(sample: Sample[Any]) -> Floats:
            result = np.empty((len(depths), len(queries)))
            exact = []
            for row, depth in enumerate(depths):
                stand_ins = sample.stand_ins(depth)
                if stand_ins is None:
                    exact.append(row)
                else:
                    # A depth on landmarks is to be linear in the curves, so the mean is over them too.
                    landmarks, weights = stand_ins
                    result[row] = mean_distances(landmarks, weights)
            if exact:
                result[exact] = mean_distances(sample, sample.member_depths([depths[row] for row in exact]))
            return result

        def mean_distances(sample: Sample[Any], weights: Floats) -> Floats:
            return sample.under(metric_of(self)).mean_distances(
                weights / weights.sum(axis=1, keepdims=True), queries
            )

        return _nearest_class(training.by_class(distances))


@dataclass(frozen=True)
class Wmd(Method):
    """Within maximum depth: the class in which x is deepest."""

    ties: Literal["nearest-mean", "first"] = "nearest-mean"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("ties", self.ties, "nearest-mean", "first")

    def decide(self, training: Training, depths: Sequence[Depth], queries: Selection) -> Decision:
        scores = training.by_class(lambda sample: sample.depths(depths, queries, Membership.JOINED))
        best = scores >= scores.max(axis=1, keepdims=True) - TIE
        if self.ties == "nearest-mean" and (best.sum(axis=1) > 1).any():
            distances = training.by_class(
                lambda sample: sample.distances_to_means(np.full((1, len(sample)), 1 / len(sample)), queries)
            )
            best = least(np.where(best, distances, np.inf), axis=1)
        return Decision(best.argmax(axis=1), depth_misfit(scores), scores)

    def remark(self, training: Training, depth: Depth | None, queries: Selection) -> None:
        if not isinstance(depth, Kfsd):
            return
        far = np.ones(len(queries), dtype=np.bool_)
        for sample in training.classes:
            sigma = float(training.engine.known(sample.sigmas([depth])[0]))
            # HMD of this bandwidth is the sum of KFSD's kernel. The landmarks' own notes have been given.
            with collect_notices():
                modal = Hmd(bandwidth=sigma / math.sqrt(2), landmarks=depth.landmarks, metric=depth.metric)
                (sums,) = sample.depths([modal], queries)
            far &= sums < _FAR * KERNEL_AT_ZERO
            if not far.any():
                return
        notify(
            f"WMD+KFSD: {far.sum():,} of {len(far):,} curve(s) are far from every class. There KFSD depends "
            "on a class's size and spread, and not on the curve, so they tend to go to the largest class. "
            "Use `multiview` or `dtm`, or screen them as outliers.",
            "far from every class",
            float(far.mean()),
        )


@dataclass(frozen=True)
class Knn(WithMetric, Method):
    """The majority of the k nearest curves. A tied vote goes to the nearest curve of the tied classes."""

    k: int = parameter(5, "The number of neighbours. A study sweeps over a list.", several=True)

    uses_depth = False
    gives_probabilities = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("k", self.k)

    def fewest_in_class(self) -> int:
        return 1

    def fewest_in_all(self) -> int:
        return self.k

    def decide(self, training: Training, depths: Sequence[Depth], queries: Selection) -> Decision:
        sample = sample_on(training.engine, training.curves).under(metric_of(self))
        neighbours = training.labels[sample.nearest(self.k, queries)]
        predicted, shares = vote(neighbours, self.class_weights(training.counts))
        return Decision(predicted[None], -shares[None], shares[None], shares[None])
