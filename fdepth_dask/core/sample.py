"""What a classifier may ask of a sample of curves, whichever engine holds it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from fdepth_dask.core.arrays import Floats, Ints
from fdepth_dask.core.depths.families import Depth, Membership


class Selection(Protocol):
    """Some curves, in the form that an engine addresses them by."""

    def __len__(self) -> int: ...

    def take(self, positions: Ints, /) -> Any: ...


class Sample(ABC):
    """Results have one row for each depth or set of weights, and one column for each query."""

    def __init__(self, members: Any) -> None:
        self.members = members
        self._member_depths: dict[Depth, Floats] = {}

    def __len__(self) -> int:
        return len(self.members)

    def member_depths(self, depths: Sequence[Depth]) -> Floats:
        """The depths of the sample's own curves, computed once for all methods."""
        if missing := [depth for depth in dict.fromkeys(depths) if depth not in self._member_depths]:
            self._member_depths.update(zip(missing, self.depths(missing), strict=True))
        return np.array([self._member_depths[depth] for depth in depths])

    @abstractmethod
    def depths(
        self, depths: Sequence[Depth], queries: Any = None, membership: Membership = Membership.AS_GIVEN
    ) -> Floats:
        """The depths of the queries; without queries, of the members."""

    @abstractmethod
    def distances_to_means(self, shares: Floats, queries: Any) -> Floats:
        """‖x − Σ sᵢyᵢ‖ for each row s of `shares`."""

    @abstractmethod
    def mean_distances(self, shares: Floats, queries: Any) -> Floats:
        """Σ sᵢ‖x − yᵢ‖ for each row s of `shares`."""

    @abstractmethod
    def nearest(self, k: int, queries: Any) -> Ints:
        """For each query, a row with the positions of its k nearest members, nearest first."""


def distances_to(curves: Floats, queries: Floats, weights: Floats) -> Floats:
    """A few curves against many, directly, so that equal curves give equal rows."""
    return np.sqrt([np.square(queries - curve) @ weights for curve in curves])
