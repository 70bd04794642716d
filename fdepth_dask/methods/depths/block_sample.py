"""A sample of any size, which answers block by block."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.metrics import Metric, metric_of
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.columns import duplicates_among
from fdepth_dask.engine.rows import ArrayRows, Rows, read_rows
from fdepth_dask.engine.runners.base import Pending, Record, Stage
from fdepth_dask.engine.sizing import ELEMENT, FLOP, Runtime
from fdepth_dask.engine.spans import add_records, centre, join_spans, map_spans, span_plan, stand_in
from fdepth_dask.engine.sweep import sweep
from fdepth_dask.engine.tiling import Tiling
from fdepth_dask.methods.depths.bandwidth import Bandwidth
from fdepth_dask.methods.depths.bandwidth.passes import find_bandwidths
from fdepth_dask.methods.depths.base import Algorithm, Depth, DepthFunction, Membership, group_by
from fdepth_dask.methods.depths.landmarks.fitting import drawn_bandwidths, fit_landmarks
from fdepth_dask.methods.depths.sample import Sample, distances_to
from fdepth_dask.methods.metrics import remark_on_metric
from fdepth_dask.numerics.arrays import Bools, Floats, Ints
from fdepth_dask.numerics.duplicates import equalise
from fdepth_dask.numerics.ranking import deepest, kept_count
from fdepth_dask.numerics.tile_statistics import Nearest, WeightedDistances

# So many values stay in cache while they are summed.
_SUMMED_AT_ONCE = 2**16
# Up to so many curves, the exact bandwidth takes no longer than fitting landmarks does.
_MOST_FOR_EXACT_BANDWIDTH = 2**13


class BlockSample(Sample[Rows]):
    """A sample whose members and queries are `Rows`, which the tasks of a runner read."""

    def __init__(self, runtime: Runtime, members: Rows) -> None:
        super().__init__(members)
        self.runtime = runtime
        self._landmarks: dict[int, Pending[Record]] = {}

    def rows_of(self, queries: Rows | None) -> Rows:
        """The curves to score: the queries, or without any the members."""
        return self.members if queries is None else queries

    def _known(self, pending: Pending[Floats], *shape: int) -> Floats:
        return stand_in(self.runtime.runner, pending, *shape)

    def _adopt(self, metric: Metric) -> None:
        engine = BlockEngine(self.runtime).under(metric)
        self.runtime = engine.runtime
        self._landmarks = {}
        remark_on_metric(engine, self.members, metric)

    def _function_of(self, algorithm: Algorithm) -> DepthFunction:
        return algorithm.blockwise

    def depth_rows(
        self,
        depths: Sequence[Depth],
        queries: Rows | None = None,
        membership: Membership = Membership.AS_GIVEN,
    ) -> list[Pending[Floats]]:
        rows = super().depth_rows(depths, queries, membership)
        uneven = [at for at, depth in enumerate(depths) if depth.algorithm_for(membership).rounds_by_position]
        if uneven:
            duplicates = duplicates_among(self.runtime, self.rows_of(queries))
            for at in uneven:
                rows[at] = self.runtime.runner.call(_equalised, rows[at], duplicates)
        return rows

    def depths(
        self,
        depths: Sequence[Depth],
        queries: Rows | None = None,
        membership: Membership = Membership.AS_GIVEN,
    ) -> Floats:
        count = len(self.rows_of(queries))
        return np.array([self._known(row, count) for row in self.depth_rows(depths, queries, membership)])

    def _find_sigmas(self, kernels: Sequence[Bandwidth]) -> list[Pending[float]]:
        found: dict[Bandwidth, Pending[float]] = {
            kernel: kernel.bandwidth for kernel in kernels if kernel.bandwidth
        }
        by_percentile = [kernel for kernel in kernels if kernel not in found]
        for landmarks, group in group_by(by_percentile, _landmark_count).items():
            if landmarks and len(self) > _MOST_FOR_EXACT_BANDWIDTH:
                # The exact percentile takes quadratic time, which landmarks are there to avoid.
                sigmas: Sequence[float] | Floats = drawn_bandwidths(
                    self.runtime, self.members, landmarks, group
                )
            else:
                sigmas = find_bandwidths(self.runtime, self.members, group)
            found |= {kernel: sigmas[index] for index, kernel in enumerate(group)}
        return [found[kernel] for kernel in kernels]

    def landmarks(self, size: int) -> Pending[Record]:
        """So many landmarks with their shares, fitted once."""
        if size not in self._landmarks:
            self._landmarks[size] = fit_landmarks(self.runtime, self.members, size)
        return self._landmarks[size]

    def stand_ins(self, depth: Depth) -> tuple["BlockSample", Floats] | None:
        if not depth.landmark_count:
            return None
        fitted = self.under(metric_of(depth)).landmarks(depth.landmark_count)
        size = min(depth.landmark_count, len(self))
        curves = ArrayRows(self._known(fitted["values"], size, self.members.shape[1]))
        weights = self.depths([depth], curves) * self._known(fitted["shares"], size)
        return BlockSample(self.runtime, curves), weights

    def learnt(self, depth: Depth) -> dict[str, NDArray[Any]]:
        if not depth.landmark_count:
            return super().learnt(depth)
        return super().learnt(depth) | dict(
            self.under(metric_of(depth))._landmarks.get(depth.landmark_count, {})
        )

    def recall(self, depth: Depth, learnt: Record) -> None:
        super().recall(depth, learnt)
        if depth.landmark_count:
            self.under(metric_of(depth))._landmarks[depth.landmark_count] = learnt

    def sums(self, shares: Floats | Bools) -> tuple[Floats, Floats]:
        """A central point o, and Σ sᵢ(yᵢ − o) for each row s of `shares`. Offsets keep their digits."""
        runner = self.runtime.runner
        points = self.members.shape[1]
        origin = self._known(centre(runner, self.members), points)
        spans, cost = span_plan(self.runtime.sizing, self.members, width=0)
        tasks = ((self.members.part(span), shares[:, span].copy(), origin) for span in spans)
        records = runner.map(Stage("class-means", _weighted_sum, tasks, cost))
        total = runner.call(add_records, records)
        return origin, self._known(total["sum"], len(shares), points)

    def trimmed_means(self, depths: Sequence[Depth], alpha: float) -> Floats:
        """For each depth, the mean of the ⌈(1 − α)n⌉ deepest members."""
        count = kept_count(len(self), alpha)
        origin, sums = self.sums(deepest(self.member_depths(depths), count))
        return origin + sums / count

    def medians(self, depths: Sequence[Depth]) -> Floats:
        """For each depth, the deepest member."""
        positions = deepest(self.member_depths(depths), 1).argmax(axis=1)
        return read_rows(self.members, positions)

    def distances_to_means(self, shares: Floats, queries: Rows) -> Floats:
        origin, offsets = self.sums(shares)
        arguments = (origin, offsets, self.runtime.space.weights)
        records = map_spans(
            self.runtime, "distances-to-means", _to_means, queries, *arguments, width=len(shares)
        )
        distances = self.runtime.runner.call(join_spans, records)[0]
        return self._known(distances, len(queries), len(shares)).T

    def mean_distances(self, shares: Floats, queries: Rows) -> Floats:
        width = len(shares)
        tiling = Tiling.plan(
            self.runtime, self.members, queries, width, pair_seconds=ELEMENT + 2 * FLOP * width
        )
        extras = [[{"weights": shares[:, span].T.copy()}] for span in tiling.member_spans]
        totals = sweep(self.runtime, "weighted-distances", tiling, [WeightedDistances()], extras)
        return self._known(totals[0], len(queries), width).T

    def nearest(self, k: int, queries: Rows) -> Ints:
        tiling = Tiling.plan(
            self.runtime, self.members, queries, width=2 * k, pair_seconds=ELEMENT * (1 + k / 2)
        )
        positions = np.arange(len(self), dtype=np.float64)
        extras = [[{"position": positions[span]}] for span in tiling.member_spans]
        found = sweep(self.runtime, "neighbours", tiling, [Nearest(k)], extras)
        distances_and_positions = self._known(found[0], len(queries), k, 2)
        return distances_and_positions[..., 1].astype(np.int64)


def _landmark_count(kernel: Bandwidth) -> int:
    return kernel.landmark_count if isinstance(kernel, Depth) else 0


def _equalised(depths: Floats, duplicates: Ints) -> Floats:
    return equalise(depths.copy(), duplicates)


def _weighted_sum(part: Rows, shares: Floats | Bools, origin: Floats) -> Record:
    batches = part.batches(max(64, _SUMMED_AT_ONCE // part.shape[1]))
    return {"sum": np.sum([shares[:, rows] @ (values - origin) for rows, values in batches], axis=0)}


def _to_means(part: Rows, origin: Floats, offsets: Floats, weights: Floats) -> Record:
    return {"distances": distances_to(offsets, part.read() - origin, weights).T}
