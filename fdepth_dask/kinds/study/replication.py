"""One replication: every classifier on every split of it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fdepth_dask.curves.space import Space
from fdepth_dask.curves.subjects import subjects_at
from fdepth_dask.engine.interface import Arrays, Engine, Selection
from fdepth_dask.engine.rows import Rows
from fdepth_dask.errors import InputError
from fdepth_dask.kinds.study.folds import split_curves
from fdepth_dask.kinds.study.splits import Split
from fdepth_dask.methods.classifiers.choosing import Classifier, choose, predict
from fdepth_dask.methods.classifiers.training import Training
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.numerics.arrays import Ints

# An array with named fields.
OutcomeTable = NDArray[Any]


class LabelledCurves(NamedTuple):
    """Curves with the numbers of their classes and of their subjects."""

    curves: Rows
    labels: Ints
    groups: Ints | None


class StudyOutcome(NamedTuple):
    """What some splits gave. Each table has the fields `replication` and `fold`, and those named here."""

    # classifier, curve, label, predicted
    mistakes: OutcomeTable
    # classifier, choice
    choices: OutcomeTable
    # curve, label
    tests: OutcomeTable
    # classifier, kernel, share
    importances: OutcomeTable

    @classmethod
    def joined(cls, records: Iterable[Arrays]) -> "StudyOutcome":
        """One outcome from several, each given as a mapping of its tables."""
        listed = list(records)
        return cls(*(np.concatenate([record[name] for record in listed]) for name in cls._fields))

    @property
    def replications(self) -> int:
        """How many it holds, if it starts at the first."""
        return int(self.tests["replication"].max()) + 1

    def before(self, replication: int) -> "StudyOutcome":
        """The part that the earlier replications gave."""
        return StudyOutcome(*(table[table["replication"] < replication] for table in self))


def _table(replication: int, fold: int, **columns: ArrayLike) -> OutcomeTable:
    """A table of one split. A single number fills its whole column."""
    names = ["replication", "fold", *columns]
    arrays = np.broadcast_arrays(replication, fold, *columns.values())
    table = np.empty(len(arrays[0]), [(name, np.float64 if name == "share" else np.int32) for name in names])
    for name, column in zip(names, arrays, strict=True):
        table[name] = column
    return table


@dataclass(frozen=True)
class StudyDesign:
    """How a study splits its curves, and the classifiers that meet each split."""

    split: Split
    classifiers: tuple[Classifier, ...]
    # For each classifier, whether it is a main one, whose predictions may call for a note.
    remarked: tuple[bool, ...] = ()
    # What each split fits for itself, if anything.
    by_split: Preprocessing | None = None

    def replicate(
        self, engine: Engine[Any], curves: Selection, labels: Ints, space: Space, groups: Ints | None = None
    ) -> StudyOutcome:
        """The outcome of the replication that `space` names."""
        outcomes = []
        methods = [classifier.method for classifier in self.classifiers]
        for fold, is_tested in enumerate(self.split.test_sets(labels, space, groups)):
            trained = np.flatnonzero(~is_tested)
            tested = np.flatnonzero(is_tested)
            self._require_curves(np.bincount(labels[trained], minlength=labels.max() + 1), len(tested), space)
            own_engine, trained_curves, queries = split_curves(
                self.by_split, engine, curves, trained, tested, methods
            )
            training = Training(own_engine, trained_curves, labels[trained], subjects_at(groups, trained))
            outcomes.append(self._test(training, queries, tested, labels[tested], space, fold)._asdict())
        return StudyOutcome.joined(outcomes)

    def _test(
        self, training: Training, queries: Selection, positions: Ints, truth: Ints, space: Space, fold: int
    ) -> StudyOutcome:
        """The outcome of one split, whose test curves have these `positions` and these classes."""
        choices = choose(training, self.classifiers, space)
        predicted = predict(training, self.classifiers, choices, queries)
        for is_main, classifier, choice in zip(self.remarked, self.classifiers, choices, strict=False):
            if is_main:
                classifier.method.remark(training, classifier.depth(choice), queries)

        table = partial(_table, space.replication, fold)
        importances = [table(classifier=[], kernel=[], share=[])]
        for index, classifier in enumerate(self.classifiers):
            if classifier.method.weighs_views:
                shares = classifier.method.importances(training).ravel()
                importances.append(table(classifier=index, kernel=np.arange(len(shares)), share=shares))
        erring, missed = np.nonzero(predicted != truth)
        return StudyOutcome(
            mistakes=table(
                classifier=erring,
                curve=positions[missed],
                label=truth[missed],
                predicted=predicted[erring, missed],
            ),
            choices=table(classifier=np.arange(len(choices)), choice=choices),
            tests=table(curve=positions, label=truth),
            importances=np.concatenate(importances),
        )

    def _require_curves(self, counts: Ints, tested: int, space: Space) -> None:
        """Subjects and simulators can leave a split with fewer curves than the job's own counts promise."""
        methods = [classifier.method for classifier in self.classifiers]
        in_class = max(method.fewest_in_class() for method in methods)
        in_all = max(method.fewest_in_all() for method in methods)
        if counts.min() < in_class or counts.sum() < in_all or not tested:
            raise InputError(
                f"a split of replication {space.replication + 1} trains on {', '.join(map(str, counts))} "
                f"curves of the classes and tests {tested}. The methods need {in_class} in each class and "
                f"{in_all} in all. Use other folds or another `train`, or leave out a class with few "
                "subjects."
            )
