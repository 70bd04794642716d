"""What the envelope test compares at each point: the group means, their differences, or F.

Each statistic has a plain form for equal variances, and a studentised form after Welch for unequal ones.
Means and variances are arrays whose last axis is the group. A statistic's last axis is its *part*: a group, a
pair of groups, or F alone.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import combinations
from typing import ClassVar

import numpy as np

from fdepth_dask.numerics.arrays import Floats, Ints

# Variances are kept above this share of the variance of all units, so that groups without any divide.
_LEAST_VARIANCE = 1e-10
# More groups have too many pairs to read, so by default each is set against all.
MOST_GROUPS_IN_PAIRS = 6


@dataclass(frozen=True, eq=False)
class Moments:
    """The means of the groups, and their sums of squares about those means."""

    sizes: Ints
    means: Floats
    squares: Floats

    @classmethod
    def from_sums(cls, sizes: Ints, sums: Floats, sums_of_squares: Floats) -> "Moments":
        means = sums / sizes
        return cls(sizes, means, np.maximum(sums_of_squares - sums * means, 0))

    @property
    def overall_mean(self) -> Floats:
        mean: Floats = (self.means @ self.sizes / self.sizes.sum())[..., None]
        return mean

    @property
    def between_squares(self) -> Floats:
        squares: Floats = np.square(self.means - self.overall_mean) @ self.sizes.astype(np.float64)
        return squares[..., None]

    @property
    def variances(self) -> Floats:
        """Of each group."""
        return self._floored(self.squares / np.maximum(self.sizes - 1, 1))

    @property
    def pooled_variance(self) -> Floats:
        freedom = max(self.sizes.sum() - len(self.sizes), 1)
        return self._floored(self.squares.sum(axis=-1, keepdims=True) / freedom)

    @property
    def relative_variances(self) -> Floats:
        """Each group's variance over the pooled one, as a mean over the points."""
        relative: Floats = (self.variances / self.pooled_variance).mean(axis=0)
        return relative

    @property
    def pooling_error(self) -> float:
        """The greatest ratio, over the pairs of groups, of a difference's variance to the pooled one."""
        in_pair = np.abs(pair_weights(len(self.sizes)))
        return float(((self.relative_variances / self.sizes) @ in_pair / ((1 / self.sizes) @ in_pair)).max())

    def _floored(self, variances: Floats) -> Floats:
        overall = (self.squares.sum(axis=-1, keepdims=True) + self.between_squares) / self.sizes.sum()
        # Where all units agree, any variance gives a statistic of 0.
        floored: Floats = np.where(overall > 0, np.maximum(variances, _LEAST_VARIANCE * overall), 1)
        return floored


@dataclass(frozen=True, eq=False)
class Statistic(ABC):
    """A statistic of groups of these `sizes`."""

    sizes: Ints

    name: ClassVar[str]
    two_sided: ClassVar[bool] = True
    # Whether its plain form is in the units of the curves, and needs the means alone.
    is_linear: ClassVar[bool] = True

    @abstractmethod
    def part_names(self, groups: tuple[str, ...]) -> list[str]:
        """A name for each part."""

    @abstractmethod
    def plain(self, moments: Moments) -> Floats:
        """The statistic for groups that vary alike."""

    @abstractmethod
    def studentised(self, moments: Moments) -> Floats:
        """The statistic for groups of unequal variances."""

    def unstudentised(self, values: Floats, observed: Moments) -> Floats:
        """Studentised values as they are shown: where it can be done, in the units of the curves."""
        return values

    def baseline(self, observed: Moments, origin: Floats) -> Floats:
        """What is added for showing, as (point, 1), if the moments are those of the curves less `origin`."""
        return np.zeros((len(origin), 1))

    @abstractmethod
    def compared(self, part: int, means: Floats) -> tuple[int, int | None]:
        """The group that a part speaks of at some points, and the one it is set against: None for all."""

    @abstractmethod
    def margins(self, half_widths: Floats, observed: Moments, studentised: bool) -> Floats:
        """From half the envelope's width, the error in the difference of each pair of groups."""


def pairs_of(groups: int) -> list[tuple[int, int]]:
    """In the order a − b, a − c, b − c."""
    return list(combinations(range(groups), 2))


def pair_weights(groups: int) -> Floats:
    """The matrix (group, pair) that takes means to their differences."""
    first, second = np.transpose(pairs_of(groups))
    identity = np.eye(groups)
    return identity[:, first] - identity[:, second]


class Contrasts(Statistic):
    """Weighted sums of the group means, whose weights add up to 0.

    Studentised, each is Welch's t, turned into a normal score by Wallace's (1959) formula, so that
    arrangements with different degrees of freedom can be compared.
    """

    @property
    @abstractmethod
    def weights(self) -> Floats:
        """(group, part)"""

    def plain(self, moments: Moments) -> Floats:
        return moments.means @ self.weights

    def studentised(self, moments: Moments) -> Floats:
        variance, freedom = self._welch(moments)
        contrasts = self.plain(moments)
        root = np.sqrt(freedom * np.log1p(np.square(contrasts) / (variance * freedom)))
        scores: Floats = np.copysign(root, contrasts) * _wallace_factor(freedom)
        return scores

    def unstudentised(self, values: Floats, observed: Moments) -> Floats:
        variance, freedom = self._welch(observed)
        exponent = np.square(values / _wallace_factor(freedom)) / freedom
        contrasts = np.sqrt(variance * freedom * np.expm1(np.minimum(exponent, 100)))
        return np.copysign(contrasts, values)

    def _welch(self, moments: Moments) -> tuple[Floats, Floats]:
        """The variance of each contrast, and its degrees of freedom after Satterthwaite."""
        of_means = moments.variances / self.sizes
        # The squares below could overflow in the curves' own units.
        scale = of_means.sum(axis=-1, keepdims=True)
        shares = of_means / scale
        variance = shares @ self.weights**2
        freedom = np.square(variance) / ((np.square(shares) / (self.sizes - 1)) @ self.weights**4)
        return variance * scale, freedom


def _wallace_factor(freedom: Floats) -> Floats:
    return (8 * freedom + 1) / (8 * freedom + 3)


class Differences(Contrasts):
    """The difference of the means of each pair of groups."""

    name = "differences"

    @property
    def weights(self) -> Floats:
        return pair_weights(len(self.sizes))

    def part_names(self, groups: tuple[str, ...]) -> list[str]:
        return [f"{groups[first]} − {groups[second]}" for first, second in pairs_of(len(groups))]

    def compared(self, part: int, means: Floats) -> tuple[int, int | None]:
        first, second = pairs_of(len(self.sizes))[part]
        return second, first

    def margins(self, half_widths: Floats, observed: Moments, studentised: bool) -> Floats:
        return half_widths


class Means(Contrasts):
    """The mean of each group. It is ranked as its offset from the mean of all, which never moves."""

    name = "means"

    @property
    def weights(self) -> Floats:
        weights: Floats = np.eye(len(self.sizes)) - (self.sizes / self.sizes.sum())[:, None]
        return weights

    def part_names(self, groups: tuple[str, ...]) -> list[str]:
        return list(groups)

    def baseline(self, observed: Moments, origin: Floats) -> Floats:
        return observed.overall_mean + origin[:, None]

    def compared(self, part: int, means: Floats) -> tuple[int, int | None]:
        return part, None

    def margins(self, half_widths: Floats, observed: Moments, studentised: bool) -> Floats:
        return half_widths @ np.abs(pair_weights(len(self.sizes)))


class FRatio(Statistic):
    """The F of a one-way analysis of variance."""

    name = "f"
    two_sided = False
    is_linear = False

    def part_names(self, groups: tuple[str, ...]) -> list[str]:
        return ["F"]

    def plain(self, moments: Moments) -> Floats:
        return moments.between_squares / (len(self.sizes) - 1) / moments.pooled_variance

    def studentised(self, moments: Moments) -> Floats:
        """Welch's (1951) F."""
        groups = len(self.sizes)
        precisions = self.sizes / moments.variances
        shares = precisions / precisions.sum(axis=-1, keepdims=True)
        centre = (shares * moments.means).sum(axis=-1, keepdims=True)
        between = (precisions * np.square(moments.means - centre)).sum(axis=-1, keepdims=True) / (groups - 1)
        uncertainty = (np.square(1 - shares) / (self.sizes - 1)).sum(axis=-1, keepdims=True)
        ratios: Floats = between / (1 + 2 * (groups - 2) / (groups**2 - 1) * uncertainty)
        return ratios

    def compared(self, part: int, means: Floats) -> tuple[int, int | None]:
        order = np.argsort(means.mean(axis=0), kind="stable")
        return int(order[0]), int(order[-1])

    def margins(self, half_widths: Floats, observed: Moments, studentised: bool) -> Floats:
        """Scheffé's intervals. The envelope of F starts at 0, so its limit is twice its half-width."""
        variances = observed.variances if studentised else observed.pooled_variance
        of_pairs = (variances / self.sizes) @ np.abs(pair_weights(len(self.sizes)))
        return np.sqrt((len(self.sizes) - 1) * 2 * half_widths * of_pairs)


STATISTICS: dict[str, type[Statistic]] = {own.name: own for own in (Differences, Means, FRatio)}
