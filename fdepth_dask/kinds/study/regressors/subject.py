"""A scenario of regressors: every one on every split of the curves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Engine
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.kinds.study.design import (
    MEASURED,
    Design,
    Draw,
    Outcome,
    UnfitSplitError,
    joined,
    mean_over_subjects,
    outcome_table,
)
from fdepth_dask.kinds.study.folds import prepared
from fdepth_dask.kinds.study.regressors.output import regressor_output
from fdepth_dask.kinds.study.scenario import Scenario, in_view
from fdepth_dask.kinds.study.splits import Split, divisions, splits_of
from fdepth_dask.kinds.study.trials import Trial
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.gaps.thinning import thirds_of
from fdepth_dask.methods.learnt_views import with_learnt_views
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.methods.regression.folds import in_stretches
from fdepth_dask.methods.regression.model import FittedRegressor
from fdepth_dask.methods.regression.regressor import FEWEST_CURVES, Examples, Regressor, inseparable
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.reports.predicted_numbers import root_mean_square
from fdepth_dask.runs.collections import Collections
from fdepth_dask.runs.output import Output
from fdepth_dask.runs.targets import measured_curves

_BYTES_A_PREDICTION = 60


@dataclass(frozen=True, eq=False, kw_only=True)
class RegressorDesign(Design[Regressor]):
    """Its outcomes also have the table `predictions`: fold, method, curve, measured and predicted."""

    split: Split
    # That of the intervals, if they are to be measured.
    level: float | None

    @property
    def notes_vary(self) -> bool:  # type: ignore[override]
        return self.level is not None

    def replicate(self, engine: Engine[Any], draw: Draw) -> Outcome:
        curves, replication = draw.curves, engine.space.replication
        assert curves.target is not None
        folds = divisions(self.split, curves, engine.space)
        fewest = min(len(trained) for trained, _ in folds)
        if fewest < FEWEST_CURVES or not all(len(tested) for _, tested in folds):
            raise UnfitSplitError(
                f"a split trains on {fewest} of {len(curves)} curve(s), and a regression needs "
                f"{FEWEST_CURVES} "
                "and one to test. Change `split`, or add curves."
            )
        by_fold = [
            self._predictions(engine, curves.take(trained), curves.take(tested)) for trained, tested in folds
        ]
        positions = np.concatenate([tested for _, tested in folds])
        fold = np.repeat(np.arange(len(folds)), [len(tested) for _, tested in folds])
        measured = curves.target[positions]
        subjects = None if curves.subjects is None else curves.subjects[positions]
        outcomes = []
        for method, (predicted, *interval) in enumerate(np.concatenate(by_fold, axis=2)):
            errors = predicted - measured
            measures = {"rmse": root_mean_square(errors), "mae": float(np.abs(errors).mean())}
            if interval:
                lower, upper = interval
                measures["coverage"] = mean_over_subjects((lower <= measured) & (measured <= upper), subjects)
                measures["width"] = mean_over_subjects(upper - lower, subjects)
            predictions = outcome_table(
                replication, fold=fold, method=method, curve=positions, measured=measured, predicted=predicted
            )
            outcomes.append(
                {MEASURED: outcome_table(replication, method=method, **measures), "predictions": predictions}
            )
        return joined(outcomes)

    def _predictions(self, engine: Engine[Any], training: CurveSet, queries: CurveSet) -> Floats:
        """As (regressor, row, curve). The rows are the predictions, and the ends of any intervals."""
        preprocessing = self.preprocessing
        assert training.target is not None
        if not self.in_view:
            strata = thirds_of(training.target)
            preprocessing, (training, queries) = prepared(
                preprocessing, engine, training, queries, strata=strata
            )
        if self.level is not None:
            block_engine = cast(BlockEngine, engine)
            models = [
                FittedRegressor.fit(preprocessing, block_engine, training, own, self.level)[0]
                for own in self.methods
            ]
            columns = [model.predictions(queries) for model in models]
            return np.array([[own[name] for name in ("predicted", "lower", "upper")] for own in columns])
        assert training.target is not None
        engine = with_learnt_views(engine.balanced_on(training.rows), training.rows, self.methods)
        examples = Examples(engine, training.rows, training.target, training.subjects)
        examples, _ = in_stretches(examples, training)
        return np.array([[own.predict(engine, own.fit(examples), queries.rows)] for own in self.methods])

    def bytes_a_replication(self, curves: CurveSet) -> int:
        tested = sum(len(own) for _, own in divisions(self.split, curves, self.preprocessing.space))
        return _BYTES_A_PREDICTION * tested * len(self.methods)


class Regressors(Scenario):
    """Compares the job's `regressors`, in each view and at each training size."""

    filling = FittedRegressor.filling
    needs_target = True

    def __init__(self, loaded: LoadedJob, collections: Collections) -> None:
        super().__init__(loaded, collections)
        self.measured = measured_curves(self, "data")
        entries = self.job.regressors or ()
        self.titles = [entry.title for entry in entries]
        self.regressors = tuple(entry.regressor() for entry in entries)
        for index, regressor in enumerate(self.regressors):
            with self.blaming("regressors", index):
                for space in self.spaces:
                    regressor.check(space)
        checksums = self.data.checksums[self.measured.positions]
        copies = np.unique(checksums, return_inverse=True)[1]
        self.groups = inseparable(copies, self.measured.target, self.measured.subjects)
        assert self.job.split is not None
        self.splits = splits_of(self.job.split, {"": len(self.measured)}, self.groups, self.blame("split"))

    def compared(self, raw: CurveSet) -> CurveSet:
        """No split divides the copies of a record, so they count as one subject."""
        return replace(self.measured.among(raw), subjects=self.groups)

    def design(self, preprocessing: Preprocessing, split: Split | None) -> RegressorDesign:
        assert split is not None
        return RegressorDesign(
            methods=self.regressors,
            split=split,
            preprocessing=preprocessing,
            in_view=self.can_share_view(preprocessing),
            level=self.job.level,
        )

    def names(self, view: dict[str, str]) -> list[str]:
        return [in_view(title, view) for title in self.titles]

    def details(self, trials: Sequence[Trial], outcomes: Sequence[Outcome]) -> Output:
        return regressor_output(self.measured, self.titles, trials, outcomes)
