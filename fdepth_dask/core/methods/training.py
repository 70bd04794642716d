"""Labelled curves as one sample for each class, and what a method makes of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from fdepth_dask.core.arrays import Floats, Ints
from fdepth_dask.core.depths.families import Depth
from fdepth_dask.core.engine import Engine
from fdepth_dask.core.sample import Sample, Selection


class Training:
    """`labels` are class numbers from 0, and every class has a curve."""

    def __init__(self, engine: Engine[Any], curves: Selection, labels: Ints) -> None:
        self.engine, self.curves, self.labels = engine, curves, labels
        self.positions = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
        self.classes = [engine.sample(curves.take(positions)) for positions in self.positions]

    def subset(self, positions: Ints) -> "Training":
        return Training(self.engine, self.curves.take(positions), self.labels[positions])

    def by_class(self, measure: Callable[[Sample[Any]], Floats]) -> Floats:
        """An array (depth, class, query)."""
        return np.stack([measure(sample) for sample in self.classes], axis=1)


@dataclass(frozen=True, eq=False)
class Decision:
    # (depth, query)
    predicted: Ints
    # (depth, class, query): how badly each class fits, which breaks ties in cross-validation.
    misfit: Floats


class Method(ABC):
    uses_depth: ClassVar[bool] = True

    @abstractmethod
    def decide(self, training: Training, depths: Sequence[Depth], queries: Selection) -> Decision: ...

    def fewest_in_class(self) -> int:
        return 2

    def fewest_in_all(self) -> int:
        return 2


def depth_misfit(depths: Floats) -> Floats:
    """The negated share that each class has of a curve's depths."""
    totals = depths.sum(axis=1, keepdims=True)
    shares = np.full(depths.shape, 1 / depths.shape[1])
    np.divide(depths, totals, out=shares, where=totals > 0)
    return -shares


def majority(neighbours: Ints, classes: int) -> Ints:
    """The commonest class in each row; among tied classes, the one that comes first in the row."""
    votes = np.stack([(neighbours == label).sum(axis=1) for label in range(classes)], axis=1)
    first = np.take_along_axis(votes, neighbours, axis=1).argmax(axis=1)
    return np.take_along_axis(neighbours, first[:, None], axis=1)[:, 0]
