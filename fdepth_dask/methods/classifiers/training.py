"""Labelled curves as one sample for each class, and what a method makes of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.interface import Arrays, Engine, Selection
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.methods.depths.sample import Sample
from fdepth_dask.methods.depths.samples import sample_on
from fdepth_dask.methods.saved_models import add_prefix, strip_prefix
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.support.caching import cached_property
from fdepth_dask.support.parameters import parameter, parameter_values, require_choice


class Training:
    """Training curves with their classes, and what has been fitted to them.

    `labels` are class numbers from 0, and every class has a curve. `groups` number the subjects.
    `weights` are positive, and are for methods whose `takes_weights` is true.
    """

    def __init__(
        self,
        engine: Engine[Any],
        curves: Selection,
        labels: Ints,
        groups: Ints | None = None,
        weights: Floats | None = None,
    ) -> None:
        self.engine = engine
        self.curves = curves
        self.labels = labels
        self.groups = groups
        self.weights = weights
        self.counts = np.bincount(labels)
        # What methods have fitted to all classes together, each under its `fit_key`.
        self.fitted: dict[Hashable, Arrays] = {}

    @cached_property
    def positions(self) -> list[Ints]:
        """Those of each class's curves."""
        return [np.flatnonzero(self.labels == label) for label in range(len(self.counts))]

    @cached_property
    def classes(self) -> list[Sample[Any]]:
        """Each class as a sample, in which depths can be taken."""
        return [sample_on(self.engine, self.curves.take(positions)) for positions in self.positions]

    def subset(self, positions: Ints) -> "Training":
        """Some of the curves, with nothing fitted yet."""
        groups = None if self.groups is None else self.groups[positions]
        weights = None if self.weights is None else self.weights[positions]
        return Training(self.engine, self.curves.take(positions), self.labels[positions], groups, weights)

    def by_class(self, measure: Callable[[Sample[Any]], Floats]) -> Floats:
        """What `measure` gives in each class, as an array (depth, class, query)."""
        return np.stack([measure(sample) for sample in self.classes], axis=1)

    def learnt(self, depth: Depth, prefix: str) -> dict[str, NDArray[Any]]:
        """What the classes have computed for a depth, as arrays whose names have the class's number."""
        arrays: dict[str, NDArray[Any]] = {}
        for label, sample in enumerate(self.classes):
            arrays |= add_prefix(f"{prefix}{label}", sample.learnt(depth))
        return arrays

    def recall(self, depth: Depth, arrays: Arrays, prefix: str) -> None:
        """Take back what `learnt` gave."""
        for label, sample in enumerate(self.classes):
            sample.recall(depth, strip_prefix(arrays, f"{prefix}{label}"))


@dataclass(frozen=True, eq=False)
class Decision:
    """What a method says of some queries, with each of several depths. Without depths, it has one row."""

    # (depth, query)
    predicted: Ints
    # (depth, class, query): how badly each class fits, which breaks ties in cross-validation.
    misfit: Floats
    # Of the same shape: the greater, the likelier.
    scores: Floats
    probabilities: Floats | None = None


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """A way to classify. It is a frozen dataclass whose fields are its parameters."""

    priors: Literal["sample", "equal"] = parameter(
        "sample", "With equal, a small class counts as much as a large one."
    )

    # Its traits. All other code asks these, and never which method it is.
    uses_depth: ClassVar[bool] = True
    gives_probabilities: ClassVar[bool] = False
    # Whether it predicts from the training curves, and not only from what it has fitted.
    needs_curves: ClassVar[bool] = True
    # Whether one distance spans the channels, so that their units matter.
    compares_channels: ClassVar[bool] = True
    # Whether it reads `Training.weights`. Any other method is given copies of the curves.
    takes_weights: ClassVar[bool] = False
    # Whether it has `view_names` and `importances`.
    weighs_views: ClassVar[bool] = False
    # Whether it uses the covariates that curves carry for it.
    takes_covariates: ClassVar[bool] = False
    # Whether it classifies the points of a DD plot, which a report then draws.
    has_dd_plot: ClassVar[bool] = False
    can_be_saved: ClassVar[bool] = True

    def __post_init__(self) -> None:
        require_choice("priors", self.priors, "sample", "equal")

    @abstractmethod
    def decide(self, training: Training, depths: Sequence[Depth], queries: Selection) -> Decision:
        """Classify the queries, once with each of the depths."""

    def check(self, space: Space) -> None:  # noqa: B027
        """Refuse curves that it cannot work on."""

    def fit_key(self, depth: Depth | None) -> Hashable:
        """The key under which `Training.fitted` holds what it has fitted, if anything."""
        return self

    def saved_parameters(self, space: Space) -> dict[str, Any]:
        """The parameters that make it again, even in a release with other defaults."""
        return parameter_values(self)

    def remark(self, training: Training, depth: Depth | None, queries: Selection) -> None:  # noqa: B027
        """Give any note that its predictions of these curves call for."""

    def view_names(self, space: Space) -> list[str]:
        """The views that it weighs."""
        return []

    def importances(self, training: Training) -> Floats:
        """(view, channel): the share that each has in the fitted model."""
        return np.empty((0, training.engine.space.channels))

    def covariate_shares(self, training: Training) -> Floats:
        """That of each covariate. With the `importances`, they add up to 1."""
        return np.empty(0)

    def all_shares(self, training: Training) -> Floats:
        """The `importances` in a row, and then the `covariate_shares`."""
        return np.append(self.importances(training), self.covariate_shares(training))

    def fewest_in_class(self) -> int:
        """How many training curves each class needs."""
        return 2

    def fewest_in_all(self) -> int:
        """How many training curves it needs."""
        return 2

    def class_weights(self, totals: Ints | Floats) -> Floats:
        """What one curve of each class counts, from the classes' sizes. The mean over the curves is 1."""
        return np.ones(len(totals)) if self.priors == "sample" else totals.mean() / totals


def depth_misfit(depths: Floats) -> Floats:
    """The negated share that each class has of a curve's depths."""
    totals = depths.sum(axis=1, keepdims=True)
    shares = np.full(depths.shape, 1 / depths.shape[1])
    np.divide(depths, totals, out=shares, where=totals > 0)
    return -shares


def vote(neighbours: Ints, class_weights: Floats) -> tuple[Ints, Floats]:
    """Each row's winner, and the shares (class, row). Of tied classes, the first in the row wins."""
    counts = np.stack([(neighbours == label).sum(axis=1) for label in range(len(class_weights))], axis=1)
    votes = counts * class_weights
    # Each neighbour stands for the votes of its class, so `argmax` finds the first of a winning class.
    first = np.take_along_axis(votes, neighbours, axis=1).round(9).argmax(axis=1)
    winners = neighbours[np.arange(len(neighbours)), first]
    return winners, votes.T / votes.sum(axis=1)


def softmax(scores: Floats, axis: int) -> Floats:
    """Probabilities from their logarithms, which are known but for a constant."""
    weights = np.exp(scores - scores.max(axis=axis, keepdims=True))
    shares: Floats = weights / weights.sum(axis=axis, keepdims=True)
    return shares
