"""A study of tests: how often each finds that the classes differ."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Engine
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.kinds.study.design import MEASURED, Design, Draw, Outcome, outcome_table
from fdepth_dask.kinds.study.folds import prepared
from fdepth_dask.kinds.study.scenario import Scenario, in_view
from fdepth_dask.kinds.study.splits import Split
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.group_tests.comparison import GroupComparison
from fdepth_dask.methods.group_tests.interface import PermutationTest
from fdepth_dask.methods.group_tests.linear.model import Hypothesis
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.runs.collections import Collections


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupTestDesign(Design[tuple[PermutationTest, ...]]):
    """A method is one test, or several with one error rate. All share their permutations."""

    classes: tuple[str, ...]
    alpha: float
    permutations: int
    hypothesis: Hypothesis

    def replicate(self, engine: Engine[Any], draw: Draw) -> Outcome:
        block_engine = cast(BlockEngine, engine)
        raw = draw.curves if self.hypothesis.uses_labels else replace(draw.curves, labels=None)
        seed = int(engine.space.random("permutations").integers(2**63))
        rejected = [self._rejects(block_engine, raw, tests, seed) for tests in self.methods]
        methods = np.arange(len(self.methods))
        return {
            MEASURED: outcome_table(engine.space.replication, method=methods, rejected=np.array(rejected))
        }

    def _rejects(
        self, engine: BlockEngine, raw: CurveSet, tests: Sequence[PermutationTest], seed: int
    ) -> float:
        comparison = GroupComparison.of(
            raw,
            self.classes,
            self.hypothesis,
            tests,
            permutations=self.permutations,
            seed=seed,
            alpha=self.alpha,
            is_raw_view=self.preprocessing.view.is_raw,
        ).suited_to(engine, raw)
        whole = raw
        if comparison.needs_filling:
            preprocessing, (whole,) = prepared(self.preprocessing, engine, raw, strata=comparison.strata)
            engine = preprocessing.engine_on(engine, whole.rows, compares_channels=False)
        p_value = engine.runtime.runner.call(comparison.p_value, comparison.run(engine, raw, whole))
        return float(engine.known(p_value) <= self.alpha)


class GroupTests(Scenario):
    """The job's `tests`, on all the curves of each replication."""

    def __init__(self, loaded: LoadedJob, collections: Collections) -> None:
        super().__init__(loaded, collections)
        self.hypothesis = self.job.hypothesis(self.job.data)
        if isinstance(self.job.against, DataSettings):
            raise self.blame("against")([], "a study tests against a number. Give one.")
        self.needs_classes = self.hypothesis.is_of_labels
        if self.needs_classes:
            self.require_labels("data", fewest_classes=1)
        self.classes = self.data.classes
        self.entries = self.job.tests or ()

    def design(self, preprocessing: Preprocessing, split: Split | None) -> GroupTestDesign:
        return GroupTestDesign(
            methods=tuple(tuple(entry.tests()) for entry in self.entries),
            split=None,
            preprocessing=preprocessing,
            classes=self.classes,
            alpha=self.job.alpha,
            permutations=self.job.permutations,
            hypothesis=self.hypothesis,
        )

    def names(self, view: dict[str, str]) -> list[str]:
        return [in_view(entry.title, view) for entry in self.entries]
