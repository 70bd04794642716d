"""Two general families, in which a new depth is a few lines."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from fdepth_dask.methods.depths.families import Depth, Membership, OnePassDepth, Route, checked_depths
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.distances import Tile
from fdepth_dask.numerics.tile_statistics import KernelSum, Statistic


class DistanceDepth(OnePassDepth):
    """A depth made of the mean of some function of the distances to the sample. It takes n² time.

    Subclass it, define `term` and perhaps `from_mean`, declare any parameters as annotated attributes, and
    call `register_depth`. The sample may be larger than memory.

    Examples
    --------
    >>> class L2(fd.DistanceDepth):
    ...     power: float = 1
    ...     def term(self, distances):
    ...         return distances**self.power
    ...     def from_mean(self, mean):
    ...         return 1 / (1 + mean)
    >>> fd.register_depth("l2", L2)
    >>> fd.depth([[0, 0], [3, 4]], "l2", quadrature="uniform", power=2).round(3).tolist()
    [0.074, 0.074]
    """

    @abstractmethod
    def term(self, distances: Floats) -> Floats:
        """What each pair of curves adds.

        Parameters
        ----------
        distances : array
            Some distances. Those of a curve from itself are 0.

        Returns
        -------
        array
            Of their shape.
        """

    def from_mean(self, mean: Floats) -> Floats:
        """The depths, by default the means themselves.

        Parameters
        ----------
        mean : array of shape (curve,)
            Each curve's mean term over the sample.

        Returns
        -------
        array of shape (curve,)
        """
        return mean

    def statistic(self, sigma: float) -> Statistic:
        return _Terms(self)

    def from_total(self, total: Floats, count: int, left_out: bool) -> Floats:
        own = self.term(np.zeros((1, 1)))[0, 0] if left_out else 0
        return checked_depths(self.from_mean((total - own) / (count - left_out)), total.shape, self)


@dataclass(frozen=True)
class _Terms(KernelSum):
    depth: DistanceDepth

    def transform(self, tile: Tile) -> Floats:
        return checked_depths(self.depth.term(np.sqrt(tile.squared)), tile.squared.shape, self.depth)

    def gather(self, transformed: Floats, tile: Tile) -> Floats:
        return transformed @ np.ones(len(tile.y))


class SampleDepth(Depth):
    """Any depth at all, as a function of some curves and the whole sample, which must fit in one task.

    Subclass it, define `depths`, declare any parameters as annotated attributes, and call `register_depth`.

    Examples
    --------
    >>> class NearMedian(fd.SampleDepth):
    ...     def depths(self, curves, sample, weights):
    ...         return 1 / (1 + np.abs(curves - np.median(sample, axis=0)) @ weights)
    >>> fd.register_depth("near-median", NearMedian)
    >>> fd.depth([[0, 0], [1, 1], [4, 4]], "near-median").tolist()
    [0.5, 1.0, 0.25]
    """

    @property
    def route(self) -> Route:
        return Route.WHOLE_SAMPLE

    @abstractmethod
    def depths(self, curves: Floats, sample: Floats, weights: Floats) -> Floats:
        """The depth of each curve, which must not depend on the other `curves`.

        Parameters
        ----------
        curves, sample : array of shape (curve, point)
            Channels lie end to end. Both are read-only.
        weights : array of shape (point,)
            The squared norm of x is `x**2 @ weights`.

        Returns
        -------
        array of shape (curve,)
        """

    def scored(
        self, curves: Floats, sample: Floats, weights: Floats, membership: Membership, first: int
    ) -> Floats:
        """Curves that are left out are the members from the position `first` on."""
        if membership is Membership.LEFT_OUT:
            others = (np.delete(sample, first + row, axis=0) for row in range(len(curves)))
            pairs = zip(curves[:, None], others, strict=True)
            return np.concatenate([self.scored(*pair, weights, Membership.AS_GIVEN, 0) for pair in pairs])
        # A broadcast array cannot be written to.
        held = [np.broadcast_to(array, array.shape) for array in (curves, sample, weights)]
        return checked_depths(self.depths(*held), (len(curves),), self)
