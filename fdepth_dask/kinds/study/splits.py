"""Dividing curves into training and test curves. With `groups`, no split divides a subject.

Each scheme's `test_sets` are the masks of the replication that `space` names. Its `smallest_training` is the
fewest training curves that a split can leave of classes with these counts.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.jobs.sources import Blame, counts_by_class
from fdepth_dask.kinds.study.settings import SplitSettings
from fdepth_dask.methods.classifiers.choosing import stratified_folds, subject_counts
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.numerics.arrays import Bools, Ints

_DEFAULT_FOLDS = 5


@dataclass(frozen=True)
class Holdout:
    """A replication trains on so many random curves of each class, and tests the rest."""

    train: tuple[int, ...]

    def test_sets(self, labels: Ints, space: Space, groups: Ints | None = None) -> list[Bools]:
        random = space.random("split")
        if groups is not None:
            return [self._tested_subjects(subject_counts(labels, groups), random)[groups]]
        is_tested = np.ones(len(labels), dtype=np.bool_)
        for label, count in enumerate(self.train):
            shuffled = random.permutation(np.flatnonzero(labels == label))
            is_tested[shuffled[:count]] = False
        return [is_tested]

    def _tested_subjects(self, counts: Ints, random: np.random.Generator) -> Bools:
        """In random order, a subject trains if that brings the counts nearer to `train`, or fills a class."""
        is_tested = np.ones(len(counts), dtype=np.bool_)
        wanted = np.array(self.train)
        lacking = wanted
        order = random.permutation(len(counts))
        for subject in order:
            then_lacking = lacking - counts[subject]
            comes_nearer = np.abs(then_lacking).sum() <= np.abs(lacking).sum()
            starts_a_class = ((lacking == wanted) & (then_lacking < wanted)).any()
            if comes_nearer or starts_a_class:
                is_tested[subject] = False
                lacking = then_lacking
        if not is_tested.any():
            is_tested[order[-1]] = True
        return is_tested

    def smallest_training(self, counts: Ints) -> Ints:
        return np.array(self.train)


@dataclass(frozen=True)
class LeaveOneOut:
    """Each curve, or each subject, is a replication."""

    def test_sets(self, labels: Ints, space: Space, groups: Ints | None = None) -> list[Bools]:
        units = np.arange(len(labels)) if groups is None else groups
        return [units == space.replication]

    def smallest_training(self, counts: Ints) -> Ints:
        return counts - 1


@dataclass(frozen=True)
class KFold:
    """A replication tests every curve once, in stratified folds."""

    folds: int

    def test_sets(self, labels: Ints, space: Space, groups: Ints | None = None) -> list[Bools]:
        fold_of = stratified_folds(labels, self.folds, space.random("split"), groups)
        return [fold_of == fold for fold in range(self.folds)]

    def smallest_training(self, counts: Ints) -> Ints:
        largest_fold = (counts + self.folds - 1) // self.folds
        return counts - largest_fold


@dataclass(frozen=True)
class Forward:
    """A replication trains on the earliest curves. Its `groups` number the dates, and none is divided."""

    train: int

    def test_sets(self, labels: Ints, space: Space, groups: Ints | None = None) -> list[Bools]:
        times = np.arange(len(labels)) if groups is None else groups
        return [times > np.sort(times)[: self.train][-1]]

    def smallest_training(self, counts: Ints) -> Ints:
        # Which classes come first shows only in the split itself.
        return np.minimum(counts, self.train)


Split = Holdout | LeaveOneOut | KFold | Forward


def divisions(
    split: Split, curves: CurveSet, space: Space, labels: Ints | None = None
) -> list[tuple[Ints, Ints]]:
    """The positions of the training and the test curves, for each fold. `labels` stratify them."""
    groups = curves.subjects
    if isinstance(split, Forward):
        groups = None if curves.dates is None else np.unique(curves.dates.days, return_inverse=True)[1]
    test_sets = split.test_sets(
        np.zeros(len(curves), dtype=np.int64) if labels is None else labels, space, groups
    )
    return [(np.flatnonzero(~is_tested), np.flatnonzero(is_tested)) for is_tested in test_sets]


def splits_of(
    wanted: SplitSettings, class_sizes: dict[str, int], groups: Ints | None, blame: Blame
) -> list[tuple[dict[str, str], Split]]:
    """A scheme for each training size. If there are several, each comes with its size as `train`."""
    if wanted.scheme == "leave-one-out":
        return [({}, LeaveOneOut())]
    if wanted.scheme == "k-fold":
        folds = wanted.folds or _DEFAULT_FOLDS
        units = sum(class_sizes.values()) if groups is None else int(groups.max()) + 1
        if folds > units:
            word = "curves" if groups is None else "subjects"
            raise blame(["folds"], f"there are only {units} {word}. Use fewer folds.")
        return [({}, KFold(folds))]
    if wanted.scheme == "forward":
        class_sizes = {"": sum(class_sizes.values())}
    sizes = wanted.train_sizes()
    splits: list[tuple[dict[str, str], Split]] = []
    for size in sizes:
        if isinstance(size, dict) and "" in class_sizes:
            raise blame(["train"], "this split has no classes. Give a count or a fraction.")
        swept = {"train": _size_as_text(size)} if len(sizes) > 1 else {}
        counts = _train_counts(size, class_sizes, blame)
        splits.append((swept, Forward(max(1, counts[0])) if wanted.scheme == "forward" else Holdout(counts)))
    return splits


def _size_as_text(size: float | dict[str, int]) -> str:
    return "+".join(map(str, size.values())) if isinstance(size, dict) else f"{size:.10g}"


def _train_counts(size: float | dict[str, int], class_sizes: dict[str, int], blame: Blame) -> tuple[int, ...]:
    """How many curves of each class train."""
    if not isinstance(size, dict) and size < 1:
        # In exact fractions, so that half a curve is always rounded up.
        share = Fraction(str(size))
        train = {name: math.floor(share * count + Fraction(1, 2)) for name, count in class_sizes.items()}
    else:
        given = size if isinstance(size, dict) else int(size)
        train = counts_by_class(given, list(class_sizes), ["train"], blame)
    for name, count in class_sizes.items():
        if train[name] > count:
            owner = f"class '{name}' has" if len(class_sizes) > 1 else "there are"
            raise blame(
                ["train", name],
                f"{owner} {count} curves, too few to train on {train[name]}. Train on fewer than {count}.",
            )
    if sum(train.values()) == sum(class_sizes.values()):
        raise blame(["train"], "no curve is left to test. Train on fewer.")
    return tuple(train[name] for name in class_sizes)
