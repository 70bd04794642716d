"""The amplitude and phase depths of Harris, Tucker, Li and Shand (2021)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fdepth_dask.curves.metrics import DEFAULT_POINTS, DEFAULT_STEEPEST, Metric
from fdepth_dask.engine.interface import Effort
from fdepth_dask.engine.pairwise import matrix_tiles, matrix_tiling
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Pending, Record, Stage
from fdepth_dask.engine.sizing import ruler_flops
from fdepth_dask.engine.spans import effort_plan, join_spans
from fdepth_dask.methods.depths.base import Algorithm, Depth, Membership
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.dense_sample import DenseSample
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.distances import Measure, squared_distances
from fdepth_dask.support.parameters import parameter

# The matrix of up to so many members is held at once, so that each of their pairs is searched only once.
_MOST_IN_ONE_MATRIX = 3000
_MEMBERS_AT_ONCE = 2048


@dataclass(frozen=True)
class _MedianDistanceDepth(Depth):
    """1/(1 + the median distance to the sample)."""

    steepest: int = parameter(DEFAULT_STEEPEST, "The greatest slope of a warp.")
    points: int = parameter(DEFAULT_POINTS, "Longer curves are averaged onto so many points.")

    metric_name: ClassVar[str]

    def __post_init__(self) -> None:
        Metric(self.metric_name, self.steepest, self.points)

    @property
    def metric(self) -> Metric:
        """That of its distances."""
        return Metric(self.metric_name, self.steepest, self.points)

    def algorithm_for(self, membership: Membership) -> Algorithm:
        return Algorithm(blockwise=_blockwise, dense=_dense)


@dataclass(frozen=True)
class Amplitude(_MedianDistanceDepth):
    """Amplitude depth: how usual a curve's heights are, whatever its timing. From 0 to 1."""

    metric_name = "elastic"


@dataclass(frozen=True)
class Phase(_MedianDistanceDepth):
    """Phase depth: how usual a curve's timing is, whatever its heights. From 1/(1 + π/2) to 1."""

    metric_name = "phase"


def _depths(distances: Floats, membership: Membership) -> Floats:
    """From a row of distances to all members for each curve."""
    if membership is Membership.JOINED:
        distances = np.column_stack([np.zeros(len(distances)), distances])
    elif membership is Membership.LEFT_OUT:
        # A member's least distance is that from itself.
        distances = np.partition(distances, 0, axis=1)[:, 1:]
    depths: Floats = 1 / (1 + np.median(distances, axis=1))
    return depths


def _dense(
    sample: DenseSample, depths: Sequence[Depth], queries: Ints | None, membership: Membership
) -> list[Floats]:
    squared = sample.squared_within if queries is None else sample.squared_from(queries)
    return [_depths(np.sqrt(squared), membership)] * len(depths)


def _blockwise(
    sample: BlockSample, depths: Sequence[Depth], queries: Rows | None, membership: Membership
) -> list[Pending[Floats]]:
    """Depths that come together have one metric, and so are the same."""
    runtime = sample.runtime
    runner = runtime.runner
    members = sample.members
    if queries is None and len(members) <= _MOST_IN_ONE_MATRIX:
        tiling = matrix_tiling(runtime.sizing, members, None, runtime.space.ruler)
        places = [(tiling.query_spans[row], tiling.member_spans[column]) for row, column in tiling.pairs()]
        tiles = matrix_tiles(runtime, tiling)
        return [runner.call(_from_tiles, tiles, places, len(members), membership)] * len(depths)

    # A median is no sum over tiles, so each task takes whole rows of the matrix.
    scored = sample.rows_of(queries)
    effort = Effort(
        "median-distances",
        flops=len(members) * ruler_flops(runtime.space),
        elements=10 * len(members),
        memory=8 * members.footprint * (len(members) + 8 * _MEMBERS_AT_ONCE),
        curve_memory=24 * len(members),
    )
    spans, cost = effort_plan(runtime.sizing, scored, effort, width=1)
    tasks = ((scored.part(span), members.whole(), runtime.space.measure, membership) for span in spans)
    records = runner.map(Stage(effort.name, _from_rows, tasks, cost))
    return [runner.call(join_spans, records)[0]] * len(depths)


def _from_tiles(
    tiles: Sequence[Record], places: list[tuple[slice, slice]], count: int, membership: Membership
) -> Floats:
    matrix = np.empty((count, count))
    for record, (rows, columns) in zip(tiles, places, strict=True):
        matrix[rows, columns] = record["tile"]
        matrix[columns, rows] = matrix[rows, columns].T
    return _depths(matrix, membership)


def _from_rows(part: Rows, members: Rows, measure: Measure, membership: Membership) -> Record:
    values = part.read()
    squared = np.empty((len(values), len(members)))
    for columns, batch in members.batches(_MEMBERS_AT_ONCE):
        squared[:, columns] = squared_distances(values, batch, measure)
    return {"depths": _depths(np.sqrt(squared, out=squared), membership)}
