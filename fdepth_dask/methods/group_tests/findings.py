"""What some tests have found together, and the tables of it that Python and jobs share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.methods.group_tests.design import Design
from fdepth_dask.methods.group_tests.linear.model import LinearModel
from fdepth_dask.methods.group_tests.means import Estimates, MeanFindings, Stretch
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


@dataclass(frozen=True, eq=False)
class Findings:
    """All that a comparison of groups has found."""

    # The groups of the curves, also where they only show the effect of a linear `model`.
    design: Design
    model: LinearModel | None
    layout: PlotGrid
    alpha: float
    permutations: int
    # Whether the permutations are all that the design allows.
    complete: bool
    least_p_value: float
    verdicts: list[GroupVerdict]
    # None without the test `envelope`.
    means: MeanFindings | None
    # What must stand beside the p-value, and what is to be said after the answer.
    caveat: str = ""
    remark: str = ""
    takes_observed: bool = False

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
            if self.means.estimates is not None:
                tables["effect"] = self._effect_table(self.means.estimates)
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
        grid, stretches = self.layout.grid, self.stretches
        return {
            "channel": _texts([self.channels[own.channel] for own in stretches]),
            "start": np.array([grid[own.first] for own in stretches]),
            "stop": np.array([grid[own.last] for own in stretches]),
            "group": _texts([own.compared.group for own in stretches]),
            "against": _texts([own.compared.against for own in stretches]),
            "least_difference": np.array([own.least for own in stretches]),
            "greatest_difference": np.array([own.greatest for own in stretches]),
        }

    def _envelope_table(self, means: MeanFindings) -> Columns:
        envelope = means.envelope
        columns = {name: getattr(envelope, name) for name in ("observed", "lower", "upper")}
        return self._by_point(means.part_names, columns | {"outside": envelope.sides != 0})

    def _effect_table(self, estimates: Estimates) -> Columns:
        names = ("estimate", "lower", "upper", "t", "f")
        return self._by_point(estimates.part_names, {name: getattr(estimates, name) for name in names})

    def _by_point(self, parts: list[str], columns: Columns) -> Columns:
        """From arrays as (point, part)."""
        grid = self.layout.grid
        return {
            "part": np.repeat(_texts(parts), len(self.channels) * len(grid)),
            "channel": np.tile(np.repeat(_texts(list(self.channels)), len(grid)), len(parts)),
            "point": np.tile(grid, len(parts) * len(self.channels)),
        } | {name: column.T.ravel() for name, column in columns.items()}


def _texts(items: list[str]) -> Texts:
    return np.array(items, dtype=object)
