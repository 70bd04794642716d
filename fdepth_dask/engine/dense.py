"""The engine for studies: every split, fold and percentile indexes into one matrix of distances."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

from numpy.typing import NDArray

from fdepth_dask.curves.metrics import Metric
from fdepth_dask.curves.space import Space
from fdepth_dask.engine.interface import Arrays, Effort, Engine
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.columns import project
from fdepth_dask.numerics.distances import centre_of, squared_distances
from fdepth_dask.numerics.duplicates import digests, equalise, find_duplicates


class DenseEngine(Engine[Ints]):
    """Curves in memory with their squared distances. Samples and queries are arrays of positions."""

    def __init__(self, values: Floats, matrices: Mapping[Metric, Floats], space: Space) -> None:
        """`matrices` are the squared distances that are known already."""
        self.values = values
        self.space = space
        self._matrices = dict(matrices)
        self.centre = centre_of(values)
        self._features = {0: values.T}

    def squared(self, metric: Metric) -> Floats:
        """The squared distances between all curves."""
        if metric not in self._matrices:
            self._matrices[metric] = squared_distances(self.values, None, self.under(metric).space.measure)
        return self._matrices[metric]

    def in_space(self, space: Space) -> Self:
        return type(self)(self.values, {}, space)

    def variances(self, members: Ints) -> Floats:
        # Less one of them, a constant point is exactly 0.
        variances: Floats = (self.values[members] - self.values[members[0]]).var(axis=0)
        return variances

    def at_once(
        self, effort: Effort, function: Callable[..., Arrays], held: Sequence[Ints], *arguments: object
    ) -> Arrays:
        return function(*(self.values[curves] for curves in held), *arguments)

    def for_each(
        self, effort: Effort, function: Callable[..., Floats], curves: Ints, width: int, *arguments: object
    ) -> Floats:
        return function(self.values[curves], *arguments)

    def add_up(
        self,
        effort: Effort,
        function: Callable[..., Arrays],
        curves: Ints,
        per_curve: NDArray[Any],
        *arguments: object,
    ) -> Arrays:
        return function(self.values[curves], per_curve, *arguments)

    def features(self, projections: int) -> Floats:
        """So many projections of all curves, or with 0 their values, as an array (feature, curve)."""
        if projections not in self._features:
            projected = project(self.values, self.space.directions(projections), self.centre)
            self._features[projections] = equalise(projected, find_duplicates(digests(self.values)))
        return self._features[projections]
