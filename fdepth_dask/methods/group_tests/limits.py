"""The envelope at any level, from the most extreme values of the permuted statistics."""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.methods.group_tests.means import (
    Compared,
    Envelope,
    MeanFindings,
    NullTails,
    TestedMeans,
    stretches_of,
)
from fdepth_dask.methods.group_tests.ranked import RankedStatistics
from fdepth_dask.methods.group_tests.statistics import Statistic, pair_weights
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.wording import group_name


@dataclass(frozen=True, eq=False)
class PermutedMeans(TestedMeans):
    """The group means, and as much of their permutations as an envelope needs."""

    work: RankedStatistics
    values: Floats
    nulls: list[NullTails]
    groups: tuple[str, ...]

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

    def findings(self, level: float, points: int) -> MeanFindings:
        envelope = self.envelope(level)
        can_reject = all(null.p_values.min() <= level for null in self.nulls)
        return MeanFindings(
            part_names=self.statistic.part_names(self.groups),
            statistic=self.statistic.name,
            studentised=self.studentised,
            envelope=envelope,
            stretches=stretches_of(envelope, points, self._described),
            possible_differences=envelope.possible_difference.reshape(-1, points).max(axis=1)
            if can_reject
            else None,
        )

    def _described(self, part: int, points: slice) -> tuple[Compared, Floats]:
        means, sizes = self.means[points], self.statistic.sizes
        group, other = self.statistic.compared(part, means)
        name = self.groups[group]
        if other is None:
            return Compared(name, "", f"in {group_name(name)} than overall"), means[
                :, group
            ] - means @ sizes / sizes.sum()
        words = f"in {group_name(name)} than in {group_name(self.groups[other])}"
        return Compared(name, self.groups[other], words), means[:, group] - means[:, other]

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
