"""The four methods that Sguera, Galeano and Lillo compare."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from fdepth_dask.core.arrays import Floats
from fdepth_dask.core.depths.families import Depth, Membership
from fdepth_dask.core.methods.training import Decision, Method, Training, depth_misfit, majority
from fdepth_dask.core.parameters import parameter, require_between, require_choice, require_count
from fdepth_dask.core.ranking import TIE, deepest, kept_count, least
from fdepth_dask.core.sample import Sample, Selection


def _nearest_class(distances: Floats) -> Decision:
    return Decision(least(distances, axis=1).argmax(axis=1), distances)


@dataclass(frozen=True)
class Dtm(Method):
    """Distance to the trimmed mean: the mean of the class's ⌈(1 − α)n⌉ deepest curves."""

    alpha: float = parameter(0.2, "The share that is trimmed. A study sweeps over a list.", several=True)

    def __post_init__(self) -> None:
        require_between("alpha", self.alpha, 0, 1)

    def decide(self, training: Training, depths: Sequence[Depth], queries: Selection) -> Decision:
        def distances(sample: Sample[Any]) -> Floats:
            kept = kept_count(len(sample), self.alpha)
            return sample.distances_to_means(deepest(sample.member_depths(depths), kept) / kept, queries)

        return _nearest_class(training.by_class(distances))


@dataclass(frozen=True)
class Wad(Method):
    """Weighted average distance: Σ Dᵢ‖x − yᵢ‖ / Σ Dᵢ, where Dᵢ is the depth of yᵢ in its class."""

    def decide(self, training: Training, depths: Sequence[Depth], queries: Selection) -> Decision:
        def distances(sample: Sample[Any]) -> Floats:
            members = sample.member_depths(depths)
            return sample.mean_distances(members / members.sum(axis=1, keepdims=True), queries)

        return _nearest_class(training.by_class(distances))


@dataclass(frozen=True)
class Wmd(Method):
    """Within maximum depth: the class in which x is deepest."""

    ties: Literal["nearest-mean", "first"] = "nearest-mean"

    def __post_init__(self) -> None:
        require_choice("ties", self.ties, "nearest-mean", "first")

    def decide(self, training: Training, depths: Sequence[Depth], queries: Selection) -> Decision:
        scores = training.by_class(lambda sample: sample.depths(depths, queries, Membership.JOINED))
        best = scores >= scores.max(axis=1, keepdims=True) - TIE
        if self.ties == "nearest-mean" and (best.sum(axis=1) > 1).any():
            distances = training.by_class(
                lambda sample: sample.distances_to_means(np.full((1, len(sample)), 1 / len(sample)), queries)
            )
            best = least(np.where(best, distances, np.inf), axis=1)
        return Decision(best.argmax(axis=1), depth_misfit(scores))


@dataclass(frozen=True)
class Knn(Method):
    """The majority of the k nearest curves. A tied vote goes to the nearest curve of the tied classes."""

    k: int = parameter(5, "The number of neighbours. A study sweeps over a list.", several=True)

    uses_depth = False

    def __post_init__(self) -> None:
        require_count("k", self.k)

    def fewest_in_class(self) -> int:
        return 1

    def fewest_in_all(self) -> int:
        return self.k

    def decide(self, training: Training, depths: Sequence[Depth], queries: Selection) -> Decision:
        neighbours = training.labels[training.engine.sample(training.curves).nearest(self.k, queries)]
        return Decision(majority(neighbours, len(training.classes))[None], np.empty(0))
