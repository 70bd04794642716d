"""Dividing labelled curves into training and test curves."""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.core.arrays import Bools, Ints
from fdepth_dask.core.classification import stratified_folds
from fdepth_dask.core.space import Space


@dataclass(frozen=True)
class Holdout:
    train: tuple[int, ...]
    replications: int

    def test_sets(self, labels: Ints, space: Space) -> list[Bools]:
        random, tested = space.random("split"), np.ones(len(labels), dtype=np.bool_)
        for label, count in enumerate(self.train):
            tested[random.permutation(np.flatnonzero(labels == label))[:count]] = False
        return [tested]

    def smallest_training(self, counts: Ints) -> Ints:
        return np.array(self.train)


@dataclass(frozen=True)
class LeaveOneOut:
    """Each curve is a replication."""

    replications: int

    def test_sets(self, labels: Ints, space: Space) -> list[Bools]:
        return [np.arange(len(labels)) == space.replication]

    def smallest_training(self, counts: Ints) -> Ints:
        return counts - 1


@dataclass(frozen=True)
class KFold:
    """A replication tests every curve once, in stratified folds."""

    folds: int
    replications: int

    def test_sets(self, labels: Ints, space: Space) -> list[Bools]:
        fold_of = stratified_folds(labels, self.folds, space.random("split"))
        return [fold_of == fold for fold in range(self.folds)]

    def smallest_training(self, counts: Ints) -> Ints:
        return counts + (-counts // self.folds)


Split = Holdout | LeaveOneOut | KFold
