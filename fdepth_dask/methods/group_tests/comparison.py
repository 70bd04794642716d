"""Running some tests on one design, and drawing their joint conclusion."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.engine.runners.base import Pending
from fdepth_dask.errors import ParameterError, notify
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.group_tests.design import Design
from fdepth_dask.methods.group_tests.findings import Findings, GroupVerdict, MeanFindings
from fdepth_dask.methods.group_tests.interface import Outcome, PermutationTest
from fdepth_dask.methods.group_tests.joint import JointTest
from fdepth_dask.methods.group_tests.limits import PermutedMeans
from fdepth_dask.methods.group_tests.permutations import Arrangements
from fdepth_dask.methods.group_tests.sums import Shuffles

DEFAULT_ALPHA = 0.05
# How far pooling may understate the variance of a difference before the user is told.
_POOLING_ERROR = 1.25


def require_alpha(alpha: object) -> None:
    """Refuse an error rate that is none, or that looks like a level of confidence."""
    if not isinstance(alpha, Real) or not 0 < float(alpha) <= 0.5:
        raise ParameterError(f"alpha must be above 0 and at most 0.5, such as 0.05, not {alpha!r}.", "alpha")


@dataclass(frozen=True, eq=False)
class GroupComparison:
    """Some tests that share a design and its arrangements, with one error rate `alpha` over them all."""

    design: Design
    arrangements: Arrangements
    tests: Sequence[PermutationTest]
    alpha: float

    def __post_init__(self) -> None:
        for test in self.tests:
            test.check(self.design)
        count = len(self.arrangements)
        if not self.arrangements.complete and self.alpha * count < 1:
            notify(
                f"With {count - 1:,} permutations no p-value is below {1 / count:.2g}, so none can reach "
                f"{self.alpha:g}. Raise `permutations`."
            )

    def run(self, sample: BlockSample) -> list[Pending[Outcome]]:
        """The outcome of each test on the curves of `sample`."""
        shuffles = Shuffles(self.design, self.arrangements, sample.runtime.runner)
        return [test.run(sample, shuffles, self.alpha) for test in self.tests]

    def findings(self, outcomes: Sequence[Outcome], layout: PlotGrid) -> Findings:
        """What the outcomes say together, of curves with this grid and these channels."""
        joint = JointTest(outcomes)
        verdicts, means = [], None
        for index, (test, outcome) in enumerate(zip(self.tests, outcomes, strict=True)):
            adjusted = joint.adjusted_p_values[index]
            verdicts.append(
                GroupVerdict(test.name, outcome.statistic, outcome.p_value, adjusted, outcome.mean_ranks)
            )
            if outcome.means is not None:
                level = joint.own_level(index, self.alpha)
                means = MeanFindings.of(outcome.means, level, self.design.names, layout)
                if adjusted <= self.alpha:
                    self._note_unequal_variances(outcome.means)
        return Findings(
            design=self.design,
            layout=layout,
            alpha=self.alpha,
            permutations=len(self.arrangements) - 1,
            complete=self.arrangements.complete,
            least_p_value=joint.least_p_value,
            verdicts=verdicts,
            means=means,
        )

    def _note_unequal_variances(self, means: PermutedMeans) -> None:
        """Equal sizes protect two groups from them, but not three or more."""
        design = self.design
        could_be_allowed_for = not (means.studentised or design.is_paired) and design.sizes.min() > 2
        if could_be_allowed_for and means.pooling_error > _POOLING_ERROR:
            notify(
                "Some groups vary far more than others, and that alone can make their means seem to differ. "
                "To allow for it, set `variances` to unequal."
            )
