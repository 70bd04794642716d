"""Running some tests on some curves, each in the way that keeps its level, and drawing their joint
conclusion.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.runners.base import Pending
from fdepth_dask.errors import InputError, ParameterError, notify
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.gaps.sample import AveragingSample
from fdepth_dask.methods.group_tests import untidy
from fdepth_dask.methods.group_tests.design import Design
from fdepth_dask.methods.group_tests.envelope import POOLING_ERROR, EnvelopeTest
from fdepth_dask.methods.group_tests.findings import Findings, GroupVerdict
from fdepth_dask.methods.group_tests.interface import Outcome, PermutationTest
from fdepth_dask.methods.group_tests.joint import JointTest
from fdepth_dask.methods.group_tests.limits import PermutedMeans
from fdepth_dask.methods.group_tests.linear.flipping import Signs
from fdepth_dask.methods.group_tests.linear.model import Hypothesis, LinearModel
from fdepth_dask.methods.group_tests.permutations import Arrangements, arrangements_of, is_count
from fdepth_dask.methods.group_tests.sums import Shuffles
from fdepth_dask.numerics.arrays import Ints
from fdepth_dask.support.parameters import require_count
from fdepth_dask.support.wording import listed

DEFAULT_ALPHA = 0.05


def require_alpha(alpha: object) -> None:
    """Refuse an error rate that is none, or that looks like a level of confidence."""
    if not isinstance(alpha, Real) or not 0 < float(alpha) <= 0.5:
        raise ParameterError(f"alpha must be above 0 and at most 0.5, such as 0.05, not {alpha!r}.", "alpha")


@dataclass(frozen=True, eq=False)
class GroupComparison:
    """Some tests with one error rate `alpha` over them all."""

    # The labels; or under a linear model, the groups that show its effect.
    design: Design
    alpha: float
    # The tests that permute the labels.
    permuting: Sequence[PermutationTest]
    arrangements: Arrangements | None
    # The test of the means, where a linear model serves it.
    flipping: EnvelopeTest | None = None
    model: LinearModel | None = None
    signs: Signs | None = None
    # Whether that takes what was observed, and no filled values.
    takes_observed: bool = False
    is_raw_view: bool = True
    caveat: str = ""
    remark: str = ""

    @classmethod
    def of(
        cls,
        raw: CurveSet,
        classes: Sequence[str],
        hypothesis: Hypothesis,
        tests: Sequence[PermutationTest],
        *,
        permutations: int | ArrayLike,
        seed: int,
        alpha: float,
        is_raw_view: bool,
    ) -> "GroupComparison":
        """The `raw` curves' labels are positions in `classes`. Their values are not read."""
        raw = _with_label_column(raw, classes, hypothesis)
        envelope = next((test for test in tests if isinstance(test, EnvelopeTest)), None)
        takes_observed = raw.has_gaps and is_raw_view and is_count(permutations)
        if hypothesis.is_plain and (envelope is None or not (takes_observed or envelope.statistic == "t")):
            assert raw.labels is not None
            design = Design.of(classes, raw.labels, raw.subjects)
            caveat = untidy.caveat_on_dates(raw, np.eye(len(classes))[raw.labels] if raw.dates else None)
            return cls(design, alpha, tests, arrangements_of(design, permutations, seed), caveat=caveat)
        if envelope is None:
            raise ParameterError(
                "only envelope takes covariates, an effect or one sample, and "
                f"{listed([own.name for own in tests])} cannot. Add that test.",
                "tests",
            )
        if not is_count(permutations):
            raise ParameterError(
                "a linear model flips signs, and takes no rows of positions. Give a count.", "permutations"
            )
        require_count("permutations", permutations)
        in_pairs = {"differences": True, "means": False}.get(envelope.statistic)
        model = LinearModel.of(hypothesis, raw, in_pairs)
        comparison = cls(
            design=Design.showing(model.effect.group_names, model.effect.groups, model.subjects),
            alpha=alpha,
            permuting=[],
            arrangements=None,
            flipping=envelope,
            model=model,
            signs=Signs.of(model.subject_count, int(str(permutations)), seed),
            takes_observed=takes_observed,
            is_raw_view=is_raw_view,
            caveat=untidy.caveat_on_dates(raw, model.left_of_effect(model.columns)),
        )
        others = [test for test in tests if test is not envelope]
        if not hypothesis.is_plain:
            return replace(comparison, remark=_left_out(others, "no other test takes this design"))
        if untidy.are_visits(raw):
            return replace(
                comparison, remark=_left_out(others, "any other test would see how the gaps were filled")
            )
        arrangements = arrangements_of(comparison.design, permutations, seed) if others else None
        return replace(comparison, permuting=others, arrangements=arrangements)

    def __post_init__(self) -> None:
        for test in self.permuting:
            test.check(self.design)
        count = len(self._main)
        if not self._main.complete and self.alpha * count < 1:
            notify(
                f"With {count - 1:,} permutations no p-value is below {1 / count:.2g}, so none can reach "
                f"{self.alpha:g}. Raise `permutations`."
            )

    @property
    def _main(self) -> Arrangements | Signs:
        main = self.signs or self.arrangements
        assert main is not None
        return main

    @property
    def needs_filling(self) -> bool:
        """Whether any test takes whole curves."""
        return bool(self.permuting) or not self.takes_observed

    @property
    def strata(self) -> Ints | None:
        """For `Preprocessing.fit`. A test of filled curves must not tell these groups by their gaps."""
        return None if self.takes_observed else self.design.curve_labels

    def suited_to(self, engine: BlockEngine, raw: CurveSet) -> "GroupComparison":
        """Without the tests that would take the groups' gaps for a difference, and with what the
        values show.
        """
        if self.model is not None and self.model.against is not None and self.is_raw_view and not self.caveat:
            return replace(self, caveat=untidy.caveat_on_skew(engine, raw.rows, self.model.subject_count))
        if self.takes_observed and self.permuting and untidy.gaps_differ(engine, raw.rows, self.design):
            return replace(self, permuting=[], remark=_left_out(self.permuting, "the groups' gaps differ"))
        return self

    def run(self, engine: BlockEngine, raw: CurveSet, whole: CurveSet) -> list[Pending[Outcome]]:
        """The outcome of each test. The `whole` curves are the `raw` ones after their preprocessing."""
        outcomes = []
        if self.flipping is not None:
            assert self.model is not None and self.signs is not None
            rows = raw.rows if self.takes_observed else whole.rows
            are_visits = self.takes_observed and untidy.are_visits(raw)
            outcomes.append(
                self.flipping.run_linear(engine, rows, self.model, self.signs, self.alpha, are_visits)
            )
        if self.permuting:
            assert self.arrangements is not None
            sample = AveragingSample(engine.runtime, untidy.without_rounding(engine, whole.rows))
            shuffles = Shuffles(self.design, self.arrangements, engine.runtime.runner)
            outcomes += [test.run(sample, shuffles, self.alpha) for test in self.permuting]
        return outcomes

    @property
    def tests(self) -> list[PermutationTest]:
        """In the order of the outcomes."""
        return [*filter(None, [self.flipping]), *self.permuting]

    def _joint_tests(self, outcomes: Sequence[Outcome]) -> list[JointTest]:
        """Signs and permutations cannot be matched, so each kind gets an equal share of the error rate."""
        flipped = int(self.flipping is not None)
        return [JointTest(family) for family in (outcomes[:flipped], outcomes[flipped:]) if family]

    def p_value(self, outcomes: Sequence[Outcome]) -> float:
        """That of the `findings`."""
        joints = self._joint_tests(outcomes)
        return min(len(joints) * min(joint.p_value for joint in joints), 1)

    def findings(self, outcomes: Sequence[Outcome], layout: PlotGrid) -> Findings:
        """What the outcomes say together, of curves with this grid and these channels."""
        joints = self._joint_tests(outcomes)
        places = [(joint, index) for joint in joints for index in range(len(joint.adjusted_p_values))]
        verdicts, means = [], None
        for test, outcome, (joint, index) in zip(self.tests, outcomes, places, strict=True):
            adjusted = min(len(joints) * joint.adjusted_p_values[index], 1)
            verdicts.append(
                GroupVerdict(test.name, outcome.statistic, outcome.p_value, adjusted, outcome.mean_ranks)
            )
            if outcome.means is not None:
                means = outcome.means.findings(
                    joint.own_level(index, self.alpha / len(joints)), len(layout.grid)
                )
            if isinstance(outcome.means, PermutedMeans) and adjusted <= self.alpha:
                self._note_unequal_variances(outcome.means)
        return Findings(
            design=self.design,
            model=self.model,
            layout=layout,
            alpha=self.alpha,
            permutations=len(self._main) - 1,
            complete=self._main.complete,
            least_p_value=min(len(joints) * min(joint.least_p_value for joint in joints), 1),
            verdicts=verdicts,
            means=means,
            caveat=self.caveat,
            remark=self.remark,
            takes_observed=self.takes_observed,
        )

    def _note_unequal_variances(self, means: PermutedMeans) -> None:
        design = self.design
        could_be_allowed_for = not (means.studentised or design.is_paired) and design.sizes.min() > 2
        if could_be_allowed_for and means.work.observed.pooling_error > POOLING_ERROR:
            notify(
                "Some groups vary far more than others, and that alone can make their means seem to differ. "
                "To allow for it, set `variances` to unequal."
            )


def _with_label_column(raw: CurveSet, classes: Sequence[str], hypothesis: Hypothesis) -> CurveSet:
    """The curves with their labels as one more covariate, and without a subject that they all share."""
    if raw.labels is None:
        if hypothesis.is_of_labels:
            raise InputError("the curves have no labels. Give `labels`, with the group of each curve.")
    else:
        if hypothesis.is_of_labels:
            Design.require_groups(classes)
        column = np.array([*classes, ""], dtype=object)[raw.labels]
        raw = replace(raw, covariates={**raw.covariates, hypothesis.label_name: column})
    if raw.subjects is not None and not np.ptp(raw.subjects):
        notify("All curves are of one subject. Its trials are compared, so the answer is of it alone.")
        return replace(raw, subjects=None)
    return raw


def _left_out(tests: Sequence[PermutationTest], reason: str) -> str:
    if not tests:
        return ""
    return f"Only the means were tested, and not {listed([test.name for test in tests])}: {reason}."
