"""The h-modal depth, and its rescaled form for a new curve that joins the sample."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.metrics import WithMetric
from fdepth_dask.curves.space import Space
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Pending
from fdepth_dask.engine.sweep import sweep
from fdepth_dask.methods.depths.bandwidth import Bandwidth
from fdepth_dask.methods.depths.base import Algorithm, Membership
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.dense_sample import DenseSample
from fdepth_dask.methods.depths.distance_pass import OnePassDepth, plan_pass
from fdepth_dask.methods.depths.landmarks import Landmarks, exponents
from fdepth_dask.methods.depths.landmarks.scoring import LandmarkDepth, among_landmarks
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.distances import Tile
from fdepth_dask.numerics.tile_statistics import KernelSum, TileStatistic

KERNEL_AT_ZERO = 2 / math.sqrt(2 * math.pi)
# The columns that describe a joined curve: its kernel sum, and the members' least and greatest depth with it.
_SUM, _LEAST, _GREATEST = range(3)


@dataclass(frozen=True)
class Hmd(Bandwidth, WithMetric, LandmarkDepth, OnePassDepth):
    """h-modal depth, Cuevas, Febrero and Fraiman (2006): Σᵢ (2/√(2π)) exp(−‖x − yᵢ‖²/2σ²). Up to 0.8 n."""

    counts_diagonal = True

    def __post_init__(self) -> None:
        Bandwidth.__post_init__(self)
        LandmarkDepth.__post_init__(self)

    def algorithm_for(self, membership: Membership) -> Algorithm:
        joined = membership is Membership.JOINED
        if self.landmarks is not None:
            return Algorithm(blockwise=_joined_among_landmarks if joined else among_landmarks)
        if joined:
            return Algorithm(blockwise=_joined_blockwise, dense=_joined_dense, rounds_by_position=True)
        return OnePassDepth.algorithm_for(self, membership)

    def least(self, count: int) -> float:
        return KERNEL_AT_ZERO

    def pass_width(self, count: int, points: int) -> int:
        return 3  # as many as a joined curve has

    def statistic(self, space: Space, sigma: float) -> TileStatistic:
        return _ModalSum(sigma)

    def total_among(self, landmarks: Landmarks, sigma: float, count: int) -> Callable[[Tile], Floats]:
        def total(tile: Tile) -> Floats:
            kernel = exponents(tile.squared, 2 * sigma**2)
            np.exp(kernel, out=kernel)
            mean = kernel @ landmarks.shares.astype(np.float32)
            # Some shares are negative.
            sums: Floats = count * np.maximum(mean, 0, dtype=np.float64)
            return sums

        return total

    def from_total(self, total: Floats, count: int, membership: Membership) -> Floats:
        if membership is Membership.LEFT_OUT:
            # A sum over n − 1 curves is scaled up to compare with sums over n.
            total = np.maximum(total - 1, 0) * count / (count - 1)
        return KERNEL_AT_ZERO * total


def _modal_kernel(squared: Floats, sigma: float) -> Floats:
    """exp(−d²/2σ²). Depths are sums of it times `KERNEL_AT_ZERO`."""
    exponent = squared * (-0.5 / sigma**2)
    return np.exp(exponent, out=exponent)


@dataclass(frozen=True)
class _ModalSum(KernelSum):
    sigma: float

    def transform(self, tile: Tile) -> Floats:
        return _modal_kernel(tile.squared, self.sigma)

    def gather(self, transformed: Floats, tile: Tile) -> Floats:
        return transformed @ np.ones(len(tile.y))


def _joined_columns(squared: Floats, sigma: float, member_depths: Floats) -> Floats:
    """For each new curve: its kernel sum, and the least and greatest depth of the members once it joins."""
    kernel = KERNEL_AT_ZERO * _modal_kernel(squared, sigma)
    raised = kernel + member_depths
    return np.stack([kernel.sum(axis=1), raised.min(axis=1), raised.max(axis=1)], axis=1)


def _rescaled(columns: Floats) -> Floats:
    """Each joined curve's depth on the scale from the least (0) to the greatest (1) of the n + 1 depths."""
    own = columns[:, _SUM] + KERNEL_AT_ZERO
    least = np.minimum(own, columns[:, _LEAST])
    greatest = np.maximum(own, columns[:, _GREATEST])
    all_equal = greatest - least <= 1e-12 * greatest
    scaled = (own - least) / np.where(all_equal, 1, greatest - least)
    # With all depths equal, the curve is either as central as the rest or, like them, alone.
    has_neighbours = columns[:, _SUM] > 1e-12
    return np.where(all_equal, has_neighbours, scaled)


@dataclass(frozen=True)
class _JoinedModal(TileStatistic):
    """The rescaled depth of joined curves. The members' extra of the name `extra` holds their depths."""

    sigma: float
    extra: str

    def of(self, tile: Tile) -> Floats:
        return _joined_columns(tile.squared, self.sigma, tile.y.extras[self.extra])

    def combine(self, first: Floats, second: Floats) -> Floats:
        sums = first[:, _SUM] + second[:, _SUM]
        least = np.minimum(first[:, _LEAST], second[:, _LEAST])
        greatest = np.maximum(first[:, _GREATEST], second[:, _GREATEST])
        return np.stack([sums, least, greatest], axis=1)

    def finish(self, total: Floats) -> Floats:
        return _rescaled(total)


def _joined_blockwise(
    sample: BlockSample, depths: Sequence[Hmd], queries: Rows | None, membership: Membership
) -> Pending[list[Floats]]:
    names = [f"member_depths{index}" for index in range(len(depths))]
    member_depths = dict(zip(names, sample.member_depths(depths), strict=True))
    statistics = [
        sample.runtime.runner.call(_JoinedModal, sigma, name)
        for sigma, name in zip(sample.sigmas(depths), names, strict=True)
    ]
    tiling = plan_pass(sample, depths, queries)
    extras = [[{name: member_depths[name][span] for name in names}] for span in tiling.member_spans]
    return sweep(sample.runtime, "hmd", tiling, statistics, extras)


def _joined_dense(
    sample: DenseSample, depths: Sequence[Hmd], queries: Ints | None, membership: Membership
) -> list[Floats]:
    squared = sample.squared_within if queries is None else sample.squared_from(queries)
    return [
        _rescaled(_joined_columns(squared, sigma, member_depths))
        for sigma, member_depths in zip(sample.sigmas(depths), sample.member_depths(depths), strict=True)
    ]


def _joined_among_landmarks(
    sample: BlockSample, depths: Sequence[Hmd], queries: Rows | None, membership: Membership
) -> list[Pending[Floats]]:
    rows = among_landmarks(sample, depths, queries, membership)
    return [
        sample.runtime.runner.call(_rescaled_between, row, sample.member_depths([depth])[0])
        for depth, row in zip(depths, rows, strict=True)
    ]


def _rescaled_between(sums: Floats, member_depths: Floats) -> Floats:
    """`_rescaled` for a sample so large that one more curve leaves its members' depths as they are."""
    least = np.full(len(sums), member_depths.min())
    greatest = np.full(len(sums), member_depths.max())
    return _rescaled(np.column_stack([sums, least, greatest]))
