"""The two families of depths: those that count, and those that measure distances."""

from abc import ABC, abstractmethod
from enum import IntEnum

import numpy as np

from fdepth_dask.core.arrays import Floats
from fdepth_dask.core.statistics import Statistic


class Membership(IntEnum):
    """How the scored curve changes the size of its sample."""

    LEFT_OUT = -1  # a member, scored among the others
    AS_GIVEN = 0
    JOINED = 1  # a new curve, scored by the conventions of WMD


class CountDepth(ABC):
    """A depth made of a score for each feature: a grid point, or a projection."""

    # 0 stands for the grid points.
    projections: int = 0

    @abstractmethod
    def score(self, below: Floats, above: Floats, count: int) -> Floats:
        """From the numbers of the `count` sample values strictly below and above."""

    def gather(self, scores: Floats, shares: Floats) -> Floats:
        """Reduce some features' scores; `shares` are their weights, of a total of 1."""
        # Not a matrix product, whose rounding would depend on a curve's position.
        total: Floats = (scores * shares[:, None]).sum(axis=0)
        return total

    def combine(self, first: Floats, second: Floats) -> Floats:
        return first + second


class DistanceDepth(ABC):
    """A depth made of a total over the sample."""

    @abstractmethod
    def from_total(self, total: Floats, count: int, left_out: bool) -> Floats:
        """The depth in a sample of `count` curves, or with `left_out` among the `count` − 1 others."""


class OnePassDepth(DistanceDepth):
    """A distance depth whose total takes one pass over the distances."""

    @abstractmethod
    def statistic(self, sigma: float | None) -> Statistic: ...


Depth = CountDepth | DistanceDepth


def feature_shares(weights: Floats, projections: int) -> Floats:
    return np.full(projections, 1 / projections) if projections else weights / weights.sum()


def spatial_depth(squared_norm: Floats, count: int) -> Floats:
    """1 − ‖sum of signs‖ / n, kept in [0, 1] against rounding."""
    return np.maximum(1 - np.sqrt(np.maximum(squared_norm, 0)) / count, 0)
