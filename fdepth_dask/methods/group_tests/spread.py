"""The test `spread`: Kruskal and Wallis's test on the depths in the pooled sample (Ramsay and Chenouri)."""

from dataclasses import dataclass, field

import numpy as np

from fdepth_dask.engine.interface import Effort
from fdepth_dask.engine.rows import ArrayRows
from fdepth_dask.engine.runners.base import Pending, Record
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.methods.depths.pointwise import Mbd
from fdepth_dask.methods.group_tests.design import Design
from fdepth_dask.methods.group_tests.interface import Outcome, PermutationTest
from fdepth_dask.methods.group_tests.orders import p_values
from fdepth_dask.methods.group_tests.sums import BetweenGroups, Shuffles
from fdepth_dask.numerics.arrays import Floats

# Depths that agree to so many places are equal but for rounding.
_PLACES = 12
# The chi-squared law of the statistic needs groups of at least so many curves.
_FEWEST_FOR_CHI_SQUARED = 5


@dataclass(frozen=True)
class SpreadTest(PermutationTest):
    """A group that varies more has the less deep curves."""

    name = "spread"

    depth: Depth = field(default_factory=Mbd)

    def run(self, sample: BlockSample, shuffles: Shuffles, alpha: float) -> Pending[Outcome]:
        design = shuffles.design
        ranks = _centred_ranks(sample.member_depths([self.depth])[0])
        effort = Effort(self.name, flops=0, elements=0)
        summary = shuffles.summarise(effort, ArrayRows(ranks[:, None]), BetweenGroups(design.sizes))
        return shuffles.runner.call(_outcome, summary, design, ranks)


def _centred_ranks(depths: Floats) -> Floats:
    """Mid-ranks less their mean. Importing SciPy's would add a quarter to a brief `differ`."""
    _, value_of_curve, equal = np.unique(depths.round(_PLACES), return_inverse=True, return_counts=True)
    mid_ranks = equal.cumsum() - (equal - 1) / 2
    centred: Floats = mid_ranks[value_of_curve] - (len(depths) + 1) / 2
    return centred


def _outcome(summary: Record, design: Design, ranks: Floats) -> Outcome:
    """H is the sum of squares between the groups over the variance of the ranks, which allows for ties."""
    unit_ranks = design.unit_means(ranks)
    variance = unit_ranks.var(ddof=1)
    statistics = BetweenGroups.total(summary) / (variance or 1)
    every = p_values(-statistics)
    mean_ranks = np.bincount(design.labels, unit_ranks) / design.sizes / len(ranks) + 0.5
    return Outcome(float(statistics[0]), float(every[0]), every, mean_ranks=mean_ranks)


def follows_chi_squared(design: Design) -> bool:
    """Whether the curves are independent, and enough for `chi_squared_p_value`."""
    return not design.has_subjects and bool(design.sizes.min() >= _FEWEST_FOR_CHI_SQUARED)


def chi_squared_p_value(statistic: float, groups: int) -> float:
    """The p-value that Kruskal and Wallis's test gives without permutations."""
    from scipy.special import chdtrc

    return float(chdtrc(groups - 1, statistic))
