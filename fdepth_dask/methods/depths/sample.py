"""What a classifier may ask of a sample of curves, whichever engine holds it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Generic

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.engine.interface import Selected
from fdepth_dask.methods.depths.bandwidth import Bandwidth
from fdepth_dask.methods.depths.families import Depth, Membership, Route
from fdepth_dask.numerics.arrays import Floats, Ints

# Takes a sample, depths of its route, the queries and their membership, and gives a row for each depth.
Algorithm = Callable[[Any, Sequence[Any], Any, Membership], Sequence[Floats] | Floats]


class Sample(ABC, Generic[Selected]):
    """Results have one row for each depth or set of weights, and one column for each query."""

    # Depths whose routes lead to one algorithm are computed together.
    algorithms: ClassVar[Mapping[Route, Algorithm]]

    def __init__(self, members: Selected) -> None:
        self.members = members
        self._member_depths: dict[Depth, Floats] = {}
        self._sigmas: dict[Bandwidth, float] = {}

    def __len__(self) -> int:
        return len(self.members)

    def sigmas(self, kernels: Sequence[object]) -> list[float]:
        """σ for each, computed once. It is NaN for a depth without a bandwidth."""
        wanted = [kernel for kernel in dict.fromkeys(kernels) if isinstance(kernel, Bandwidth)]
        if missing := [kernel for kernel in wanted if kernel not in self._sigmas]:
            self._sigmas.update(zip(missing, self._find_sigmas(missing), strict=True))
        return [self._sigmas[kernel] if isinstance(kernel, Bandwidth) else math.nan for kernel in kernels]

    def member_depths(self, depths: Sequence[Depth]) -> Floats:
        """The depths of the sample's own curves, computed once for all methods."""
        if missing := [depth for depth in dict.fromkeys(depths) if depth not in self._member_depths]:
            self._member_depths.update(zip(missing, self.depths(missing), strict=True))
        return np.array([self._member_depths[depth] for depth in depths])

    def depth_rows(
        self,
        depths: Sequence[Depth],
        queries: Selected | None = None,
        membership: Membership = Membership.AS_GIVEN,
    ) -> list[Floats]:
        """`depths`, as rows that an engine may not have computed yet."""
        together: dict[Algorithm, list[Depth]] = {}
        for depth in dict.fromkeys(depths):
            if depth.route not in self.algorithms:
                raise NotImplementedError(f"{type(self).__name__} cannot compute {depth.route.value}")
            together.setdefault(self.algorithms[depth.route], []).append(depth)
        self.sigmas(depths)  # all percentiles share their passes
        found: dict[Depth, Floats] = {}
        for algorithm, own in together.items():
            rows = algorithm(self, own, queries, membership)
            found |= {depth: rows[index] for index, depth in enumerate(own)}
        return [found[depth] for depth in depths]

    def depths(
        self,
        depths: Sequence[Depth],
        queries: Selected | None = None,
        membership: Membership = Membership.AS_GIVEN,
    ) -> Floats:
        """The depths of the queries; without queries, of the members."""
        return np.array(self.depth_rows(depths, queries, membership))

    def stand_ins(self, depth: Depth) -> tuple["Sample[Selected]", Ints, Floats] | None:
        """The landmarks of a depth that has them, with their positions among the members and their shares."""
        return None

    def learnt(self, depth: Depth) -> dict[str, NDArray[Any]]:
        """What it has computed so far of its own curves for this depth, in a form that can be saved."""
        known: dict[str, Any] = {"depths": self._member_depths.get(depth)}
        known["bandwidth"] = self._sigmas.get(depth) if isinstance(depth, Bandwidth) else None
        return {name: np.asarray(value) for name, value in known.items() if value is not None}

    def recall(self, depth: Depth, learnt: Mapping[str, NDArray[Any]]) -> None:
        if "depths" in learnt:
            self._member_depths[depth] = learnt["depths"]
        if isinstance(depth, Bandwidth):
            self._sigmas[depth] = float(learnt["bandwidth"])

    @abstractmethod
    def _find_sigmas(self, kernels: Sequence[Bandwidth]) -> Sequence[float]: ...

    @abstractmethod
    def distances_to_means(self, shares: Floats, queries: Selected) -> Floats:
        """‖x − Σ sᵢyᵢ‖ for each row s of `shares`."""

    @abstractmethod
    def mean_distances(self, shares: Floats, queries: Selected) -> Floats:
        """Σ sᵢ‖x − yᵢ‖ for each row s of `shares`."""

    @abstractmethod
    def nearest(self, k: int, queries: Selected) -> Ints:
        """For each query, a row with the positions of its k nearest members, nearest first."""


def distances_to(curves: Floats, queries: Floats, weights: Floats) -> Floats:
    """A few curves against many, directly, so that equal curves give equal rows."""
    return np.sqrt([np.square(queries - curve) @ weights for curve in curves])
