"""The errors of each classifier in each replication, and their summary."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdepth_dask.kinds.study.replication import OutcomeTable, StudyOutcome
from fdepth_dask.methods.classifiers.choosing import class_errors
from fdepth_dask.numerics.arrays import Floats, Ints


def _counted(table: OutcomeTable, **sizes: int) -> Ints:
    """How many rows have each combination of these fields."""
    shape = tuple(sizes.values())
    places = np.ravel_multi_index([table[name] for name in sizes], shape)
    return np.bincount(places, minlength=int(np.prod(shape))).reshape(shape)


@dataclass(frozen=True, eq=False)
class ErrorCounts:
    """The mistakes of one variant's classifiers, counted. Arrays have a row for each classifier."""

    outcome: StudyOutcome
    classifiers: int
    classes: int
    replications: int

    @cached_property
    def misclassified(self) -> Ints:
        """The mistakes in each replication."""
        return _counted(self.outcome.mistakes, classifier=self.classifiers, replication=self.replications)

    @cached_property
    def tested(self) -> Ints:
        """The test curves of each replication. All classifiers share them."""
        return _counted(self.outcome.tests, replication=self.replications)

    @property
    def percent(self) -> Floats:
        """The error in each replication."""
        return 100 * self.misclassified / self.tested

    @property
    def mean(self) -> Floats:
        """The mean error over the replications, in percent."""
        result: Floats = self.percent.mean(axis=1)
        return result

    @property
    def sd(self) -> Floats:
        """The errors' standard deviation over the replications. It is NaN for a single one."""
        if self.replications == 1:
            return np.full(self.classifiers, np.nan)
        result: Floats = self.percent.std(axis=1, ddof=1)
        return result

    @property
    def by_split(self) -> Floats:
        """The error in percent, with a column for each fold of each replication."""
        sizes = {"replication": self.replications, "fold": int(self.outcome.tests["fold"].max()) + 1}
        wrong = _counted(self.outcome.mistakes, classifier=self.classifiers, **sizes)
        return (100 * wrong / _counted(self.outcome.tests, **sizes)).reshape(self.classifiers, -1)

    @cached_property
    def by_class(self) -> Floats:
        """Each class's error in percent, over all replications. It is NaN if never tested."""
        wrong = _counted(self.outcome.mistakes, classifier=self.classifiers, label=self.classes)
        return class_errors(wrong, _counted(self.outcome.tests, label=self.classes))

    @property
    def confusion(self) -> Ints:
        """The counts (classifier, label, predicted), over all replications."""
        counts = _counted(
            self.outcome.mistakes, classifier=self.classifiers, label=self.classes, predicted=self.classes
        )
        right = _counted(self.outcome.tests, label=self.classes) - counts.sum(axis=2)
        counts[:, np.arange(self.classes), np.arange(self.classes)] = right
        return counts

    def times_chosen(self, chooser: int, candidate: int) -> int:
        """In how many splits the classifier `chooser` took its candidate of this number."""
        choices = self.outcome.choices
        return int(((choices["classifier"] == chooser) & (choices["choice"] == candidate)).sum())

    def importances(self, classifier: int) -> Floats:
        """The mean share of each of its kernels."""
        own = self.outcome.importances[self.outcome.importances["classifier"] == classifier]
        shares: Floats = np.bincount(own["kernel"], own["share"]) / np.bincount(own["kernel"])
        return shares

    @property
    def guessing_error(self) -> float:
        """The error in percent of always naming the class that is commonest among the test curves."""
        by_class = _counted(self.outcome.tests, label=self.classes)
        return float(100 * (1 - by_class.max() / by_class.sum()))
