"""What a depth is, and the families that say how one is computed."""

import math
from abc import ABC, abstractmethod
from enum import Enum, IntEnum
from typing import ClassVar

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.errors import InputError
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.tile_statistics import Statistic
from fdepth_dask.support.code import fingerprint
from fdepth_dask.support.parameters import names_in, parameter_values


class Membership(IntEnum):
    """How the scored curve changes the size of its sample."""

    LEFT_OUT = -1  # a member, scored among the others
    AS_GIVEN = 0
    JOINED = 1  # a new curve, scored by the conventions of WMD


class Route(Enum):
    """An algorithm. An engine has code for some routes, and refuses the others."""

    COUNTS = "counts below and above"
    ONE_PASS = "one pass over the distances"
    EXACT_KFSD = "all pairs of signs"
    LOW_RANK = "a low-rank kernel"
    LANDMARKS = "weighted landmarks"
    EXTREMES = "the most extreme ranks"
    WHOLE_SAMPLE = "the whole sample at once"


class Depth(ABC):
    """A frozen dataclass whose fields are its parameters."""

    # False for an index that does not order curves from central to outlying.
    is_central: ClassVar[bool] = True

    @property
    @abstractmethod
    def route(self) -> Route: ...

    @property
    def compares_channels(self) -> bool:
        """Whether the channels' units weigh on it."""
        return True

    def least(self, count: int) -> float:
        """The least depth that a member of a sample can have, where that is known and often reached."""
        return -math.inf

    def __dask_tokenize__(self) -> str:
        """Dask hashes only the repr of this, which for a parameter could be cut short or hold an address."""
        from fdepth_dask.methods.depths import DEPTHS

        names = names_in(DEPTHS, self) or [type(self).__qualname__]
        return fingerprint([names[0], parameter_values(self)])


class CountDepth(Depth):
    """A depth that is the mean over the grid of a score of the curve's rank. It takes n log n time.

    Subclass it, define `score`, declare any parameters as annotated attributes, and call `register_depth`.

    Examples
    --------
    >>> class Halfspace(fd.CountDepth):
    ...     def score(self, below, above, count):
    ...         return (count - np.maximum(below, above)) / count
    >>> fd.register_depth("halfspace", Halfspace)
    >>> fd.depth([[0, 0], [1, 1], [2, 2], [3, 3]], "halfspace").tolist()
    [0.25, 0.5, 0.5, 0.25]
    """

    # The features are so many projections, or with 0 the grid points.
    projections: int = 0

    @property
    def route(self) -> Route:
        return Route.COUNTS

    @property
    def compares_channels(self) -> bool:
        return bool(self.projections)

    @abstractmethod
    def score(self, below: Floats, above: Floats, count: int) -> Floats:
        """The depth of single values.

        Parameters
        ----------
        below, above : array
            For each value, how many values of the sample are strictly below it and strictly above it.
        count : int
            The size of the sample.

        Returns
        -------
        array
            Of their shape.
        """

    def least(self, count: int) -> float:
        ends = np.array([[0.0, count - 1]])
        return float(self.score(ends, ends[:, ::-1], count).min())

    def gather(self, scores: Floats, shares: Floats) -> Floats:
        """Reduce some features' scores; `shares` are their weights, of a total of 1."""
        # Not a matrix product, whose rounding would depend on a curve's position.
        total: Floats = (scores * shares[:, None]).sum(axis=0)
        return total

    def combine(self, first: Floats, second: Floats) -> Floats:
        return first + second


class TotalDepth(Depth):
    """A depth made of a total over the sample."""

    @abstractmethod
    def from_total(self, total: Floats, count: int, left_out: bool) -> Floats:
        """The depth in a sample of `count` curves, or with `left_out` among the `count` − 1 others."""


class OnePassDepth(TotalDepth):
    """A depth whose total takes one pass over the distances."""

    @property
    def route(self) -> Route:
        return Route.ONE_PASS

    @abstractmethod
    def statistic(self, sigma: float) -> Statistic:
        """`sigma` is NaN for a depth without a bandwidth."""


def feature_shares(space: Space, projections: int) -> Floats:
    return np.full(projections, 1 / projections) if projections else space.shares


def spatial_depth(squared_norm: Floats, count: int) -> Floats:
    """1 − ‖sum of signs‖ / n, kept in [0, 1] against rounding."""
    return np.maximum(1 - np.sqrt(np.maximum(squared_norm, 0)) / count, 0)


def checked_depths(values: object, shape: tuple[int, ...], depth: Depth) -> Floats:
    """What a user's code returned."""
    result = np.asarray(values, dtype=np.float64)
    if result.shape != shape:
        raise InputError(
            f"{type(depth).__name__} gave the shape {result.shape}, where {shape} is needed. Correct it."
        )
    if not np.isfinite(result).all():
        raise InputError(f"{type(depth).__name__} gave a value that is not finite. Correct it.")
    return result
