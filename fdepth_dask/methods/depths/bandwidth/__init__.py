"""The bandwidth σ: a linearly interpolated percentile of the distances within a sample."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np

from fdepth_dask.errors import InputError, ParameterError, notify
from fdepth_dask.numerics.arrays import Bools, Floats
from fdepth_dask.support.parameters import parameter, require_between

DEFAULT_PERCENTILE = 15


@dataclass(frozen=True)
class Bandwidth:
    """The parameters of anything with a bandwidth: σ itself, or the percentile that gives it."""

    percentile: float | None = parameter(
        None, "Of the distances, for the bandwidth. Classifiers cross-validate a list.", several=True
    )
    bandwidth: float | None = parameter(None, "The bandwidth itself, in place of a percentile.")

    # As in fda.usc, HMD's percentile is over all n² pairs and KFSD's over the n(n − 1) with i ≠ j.
    counts_diagonal: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self.bandwidth is not None:
            require_between("bandwidth", self.bandwidth, 1e-100, 1e100)
            if self.percentile is not None:
                raise ParameterError("give either percentile or bandwidth, not both.", "bandwidth")
        elif self.percentile is None:
            object.__setattr__(self, "percentile", DEFAULT_PERCENTILE)
        else:
            require_between("percentile", self.percentile, 0, 100)


class NoBandwidthError(InputError):
    """The sample has no positive distance to take a percentile of."""


@dataclass(frozen=True)
class Position:
    """Where σ lies among the sorted distances of the n(n − 1)/2 unordered pairs. Rank −1 is the diagonal."""

    lower: int
    upper: int
    share: float

    def interpolate(self, lower_squared: float, upper_squared: float) -> float:
        lower = 0 if self.lower < 0 else math.sqrt(lower_squared)
        return lower + (math.sqrt(upper_squared) - lower) * self.share


def position_of(kernel: Bandwidth, count: int, equal_pairs: int) -> Position:
    """`equal_pairs` of the unordered pairs of the `count` curves are at distance 0."""
    assert kernel.percentile is not None
    pairs = count * (count - 1) // 2
    if equal_pairs == pairs:
        cause = "the sample has only one curve" if count == 1 else "all curves of the sample are equal"
        raise NoBandwidthError(f"{cause}, so no percentile of its distances is positive. Give `bandwidth`.")
    position = _position(kernel.percentile, count * kernel.counts_diagonal, 0, pairs)
    if position.upper >= equal_pairs:
        return position
    notify(
        f"Percentile {kernel.percentile:g} of a sample's distances is 0 (equal curves, or very few), so the "
        "bandwidth comes from the positive distances only."
    )
    return _position(kernel.percentile, 0, equal_pairs, pairs)


def _position(percentile: float, diagonal: int, first: int, pairs: int) -> Position:
    # The list is `diagonal` zeros, then each unordered pair from rank `first` on, twice.
    exact = (diagonal + 2 * (pairs - first) - 1) * float(percentile) / 100
    lower, upper = (max(-1, first + (index - diagonal) // 2) for index in (int(exact), math.ceil(exact)))
    return Position(lower, upper, exact % 1)


@lru_cache(maxsize=16)
def _above_diagonal(count: int) -> Bools:
    return ~np.tri(count, dtype=np.bool_)


def distinct_pairs(squared: Floats) -> Floats:
    """The entries above the diagonal."""
    return squared[_above_diagonal(len(squared))]


def bandwidths_from_matrix(kernels: Sequence[Bandwidth], squared: Floats) -> list[float]:
    ordered = np.sort(distinct_pairs(squared))
    equal_pairs = int(np.searchsorted(ordered, 0, side="right"))
    sigmas = []
    for kernel in kernels:
        if kernel.bandwidth is None:
            position = position_of(kernel, len(squared), equal_pairs)
            sigmas.append(position.interpolate(ordered[position.lower], ordered[position.upper]))
        else:
            sigmas.append(kernel.bandwidth)
    return sigmas


def bandwidths_from_draw(kernels: Sequence[Bandwidth], squared: Floats, count: int) -> list[float]:
    """From the distances of some pairs i ≠ j of a sample of `count` curves."""
    ordered, sigmas = np.sort(squared), []
    pairs = count * (count - 1) // 2
    equal_pairs = -(-int(np.searchsorted(ordered, 0, side="right")) * pairs // len(ordered))
    for kernel in kernels:
        at = position_of(kernel, count, equal_pairs)
        sigmas.append(
            at.interpolate(*(ordered[rank * len(ordered) // pairs] for rank in (at.lower, at.upper)))
        )
    return sigmas
