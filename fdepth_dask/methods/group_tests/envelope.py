"""The test `envelope`: do the means differ, and where? It is Myllymäki and Mrkvička's global envelope test.

Permuting labels is exact if the groups have one law. It is not if only their means agree: with groups of 10
and 50, the smaller of which varies three times as much, a test at 5% rejects half the time. For such designs
the statistic is studentised, and must be extreme under two *nulls* at once:

1. the permuted curves, which keeps the test exact for one law, however skewed;
2. the permuted standardised residuals, each scaled by the deviation of the group that it lands in, which has
   equal means and the data's own unequal variances.
"""

from dataclasses import dataclass, replace

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Pending, Record
from fdepth_dask.engine.spans import centre, stand_in
from fdepth_dask.errors import ParameterError, notify
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.group_tests.design import Design
from fdepth_dask.methods.group_tests.interface import Outcome, PermutationTest
from fdepth_dask.methods.group_tests.limits import PermutedMeans
from fdepth_dask.methods.group_tests.linear.effects import effect_outcome
from fdepth_dask.methods.group_tests.linear.flipping import Signs, flipped
from fdepth_dask.methods.group_tests.linear.model import LinearModel
from fdepth_dask.methods.group_tests.linear.ranking import Ranker
from fdepth_dask.methods.group_tests.means import NullTails
from fdepth_dask.methods.group_tests.orders import ORDERS, p_values
from fdepth_dask.methods.group_tests.permutations import ListedArrangements
from fdepth_dask.methods.group_tests.ranked import ObservedSums, RankedStatistics, tail_length_for
from fdepth_dask.methods.group_tests.statistics import MOST_GROUPS_IN_PAIRS, STATISTICS, Moments, Statistic
from fdepth_dask.methods.group_tests.sums import Shuffles
from fdepth_dask.support.parameters import require_choice

# Two groups whose sizes are within this ratio bear unequal variances well.
_NEARLY_EQUAL_SIZES = 1.1
# A variance from fewer units is too poor to studentise by.
_FEWEST_TO_STUDENTISE = 3
# How far pooling may understate the variance of a difference, and the p-value at which the data show that.
POOLING_ERROR = 1.25
_CLEARLY_UNEQUAL = 0.01


@dataclass(frozen=True)
class EnvelopeTest(PermutationTest):
    """Compares the curve of a statistic with those of permuted labels, at all points at once."""

    name = "envelope"

    statistic: str = "auto"
    order: str = "area"
    variances: str = "auto"

    def __post_init__(self) -> None:
        require_choice("statistic", self.statistic, "auto", "t", *STATISTICS)
        require_choice("order", self.order, *ORDERS)
        require_choice("variances", self.variances, "auto", "equal", "unequal")

    def check(self, design: Design) -> None:
        if self.variances != "unequal":
            return
        if design.is_paired:
            raise ParameterError(
                "paired conditions are compared within each subject, which needs no variances. Leave "
                "`variances` out.",
                "variances",
            )
        if design.sizes.min() < 2:
            raise ParameterError(
                f"the group '{design.names[design.sizes.argmin()]}' has one curve or subject, and so no "
                "variance. Leave `variances` out.",
                "variances",
            )

    def run(self, sample: BlockSample, shuffles: Shuffles, alpha: float) -> Pending[Outcome]:
        design, runner = shuffles.design, shuffles.runner
        points = sample.members.shape[1]
        origin = stand_in(runner, centre(runner, sample.members), points)
        unpermuted = replace(shuffles, arrangements=ListedArrangements(design.labels[None]))
        reading = Effort("group", flops=0, elements=0)
        pending = unpermuted.summarise(reading, sample.members, ObservedSums(origin))
        sums = stand_in(runner, pending["sums"], points, 2, len(design.names))
        observed = Moments.from_sums(design.sizes, sums[:, 0], sums[:, 1])
        work = RankedStatistics(
            origin,
            observed,
            self._statistic(design),
            self.order,
            studentised=self._studentises(shuffles, observed),
            tail_length=tail_length_for(alpha, len(shuffles.arrangements)),
        )
        summary = shuffles.summarise(replace(reading, name=self.name), sample.members, work)
        return runner.call(_outcome, work, summary, design.names)

    def run_linear(
        self,
        engine: BlockEngine,
        rows: Rows,
        model: LinearModel,
        signs: Signs,
        alpha: float,
        are_visits: bool,
    ) -> Pending[Outcome]:
        """The same for a linear model, on what was observed of the `rows`."""
        if self.variances != "auto":
            notify("`variances` has no effect here: the linear model always allows for unequal ones.")
        statistic = self.statistic if self.statistic in ("t", "f") else "effect"
        if are_visits and statistic == "f":
            notify("Curves with few visits have no F at each point, so their differences were tested.")
            statistic = "effect"
        ranker = Ranker(statistic, self.order, tail_length_for(alpha, len(signs)))
        slabs, summaries = flipped(engine, rows, model, signs, ranker, are_visits)
        return engine.runtime.runner.call(effect_outcome, model.effect.parts, ranker, slabs, summaries)

    def _statistic(self, design: Design) -> Statistic:
        by_default = "differences" if len(design.names) <= MOST_GROUPS_IN_PAIRS else "means"
        return STATISTICS[by_default if self.statistic == "auto" else self.statistic](design.sizes)

    def _studentises(self, shuffles: Shuffles, observed: Moments) -> bool:
        """The data decide it only where they are clear: a choice by chance would move the level."""
        design = shuffles.design
        if self.variances != "auto" or design.is_paired:
            return self.variances == "unequal"
        sizes = design.sizes
        if sizes.max() <= _NEARLY_EQUAL_SIZES * sizes.min():
            may_choose = sizes.min() >= _FEWEST_TO_STUDENTISE and not shuffles.arrangements.are_given
            return bool(may_choose) and _pooling_misleads(observed)
        if sizes.min() < _FEWEST_TO_STUDENTISE:
            notify(
                f"The group '{design.names[sizes.argmin()]}' has too few curves or subjects ({sizes.min()}) "
                "to tell its variance. The test of the means takes it to vary as the others do."
            )
            return False
        return True


def _pooling_misleads(observed: Moments) -> bool:
    """Equal sizes protect two groups from unequal variances, but not three or more."""
    if observed.pooling_error <= POOLING_ERROR:
        return False
    from scipy.special import fdtrc

    variances, freedom = observed.relative_variances, observed.sizes.min() - 1
    return bool(fdtrc(freedom, freedom, variances.max() / variances.min()) < _CLEARLY_UNEQUAL)


def _outcome(work: RankedStatistics, summary: Record, names: tuple[str, ...]) -> Outcome:
    nulls, own_measures = [], []
    for null in work.nulls:
        prefix = f"{null}."
        kept = {key.removeprefix(prefix): summary[key] for key in summary if key.startswith(prefix)}
        measures = ORDERS[work.order].measures(kept)
        own_measures.append(measures[0] / len(measures))
        nulls.append(NullTails(p_values(measures), kept["tail_values"], kept["tail_arrangements"]))
    return Outcome(
        statistic=float(max(own_measures)),
        p_value=float(max(null.p_values[0] for null in nulls)),
        arrangement_p_values=nulls[0].p_values,
        means=PermutedMeans(work, summary["observed"], nulls, names),
    )
