"""The terms of a linear model: numbers, factors and their interactions, with the words for their effects."""

from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.methods.covariates import Covariate
from fdepth_dask.methods.gaps.thinning import thirds_of
from fdepth_dask.methods.group_tests.means import Compared
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.support.wording import group_name


@dataclass(frozen=True, eq=False)
class Part:
    """One curve of an effect, such as a slope or the difference of two levels."""

    name: str
    # What it is of the term's coefficients.
    weights: Floats
    # Sentences and plots set the later of two levels against the earlier. They take `sign` times the part.
    sign: int
    told_name: str
    compared: Compared


@dataclass(frozen=True, eq=False)
class Term:
    """Some columns of a model, and the curves that tell their effect."""

    name: str
    columns: Floats
    parts: list[Part]
    # The curves in some groups that show the effect: a factor's levels, or a number's thirds.
    group_names: tuple[str, ...]
    groups: Ints
    is_number: bool = False

    @classmethod
    def of(cls, covariate: Covariate, column: NDArray[Any], in_pairs: bool = True) -> "Term":
        """A factor's levels are compared in pairs, or else each with the mean of all."""
        name, columns = covariate.name, covariate.columns(column)
        if covariate.levels:
            parts = _pairs(covariate.levels) if in_pairs else _against_all(covariate.levels)
            return cls(name, columns[:, 1:], parts, covariate.levels, columns.argmax(axis=1))
        slope = Part(
            name, np.array([1 / covariate.scale]), 1, name, Compared(name, "", f"for each unit of {name}")
        )
        groups = np.unique(thirds_of(column), return_inverse=True)[1]
        spans = (
            (column[groups == own].min(), column[groups == own].max()) for own in range(groups.max() + 1)
        )
        names = tuple(f"{name} {' to '.join(dict.fromkeys(f'{end:.4g}' for end in span))}" for span in spans)
        return cls(name, columns, [slope], names, groups, is_number=True)

    @classmethod
    def mean(cls, count: int, against: str) -> "Term":
        """That of one sample."""
        name = f"mean − {against}"
        part = Part(name, np.ones(1), 1, name, Compared("", against, f"than {against}"))
        return cls("mean", np.ones((count, 1)), [part], ("all",), np.zeros(count, dtype=np.int64))

    def times(self, other: "Term") -> "Term":
        """The interaction: how the `other`'s effect differs with this term."""
        if self.is_number and not other.is_number:
            return other.times(self)
        columns = (self.columns[:, :, None] * other.columns[:, None, :]).reshape(len(self.columns), -1)
        parts = []
        for outer, inner in product(self.parts, other.parts):
            effect = f"the slope on {other.name}" if other.is_number else f"the difference {inner.told_name}"
            name = f"({outer.told_name}) × ({inner.told_name})"
            weights = outer.sign * inner.sign * np.kron(outer.weights, inner.weights)
            parts.append(
                replace(
                    outer,
                    name=name,
                    told_name=name,
                    weights=weights,
                    sign=1,
                    compared=outer.compared._replace(subject=effect),
                )
            )
        cells, groups = np.unique(self.groups * len(other.group_names) + other.groups, return_inverse=True)
        names = [f"{first}, {second}" for first, second in product(self.group_names, other.group_names)]
        return Term(f"{self.name}:{other.name}", columns, parts, tuple(names[cell] for cell in cells), groups)


def _pairs(levels: tuple[str, ...]) -> list[Part]:
    # The first level has no column.
    weights = np.eye(len(levels))[:, 1:]
    return [
        Part(
            name=f"{first} − {second}",
            weights=weights[i] - weights[j],
            sign=-1,
            told_name=f"{second} − {first}",
            compared=Compared(second, first, f"in {group_name(second)} than in {group_name(first)}"),
        )
        for (i, first), (j, second) in combinations(enumerate(levels), 2)
    ]


def _against_all(levels: tuple[str, ...]) -> list[Part]:
    weights = np.eye(len(levels))[:, 1:] - 1 / len(levels)
    return [
        Part(
            f"{level} − all",
            own,
            1,
            f"{level} − all",
            Compared(level, "", f"in {group_name(level)} than overall"),
        )
        for level, own in zip(levels, weights, strict=True)
    ]
