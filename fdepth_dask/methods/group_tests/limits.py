"""The envelope at any level, from the most extreme values of the permuted statistics."""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.methods.group_tests.ranked import RankedStatistics
from fdepth_dask.methods.group_tests.statistics import Statistic, pair_weights
from fdepth_dask.numerics.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Envelope:
    """The data's statistic and its envelope. Each array is (point, part), with the channels end to end."""

    observed: Floats
    lower: Floats
    upper: Floats
    # 1 above the envelope, −1 below it, and 0 within.
    sides: Ints
    # For each point, the greatest difference between two groups' means that the data leave possible.
    possible_difference: Floats


@dataclass(frozen=True, eq=False)
class NullTails:
    """Under one null: all p-values, and the most extreme values as (point, part, side, rank)."""

    p_values: Floats
    values: Floats
    arrangements: Ints

    def limits(self, level: float) -> Floats:
        """The range of the arrangements that are not rejected at `level`, as (point, part, side)."""
        is_kept: Bools = self.p_values > level
        outermost = is_kept[self.arrangements].argmax(axis=-1, keepdims=True)
        return np.take_along_axis(self.values, outermost, axis=-1)[..., 0]


@dataclass(frozen=True, eq=False)
class PermutedMeans:
    """The group means, and as much of their permutations as an envelope needs."""

    work: RankedStatistics
    values: Floats
    nulls: list[NullTails]

    @property
    def statistic(self) -> Statistic:
        return self.work.statistic

    @property
    def studentised(self) -> bool:
        return self.work.studentised

    @property
    def means(self) -> Floats:
        """(point, group)"""
        return self.work.observed.means + self.work.origin[:, None]

    @property
    def pooling_error(self) -> float:
        """The greatest ratio, over the pairs of groups, of a difference's variance to the pooled one."""
        observed = self.work.observed
        relative = (observed.variances / observed.pooled_variance).mean(axis=0)
        in_pair = np.abs(pair_weights(len(observed.sizes)))
        return float(((relative / observed.sizes) @ in_pair / ((1 / observed.sizes) @ in_pair)).max())

    def can_reject(self, level: float) -> bool:
        """Whether any arrangement has a p-value of at most `level`."""
        return all(null.p_values.min() <= level for null in self.nulls)

    def envelope(self, level: float) -> Envelope:
        """The data's statistic leaves it only if the test's p-value is at most `level`."""
        statistic, observed = self.statistic, self.work.observed
        limits = np.array([null.limits(level) for null in self.nulls])
        lower = limits[..., 0].min(axis=0) if statistic.two_sided else np.zeros(self.values.shape)
        upper = limits[..., 1].max(axis=0)
        slack = self.work.slack(slice(None))[:, None]
        sides = (self.values > upper + slack).astype(np.int64) - (self.values < lower - slack)

        curves = np.array([self.values, lower, upper])
        if self.studentised:
            curves = statistic.unstudentised(curves, observed)
        margins = statistic.margins((curves[2] - curves[1]) / 2, observed, self.studentised)
        differences = observed.means @ pair_weights(len(observed.sizes))
        possible = (np.abs(differences) + margins).max(axis=1)

        curves += statistic.baseline(observed, self.work.origin)
        if not statistic.two_sided:
            curves[1] = -np.inf
        return Envelope(curves[0], curves[1], curves[2], sides, possible)
