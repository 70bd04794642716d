"""A sample that answers from one matrix of distances, for the many small splits of a study."""

from collections.abc import Hashable, Sequence

import numpy as np

from fdepth_dask.engine.dense import DenseEngine
from fdepth_dask.methods.depths.bandwidth import Bandwidth, bandwidths_from_matrix
from fdepth_dask.methods.depths.base import Algorithm, DepthFunction
from fdepth_dask.methods.depths.sample import Sample, distances_to
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.tile_statistics import comparable
from fdepth_dask.support.caching import cached_property


class DenseSample(Sample[Ints]):
    """A sample whose members and queries are positions among the curves of a `DenseEngine`."""

    def __init__(self, engine: DenseEngine, members: Ints) -> None:
        super().__init__(members)
        self.engine = engine
        self.weights = engine.space.weights
        self.values = engine.values[members]
        # What algorithms have worked out of the members, for their next queries.
        self.derived: dict[Hashable, Floats] = {}

    @cached_property
    def squared_within(self) -> Floats:
        """The squared distances between the members."""
        return self.squared_from(self.members)

    def squared_from(self, queries: Ints) -> Floats:
        """The squared distances, as an array (query, member)."""
        squared: Floats = self.engine.squared.take(queries, axis=0).take(self.members, axis=1)
        return squared

    def values_of(self, queries: Ints | None) -> Floats:
        """The curves to score: the queries, or without any the members."""
        return self.values if queries is None else self.engine.values[queries]

    def _function_of(self, algorithm: Algorithm) -> DepthFunction:
        if algorithm.dense is None:
            raise NotImplementedError("a depth without `runs_on_matrix` needs a BlockSample")
        return algorithm.dense

    def _find_sigmas(self, kernels: Sequence[Bandwidth]) -> list[float]:
        return bandwidths_from_matrix(kernels, self.squared_within)

    def distances_to_means(self, shares: Floats, queries: Ints) -> Floats:
        centre = self.engine.centre
        means = shares @ (self.values - centre)
        return distances_to(means, self.values_of(queries) - centre, self.weights)

    def mean_distances(self, shares: Floats, queries: Ints) -> Floats:
        return shares @ np.sqrt(self.squared_from(queries)).T

    def nearest(self, k: int, queries: Ints) -> Ints:
        return np.argsort(comparable(self.squared_from(queries)), axis=1, kind="stable")[:, :k]
