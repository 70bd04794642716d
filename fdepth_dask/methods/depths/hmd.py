"""The h-modal depth."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fdepth_dask.methods.depths.bandwidth import Bandwidth
from fdepth_dask.methods.depths.families import OnePassDepth, Route
from fdepth_dask.methods.depths.landmarks import LandmarkDepth, Landmarks, exponents
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.distances import Tile
from fdepth_dask.numerics.tile_statistics import KernelSum, Statistic

KERNEL_AT_ZERO = 2 / math.sqrt(2 * math.pi)


def modal_kernel(squared: Floats, sigma: float) -> Floats:
    """exp(−d²/2σ²); depths are sums of it times `KERNEL_AT_ZERO`."""
    exponent = squared * (-0.5 / sigma**2)
    return np.exp(exponent, out=exponent)


@dataclass(frozen=True)
class Hmd(Bandwidth, LandmarkDepth, OnePassDepth):
    """Cuevas, Febrero and Fraiman (2006): Σᵢ (2/√(2π)) exp(−‖x − yᵢ‖²/2σ²). From 0 to 0.8 n."""

    counts_diagonal = True

    def __post_init__(self) -> None:
        Bandwidth.__post_init__(self)
        LandmarkDepth.__post_init__(self)

    @property
    def route(self) -> Route:
        return Route.ONE_PASS if self.landmarks is None else Route.LANDMARKS

    def least(self, count: int) -> float:
        return KERNEL_AT_ZERO

    def total_among(self, landmarks: Landmarks, sigma: float, count: int) -> Callable[[Tile], Floats]:
        def total(tile: Tile) -> Floats:
            kernel = exponents(tile.squared, 2 * sigma**2)
            mean = np.exp(kernel, out=kernel) @ landmarks.shares.astype(np.float32)
            # Some shares are negative.
            sums: Floats = count * np.maximum(mean, 0, dtype=np.float64)
            return sums

        return total

    def statistic(self, sigma: float) -> Statistic:
        return _ModalSum(sigma)

    def from_total(self, total: Floats, count: int, left_out: bool) -> Floats:
        # A sum over n − 1 curves is scaled up to compare with sums over n.
        return KERNEL_AT_ZERO * (np.maximum(total - 1, 0) * count / (count - 1) if left_out else total)


@dataclass(frozen=True)
class _ModalSum(KernelSum):
    sigma: float

    def transform(self, tile: Tile) -> Floats:
        return modal_kernel(tile.squared, self.sigma)

    def gather(self, transformed: Floats, tile: Tile) -> Floats:
        return transformed @ np.ones(len(tile.y))


def joined_terms(squared: Floats, sigma: float, member_depths: Floats) -> Floats:
    """For each new curve: its kernel sum, and the least and greatest depth of the members once it joins."""
    kernel = KERNEL_AT_ZERO * modal_kernel(squared, sigma)
    raised = kernel + member_depths
    return np.stack([kernel.sum(axis=1), raised.min(axis=1), raised.max(axis=1)], axis=1)


def rescaled(terms: Floats) -> Floats:
    """The joined curve's depth on the scale from the least (0) to the greatest (1) of the n + 1 depths."""
    own = terms[:, 0] + KERNEL_AT_ZERO
    least, greatest = np.minimum(own, terms[:, 1]), np.maximum(own, terms[:, 2])
    flat = greatest - least <= 1e-12 * greatest
    # With all depths equal, the curve is either as central as the rest or, like them, alone.
    return np.where(flat, terms[:, 0] > 1e-12, (own - least) / np.where(flat, 1, greatest - least))


def rescaled_between(depths: Floats, member_depths: Floats) -> Floats:
    """`rescaled` for a sample so large that one more curve leaves its members' depths as they are."""
    return rescaled(np.column_stack(np.broadcast_arrays(depths, member_depths.min(), member_depths.max())))


@dataclass(frozen=True)
class JoinedModal(Statistic):
    """WMD's form of HMD. The sample's extra of the name `extra` holds the members' depths."""

    sigma: float
    extra: str

    def of(self, tile: Tile) -> Floats:
        return joined_terms(tile.squared, self.sigma, tile.y.extras[self.extra])

    def combine(self, first: Floats, second: Floats) -> Floats:
        operations = (np.add, np.minimum, np.maximum)
        return np.stack(
            [join(a, b) for join, a, b in zip(operations, first.T, second.T, strict=True)], axis=1
        )

    def finish(self, total: Floats) -> Floats:
        return rescaled(total)
