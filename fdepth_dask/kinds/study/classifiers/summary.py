"""The errors of each classifier in each replication, and their summary."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdepth_dask.jobs.classifiers import NamedClassifier
from fdepth_dask.kinds.study.design import MEASURED, Outcome, OutcomeTable
from fdepth_dask.kinds.study.drawing import Simulated
from fdepth_dask.kinds.study.trials import Trial
from fdepth_dask.methods.classifiers.choosing import class_errors
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.numerics.arrays import Floats, Ints


def _counted(table: OutcomeTable, **sizes: int) -> Ints:
    """How many rows have each combination of these fields."""
    shape = tuple(sizes.values())
    places = np.ravel_multi_index([table[name] for name in sizes], shape)
    return np.bincount(places, minlength=int(np.prod(shape))).reshape(shape)


@dataclass(frozen=True, eq=False)
class Variant:
    """The mistakes in one view at one training size, counted. Arrays have a row for each of the `cells`."""

    trial: Trial
    cells: list[NamedClassifier]
    outcome: Outcome
    classes: int

    @property
    def preprocessing(self) -> Preprocessing:
        return self.trial.experiment.design.preprocessing

    @property
    def simulated(self) -> Simulated | None:
        return self.trial.experiment.simulated

    @cached_property
    def _worked(self) -> Ints:
        """1 for each replication in which a classifier did not fail."""
        return _counted(self.outcome[MEASURED], method=len(self.cells), replication=self.trial.replications)

    @cached_property
    def misclassified(self) -> Ints:
        """The mistakes in each replication."""
        return _counted(self.outcome["mistakes"], method=len(self.cells), replication=self.trial.replications)

    @cached_property
    def tested(self) -> Ints:
        """The test curves of each replication."""
        return self._worked * _counted(self.outcome["tests"], replication=self.trial.replications)

    @cached_property
    def _tested_by_class(self) -> Ints:
        tests = _counted(self.outcome["tests"], replication=self.trial.replications, label=self.classes)
        return self._worked @ tests

    @cached_property
    def percent(self) -> Floats:
        """The error in each replication. It is NaN where the classifier failed."""
        return class_errors(self.misclassified, self.tested)

    @property
    def mean(self) -> Floats:
        """The mean error over the replications, in percent."""
        return np.array([own.mean() if len(own) else np.nan for own in self._known_errors])

    @property
    def sd(self) -> Floats:
        """The errors' standard deviation over the replications. It is NaN for a single one."""
        return np.array([own.std(ddof=1) if len(own) > 1 else np.nan for own in self._known_errors])

    @property
    def _known_errors(self) -> list[Floats]:
        return [errors[~np.isnan(errors)] for errors in self.percent]

    @property
    def by_split(self) -> Floats:
        """The error in percent, with a column for each fold of each replication."""
        sizes = {"replication": self.trial.replications, "fold": int(self.outcome["tests"]["fold"].max()) + 1}
        wrong = _counted(self.outcome["mistakes"], method=len(self.cells), **sizes)
        tested = self._worked[:, :, None] * _counted(self.outcome["tests"], **sizes)
        return class_errors(wrong, tested).reshape(len(self.cells), -1)

    @cached_property
    def by_class(self) -> Floats:
        """Each class's error in percent, over all replications. It is NaN if never tested."""
        wrong = _counted(self.outcome["mistakes"], method=len(self.cells), label=self.classes)
        return class_errors(wrong, self._tested_by_class)

    @property
    def balanced(self) -> Floats:
        """The mean of the errors of the classes that were tested."""
        return np.asarray(np.ma.masked_invalid(self.by_class).mean(axis=1).filled(np.nan))

    @property
    def confusion(self) -> Ints:
        """The counts (classifier, label, predicted), over all replications."""
        counts = _counted(
            self.outcome["mistakes"], method=len(self.cells), label=self.classes, predicted=self.classes
        )
        right = self._tested_by_class - counts.sum(axis=2)
        counts[:, np.arange(self.classes), np.arange(self.classes)] = right
        return counts

    def times_chosen(self, chooser: int, candidate: int) -> int:
        """In how many splits the classifier `chooser` took its candidate of this number."""
        choices = self.outcome["choices"]
        return int(((choices["method"] == chooser) & (choices["choice"] == candidate)).sum())

    def importances(self, classifier: int) -> Floats:
        """The mean share of each of its kernels."""
        own = self.outcome["importances"][self.outcome["importances"]["method"] == classifier]
        shares: Floats = np.bincount(own["kernel"], own["share"]) / np.bincount(own["kernel"])
        return shares

    @property
    def guessing_error(self) -> float:
        """The error in percent of always naming the class that is commonest among the test curves."""
        by_class = _counted(self.outcome["tests"], label=self.classes)
        return float(100 * (1 - by_class.max() / by_class.sum()))
