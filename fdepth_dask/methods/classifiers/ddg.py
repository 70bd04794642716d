"""The depth-versus-depth classifier of Cuesta-Albertos, Febrero-Bande and Oviedo de la Fuente (2017)."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fdepth_dask.engine.interface import Selection
from fdepth_dask.methods.classifiers.training import Decision, Method, Training, depth_misfit, softmax, vote
from fdepth_dask.methods.depths.families import Depth, Membership
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.support.parameters import parameter, require_choice, require_count


def _key(depth: Depth | None) -> Hashable:
    return "training depths", depth


def training_depths(training: Training, depths: Sequence[Depth]) -> Floats:
    """(depth, class, curve). In its own class a curve is scored among the others, as a new curve would be."""
    if missing := [depth for depth in depths if _key(depth) not in training.fitted]:
        result = np.empty((len(missing), len(training.classes), len(training.labels)))
        for label, (sample, own) in enumerate(zip(training.classes, training.positions, strict=True)):
            others = np.flatnonzero(training.labels != label)
            result[:, label, own] = sample.depths(missing, None, Membership.LEFT_OUT)
            if len(others):
                result[:, label, others] = sample.depths(missing, training.curves.take(others))
        training.fitted |= {
            _key(depth): {"depths": rows} for depth, rows in zip(missing, result, strict=True)
        }
    return np.array([training.fitted[_key(depth)]["depths"] for depth in depths])


@dataclass(frozen=True)
class Ddg(Method):
    """An ordinary classifier on each curve's depths in the classes."""

    classifier: Literal["lda", "qda", "knn"] = "lda"
    k: int = parameter(5, "The number of neighbours. A study sweeps over a list.", several=True)

    gives_probabilities = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("classifier", self.classifier, "lda", "qda", "knn")
        require_count("k", self.k)

    def fewest_in_class(self) -> int:
        return 3

    def fewest_in_all(self) -> int:
        return self.k if self.classifier == "knn" else 2

    def decide(self, training: Training, depths: Sequence[Depth], queries: Selection) -> Decision:
        known = training_depths(training, depths)
        new = training.by_class(lambda sample: sample.depths(depths, queries))
        # Rounding keeps the engines' last digits from deciding between equal depths.
        pairs = zip(known.round(11), new.round(11), strict=True)
        found = [self._classify(points.T, training, asked.T) for points, asked in pairs]
        predicted, scores = (np.array(column) for column in zip(*found, strict=True))
        return Decision(
            predicted, depth_misfit(new), scores, scores if self.classifier == "knn" else softmax(scores, 1)
        )

    def fit_key(self, depth: Depth | None) -> Hashable:
        return _key(depth)

    def _classify(self, points: Floats, training: Training, asked: Floats) -> tuple[Ints, Floats]:
        """The classes, and the scores (class, query): shares of the votes, or log-probabilities."""
        classes, labels, weights = points.shape[1], training.labels, self.class_weights(training.counts)
        if self.classifier == "knn":
            from scipy.spatial import KDTree

            ranks = list(range(1, min(self.k, len(points)) + 1))
            return vote(labels[KDTree(points).query(asked, k=ranks)[1]], weights)
        groups = [points[labels == label] for label in range(classes)]
        scatters = [np.atleast_2d(np.cov(group.T)) * (len(group) - 1) for group in groups]
        # Depths in a far class are often all alike, which makes a covariance singular.
        ridge = np.diag(1e-9 * points.var(axis=0) + 1e-20)
        scores = []
        for group, scatter, weight in zip(groups, scatters, weights, strict=True):
            pooled = self.classifier == "lda"
            covariance = sum(scatters) / (len(points) - classes) if pooled else scatter / (len(group) - 1)
            offsets = asked - group.mean(axis=0)
            distances = np.vecdot(offsets, np.linalg.solve(covariance + ridge, offsets.T).T)
            scores.append(
                2 * np.log(weight * len(group)) - np.linalg.slogdet(covariance + ridge)[1] - distances
            )
        return np.argmax(scores, axis=0), (scores - np.max(scores, axis=0)) / 2
