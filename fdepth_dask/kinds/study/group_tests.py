"""A study of tests: how often each finds that the classes differ."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Engine
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.kinds.study.design import MEASURED, Design, Draw, Outcome, outcome_table
from fdepth_dask.kinds.study.folds import prepared
from fdepth_dask.kinds.study.scenario import Scenario, in_view
from fdepth_dask.kinds.study.splits import Split
from fdepth_dask.methods.gaps.sample import AveragingSample
from fdepth_dask.methods.group_tests import design as groups
from fdepth_dask.methods.group_tests import interface
from fdepth_dask.methods.group_tests.comparison import GroupComparison
from fdepth_dask.methods.group_tests.interface import PermutationTest
from fdepth_dask.methods.group_tests.joint import JointTest
from fdepth_dask.methods.group_tests.permutations import arrangements_of
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.runs.collections import Collections


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupTestDesign(Design[tuple[PermutationTest, ...]]):
    """A method is one test, or several with one error rate. All share their permutations."""

    classes: tuple[str, ...]
    alpha: float
    permutations: int

    def replicate(self, engine: Engine[Any], draw: Draw) -> Outcome:
        preprocessing, (curves,) = prepared(self.preprocessing, engine, draw.curves)
        assert curves.labels is not None
        design = groups.Design.of(self.classes, curves.labels, curves.subjects)
        seed = int(engine.space.random("permutations").integers(2**63))
        arrangements = arrangements_of(design, self.permutations, seed)
        tests = list(dict.fromkeys(test for method in self.methods for test in method))
        engine = preprocessing.engine_on(cast(BlockEngine, engine), curves.rows, compares_channels=False)
        comparison = GroupComparison(design, arrangements, tests, self.alpha)
        outcomes = comparison.run(AveragingSample(engine.runtime, curves.rows))
        p_values = engine.runtime.runner.call(self._p_values, dict(zip(tests, outcomes, strict=True)))
        rejected = (engine.known(p_values, len(self.methods)) <= self.alpha).astype(np.float64)
        methods = np.arange(len(self.methods))
        return {MEASURED: outcome_table(engine.space.replication, method=methods, rejected=rejected)}

    def _p_values(self, found: dict[PermutationTest, interface.Outcome]) -> Floats:
        joint_tests = [JointTest([found[test] for test in method]) for method in self.methods]
        return np.array([min(joint.adjusted_p_values) for joint in joint_tests])


class GroupTests(Scenario):
    """The job's `tests`, on all the curves of each replication."""

    needs_classes = True

    def __init__(self, loaded: LoadedJob, collections: Collections) -> None:
        super().__init__(loaded, collections)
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
        )

    def names(self, view: dict[str, str]) -> list[str]:
        return [in_view(entry.title, view) for entry in self.entries]
