"""What a regressor is, and what it learns from."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.interface import Arrays, Engine, Selection
from fdepth_dask.errors import InputError
from fdepth_dask.methods.kernel.held_out import first_copies, group_folds, held_out_groups
from fdepth_dask.numerics.arrays import LARGEST_VALUE, SMALLEST_SCALE, Bools, Floats, Ints

FEWEST_CURVES = 3
# A curve that makes up more than this share of the collection, such as a day without rain, is a common case.
# New curves will equal it too, so its copies need not be left out together.
_COMMON_SHARE = 0.1
_NEVER_COMMON = 5


@dataclass(frozen=True, eq=False)
class Examples:
    """Training curves with their measured targets."""

    engine: Engine[Any]
    curves: Selection
    target: Floats
    # Curves with the same number are left out together. With None, each is left out alone.
    groups: Ints | None = None

    @classmethod
    def of(cls, engine: Engine[Any], curves: Selection, target: Floats, subjects: Ints | None) -> "Examples":
        """The examples, with their `inseparable` groups."""
        return cls(engine, curves, target, inseparable(first_copies(engine, curves), target, subjects))

    def __len__(self) -> int:
        return len(self.target)

    def take(self, positions: Ints) -> "Examples":
        """Those at increasing positions."""
        if len(positions) == len(self):
            return self
        groups = None if self.groups is None else self.groups[positions]
        return Examples(self.engine, self.curves.take(positions), self.target[positions], groups)

    def drawn(self, purpose: str, size: int) -> Ints:
        """The positions of a seeded sample of at most `size`."""
        return self.engine.space.draw(purpose, len(self), size)


def inseparable(copies: Ints, target: Floats, subjects: Ints | None) -> Ints | None:
    """Groups that keep a subject's curves together, and the copies of a record too. None if there are none.

    Equal curves have equal `copies`.
    """
    groups = held_out_groups(_first_equal_records(copies, target), subjects)
    if groups is not None and groups.max() == 0:
        return subjects  # every curve is a copy of one of the first subject's
    return groups


def _first_equal_records(copies: Ints, target: Floats) -> Ints:
    """For each curve, the first that has the same values and the same target."""
    _, firsts, records, counts = np.unique(
        copies + 1j * target, return_index=True, return_inverse=True, return_counts=True
    )
    is_common = counts[records] > max(_NEVER_COMMON, _COMMON_SHARE * len(target))
    return np.where(is_common, np.arange(len(target)), firsts[records])


def numbered_groups(groups: Ints | None, count: int) -> Ints:
    """The groups of `count` curves, numbered from 0 without gaps. With None, each curve is its own."""
    return np.arange(count) if groups is None else np.unique(groups, return_inverse=True)[1]


def folds_of(groups: Ints | None, count: int, folds: int, random: np.random.Generator) -> Ints:
    """The fold of each of `count` curves. No group is divided, so few groups make fewer folds."""
    return group_folds(numbered_groups(groups, count), random, folds)


def check_target(target: Floats, subjects: Ints | None, name: str) -> None:
    """Refuse finite targets that nothing can be learnt from. `name` says whose they are."""
    if len(target) < FEWEST_CURVES:
        raise InputError(
            f"{name} has only {len(target)} sample(s), and a regression needs {FEWEST_CURVES}. Add curves."
        )
    if np.ptp(target) == 0:
        raise InputError(
            f"{name} is {target[0]:g} for every curve, so there is nothing to predict. Choose a target that "
            "varies."
        )
    if not SMALLEST_SCALE < np.abs(target).max() < LARGEST_VALUE:
        raise InputError(f"{name} reaches {np.abs(target).max():g}, which cannot be squared. Rescale it.")
    if subjects is not None and np.ptp(subjects) == 0:
        raise InputError(
            f"{name} comes from a single subject, so no subject can be left out to test the fit. Add "
            "subjects, or leave the groups out."
        )


@dataclass(frozen=True)
class Regressor(ABC):
    """A way to predict a number from a curve. It is a frozen dataclass whose fields are its parameters."""

    def check(self, space: Space) -> None:  # noqa: B027
        """Refuse curves that it cannot work on."""

    @abstractmethod
    def fit(self, examples: Examples) -> Arrays:
        """All that it needs to predict."""

    def set_aside(self, examples: Examples, fitted: Arrays) -> Bools:
        """The examples that `fit` has left out as faulty."""
        return np.zeros(len(examples), dtype=np.bool_)

    @abstractmethod
    def predict(self, engine: Engine[Any], fitted: Arrays, queries: Selection) -> Floats:
        """A number for each of the queries."""
