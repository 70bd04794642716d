"""The engine for studies: every split, fold and percentile indexes into one matrix of distances."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fdepth_dask.core.arrays import Floats, Ints
from fdepth_dask.core.bandwidth import Bandwidth, bandwidths_from_matrix
from fdepth_dask.core.counts import counts_against, counts_within
from fdepth_dask.core.depths.families import CountDepth, Depth, Membership, OnePassDepth, feature_shares
from fdepth_dask.core.depths.hmd import Hmd, joined_terms, rescaled
from fdepth_dask.core.depths.kfsd import Kfsd, Signs, cosine_sums, kernel_less_one
from fdepth_dask.core.depths.projected import project
from fdepth_dask.core.distances import centre_of, tiles
from fdepth_dask.core.sample import Sample, distances_to
from fdepth_dask.core.space import Space
from fdepth_dask.core.statistics import comparable, gather_tiles
from fdepth_dask.core.twins import digests, equalise, find_twins


class DenseEngine:
    """Curves in memory with their squared distances. Samples and queries are arrays of positions."""

    def __init__(self, values: Floats, squared: Floats, space: Space) -> None:
        self.squared, self.space, self.values = squared, space, values
        self.centre = centre_of(values)
        self._features = {0: values.T}

    def __call__(self, members: Ints) -> "DenseSample":
        return DenseSample(self, members)

    def features(self, projections: int) -> Floats:
        if projections not in self._features:
            projected = project(self.values, self.space.directions(projections), self.centre)
            self._features[projections] = equalise(projected, find_twins(digests(self.values)))
        return self._features[projections]


class DenseSample(Sample):
    def __init__(self, engine: DenseEngine, members: Ints) -> None:
        super().__init__(members)
        self.engine, self.weights = engine, engine.space.weights
        self.values = engine.values[members]
        self._sigmas: dict[Bandwidth, float] = {}
        self._less_one: dict[bytes, Floats] = {}

    @cached_property
    def _within(self) -> Floats:
        return self._squared(self.members)

    def _squared(self, queries: Ints) -> Floats:
        squared: Floats = self.engine.squared.take(queries, axis=0).take(self.members, axis=1)
        return squared

    def sigmas(self, kernels: Sequence[Bandwidth]) -> Floats:
        if missing := [kernel for kernel in kernels if kernel not in self._sigmas]:
            self._sigmas.update(zip(missing, bandwidths_from_matrix(missing, self._within), strict=True))
        return np.array([self._sigmas[kernel] for kernel in kernels])

    def depths(
        self,
        depths: Sequence[Depth],
        queries: Ints | None = None,
        membership: Membership = Membership.AS_GIVEN,
    ) -> Floats:
        left_out = membership is Membership.LEFT_OUT
        found: dict[Depth, Floats] = {}
        if spatial := [depth for depth in depths if isinstance(depth, Kfsd)]:
            found.update(
                zip(
                    spatial,
                    spatial[0].from_total(self._kfsd(spatial, queries), len(self), left_out),
                    strict=True,
                )
            )
        counts: dict[int, tuple[Floats, Floats]] = {}
        for depth in depths:
            if isinstance(depth, CountDepth):
                if depth.projections not in counts:
                    counts[depth.projections] = self._counts(depth.projections, queries)
                scores = depth.score(*counts[depth.projections], len(self) + membership)
                found[depth] = depth.gather(scores, feature_shares(self.weights, depth.projections))
            elif isinstance(depth, Hmd) and membership is Membership.JOINED and queries is not None:
                sigma, members = self.sigmas([depth])[0], self.member_depths([depth])[0]
                found[depth] = rescaled(joined_terms(self._squared(queries), sigma, members))
            elif isinstance(depth, OnePassDepth):
                found[depth] = depth.from_total(self._total(depth, queries), len(self), left_out)
        return np.array([found[depth] for depth in depths])

    def _counts(self, projections: int, queries: Ints | None) -> tuple[Floats, Floats]:
        features = self.engine.features(projections)
        sample = features.take(self.members, axis=1)
        return (
            counts_within(sample)
            if queries is None
            else counts_against(features.take(queries, axis=1), sample)
        )

    def _total(self, depth: OnePassDepth, queries: Ints | None) -> Floats:
        statistic = depth.statistic(self.sigmas([depth])[0] if isinstance(depth, Bandwidth) else None)
        x, y = (self.values, None) if queries is None else (self.engine.values[queries], self.values)
        totals, _ = gather_tiles([statistic], tiles(x, y, self.weights), mirror=y is None, same=y is None)
        return statistic.finish(totals[0])

    def _kfsd(self, depths: Sequence[Kfsd], queries: Ints | None) -> Floats:
        sigmas = self.sigmas(depths)
        if (key := sigmas.tobytes()) not in self._less_one:
            self._less_one[key] = kernel_less_one(self._within, sigmas)
        within = self._less_one[key]
        if queries is None:
            signs = Signs(within.copy(), self.values, self.values)
        else:
            signs = Signs(
                kernel_less_one(self._squared(queries).T.copy(), sigmas),
                self.values,
                self.engine.values[queries],
            )
        return cosine_sums(signs, signs, within, sigmas, self.weights)

    def distances_to_means(self, shares: Floats, queries: Ints) -> Floats:
        centre = self.engine.centre
        return distances_to(
            shares @ (self.values - centre), self.engine.values[queries] - centre, self.weights
        )

    def mean_distances(self, shares: Floats, queries: Ints) -> Floats:
        return shares @ np.sqrt(self._squared(queries)).T

    def nearest(self, k: int, queries: Ints) -> Ints:
        return np.argsort(comparable(self._squared(queries)), axis=1, kind="stable")[:, :k]
