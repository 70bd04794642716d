"""What a method may ask of whatever holds the curves."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.metrics import Metric
from fdepth_dask.curves.space import Space
from fdepth_dask.numerics.arrays import Floats, Ints


class Selection(Protocol):
    """Some curves, in the form that an engine addresses them by."""

    def __len__(self) -> int: ...

    def take(self, positions: Ints, /) -> Self: ...


Selected = TypeVar("Selected", bound=Selection)

Arrays = Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class Effort:
    """What some work takes, so that an engine can cut and plan it.

    The operations are those for one curve, or for `Engine.at_once` those of the whole task.
    """

    # Of its stage, in plans and in the progress.
    name: str
    # Operations in matrix products.
    flops: float
    # Simple operations on one number, such as a comparison or an exponential.
    elements: float
    # Bytes that a task holds whatever its curves.
    memory: float = 0
    # Bytes that each curve adds, beyond its own values.
    curve_memory: float = 0


class Engine(ABC, Generic[Selected]):
    """What holds curves and runs functions on them.

    Arrays that it returns may not be computed yet, and can then only be passed back to it, or to `known`.
    """

    space: Space

    @abstractmethod
    def in_space(self, space: Space) -> Self:
        """The same engine for curves in another space."""

    @abstractmethod
    def variances(self, members: Selected) -> Floats:
        """The variance of these curves at each point."""

    @abstractmethod
    def at_once(
        self, effort: Effort, function: Callable[..., Arrays], held: Sequence[Selected], *arguments: object
    ) -> Arrays:
        """`function(*values, *arguments)` in one task, which holds the values of all of `held`."""

    @abstractmethod
    def for_each(
        self,
        effort: Effort,
        function: Callable[..., Floats],
        curves: Selected,
        width: int,
        *arguments: object,
    ) -> Floats:
        """`function(values, *arguments)` gives a row of `width` numbers for each curve of a block."""

    @abstractmethod
    def add_up(
        self,
        effort: Effort,
        function: Callable[..., Arrays],
        curves: Selected,
        per_curve: NDArray[Any],
        *arguments: object,
    ) -> Arrays:
        """The sums of `function(values, rows, *arguments)` over blocks of the curves.

        `per_curve` is any array with a row for each curve, such as classes, targets or weights. `rows` are
        those of the block. `effort.memory` should cover what `function` returns.
        """

    def learnt_from(
        self, effort: Effort, function: Callable[..., Arrays], curves: Selected, *arguments: object
    ) -> Arrays:
        """`at_once`, but a lazy graph does not put it off, so that faults and notes come with the call."""
        return self.at_once(effort, function, [curves], *arguments)

    def known(self, array: NDArray[Any] | float, *shape: int) -> NDArray[Any]:
        """The array's values. While planning, numbers from 0 to 1 stand in for them."""
        return np.asarray(array)

    def under(self, metric: Metric) -> Self:
        """The same engine, with its distances in this metric."""
        return self.in_space(replace(self.space, metric=metric))

    def balanced_on(self, members: Selected) -> Self:
        """The engine with each channel weighted by its variance in these curves, if the space asks so."""
        if not self.space.balanced:
            return self
        weights = self._balanced_weights(members)
        return self.in_space(replace(self.space, weights=weights, balanced=False))

    def _balanced_weights(self, members: Selected) -> Floats:
        return self.space.balanced_weights(self.variances(members))


def variances_from(sums: Floats, squares: Floats, count: int) -> Floats:
    """The variances, from the sums of the offsets from some central curve and of their squares."""
    return np.maximum(squares / count - np.square(sums / count), 0)
