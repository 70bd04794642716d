"""The kernelized functional spatial depth, and the choice between its three algorithms.

| Algorithm | Time      | Formulas                 | Stages              |
|-----------|-----------|--------------------------|---------------------|
| Exact     | Cubic     | `signs`                  | `exact`             |
| Low rank  | Quadratic | `low_rank`               | `low_rank_passes`   |
| Landmarks | Linear    | `landmark_signs`         | `landmarks.scoring` |
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

from fdepth_dask.curves.metrics import WithMetric, metric_of
from fdepth_dask.engine.sizing import ELEMENT, FLOP
from fdepth_dask.engine.tiling import Tiling
from fdepth_dask.errors import ParameterError
from fdepth_dask.methods.depths.bandwidth import Bandwidth
from fdepth_dask.methods.depths.base import Algorithm, Membership
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.distance_pass import Preparation, SharedPassDepth, in_shared_pass
from fdepth_dask.methods.depths.fsd import spatial_depth
from fdepth_dask.methods.depths.kfsd.exact import exact_blockwise, exact_dense
from fdepth_dask.methods.depths.kfsd.landmark_signs import landmark_norms
from fdepth_dask.methods.depths.kfsd.low_rank import TOTALS_BESIDE_FACTOR
from fdepth_dask.methods.depths.kfsd.low_rank_passes import prepare_low_rank
from fdepth_dask.methods.depths.landmarks import Landmarks
from fdepth_dask.methods.depths.landmarks.scoring import LandmarkDepth, among_landmarks
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.distances import Tile
from fdepth_dask.support.parameters import parameter, require_count


@dataclass(frozen=True)
class Kfsd(Bandwidth, WithMetric, LandmarkDepth, SharedPassDepth):
    """Sguera, Galeano and Lillo (2014): FSD in the feature space of κ = exp(−‖x − y‖²/σ²). From 0 to 1."""

    rank: int | None = parameter(None, "Approximates KFSD in quadratic time; 256 is a good start.")

    sums_over_pairs = True

    def __post_init__(self) -> None:
        Bandwidth.__post_init__(self)
        LandmarkDepth.__post_init__(self)
        if self.rank is not None:
            require_count("rank", self.rank)
            if self.landmarks is not None:
                raise ParameterError("give either rank or landmarks, not both.", "landmarks")
            if metric_of(self).warps:
                raise ParameterError(
                    "`rank` needs a positive definite kernel, which an elastic metric does not give. Use "
                    "`landmarks`.",
                    "rank",
                )

    def algorithm_for(self, membership: Membership) -> Algorithm:
        if self.landmarks is not None:
            return Algorithm(blockwise=among_landmarks)
        if self.rank is not None:
            return Algorithm(blockwise=in_shared_pass, rounds_by_position=True)
        return Algorithm(blockwise=exact_blockwise, dense=exact_dense, rounds_by_position=True)

    def from_total(self, total: Floats, count: int, membership: Membership) -> Floats:
        return spatial_depth(total, count, membership)

    def total_among(self, landmarks: Landmarks, sigma: float, count: int) -> Callable[[Tile], Floats]:
        return landmark_norms(landmarks, sigma, count)

    # The rest serves the low-rank algorithm, which alone joins the shared pass.

    def _rank_in(self, count: int) -> int:
        assert self.rank is not None
        return min(self.rank, count)

    def pass_width(self, count: int, points: int) -> int:
        return self._rank_in(count) + TOTALS_BESIDE_FACTOR

    def pair_seconds(self, count: int, points: int, sides: int) -> float:
        # In single precision, a multiplication and an addition take as long as one in double.
        return 2 * ELEMENT + sides * FLOP * self.pass_width(count, points)

    @classmethod
    def prepare_pass(cls, sample: BlockSample, depths: Sequence[Self], tiling: Tiling) -> Preparation:
        ranks = [depth._rank_in(len(sample)) for depth in depths]
        return prepare_low_rank(sample.runtime, tiling, ranks, sample.sigmas(depths))
