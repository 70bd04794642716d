"""Two general families, in which a new depth is a few lines."""

import inspect
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fdepth_dask.curves.metrics import WithMetric
from fdepth_dask.curves.space import Space
from fdepth_dask.engine.interface import Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Pending, Record, Stage
from fdepth_dask.engine.spans import effort_plan, join_spans
from fdepth_dask.methods.depths.base import Algorithm, Depth, Membership, checked_depths
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.dense_sample import DenseSample
from fdepth_dask.methods.depths.distance_pass import OnePassDepth
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.distances import Tile
from fdepth_dask.numerics.tile_statistics import KernelSum, TileStatistic
from fdepth_dask.support.parameters import parsed_parameters


class DistanceDepth(WithMetric, OnePassDepth):
    """A depth made of the mean of some function of the distances to the sample. It takes n² time.

    Subclass it, define `term` and perhaps `from_mean`, declare any parameters as annotated attributes, and
    call `register_depth`. The sample may be larger than memory.

    Parameters
    ----------
    metric : str or mapping, optional
        The distance, as in `pairwise_distances`; unless your class has something of this name itself.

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

    def __init_subclass__(cls, **keywords: object) -> None:
        super().__init_subclass__(**keywords)
        annotations = inspect.get_annotations(cls)
        is_ours = "metric" not in annotations and "metric" in parsed_parameters(cls)
        if is_ours and inspect.getattr_static(cls, "metric") is not None:
            # A user's method or constant of this name, which our parameter would hide.
            cls.__annotations__ = {**annotations, "metric": ClassVar[object]}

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

    def statistic(self, space: Space, sigma: float) -> TileStatistic:
        return _SumOfTerms(self)

    def from_total(self, total: Floats, count: int, membership: Membership) -> Floats:
        if membership is Membership.LEFT_OUT:
            own_term = self.term(np.zeros((1, 1)))[0, 0]
            mean = (total - own_term) / (count - 1)
        else:
            mean = total / count
        return checked_depths(self.from_mean(mean), total.shape, self)


@dataclass(frozen=True)
class _SumOfTerms(KernelSum):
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

    compares_pointwise = True

    def algorithm_for(self, membership: Membership) -> Algorithm:
        return Algorithm(blockwise=_whole_sample_blockwise, dense=_whole_sample_dense)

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
        """`depths` for any membership. Curves that are left out are the members from position `first` on."""
        if membership is not Membership.LEFT_OUT:
            return self._guarded_depths(curves, sample, weights)
        found = []
        for row in range(len(curves)):
            others = np.delete(sample, first + row, axis=0)
            found.append(self._guarded_depths(curves[row : row + 1], others, weights))
        return np.concatenate(found)

    def _guarded_depths(self, curves: Floats, sample: Floats, weights: Floats) -> Floats:
        # A broadcast array cannot be written to.
        read_only = [np.broadcast_to(array, array.shape) for array in (curves, sample, weights)]
        return checked_depths(self.depths(*read_only), (len(curves),), self)


def _whole_sample_blockwise(
    sample: BlockSample, depths: Sequence[SampleDepth], queries: Rows | None, membership: Membership
) -> list[Pending[Floats]]:
    """Each task holds the whole sample, and scores one span of the queries."""
    runtime = sample.runtime
    members = sample.members
    scored = sample.rows_of(queries)
    values = len(members) * members.footprint
    # Those of the band depth, since nothing is known of a user's.
    effort = Effort(name="whole-sample", flops=0, elements=0.8 * values + 1e5, memory=48 * values)
    spans, cost = effort_plan(runtime.sizing, scored, effort, width=1)
    rows = []
    for depth in depths:
        shared = (members.whole(), runtime.space.weights, depth, membership)
        tasks = ((scored.part(span), span.start, *shared) for span in spans)
        records = runtime.runner.map(Stage(effort.name, _score_span, tasks, cost))
        rows.append(runtime.runner.call(join_spans, records)[0])
    return rows


def _score_span(
    part: Rows, first: int, members: Rows, weights: Floats, depth: SampleDepth, membership: Membership
) -> Record:
    return {"depths": depth.scored(part.read(), members.read(), weights, membership, first)}


def _whole_sample_dense(
    sample: DenseSample, depths: Sequence[SampleDepth], queries: Ints | None, membership: Membership
) -> list[Floats]:
    scored = sample.values_of(queries)
    return [
        depth.scored(scored, sample.values, sample.space.weights, membership, first=0) for depth in depths
    ]
