"""A sample of any size, which answers a classifier's questions block by block."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.engine.columns import over_columns
from fdepth_dask.engine.rows import ArrayRows, Rows, read_rows
from fdepth_dask.engine.runners.base import Pending, Record, Stage, Value
from fdepth_dask.engine.sizing import ELEMENT, FLOP, Context
from fdepth_dask.engine.spans import add_records, centre, join_spans, map_spans, span_plan, stand_in
from fdepth_dask.engine.sweep import sweep
from fdepth_dask.engine.tiling import Tiling
from fdepth_dask.methods.depths.bandwidth import Bandwidth
from fdepth_dask.methods.depths.bandwidth.passes import find_bandwidths
from fdepth_dask.methods.depths.distance_pass import distance_depths
from fdepth_dask.methods.depths.extremes import extremal_depths
from fdepth_dask.methods.depths.families import (
    CountDepth,
    Depth,
    Membership,
    Route,
    TotalDepth,
    feature_shares,
)
from fdepth_dask.methods.depths.general import SampleDepth
from fdepth_dask.methods.depths.hmd import Hmd, rescaled_between
from fdepth_dask.methods.depths.landmark_passes import (
    drawn_bandwidths,
    fit_landmarks,
    landmark_depths,
    landmark_positions,
)
from fdepth_dask.methods.depths.landmarks import LandmarkDepth
from fdepth_dask.methods.depths.sample import Algorithm, Sample, distances_to
from fdepth_dask.methods.depths.scoring import Scoring
from fdepth_dask.methods.depths.whole_sample import whole_sample_depths
from fdepth_dask.numerics.arrays import Bools, Floats, Ints, ranges
from fdepth_dask.numerics.ranking import deepest, kept_count
from fdepth_dask.numerics.tile_statistics import Nearest, WeightedDistances


class BlockSample(Sample[Rows]):
    def __init__(self, context: Context, members: Rows) -> None:
        super().__init__(members)
        self.context = context
        self._landmarks: dict[int, Pending[Record]] = {}

    def _find_sigmas(self, kernels: Sequence[Bandwidth]) -> list[Pending[float]]:
        found: dict[Bandwidth, Pending[float]] = {
            kernel: kernel.bandwidth for kernel in kernels if kernel.bandwidth
        }
        for size, own in _by_landmarks([kernel for kernel in kernels if kernel not in found]).items():
            sigmas = (
                drawn_bandwidths(self.context, self.members, size, own)
                if size
                else find_bandwidths(self.context, self.members, own)
            )
            found |= {kernel: sigmas[index] for index, kernel in enumerate(own)}
        return [found[kernel] for kernel in kernels]

    def landmarks(self, size: int) -> Pending[Record]:
        if size not in self._landmarks:
            self._landmarks[size] = fit_landmarks(self.context, self.members, size)
        return self._landmarks[size]

    def stand_ins(self, depth: Depth) -> tuple["BlockSample", Ints, Floats] | None:
        if not (size := _landmarks_of(depth)):
            return None
        fitted, positions = self.landmarks(size), landmark_positions(self.context, self.members, size)
        values = ArrayRows(self._known(fitted["values"], len(positions), self.members.shape[1]))
        return BlockSample(self.context, values), positions, self._known(fitted["shares"], len(positions))

    def learnt(self, depth: Depth) -> dict[str, NDArray[Any]]:
        return super().learnt(depth) | dict(self._landmarks.get(_landmarks_of(depth), {}))

    def recall(self, depth: Depth, learnt: Record) -> None:
        super().recall(depth, learnt)
        if size := _landmarks_of(depth):
            self._landmarks[size] = learnt

    def _among_landmarks(
        self, depths: Sequence[LandmarkDepth], queries: Rows | None, membership: Membership
    ) -> list[Pending[Floats]]:
        found: dict[Depth, Pending[Floats]] = {}
        asked = self.members if queries is None else queries
        for size, own in _by_landmarks(depths).items():
            left_out = membership is Membership.LEFT_OUT
            rows = landmark_depths(
                self.context, self.landmarks(size), len(self), asked, own, self.sigmas(own), left_out
            )
            found |= {depth: rows[index] for index, depth in enumerate(own)}
        for depth in depths:
            if isinstance(depth, Hmd) and membership is Membership.JOINED:
                found[depth] = self.context.runner.call(
                    rescaled_between, found[depth], self.member_depths([depth])[0]
                )
        return [found[depth] for depth in depths]

    def _by_extremes(
        self, depths: Sequence[Depth], queries: Rows | None, membership: Membership
    ) -> list[Pending[Floats]]:
        return [extremal_depths(self.context, self.members, queries, membership is Membership.LEFT_OUT)]

    def _as_a_whole(
        self, depths: Sequence[SampleDepth], queries: Rows | None, membership: Membership
    ) -> list[Pending[Floats]]:
        asked = self.members if queries is None else queries
        return [whole_sample_depths(self.context, self.members, asked, depth, membership) for depth in depths]

    def _by_counts(
        self, depths: Sequence[CountDepth], queries: Rows | None, membership: Membership
    ) -> list[Pending[Floats]]:
        space, count = self.context.space, len(self) + membership
        works = [Scoring(depth, count, feature_shares(space, depth.projections)) for depth in depths]
        return over_columns(self.context, self.members, queries, works)

    def _by_distances(
        self, depths: Sequence[TotalDepth], queries: Rows | None, membership: Membership
    ) -> Pending[list[Floats]]:
        modal = [depth for depth in depths if isinstance(depth, Hmd) and membership is Membership.JOINED]
        joined: dict[TotalDepth, Floats] = dict(zip(modal, self.member_depths(modal), strict=True))
        sigmas = dict(zip(depths, self.sigmas(depths), strict=True))
        return distance_depths(
            self.context, self.members, queries, sigmas, membership is Membership.LEFT_OUT, joined
        )

    algorithms: ClassVar[Mapping[Route, Algorithm]] = {
        Route.COUNTS: _by_counts,
        Route.ONE_PASS: _by_distances,
        Route.EXACT_KFSD: _by_distances,
        Route.LOW_RANK: _by_distances,
        Route.LANDMARKS: _among_landmarks,
        Route.EXTREMES: _by_extremes,
        Route.WHOLE_SAMPLE: _as_a_whole,
    }

    def depths(
        self,
        depths: Sequence[Depth],
        queries: Rows | None = None,
        membership: Membership = Membership.AS_GIVEN,
    ) -> Floats:
        count = len(self if queries is None else queries)
        return np.array([self._known(row, count) for row in self.depth_rows(depths, queries, membership)])

    def _known(self, pending: Pending[Floats], *shape: int) -> Floats:
        return stand_in(self.context.runner, pending, *shape)

    def sums(self, shares: Floats | Bools) -> tuple[Floats, Floats]:
        """A central point o, and Σ sᵢ(yᵢ − o) for each row s of `shares`. Offsets keep their digits."""
        runner, points = self.context.runner, self.members.shape[1]
        origin = self._known(centre(runner, self.members), points)
        spans, cost = span_plan(self.context.sizing, self.members, 0)
        arguments = ((self.members.part(span), shares[:, span].copy(), origin) for span in spans)
        sums = runner.map(Stage("class-means", _weighted_sum, arguments, cost))
        return origin, self._known(runner.call(add_records, sums)["sum"], len(shares), points)

    def trimmed_means(self, depths: Sequence[Depth], alpha: float) -> Floats:
        """For each depth, the mean of the ⌈(1 − α)n⌉ deepest members."""
        count = kept_count(len(self), alpha)
        origin, sums = self.sums(deepest(self.member_depths(depths), count))
        return origin + sums / count

    def medians(self, depths: Sequence[Depth]) -> Floats:
        """For each depth, the deepest member."""
        return read_rows(self.members, deepest(self.member_depths(depths), 1).argmax(axis=1))

    def distances_to_means(self, shares: Floats, queries: Rows) -> Floats:
        arguments = (*self.sums(shares), self.context.space.weights)
        records = map_spans(
            self.context, "distances-to-means", _to_means, queries, *arguments, width=len(shares)
        )
        return self._known(self.context.runner.call(join_spans, records)[0], len(queries), len(shares)).T

    def mean_distances(self, shares: Floats, queries: Rows) -> Floats:
        tiling = Tiling.plan(
            self.context.sizing, self.members, queries, len(shares), ELEMENT + 2 * FLOP * len(shares)
        )
        totals = sweep(
            self.context,
            "weighted-distances",
            tiling,
            [WeightedDistances()],
            [[{"weights": shares[:, span].T.copy()}] for span in tiling.member_spans],
        )
        return self._known(totals[0], len(queries), len(shares)).T

    def nearest(self, k: int, queries: Rows) -> Ints:
        tiling = Tiling.plan(self.context.sizing, self.members, queries, 2 * k, ELEMENT * (1 + k / 2))
        positions = np.arange(len(self), dtype=np.float64)
        extras = [[{"position": positions[span]}] for span in tiling.member_spans]
        found = sweep(self.context, "neighbours", tiling, [Nearest(k)], extras)
        return self._known(found[0], len(queries), k, 2)[..., 1].astype(np.int64)


def _landmarks_of(depth: object) -> int:
    return (depth.landmarks or 0) if isinstance(depth, LandmarkDepth) else 0


def _by_landmarks(items: Sequence[Value]) -> dict[int, list[Value]]:
    """By their number of landmarks, or 0."""
    groups: dict[int, list[Value]] = {}
    for item in items:
        groups.setdefault(_landmarks_of(item), []).append(item)
    return groups


def _weighted_sum(part: Rows, shares: Floats | Bools, origin: Floats) -> Record:
    values = part.read()
    pieces = ranges(len(values), max(64, 2**16 // values.shape[1]))  # which stay in cache
    return {"sum": np.sum([shares[:, rows] @ (values[rows] - origin) for rows in pieces], axis=0)}


def _to_means(part: Rows, origin: Floats, offsets: Floats, weights: Floats) -> Record:
    return {"distances": distances_to(offsets, part.read() - origin, weights).T}
