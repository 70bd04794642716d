"""What a method may ask of a sample of curves, whichever engine holds it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from typing import Any, Generic, Self, cast

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.metrics import L2, Metric, metric_of
from fdepth_dask.engine.interface import Selected
from fdepth_dask.methods.depths.bandwidth import Bandwidth
from fdepth_dask.methods.depths.base import Algorithm, Depth, DepthFunction, Item, Key, Membership, group_by
from fdepth_dask.numerics.arrays import Floats, Ints


class Sample(ABC, Generic[Selected]):
    """The curves among which others are scored. Its own curves are its members, and the others queries.

    Results have one row for each depth or set of weights, and one column for each query.
    """

    def __init__(self, members: Selected) -> None:
        self.members = members
        self._member_depths: dict[Depth, Floats] = {}
        self._sigmas: dict[Bandwidth, float] = {}
        # The same sample in each metric that has been asked for. They share what they have computed.
        self._by_metric: dict[Metric, Sample[Selected]] = {L2: self}

    def __len__(self) -> int:
        return len(self.members)

    def under(self, metric: Metric) -> Self:
        """The same sample, with its distances in this metric."""
        if metric not in self._by_metric:
            self._by_metric[metric] = copy(self)
            self._by_metric[metric]._adopt(metric)
        return cast(Self, self._by_metric[metric])

    def sigmas(self, kernels: Sequence[object]) -> list[float]:
        """The bandwidth σ of each, computed once. It is NaN for a depth without one."""
        wanted = [kernel for kernel in kernels if isinstance(kernel, Bandwidth)]
        for metric, group in group_by(wanted, metric_of).items():
            _remembered(self._sigmas, group, self.under(metric)._find_sigmas)
        return [self._sigmas[kernel] if isinstance(kernel, Bandwidth) else math.nan for kernel in kernels]

    def member_depths(self, depths: Sequence[Depth]) -> Floats:
        """The depths of the sample's own curves, computed once for all methods."""
        return np.array(_remembered(self._member_depths, depths, self.depths))

    def depths(
        self,
        depths: Sequence[Depth],
        queries: Selected | None = None,
        membership: Membership = Membership.AS_GIVEN,
    ) -> Floats:
        """The depths of the queries; without queries, of the members."""
        return np.array(self.depth_rows(depths, queries, membership))

    def depth_rows(
        self,
        depths: Sequence[Depth],
        queries: Selected | None = None,
        membership: Membership = Membership.AS_GIVEN,
    ) -> list[Floats]:
        """The same as a list of rows, which an engine may not have computed yet."""
        self.sigmas(depths)  # now, so that all percentiles share their passes
        groups = group_by(
            dict.fromkeys(depths),
            lambda depth: (self._function_of(depth.algorithm_for(membership)), metric_of(depth)),
        )
        found: dict[Depth, Floats] = {}
        for (function, metric), group in groups.items():
            rows = function(self.under(metric), group, queries, membership)
            found |= {depth: rows[index] for index, depth in enumerate(group)}
        return [found[depth] for depth in depths]

    def stand_ins(self, depth: Depth) -> tuple["Sample[Selected]", Floats] | None:
        """The landmarks of a depth that has them, and a row of their depths times their shares."""
        return None

    def learnt(self, depth: Depth) -> dict[str, NDArray[Any]]:
        """What it has computed so far of its own curves for this depth, in a form that can be saved."""
        arrays = {}
        if depth in self._member_depths:
            arrays["depths"] = np.asarray(self._member_depths[depth])
        if isinstance(depth, Bandwidth) and depth in self._sigmas:
            arrays["bandwidth"] = np.asarray(self._sigmas[depth])
        return arrays

    def recall(self, depth: Depth, learnt: Mapping[str, NDArray[Any]]) -> None:
        """Take back what `learnt` gave, so that it is not computed again."""
        if "depths" in learnt:
            self._member_depths[depth] = learnt["depths"]
        if isinstance(depth, Bandwidth):
            self._sigmas[depth] = float(learnt["bandwidth"])

    @abstractmethod
    def _adopt(self, metric: Metric) -> None:
        """Turn this new copy of a sample to another metric."""

    @abstractmethod
    def _function_of(self, algorithm: Algorithm) -> DepthFunction:
        """The algorithm's function for this kind of sample."""

    @abstractmethod
    def _find_sigmas(self, kernels: Sequence[Bandwidth]) -> Sequence[float]:
        """The bandwidth σ of each kernel."""

    @abstractmethod
    def distances_to_means(self, shares: Floats, queries: Selected) -> Floats:
        """The distance ‖x − Σ sᵢyᵢ‖ of each query x to a weighted mean, for each row s of `shares`."""

    @abstractmethod
    def mean_distances(self, shares: Floats, queries: Selected) -> Floats:
        """The weighted mean distance Σ sᵢ‖x − yᵢ‖ of each query x, for each row s of `shares`."""

    @abstractmethod
    def nearest(self, k: int, queries: Selected) -> Ints:
        """For each query, a row with the positions of its k nearest members, nearest first."""


def _remembered(
    known: dict[Key, Item], keys: Sequence[Key], compute: Callable[[list[Key]], Iterable[Item]]
) -> list[Item]:
    """The item of each key. Those that are not yet `known` are computed together, and kept there."""
    try:
        return [known[key] for key in keys]
    except KeyError:
        missing = [key for key in dict.fromkeys(keys) if key not in known]
    known.update(zip(missing, compute(missing), strict=True))
    return [known[key] for key in keys]


def distances_to(curves: Floats, queries: Floats, weights: Floats) -> Floats:
    """The distances from a few curves to many. No matrix product, so that equal curves give equal rows."""
    return np.sqrt([np.square(queries - curve) @ weights for curve in curves])
