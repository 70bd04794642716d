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
    """The training curves' depths in the classes, as (depth, class, curve).

    In its own class a curve is scored among the others, as a new curve would be.
    """
    missing = [depth for depth in depths if _key(depth) not in training.fitted]
    if missing:
        result = np.empty((len(missing), len(training.classes), len(training.labels)))
        for label, (sample, own) in enumerate(zip(training.classes, training.positions, strict=True)):
            others = np.flatnonzero(training.labels != label)
            result[:, label, own] = sample.depths(missing, None, Membership.LEFT_OUT)
            if len(others):
                result[:, label, others] = sample.depths(missing, training.curves.take(others))
        for depth, rows in zip(missing, result, strict=True):
            training.fitted[_key(depth)] = {"depths": rows}
    return np.array([training.fitted[_key(depth)]["depths"] for depth in depths])


@dataclass(frozen=True)
class Ddg(Method):
    """An ordinary classifier on each curve's depths in the classes."""

    classifier: Literal["lda", "qda", "knn"] = "lda"
    k: int = parameter(5, "The number of neighbours. A study sweeps over a list.", several=True)

    gives_probabilities = True
    has_dd_plot = True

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
        predicted = np.array([classes for classes, _ in found])
        scores = np.array([own for _, own in found])
        probabilities = scores if self.classifier == "knn" else softmax(scores, 1)
        return Decision(predicted, depth_misfit(new), scores, probabilities)

    def fit_key(self, depth: Depth | None) -> Hashable:
        return _key(depth)

    def _classify(self, points: Floats, training: Training, asked: Floats) -> tuple[Ints, Floats]:
        """The classes, and the scores (class, query): shares of the votes, or log-probabilities."""
        weights = self.class_weights(training.counts)
        if self.classifier == "knn":
            from scipy.spatial import KDTree

            ranks = list(range(1, min(self.k, len(points)) + 1))
            _, neighbours = KDTree(points).query(asked, k=ranks)
            return vote(training.labels[neighbours], weights)
        classes = [points[positions] for positions in training.positions]
        scatters = [np.atleast_2d(np.cov(members.T)) * (len(members) - 1) for members in classes]
        pooled = sum(scatters) / (len(points) - len(classes))
        # Depths in a far class are often all alike, which makes a covariance singular.
        ridge = np.diag(1e-9 * points.var(axis=0) + 1e-20)
        # Twice the logarithm of each class's prior times its Gaussian density.
        scores = []
        for members, scatter, weight in zip(classes, scatters, weights, strict=True):
            covariance = pooled if self.classifier == "lda" else scatter / (len(members) - 1)
            covariance = covariance + ridge
            offsets = asked - members.mean(axis=0)
            distances = np.vecdot(offsets, np.linalg.solve(covariance, offsets.T).T)
            _, log_determinant = np.linalg.slogdet(covariance)
            scores.append(2 * np.log(weight * len(members)) - log_determinant - distances)
        return np.argmax(scores, axis=0), (scores - np.max(scores, axis=0)) / 2
