"""The errors of each classifier in each replication, and their summary."""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.core.arrays import Floats, Ints
from fdepth_dask.study.replication import Outcome


@dataclass(frozen=True, eq=False)
class Errors:
    # (classifier, replication)
    misclassified: Ints
    # (replication)
    tested: Ints

    @classmethod
    def of(cls, outcome: Outcome, classifiers: int, replications: int) -> "Errors":
        misclassified = np.zeros((classifiers, replications), dtype=np.int64)
        np.add.at(misclassified, (outcome["mistakes"][:, 1], outcome["mistakes"][:, 0]), 1)
        return cls(misclassified, np.bincount(outcome["tests"][:, 0], minlength=replications))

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
            self.percent.std(axis=1, ddof=1) if len(self.tested) > 1 else np.full(len(self.percent), np.nan)
        )


def times_chosen(outcome: Outcome, chooser: int, candidate: int) -> int:
    choices = outcome["choices"]
    return int(((choices[:, 1] == chooser) & (choices[:, 2] == candidate)).sum())
