"""One replication: every classifier on every split of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fdepth_dask.curves.metrics import Metric, metric_of
from fdepth_dask.curves.space import Space
from fdepth_dask.curves.subjects import subjects_at
from fdepth_dask.engine.dense import DenseEngine
from fdepth_dask.engine.interface import Engine, Selection
from fdepth_dask.engine.sizing import Sizing
from fdepth_dask.kinds.study.classifiers.costs import cost_of_rulers, cost_on_matrix
from fdepth_dask.kinds.study.design import (
    MEASURED,
    Design,
    Draw,
    Outcome,
    Placement,
    UnfitSplitError,
    joined,
    outcome_table,
)
from fdepth_dask.kinds.study.folds import prepared
from fdepth_dask.kinds.study.splits import Split, divisions
from fdepth_dask.methods.classifiers.choosing import Classifier, choose, predict
from fdepth_dask.methods.classifiers.training import Training
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.learnt_views import with_learnt_views
from fdepth_dask.numerics.arrays import Ints

# The bytes of the results: for a classifier's test of a curve if a fifth of them go wrong, and for a tested
# curve.
_BYTES_A_TEST = 11
_BYTES_A_CURVE = 16


class Entrant(NamedTuple):
    """A classifier. The predictions of a main one, which the job lists, may call for a note."""

    classifier: Classifier
    is_main: bool = True


@dataclass(frozen=True, eq=False, kw_only=True)
class ClassifierDesign(Design[Entrant]):
    """Beside `error`, its outcomes have these tables, each with the fields `replication` and `fold`.

    mistakes: method, curve, label, predicted
    choices: method, choice
    tests: curve, label
    importances: method, kernel, share
    """

    split: Split

    notes_vary = False

    @property
    def classifiers(self) -> list[Classifier]:
        return [entrant.classifier for entrant in self.methods]

    def replicate(self, engine: Engine[Any], draw: Draw) -> Outcome:
        curves, space = draw.curves, engine.space
        labels = curves.labels
        assert labels is not None
        folds = []
        for fold, (trained, tested) in enumerate(divisions(self.split, curves, space, labels)):
            self._require_curves(np.bincount(labels[trained], minlength=labels.max() + 1), len(tested), space)
            training, queries = self._split(engine, curves, trained, tested)
            folds.append(self._test(training, queries, tested, labels[tested], space, fold))
        outcome = joined(folds)
        wrong = np.bincount(outcome["mistakes"]["method"], minlength=len(self.methods))
        errors = wrong / len(outcome["tests"])
        return outcome | {
            MEASURED: outcome_table(space.replication, method=np.arange(len(wrong)), error=errors)
        }

    def _split(
        self, engine: Engine[Any], curves: CurveSet, trained: Ints, tested: Ints
    ) -> tuple[Training, Selection]:
        members: Selection
        queries: Selection
        if isinstance(engine, DenseEngine):
            members, queries = trained, tested
        elif self.in_view:
            members, queries = curves.rows.take(trained), curves.rows.take(tested)
        else:
            raw = curves.take(trained)
            _, both = prepared(self.preprocessing, engine, raw, curves.take(tested), strata=raw.labels)
            members, queries = (own.rows for own in both)
        methods = [classifier.method for classifier in self.classifiers]
        engine = with_learnt_views(engine.balanced_on(members), members, methods)
        assert curves.labels is not None
        return Training(
            engine, members, curves.labels[trained], subjects_at(curves.subjects, trained)
        ), queries

    def _test(
        self, training: Training, queries: Selection, positions: Ints, truth: Ints, space: Space, fold: int
    ) -> Outcome:
        """The outcome of one split, whose test curves have these `positions` and these classes."""
        classifiers = self.classifiers
        choices = choose(training, classifiers, space)
        predicted = predict(training, classifiers, choices, queries)
        for (classifier, is_main), choice in zip(self.methods, choices, strict=True):
            if is_main:
                classifier.method.remark(training, classifier.depth(choice), queries)

        table = partial(outcome_table, space.replication, fold=fold)
        importances = [table(method=0, kernel=0, share=[])]
        for index, classifier in enumerate(classifiers):
            if classifier.method.weighs_views:
                shares = classifier.method.all_shares(training)
                importances.append(table(method=index, kernel=np.arange(len(shares)), share=shares))
        erring, missed = np.nonzero(predicted != truth)
        return {
            "mistakes": table(
                method=erring,
                curve=positions[missed],
                label=truth[missed],
                predicted=predicted[erring, missed],
            ),
            "choices": table(method=np.arange(len(choices)), choice=choices),
            "tests": table(curve=positions, label=truth),
            "importances": np.concatenate(importances),
        }

    def _require_curves(self, counts: Ints, tested: int, space: Space) -> None:
        """Subjects and simulators can leave a split with fewer curves than the job's own counts promise."""
        methods = [classifier.method for classifier in self.classifiers]
        in_class = max(method.fewest_in_class() for method in methods)
        in_all = max(method.fewest_in_all() for method in methods)
        if counts.min() < in_class or counts.sum() < in_all or not tested:
            raise UnfitSplitError(
                f"a split of replication {space.replication + 1} trains on {', '.join(map(str, counts))} "
                f"curves of the classes and tests {tested}. The methods need {in_class} in each class and "
                f"{in_all} in all. Use other folds or another `train`, or leave out a class with few "
                "subjects."
            )

    def bytes_a_replication(self, curves: CurveSet) -> int:
        tested = sum(
            len(own) for _, own in divisions(self.split, curves, self.preprocessing.space, curves.labels)
        )
        return super().bytes_a_replication(curves) + tested * (
            _BYTES_A_TEST * len(self.methods) + _BYTES_A_CURVE
        )

    def placement(self, curves: CurveSet, space: Space, sizing: Sizing, is_drawn: bool) -> Placement:
        assert curves.labels is not None
        classifiers = self.classifiers
        depths = {depth for classifier in classifiers for depth in classifier.candidates}
        has_small_blocks = (sizing.block_size or np.inf) < np.bincount(curves.labels).max()
        # Where each split prepares its own curves, no distance can be shared.
        on_matrices = self.in_view and not has_small_blocks and all(depth.runs_on_matrix for depth in depths)
        # The cost on a matrix is known for the methods that use the matrix, and the rest is tallied.
        on_matrix = [own for own in classifiers if on_matrices and own.method.compares_channels]
        compares_pointwise = any(depth.compares_pointwise for depth in depths)
        tallied = [Entrant(own, False) for own in classifiers if own not in on_matrix or compares_pointwise]
        metrics = _metrics_of(on_matrix)
        shared = () if is_drawn or space.balanced else tuple(metrics)
        folds = divisions(self.split, curves, space, curves.labels)
        costs = [
            cost_on_matrix(on_matrix, folds, curves),
            cost_of_rulers(metrics, bool(shared), len(folds), len(curves), space),
        ]
        if tallied:
            costs.append(
                Design.placement(replace(self, methods=tuple(tallied)), curves, space, sizing, is_drawn)
            )
        return Placement(
            sum(cost.seconds for cost in costs), sum(cost.memory for cost in costs), on_matrices, shared
        )


def _metrics_of(classifiers: Sequence[Classifier]) -> list[Metric]:
    """Those of these classifiers' methods and depths."""
    users = [user for own in classifiers for user in (own.method, *own.candidates)]
    return list(dict.fromkeys(map(metric_of, users)))
