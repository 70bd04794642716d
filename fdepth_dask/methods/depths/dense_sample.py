"""A sample that answers from one matrix of distances, for the many small splits of a study."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from fdepth_dask.curves.metrics import Metric
from fdepth_dask.engine.dense import DenseEngine
from fdepth_dask.methods.depths.bandwidth import Bandwidth, bandwidths_from_matrix
from fdepth_dask.methods.depths.base import Algorithm, DepthFunction
from fdepth_dask.methods.depths.sample import Sample, distances_to
from fdepth_dask.methods.metrics import remark_on_metric
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.distances import NO_PAIRS, Block, Tile
from fdepth_dask.numerics.tile_statistics import comparable


class DenseSample(Sample[Ints]):
    """A sample whose members and queries are positions among the curves of a `DenseEngine`."""

    def __init__(self, engine: DenseEngine, members: Ints) -> None:
        super().__init__(members)
        self.engine = engine
        self.space = engine.space
        self.values = engine.values[members]
        # What algorithms have worked out of the members, for their next queries.
        self.derived: dict[Hashable, Floats] = {}

    @property
    def squared_within(self) -> Floats:
        """The squared distances between the members."""
        if "squared" not in self.derived:
            self.derived["squared"] = self.squared_from(self.members)
        return self.derived["squared"]

    def squared_from(self, queries: Ints) -> Floats:
        """The squared distances, as an array (query, member)."""
        squared: Floats = (
            self.engine.squared(self.space.metric).take(queries, axis=0).take(self.members, axis=1)
        )
        return squared

    def tile_from(self, queries: Ints | None) -> Tile:
        """The same as one tile, by a ruler. Without queries, that of the members."""
        x, y = (
            Block(values, self.space.measure, self.engine.centre, slice(0, len(values)), {})
            for values in (self.values_of(queries), self.values)
        )
        return Tile(x, y, self.squared_from(self.members if queries is None else queries), NO_PAIRS)

    def values_of(self, queries: Ints | None) -> Floats:
        """The curves to score: the queries, or without any the members."""
        return self.values if queries is None else self.engine.values[queries]

    def _adopt(self, metric: Metric) -> None:
        self.space = replace(self.space, metric=metric)
        self.derived = {}
        remark_on_metric(self.engine, self.members, metric)

    def _function_of(self, algorithm: Algorithm) -> DepthFunction:
        if algorithm.dense is None:
            raise NotImplementedError("a depth without `runs_on_matrix` needs a BlockSample")
        return algorithm.dense

    def _find_sigmas(self, kernels: Sequence[Bandwidth]) -> list[float]:
        return bandwidths_from_matrix(kernels, self.squared_within)

    def distances_to_means(self, shares: Floats, queries: Ints) -> Floats:
        centre = self.engine.centre
        means = shares @ (self.values - centre)
        return distances_to(means, self.values_of(queries) - centre, self.space.weights)

    def mean_distances(self, shares: Floats, queries: Ints) -> Floats:
        return shares @ np.sqrt(self.squared_from(queries)).T

    def nearest(self, k: int, queries: Ints) -> Ints:
        return np.argsort(comparable(self.squared_from(queries)), axis=1, kind="stable")[:, :k]
