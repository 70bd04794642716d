"""One replication: every classifier on every split of it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.interface import Arrays, Engine, Selection
from fdepth_dask.errors import InputError
from fdepth_dask.kinds.study.splits import Split
from fdepth_dask.methods.classifiers.choosing import Classifier, choose, predict
from fdepth_dask.methods.classifiers.multiview import Multiview
from fdepth_dask.methods.classifiers.training import Training
from fdepth_dask.numerics.arrays import Ints

# An array with named fields.
OutcomeTable = NDArray[Any]


class Outcome(NamedTuple):
    """Each table has the fields `replication` and `fold`, and those that are named here."""

    # classifier, curve, label, predicted
    mistakes: OutcomeTable
    # classifier, choice
    choices: OutcomeTable
    # curve, label
    tests: OutcomeTable
    # classifier, kernel, share
    importances: OutcomeTable

    @classmethod
    def joined(cls, records: Iterable[Arrays]) -> "Outcome":
        listed = list(records)
        return cls(*(np.concatenate([record[name] for record in listed]) for name in cls._fields))


def _table(replication: int, fold: int, **columns: ArrayLike) -> OutcomeTable:
    arrays = dict(
        zip(
            ("replication", "fold", *columns),
            np.broadcast_arrays(replication, fold, *columns.values()),
            strict=True,
        )
    )
    table = np.empty(
        len(arrays["fold"]), [(name, np.float64 if name == "share" else np.int32) for name in arrays]
    )
    for name, column in arrays.items():
        table[name] = column
    return table


@dataclass(frozen=True)
class Design:
    split: Split
    classifiers: tuple[Classifier, ...]
    # For each classifier, whether it is a main one, whose predictions may call for a note.
    remarked: tuple[bool, ...] = ()

    def replicate(
        self, engine: Engine[Any], curves: Selection, labels: Ints, space: Space, groups: Ints | None = None
    ) -> Outcome:
        outcomes = []
        for fold, is_tested in enumerate(self.split.test_sets(labels, space, groups)):
            trained, tested = np.flatnonzero(~is_tested), np.flatnonzero(is_tested)
            self._require_curves(np.bincount(labels[trained], minlength=labels.max() + 1), len(tested), space)
            own, queries = curves.take(trained), curves.take(tested)
            training = Training(
                engine.balanced_on(own), own, labels[trained], None if groups is None else groups[trained]
            )
            choices = choose(training, self.classifiers, space)
            predicted = predict(training, self.classifiers, choices, queries)
            for main, classifier, choice in zip(self.remarked, self.classifiers, choices, strict=False):
                if main:
                    classifier.method.remark(training, classifier.depth(choice), queries)
            who, wrong = np.nonzero(predicted != labels[tested])
            at, missed = (space.replication, fold), tested[wrong]
            outcome = Outcome(
                _table(
                    *at, classifier=who, curve=missed, label=labels[missed], predicted=predicted[who, wrong]
                ),
                _table(*at, classifier=np.arange(len(choices)), choice=choices),
                _table(*at, curve=tested, label=labels[tested]),
                np.concatenate(
                    [_table(*at, classifier=[], kernel=[], share=[]), *self._importances(training, at)]
                ),
            )
            outcomes.append(outcome._asdict())
        return Outcome.joined(outcomes)

    def _importances(self, training: Training, at: tuple[int, int]) -> Sequence[OutcomeTable]:
        methods = {
            index: own.method
            for index, own in enumerate(self.classifiers)
            if isinstance(own.method, Multiview)
        }
        shares = {index: method.importances(training).ravel() for index, method in methods.items()}
        return [
            _table(*at, classifier=index, kernel=np.arange(len(own)), share=own)
            for index, own in shares.items()
        ]

    def _require_curves(self, counts: Ints, tested: int, space: Space) -> None:
        """Subjects and simulators can leave a split with fewer curves than the job's own counts promise."""
        methods = [classifier.method for classifier in self.classifiers]
        fewest, in_all = max(m.fewest_in_class() for m in methods), max(m.fewest_in_all() for m in methods)
        if counts.min() < fewest or counts.sum() < in_all or not tested:
            raise InputError(
                f"a split of replication {space.replication + 1} trains on {', '.join(map(str, counts))} "
                f"curves of the classes and tests {tested}. The methods need {fewest} in each class and "
                f"{in_all} in all. Use other folds or another `train`, or leave out a class with few "
                "subjects."
            )
