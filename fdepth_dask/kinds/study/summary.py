"""The errors of each classifier in each replication, and their summary."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdepth_dask.kinds.study.replication import Outcome, OutcomeTable
from fdepth_dask.methods.classifiers.choosing import class_errors
from fdepth_dask.numerics.arrays import Floats, Ints


def _counted(table: OutcomeTable, **sizes: int) -> Ints:
    """How many rows have each combination of these fields."""
    shape = tuple(sizes.values())
    places = np.ravel_multi_index([table[name] for name in sizes], shape)
    return np.bincount(places, minlength=int(np.prod(shape))).reshape(shape)


@dataclass(frozen=True, eq=False)
class Errors:
    """Arrays have a row for each classifier."""

    outcome: Outcome
    classifiers: int
    classes: int
    replications: int

    @cached_property
    def misclassified(self) -> Ints:
        return _counted(self.outcome.mistakes, classifier=self.classifiers, replication=self.replications)

    @cached_property
    def tested(self) -> Ints:
        """In each replication. All classifiers share it."""
        return _counted(self.outcome.tests, replication=self.replications)

    @property
    def percent(self) -> Floats:
        return 100 * self.misclassified / self.tested

    @property
    def mean(self) -> Floats:
        result: Floats = self.percent.mean(axis=1)
        return result

    @property
    def sd(self) -> Floats:
        """NaN for a single replication."""
        return (
            self.percent.std(axis=1, ddof=1) if self.replications > 1 else np.full(self.classifiers, np.nan)
        )

    @property
    def by_split(self) -> Floats:
        """In percent, with a column for each fold of each replication."""
        sizes = {"replication": self.replications, "fold": int(self.outcome.tests["fold"].max()) + 1}
        wrong = _counted(self.outcome.mistakes, classifier=self.classifiers, **sizes)
        return (100 * wrong / _counted(self.outcome.tests, **sizes)).reshape(self.classifiers, -1)

    @cached_property
    def by_class(self) -> Floats:
        """In percent, over all replications. NaN for a class that was never tested."""
        wrong = _counted(self.outcome.mistakes, classifier=self.classifiers, label=self.classes)
        return class_errors(wrong, _counted(self.outcome.tests, label=self.classes))

    @property
    def confusion(self) -> Ints:
        """(classifier, label, predicted), over all replications."""
        counts = _counted(
            self.outcome.mistakes, classifier=self.classifiers, label=self.classes, predicted=self.classes
        )
        right = _counted(self.outcome.tests, label=self.classes) - counts.sum(axis=2)
        counts[:, np.arange(self.classes), np.arange(self.classes)] = right
        return counts

    def times_chosen(self, chooser: int, candidate: int) -> int:
        choices = self.outcome.choices
        return int(((choices["classifier"] == chooser) & (choices["choice"] == candidate)).sum())

    def importances(self, classifier: int) -> Floats:
        """The mean share of each of its kernels."""
        own = self.outcome.importances[self.outcome.importances["classifier"] == classifier]
        shares: Floats = np.bincount(own["kernel"], own["share"]) / np.bincount(own["kernel"])
        return shares


def half_interval(errors: Floats, overlap: float) -> float:
    """Half the 95% interval of the mean of the splits' errors, or of their differences.

    By Nadeau and Bengio (2003), `overlap` is the test size over the training size where the splits share
    their curves, and 0 where they do not.
    """
    from scipy.special import stdtrit

    if len(errors) < 2:
        return np.nan
    return float(stdtrit(len(errors) - 1, 0.975) * np.sqrt((1 / len(errors) + overlap) * errors.var(ddof=1)))
