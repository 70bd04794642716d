"""What the tasks of the test `envelope` add up, and what they keep of each point's ranks."""

import math
from dataclasses import dataclass

import numpy as np

from fdepth_dask.engine.runners.base import Record
from fdepth_dask.methods.group_tests.orders import ORDERS, Ranking
from fdepth_dask.methods.group_tests.statistics import Moments, Statistic
from fdepth_dask.methods.group_tests.sums import GroupSums
from fdepth_dask.numerics.arrays import Floats, Ints

# Statistics are equal but for rounding within this share of the curves' size, or within this much if they
# have no units. Variances come from differences of squares, and so have fewer good digits.
_LINEAR_TIE = 1e-12
_RATIO_TIE = 1e-8


@dataclass(frozen=True, eq=False)
class ObservedSums(GroupSums):
    """Sums and sums of squares about `origin`, a curve amid the others, which keeps their digits."""

    origin: Floats

    @property
    def layers(self) -> int:
        return 2

    def offsets(self, values: Floats, columns: slice) -> Floats:
        return values - self.origin[columns]

    def summands(self, units: Floats, labels: Ints, columns: slice) -> Floats:
        return np.stack([units, np.square(units)], axis=1)

    def summary(self, sums: Floats, columns: slice) -> Record:
        return {"sums": sums[:, :, 0].swapaxes(0, 1)}


@dataclass(frozen=True, eq=False)
class RankedStatistics(GroupSums):
    """Ranks the statistic of all arrangements under each null, and keeps what the order and envelope need."""

    origin: Floats
    # As (point, group).
    observed: Moments
    statistic: Statistic
    order: str
    studentised: bool
    tail_length: int

    @property
    def nulls(self) -> tuple[str, ...]:
        return ("curves", "residuals") if self.studentised else ("curves",)

    @property
    def is_linear(self) -> bool:
        return self.statistic.is_linear and not self.studentised

    @property
    def layers(self) -> int:
        return 1 if self.is_linear else 2 * len(self.nulls)

    @property
    def statistics(self) -> int:
        return int(self.of(self._observed_at(slice(0, 1))).shape[-1])

    def of(self, moments: Moments) -> Floats:
        return self.statistic.studentised(moments) if self.studentised else self.statistic.plain(moments)

    def slack(self, columns: slice) -> Floats:
        """For each point, the difference within which two values of the statistic are equal."""
        observed = self._observed_at(columns)
        if not self.is_linear:
            return np.full(len(observed.means), _RATIO_TIE)
        mean_squares = np.square(observed.means) + observed.squares / observed.sizes
        slack: Floats = _LINEAR_TIE * np.sqrt(mean_squares.max(axis=1))
        return slack

    def _observed_at(self, columns: slice) -> Moments:
        return Moments(self.observed.sizes, self.observed.means[columns], self.observed.squares[columns])

    def offsets(self, values: Floats, columns: slice) -> Floats:
        return values - self.origin[columns]

    def summands(self, units: Floats, labels: Ints, columns: slice) -> Floats:
        layers = [units] if self.is_linear else [units, np.square(units)]
        if self.studentised:
            observed = self._observed_at(columns)
            residuals = (units - observed.means.T[labels]) / np.sqrt(observed.variances).T[labels]
            layers += [residuals, np.square(residuals)]
        return np.stack(layers, axis=1)

    def summary(self, sums: Floats, columns: slice) -> Record:
        sizes = self.observed.sizes
        # A linear statistic never looks at the squares, so any array stands in for them.
        squares = sums[0] if self.is_linear else sums[1]
        of_curves = self.of(Moments.from_sums(sizes, sums[0], squares))
        summary = {"observed": of_curves[:, 0].copy()} | self._ranked("curves", of_curves, columns)
        if self.studentised:
            residuals = Moments.from_sums(sizes, sums[2], sums[3])
            variances = self._observed_at(columns).variances[:, None, :]
            means = residuals.means + _overall_means(residuals)
            rescaled = Moments(sizes, means * np.sqrt(variances), residuals.squares * variances)
            of_residuals = self.of(rescaled)
            of_residuals[:, 0] = of_curves[:, 0]
            summary |= self._ranked("residuals", of_residuals, columns)
        return summary

    def _ranked(self, null: str, values: Floats, columns: slice) -> dict[str, Floats]:
        kept = ranked(values, self.slack(columns), self.order, self.statistic.two_sided, self.tail_length)
        return {f"{null}.{key}": array for key, array in kept.items()}


def ranked(values: Floats, slack: Floats, order: str, two_sided: bool, tail_length: int) -> Record:
    """What an order and an envelope need of values as (point, arrangement, part), with a slack for each
    point.
    """
    points, count, parts = values.shape
    ranking = Ranking.of(values.swapaxes(1, 2).reshape(-1, count), slack.repeat(parts))
    # The ranks of both tails, each from the outside in.
    tails = np.array([np.arange(tail_length), count - 1 - np.arange(tail_length)])
    shape = (points, parts, *tails.shape)
    return {
        **ORDERS[order].summary(ranking, two_sided),
        "tail_values": ranking.values[:, tails].reshape(shape),
        "tail_arrangements": ranking.arrangements[:, tails].reshape(shape).astype(np.min_scalar_type(count)),
    }


def tail_length_for(alpha: float, arrangements: int) -> int:
    """An envelope leaves out at most so many arrangements, less one."""
    return math.floor(alpha * arrangements + 1e-9) + 1


def _overall_means(residuals: Moments) -> Floats:
    """For each arrangement, a draw of how the mean of all residuals would vary, as (point, arrangement, 1).

    Permuting N residuals leaves that mean at 0, so a group's mean has the variance 1/n − 1/N and not 1/n. The
    loss cancels in a contrast only if the groups are scaled alike. A group's mean under some other
    arrangement, shrunk to the variance 1/N, makes it up.
    """
    size = residuals.sizes[0]
    others = np.random.default_rng(0).permutation(residuals.means.shape[1])
    draws: Floats = residuals.means[:, others, :1] * np.sqrt(size / (residuals.sizes.sum() - size))
    return draws
