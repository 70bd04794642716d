"""What some tests have found together, and the tables of it that Python and jobs share."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.methods.group_tests.design import Design
from fdepth_dask.methods.group_tests.limits import Envelope, PermutedMeans
from fdepth_dask.numerics.arrays import Floats, Texts

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class GroupVerdict:
    """What one test says."""

    test: str
    statistic: float
    p_value: float
    # Allowing for the other tests.
    adjusted_p_value: float
    # See `Outcome`.
    mean_ranks: Floats | None


@dataclass(frozen=True)
class Stretch:
    """Consecutive points of one channel at which one part of the statistic is outside its envelope."""

    part: int
    channel: int
    first: int
    last: int
    # The mean of `group` is set against that of `other`, or for None against that of all the curves.
    group: int
    other: int | None
    # The difference of those means where it is nearest to 0, and where it is farthest.
    least: float
    greatest: float
    # The sum over its points of how many widths of the envelope the statistic is from the envelope's middle.
    weight: float


@dataclass(frozen=True, eq=False)
class MeanFindings:
    """The envelope of the test of means, and where the data leave it."""

    part_names: list[str]
    # What the statistic is: one of `STATISTICS`.
    statistic: str
    studentised: bool
    envelope: Envelope
    # From the weightiest on.
    stretches: list[Stretch]
    # For each channel, the greatest difference of two means that the data leave possible. None if there are
    # too few arrangements for the envelope to leave any out.
    possible_differences: Floats | None

    @classmethod
    def of(
        cls, means: PermutedMeans, level: float, groups: tuple[str, ...], layout: PlotGrid
    ) -> "MeanFindings":
        """With the envelope that the data leave if the test's own p-value is at most `level`."""
        envelope = means.envelope(level)
        points = len(layout.grid)
        possible = envelope.possible_difference.reshape(-1, points).max(axis=1)
        return cls(
            part_names=means.statistic.part_names(groups),
            statistic=means.statistic.name,
            studentised=means.studentised,
            envelope=envelope,
            stretches=sorted(_stretches(means, envelope, points), key=lambda stretch: -stretch.weight),
            possible_differences=possible if means.can_reject(level) else None,
        )


def _stretches(means: PermutedMeans, envelope: Envelope, points: int) -> list[Stretch]:
    # The envelope of F has no lower limit, and F is never negative.
    lower = np.where(np.isinf(envelope.lower), 0, envelope.lower)
    widths = envelope.upper - lower
    from_middle = np.abs(envelope.observed - (envelope.upper + lower) / 2)
    weights = np.divide(from_middle, widths, out=np.ones(widths.shape), where=widths > 0)
    group_means, sizes = means.means, means.statistic.sizes

    stretches = []
    for part, sides in enumerate(envelope.sides.T):
        starts_run = (np.diff(sides, prepend=0) != 0) | (np.arange(len(sides)) % points == 0)
        edges = np.append(np.flatnonzero(starts_run), len(sides)).tolist()
        for start, stop in pairwise(edges):
            if not sides[start]:
                continue
            own_means = group_means[start:stop]
            group, other = means.statistic.compared(part, own_means)
            baseline = own_means @ sizes / sizes.sum() if other is None else own_means[:, other]
            differences = own_means[:, group] - baseline
            channel, first = divmod(start, points)
            stretch = Stretch(
                part=part,
                channel=channel,
                first=first,
                last=first + stop - start - 1,
                group=group,
                other=other,
                least=float(differences[np.abs(differences).argmin()]),
                greatest=float(differences[np.abs(differences).argmax()]),
                weight=float(weights[start:stop, part].sum()),
            )
            stretches.append(stretch)
    return stretches


@dataclass(frozen=True, eq=False)
class Findings:
    """All that a comparison of groups has found."""

    design: Design
    layout: PlotGrid
    alpha: float
    permutations: int
    # Whether the permutations are all that the design allows.
    complete: bool
    least_p_value: float
    verdicts: list[GroupVerdict]
    # None without the test `envelope`.
    means: MeanFindings | None

    @property
    def p_value(self) -> float:
        """Against the hypothesis that the groups differ in no way."""
        return min(verdict.adjusted_p_value for verdict in self.verdicts)

    @property
    def stretches(self) -> list[Stretch]:
        """Where the means differ, from the weightiest stretch on."""
        return [] if self.means is None else self.means.stretches

    @property
    def channels(self) -> tuple[str, ...]:
        """Curves without channels have one, with an empty name."""
        return self.layout.channels or ("",)

    def is_significant(self, verdict: GroupVerdict) -> bool:
        """Whether one of its tests finds a difference."""
        return verdict.adjusted_p_value <= self.alpha

    def tables(self) -> dict[str, Columns]:
        """The result tables by name."""
        tables = {"tests": self._tests_table()}
        if self.means is not None:
            tables |= {"regions": self._regions_table(), "envelope": self._envelope_table(self.means)}
        return tables

    def _tests_table(self) -> Columns:
        verdicts = self.verdicts
        return {
            "test": _texts([verdict.test for verdict in verdicts]),
            "statistic": np.array([verdict.statistic for verdict in verdicts]),
            "p_value": np.array([verdict.p_value for verdict in verdicts]),
            "adjusted_p_value": np.array([verdict.adjusted_p_value for verdict in verdicts]),
            "significant": np.array([self.is_significant(verdict) for verdict in verdicts]),
        }

    def _regions_table(self) -> Columns:
        names, grid, stretches = self.design.names, self.layout.grid, self.stretches
        return {
            "channel": _texts([self.channels[own.channel] for own in stretches]),
            "start": np.array([grid[own.first] for own in stretches]),
            "stop": np.array([grid[own.last] for own in stretches]),
            "group": _texts([names[own.group] for own in stretches]),
            "against": _texts(["" if own.other is None else names[own.other] for own in stretches]),
            "least_difference": np.array([own.least for own in stretches]),
            "greatest_difference": np.array([own.greatest for own in stretches]),
        }

    def _envelope_table(self, means: MeanFindings) -> Columns:
        envelope, grid = means.envelope, self.layout.grid
        values, parts = envelope.observed.shape
        return {
            "part": np.repeat(_texts(means.part_names), values),
            "channel": np.tile(np.repeat(_texts(list(self.channels)), len(grid)), parts),
            "point": np.tile(grid, parts * len(self.channels)),
            "observed": envelope.observed.T.ravel(),
            "lower": envelope.lower.T.ravel(),
            "upper": envelope.upper.T.ravel(),
            "outside": envelope.sides.T.ravel() != 0,
        }


def _texts(items: list[str]) -> Texts:
    return np.array(items, dtype=object)
