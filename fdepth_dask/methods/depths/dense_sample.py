"""A sample that answers from one matrix of distances, for the many small splits of a study."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from fdepth_dask.engine.dense import DenseEngine
from fdepth_dask.methods.depths.bandwidth import Bandwidth, bandwidths_from_matrix
from fdepth_dask.methods.depths.families import CountDepth, Membership, OnePassDepth, Route, feature_shares
from fdepth_dask.methods.depths.general import SampleDepth
from fdepth_dask.methods.depths.hmd import Hmd, joined_terms, rescaled
from fdepth_dask.methods.depths.kfsd import Kfsd, Signs, cosine_sums, kernel_less_one
from fdepth_dask.methods.depths.sample import Algorithm, Sample, distances_to
from fdepth_dask.methods.depths.scoring import Scoring
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.columns import FeatureColumns
from fdepth_dask.numerics.distances import tiles
from fdepth_dask.numerics.tile_statistics import comparable, gather_tiles
from fdepth_dask.support.caching import cached_property


class DenseSample(Sample[Ints]):
    def __init__(self, engine: DenseEngine, members: Ints) -> None:
        super().__init__(members)
        self.engine, self.weights = engine, engine.space.weights
        self.values = engine.values[members]
        self._less_one: dict[bytes, Floats] = {}

    @cached_property
    def _within(self) -> Floats:
        return self._squared(self.members)

    def _squared(self, queries: Ints) -> Floats:
        squared: Floats = self.engine.squared.take(queries, axis=0).take(self.members, axis=1)
        return squared

    def _find_sigmas(self, kernels: Sequence[Bandwidth]) -> list[float]:
        return bandwidths_from_matrix(kernels, self._within)

    def _by_counts(
        self, depths: Sequence[CountDepth], queries: Ints | None, membership: Membership
    ) -> list[Floats]:
        columns, space = {}, self.engine.space
        for projections in {depth.projections for depth in depths}:
            features = self.engine.features(projections)
            asked = None if queries is None else features.take(queries, axis=1)
            columns[projections] = FeatureColumns(slice(None), features.take(self.members, axis=1), asked)
        return [
            Scoring(depth, len(self) + membership, feature_shares(space, depth.projections)).add(
                None, columns[depth.projections]
            )
            for depth in depths
        ]

    def _in_one_pass(
        self, depths: Sequence[OnePassDepth], queries: Ints | None, membership: Membership
    ) -> list[Floats]:
        rows = []
        x, y = (self.values, None) if queries is None else (self.engine.values[queries], self.values)
        for depth, sigma in zip(depths, self.sigmas(depths), strict=True):
            if isinstance(depth, Hmd) and membership is Membership.JOINED and queries is not None:
                rows.append(
                    rescaled(joined_terms(self._squared(queries), sigma, self.member_depths([depth])[0]))
                )
                continue
            statistic = depth.statistic(sigma)
            totals, _ = gather_tiles([statistic], tiles(x, y, self.weights), mirror=y is None, same=y is None)
            rows.append(
                depth.from_total(statistic.finish(totals[0]), len(self), membership is Membership.LEFT_OUT)
            )
        return rows

    def _kfsd(self, depths: Sequence[Kfsd], queries: Ints | None, membership: Membership) -> Floats:
        sigmas = np.array(self.sigmas(depths))
        if (key := sigmas.tobytes()) not in self._less_one:
            self._less_one[key] = kernel_less_one(self._within, sigmas)
        within = self._less_one[key]
        if queries is None:
            signs = Signs(within.copy(), self.values, self.values)
        else:
            less_one = kernel_less_one(self._squared(queries).T.copy(), sigmas)
            signs = Signs(less_one, self.values, self.engine.values[queries])
        totals = cosine_sums(signs, signs, within, sigmas, self.weights)
        return depths[0].from_total(totals, len(self), membership is Membership.LEFT_OUT)

    def _as_a_whole(
        self, depths: Sequence[SampleDepth], queries: Ints | None, membership: Membership
    ) -> list[Floats]:
        asked = self.values if queries is None else self.engine.values[queries]
        return [depth.scored(asked, self.values, self.weights, membership, 0) for depth in depths]

    algorithms: ClassVar[Mapping[Route, Algorithm]] = {
        Route.COUNTS: _by_counts,
        Route.ONE_PASS: _in_one_pass,
        Route.EXACT_KFSD: _kfsd,
        Route.WHOLE_SAMPLE: _as_a_whole,
    }

    def distances_to_means(self, shares: Floats, queries: Ints) -> Floats:
        centre = self.engine.centre
        return distances_to(
            shares @ (self.values - centre), self.engine.values[queries] - centre, self.weights
        )

    def mean_distances(self, shares: Floats, queries: Ints) -> Floats:
        return shares @ np.sqrt(self._squared(queries)).T

    def nearest(self, k: int, queries: Ints) -> Ints:
        return np.argsort(comparable(self._squared(queries)), axis=1, kind="stable")[:, :k]
