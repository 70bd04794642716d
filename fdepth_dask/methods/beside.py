"""Curves that carry covariates for a learner. Only one that asks for them sees more than the curves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeVar, cast

import numpy as np

from fdepth_dask.engine.rows import MappedRows, Rows
from fdepth_dask.engine.runners.base import Pending
from fdepth_dask.numerics.arrays import Floats, Ints

# What stands for the view in a table of importances.
COVARIATE = "covariate"
# So many curves tell what each covariate does to the predictions.
SHARES_FROM = 256

Curves = TypeVar("Curves")


@dataclass(frozen=True)
class Unchanged:
    """The map that leaves curves as they are."""

    def width(self, given: int) -> int:
        return given

    def __call__(self, rows: Floats) -> Floats:
        return rows


@dataclass(frozen=True, eq=False)
class WithCovariates(MappedRows):
    """They read as the curves alone."""

    covariates: Floats
    # How many of the columns each covariate has.
    widths: tuple[int, ...]

    def take(self, positions: Ints) -> Rows:
        return replace(self, rows=self.rows.take(positions), covariates=self.covariates[positions])


@dataclass(frozen=True, eq=False)
class _Appended(Rows):
    rows: Pending[Rows]
    covariates: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.covariates), self.rows.shape[1] + self.covariates.shape[1]

    @property
    def footprint(self) -> int:
        return self.rows.footprint + self.shape[1]

    def take(self, positions: Ints) -> Rows:
        return _Appended(self.rows.take(positions), self.covariates[positions])

    def part(self, rows: slice) -> Pending[Rows]:
        return _Appended(self.rows.part(rows), self.covariates[rows])

    def read(self) -> Floats:
        return np.hstack([self.rows.read(), self.covariates])


def appended(curves: Curves) -> Curves:
    """Rows that read as the curves, and then the columns of any covariates."""
    if not isinstance(curves, WithCovariates):
        return curves
    return cast(Curves, _Appended(curves.rows, curves.covariates))


def covariate_widths(curves: object) -> tuple[int, ...]:
    """Empty for curves that carry none."""
    return curves.widths if isinstance(curves, WithCovariates) else ()


def covariate_shares(predict: Callable[[Floats], Floats], values: Floats, widths: Sequence[int]) -> Floats:
    """Each covariate's share, beside the curve's, of how far predictions move when it is another curve's."""
    edges = np.cumsum([0, values.shape[1] - sum(widths), *widths])
    others = values[np.random.default_rng(0).permutation(len(values))]
    predicted = predict(values)
    moves = []
    for start, stop in pairwise(edges):
        swapped = values.copy()
        swapped[:, start:stop] = others[:, start:stop]
        moves.append(np.abs(predict(swapped) - predicted).mean())
    shares: Floats = np.array(moves[1:]) / (sum(moves) or 1)
    return shares
