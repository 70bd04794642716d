"""One replication: every classifier on every split of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.core.arrays import Ints
from fdepth_dask.core.classification import Classifier, choose, predict
from fdepth_dask.core.engine import Engine
from fdepth_dask.core.methods.training import Training
from fdepth_dask.core.sample import Selection
from fdepth_dask.core.space import Space
from fdepth_dask.study.splits import Split

# Rows of `mistakes` are (replication, classifier, curve, predicted class), rows of `choices` are
# (replication, classifier, candidate), and rows of `tests` are (replication, curve).
Outcome = Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class Design:
    split: Split
    classifiers: tuple[Classifier, ...]

    def replicate(self, engine: Engine[Any], curves: Selection, labels: Ints, space: Space) -> Outcome:
        outcomes = []
        for is_tested in self.split.test_sets(labels, space):
            trained, tested = np.flatnonzero(~is_tested), np.flatnonzero(is_tested)
            training = Training(engine.balanced_on(own := curves.take(trained)), own, labels[trained])
            choices = choose(training, self.classifiers, space)
            predicted = predict(training, self.classifiers, choices, curves.take(tested))
            classifier, wrong = np.nonzero(predicted != labels[tested])
            tables = {
                "mistakes": (classifier, tested[wrong], predicted[classifier, wrong]),
                "choices": (np.arange(len(choices)), np.array(choices)),
                "tests": (tested,),
            }
            outcomes.append(
                {
                    name: np.column_stack([np.full(len(columns[0]), space.replication), *columns])
                    for name, columns in tables.items()
                }
            )
        return join_outcomes(outcomes)


def join_outcomes(outcomes: Sequence[Outcome]) -> Outcome:
    return {name: np.concatenate([outcome[name] for outcome in outcomes]) for name in outcomes[0]}
