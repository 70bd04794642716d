"""A study of regressors: every one on every split of the curves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.curves.subjects import subjects_at
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.rows import ArrayRows, Rows
from fdepth_dask.engine.runners.base import Cost, Record, Runner, Stage
from fdepth_dask.engine.runners.planning import PlanningRunner
from fdepth_dask.engine.sizing import Runtime, Sizing
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.kinds.study.folds import SplittingComputation, split_curves
from fdepth_dask.kinds.study.regressors.output import Tested, regressor_output
from fdepth_dask.kinds.study.settings import StudyJob
from fdepth_dask.kinds.study.splits import Split, splits_of
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.methods.regression.regressor import FEWEST_CURVES, Examples, Regressor, inseparable
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.runs.collections import Collections
from fdepth_dask.runs.computation import Workplace
from fdepth_dask.runs.output import Output
from fdepth_dask.runs.targets import measured_curves

# In seconds. A split that takes longer is spread over the cluster, and not run in one task.
_LONGEST_SPLIT = 45
_BYTES_A_PREDICTION = 60


@dataclass(frozen=True, eq=False)
class _Trial:
    """The regressors, and what they are to predict."""

    regressors: tuple[Regressor, ...]
    target: Floats
    groups: Ints | None
    # What each split fits for itself, if anything.
    by_split: Preprocessing | None = None

    def on_split(self, runtime: Runtime, curves: Rows, tested: Ints) -> Record:
        """The predictions (regressor, curve) of the `tested` curves, by fits to all the others."""
        trained = np.setdiff1d(np.arange(len(self.target)), tested)
        engine, training, queries = split_curves(
            self.by_split, BlockEngine(runtime), curves, trained, tested, self.regressors
        )
        examples = Examples(engine, training, self.target[trained], subjects_at(self.groups, trained))
        predicted = [own.predict(engine, own.fit(examples), queries) for own in self.regressors]
        return {"predicted": np.array(predicted)}

    def in_one_task(self, sizing: Sizing, space: Space, curves: Rows, tested: Ints) -> Record:
        """The same, without the cluster."""
        return self.on_split(Runtime(Runner(), sizing, space), ArrayRows(curves.read()), tested)

    def planned(self, sizing: Sizing, space: Space, curves: Rows, tested: Ints) -> PlanningRunner:
        """A runner that has tallied the stages of one split."""
        planner = PlanningRunner()
        self.on_split(Runtime(planner, sizing, space), curves, tested)
        return planner


class RegressorStudy(SplittingComputation):
    """Compares the job's `regressors`, in each view and at each training size."""

    job: StudyJob

    def __init__(self, loaded: LoadedJob, collections: Collections) -> None:
        super().__init__(loaded, collections)
        self.measured = measured_curves(self, "data")
        entries = self.job.regressors or ()
        self.names = [entry.title for entry in entries]
        regressors = tuple(entry.regressor() for entry in entries)
        for index, regressor in enumerate(regressors):
            with self.blaming("regressors", index):
                for space in self.spaces:
                    regressor.check(space)
        checksums = self.inputs["data"].checksums[self.measured.positions]
        copies = np.unique(checksums, return_inverse=True)[1]
        groups = inseparable(copies, self.measured.target, self.measured.subjects)
        self.trial = _Trial(regressors, self.measured.target, groups)
        if any(isinstance(size, dict) for size in self.job.split.train_sizes()):
            raise self.blame("split")(["train"], "a regression has no classes. Give a count or a fraction.")
        self.splits = splits_of(self.job.split, {"": len(self.measured)}, groups, self.blame("split"))
        self.test_sets = [self._test_sets(split) for _, split in self.splits]

    def _test_sets(self, split: Split) -> list[tuple[int, Ints]]:
        """For each split of each replication: the replication, and the positions of the test curves."""
        count = len(self.measured)
        one_class = np.zeros(count, dtype=np.int64)
        test_sets = []
        for replication in range(split.replications):
            space = replace(self.space, replication=replication)
            for is_tested in split.test_sets(one_class, space, self.trial.groups):
                test_sets.append((replication, np.flatnonzero(is_tested)))
        fewest = count - max(len(tested) for _, tested in test_sets)
        if fewest < FEWEST_CURVES:
            raise self.blame("split")(
                [],
                f"a split trains on {fewest} curve(s), and a regression needs {FEWEST_CURVES}. Train on "
                "more, or add curves.",
            )
        return test_sets

    def output_bytes(self) -> int:
        tests = sum(len(tested) for test_sets in self.test_sets for _, tested in test_sets)
        return _BYTES_A_PREDICTION * tests * len(self.names) * len(self.spaces)

    def compute(self, place: Workplace) -> list[Tested]:
        """What was tested in each view and at each training size. It is empty while planning."""
        variants = []
        for preprocessing in self.preprocessings:
            runtime = replace(place.runtime, space=preprocessing.space)
            trial = replace(self.trial, by_split=self.by_split(preprocessing))
            curves = self.to_split(preprocessing, self.measured.among(place.curves["data"]))
            for (swept, _), test_sets in zip(self.splits, self.test_sets, strict=True):
                records = self._predictions(trial, runtime, curves, test_sets)
                if records:
                    predicted = np.hstack([record["predicted"] for record in records])
                    variants.append(
                        Tested(str(preprocessing.view), swept.get("train", ""), test_sets, predicted)
                    )
        return variants

    def _predictions(
        self, trial: _Trial, runtime: Runtime, curves: Rows, test_sets: list[tuple[int, Ints]]
    ) -> Sequence[Record]:
        """A record for each split, and none while planning."""
        runner = runtime.runner
        sizing = runtime.sizing
        spaces = [replace(runtime.space, replication=replication) for replication, _ in test_sets]
        tested = [positions for _, positions in test_sets]
        inside_a_task = replace(sizing, slots=1, task_memory=sizing.task_memory / 2)
        stages = trial.planned(inside_a_task, runtime.space, curves, tested[0]).costs.values()
        seconds = sum(stage.seconds for stage in stages)
        three_copies = 3 * 8 * len(curves) * curves.footprint
        memory = three_copies + max((stage.memory for stage in stages), default=0)
        if seconds <= _LONGEST_SPLIT and memory <= sizing.task_memory:
            saved = 8 * len(self.names) * sum(map(len, tested))
            cost = Cost(tasks=len(tested), seconds=seconds * len(tested), memory=memory, saved=saved)
            arguments = (
                (trial, inside_a_task, space, curves.whole(), positions)
                for space, positions in zip(spaces, tested, strict=True)
            )
            return runner.peek(runner.map(Stage("splits", _Trial.in_one_task, arguments, cost)), list)
        if isinstance(runner, PlanningRunner):
            runner.repeat(trial.planned(sizing, runtime.space, curves, tested[0]), len(tested))
            return []
        return [
            runner.keep(_Trial.on_split, trial, replace(runtime, space=space), curves, positions)
            for space, positions in zip(spaces, tested, strict=True)
        ]

    def output(self, place: Workplace, computed: list[Tested]) -> Output:
        return regressor_output(self.measured, self.names, computed)
