"""Labelled curves as one sample for each class, and what a method makes of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.interface import Arrays, Engine, Selection
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.methods.depths.sample import Sample
from fdepth_dask.methods.depths.samples import sample_on
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.support.caching import cached_property
from fdepth_dask.support.parameters import parameter, require_choice


class Training:
    """`labels` are class numbers from 0, and every class has a curve. `groups` number the subjects."""

    def __init__(
        self, engine: Engine[Any], curves: Selection, labels: Ints, groups: Ints | None = None
    ) -> None:
        self.engine, self.curves, self.labels, self.groups = engine, curves, labels, groups
        self.counts = np.bincount(labels)
        # What methods have fitted to all classes together.
        self.fitted: dict[Hashable, Arrays] = {}

    @cached_property
    def positions(self) -> list[Ints]:
        return [np.flatnonzero(self.labels == label) for label in range(len(self.counts))]

    @cached_property
    def classes(self) -> list[Sample[Any]]:
        return [sample_on(self.engine, self.curves.take(positions)) for positions in self.positions]

    def subset(self, positions: Ints) -> "Training":
        groups = None if self.groups is None else self.groups[positions]
        return Training(self.engine, self.curves.take(positions), self.labels[positions], groups)

    def by_class(self, measure: Callable[[Sample[Any]], Floats]) -> Floats:
        """An array (depth, class, query)."""
        return np.stack([measure(sample) for sample in self.classes], axis=1)


@dataclass(frozen=True, eq=False)
class Decision:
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

    uses_depth: ClassVar[bool] = True
    gives_probabilities: ClassVar[bool] = False
    # Whether it predicts from the training curves, and not only from what it has fitted.
    needs_curves: ClassVar[bool] = True
    compares_channels: ClassVar[bool] = True

    def __post_init__(self) -> None:
        require_choice("priors", self.priors, "sample", "equal")

    @abstractmethod
    def decide(self, training: Training, depths: Sequence[Depth], queries: Selection) -> Decision: ...

    def check(self, space: Space) -> None:  # noqa: B027
        """Refuse curves that it cannot work on."""

    def fit_key(self, depth: Depth | None) -> Hashable:
        """Under which `Training.fitted` holds what it has fitted, if anything."""
        return self

    def remark(self, training: Training, depth: Depth | None, queries: Selection) -> None:  # noqa: B027
        """Give any note that its predictions of these curves call for."""

    def fewest_in_class(self) -> int:
        return 2

    def fewest_in_all(self) -> int:
        return 2

    def class_weights(self, counts: Ints) -> Floats:
        """What one curve of each class counts, with a mean of 1 over the curves."""
        return np.ones(len(counts)) if self.priors == "sample" else counts.mean() / counts


def depth_misfit(depths: Floats) -> Floats:
    """The negated share that each class has of a curve's depths."""
    totals = depths.sum(axis=1, keepdims=True)
    shares = np.full(depths.shape, 1 / depths.shape[1])
    np.divide(depths, totals, out=shares, where=totals > 0)
    return -shares


def vote(neighbours: Ints, class_weights: Floats) -> tuple[Ints, Floats]:
    """Each row's winner, and the shares (class, row). Of tied classes, the first in the row wins."""
    votes = (
        np.stack([(neighbours == label).sum(axis=1) for label in range(len(class_weights))], axis=1)
        * class_weights
    )
    first = np.take_along_axis(votes, neighbours, axis=1).round(9).argmax(axis=1)
    return np.take_along_axis(neighbours, first[:, None], axis=1)[:, 0], votes.T / votes.sum(axis=1)


def softmax(scores: Floats, axis: int) -> Floats:
    weights = np.exp(scores - scores.max(axis=axis, keepdims=True))
    shares: Floats = weights / weights.sum(axis=axis, keepdims=True)
    return shares
