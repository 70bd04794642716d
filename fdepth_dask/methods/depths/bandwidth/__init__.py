"""The bandwidth σ: a linearly interpolated percentile of the distances within a sample.

`passes` finds it exactly without holding the distances, by `order_statistics` within `brackets`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np

from fdepth_dask.errors import InputError, ParameterError, notify
from fdepth_dask.numerics.arrays import Bools, Floats, divide_up
from fdepth_dask.numerics.distances import Tile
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
    """Where σ lies among the sorted distances of the n(n − 1)/2 unordered pairs."""

    # The ranks of its two neighbours, from 0. Rank −1 is a curve's distance from itself.
    lower: int
    upper: int
    # How far it is from the lower to the upper.
    share: float

    def interpolate(self, lower_squared: float, upper_squared: float) -> float:
        """σ, from the squared distances at the two ranks."""
        lower = 0 if self.lower < 0 else math.sqrt(lower_squared)
        return lower + (math.sqrt(upper_squared) - lower) * self.share


def position_of(kernel: Bandwidth, count: int, equal_pairs: int) -> Position:
    """Where the kernel's percentile lies, if `equal_pairs` of the pairs of `count` curves are at 0."""
    assert kernel.percentile is not None
    pairs = count * (count - 1) // 2
    if equal_pairs == pairs:
        cause = "the sample has only one curve" if count == 1 else "all curves of the sample are equal"
        raise NoBandwidthError(f"{cause}, so no percentile of its distances is positive. Give `bandwidth`.")
    diagonal = count if kernel.counts_diagonal else 0
    position = _position(kernel.percentile, diagonal, first_rank=0, pairs=pairs)
    if position.upper >= equal_pairs:
        return position
    notify(
        f"Percentile {kernel.percentile:g} of a sample's distances is 0 (equal curves, or very few), so the "
        "bandwidth comes from the positive distances only."
    )
    return _position(kernel.percentile, diagonal=0, first_rank=equal_pairs, pairs=pairs)


@lru_cache(maxsize=1024)  # a study asks it again for every fold
def _position(percentile: float, diagonal: int, first_rank: int, pairs: int) -> Position:
    """Of a percentile of the list of `diagonal` zeros, then each pair from `first_rank` on, twice."""

    def rank_at(index: int) -> int:
        return max(-1, first_rank + (index - diagonal) // 2)

    length = diagonal + 2 * (pairs - first_rank)
    index = (length - 1) * float(percentile) / 100
    return Position(lower=rank_at(int(index)), upper=rank_at(math.ceil(index)), share=index % 1)


@lru_cache(maxsize=16)
def _above_diagonal(count: int) -> Bools:
    return ~np.tri(count, dtype=np.bool_)


def distinct_pairs(squared: Floats) -> Floats:
    """The entries above the diagonal of a square matrix."""
    return squared[_above_diagonal(len(squared))]


def pairs_in(tile: Tile) -> Floats:
    """The squared distances of a tile within a sample, with each unordered pair once."""
    return distinct_pairs(tile.squared) if tile.on_diagonal else tile.squared.ravel()


def bandwidths_from_matrix(kernels: Sequence[Bandwidth], squared: Floats) -> list[float]:
    """σ for each kernel, from all squared distances of a sample."""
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
    """σ for each kernel, estimated from the squared distances of some pairs i ≠ j of `count` curves."""
    ordered = np.sort(squared)
    drawn = len(ordered)
    pairs = count * (count - 1) // 2
    equal_in_draw = int(np.searchsorted(ordered, 0, side="right"))
    equal_pairs = divide_up(equal_in_draw * pairs, drawn)
    sigmas = []
    for kernel in kernels:
        position = position_of(kernel, count, equal_pairs)
        lower = ordered[position.lower * drawn // pairs]
        upper = ordered[position.upper * drawn // pairs]
        sigmas.append(position.interpolate(lower, upper))
    return sigmas
