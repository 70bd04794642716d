"""Dividing labelled curves into training and test curves. With `groups`, no split divides a subject."""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.methods.classifiers.choosing import stratified_folds, subject_counts
from fdepth_dask.numerics.arrays import Bools, Ints


@dataclass(frozen=True)
class Holdout:
    train: tuple[int, ...]
    replications: int

    def test_sets(self, labels: Ints, space: Space, groups: Ints | None = None) -> list[Bools]:
        random, tested = space.random("split"), np.ones(len(labels), dtype=np.bool_)
        if groups is not None:
            return [self._tested_subjects(subject_counts(labels, groups), random)[groups]]
        for label, count in enumerate(self.train):
            tested[random.permutation(np.flatnonzero(labels == label))[:count]] = False
        return [tested]

    def _tested_subjects(self, counts: Ints, random: np.random.Generator) -> Bools:
        """In random order, a subject trains if that brings the counts nearer to `train`, or fills a class."""
        tested, wanted = np.ones(len(counts), dtype=np.bool_), np.array(self.train)
        lacking = wanted.copy()
        for subject in (order := random.permutation(len(counts))):
            left = lacking - counts[subject]
            if np.abs(left).sum() <= np.abs(lacking).sum() or ((lacking == wanted) & (left < wanted)).any():
                tested[subject], lacking = False, left
        tested[order[-1]] |= not tested.any()
        return tested

    def smallest_training(self, counts: Ints) -> Ints:
        return np.array(self.train)


@dataclass(frozen=True)
class LeaveOneOut:
    """Each curve, or each subject, is a replication."""

    replications: int

    def test_sets(self, labels: Ints, space: Space, groups: Ints | None = None) -> list[Bools]:
        return [(np.arange(len(labels)) if groups is None else groups) == space.replication]

    def smallest_training(self, counts: Ints) -> Ints:
        return counts - 1


@dataclass(frozen=True)
class KFold:
    """A replication tests every curve once, in stratified folds."""

    folds: int
    replications: int

    def test_sets(self, labels: Ints, space: Space, groups: Ints | None = None) -> list[Bools]:
        fold_of = stratified_folds(labels, self.folds, space.random("split"), groups)
        return [fold_of == fold for fold in range(self.folds)]

    def smallest_training(self, counts: Ints) -> Ints:
        return counts + (-counts // self.folds)


Split = Holdout | LeaveOneOut | KFold
