"""Work on features: turn blocks of curves into columns, then sort each column once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Cost, Pending, Record, Stage
from fdepth_dask.engine.sizing import ELEMENT, TASK_OVERHEAD, Context, Sizing
from fdepth_dask.engine.spans import centre, map_spans, span_plan
from fdepth_dask.numerics.arrays import Floats, Ints, divide_up, even_ranges, ranges
from fdepth_dask.numerics.columns import ColumnWork, FeatureColumns, project
from fdepth_dask.numerics.counts import expect_counts
from fdepth_dask.numerics.duplicates import digests, equalise, find_duplicates

# Short columns are sorted several at a time, as many as stay in cache.
_GROUP_VALUES = 2**15
# The time and the bytes of sorting, counting and scoring one value of a column.
_VALUE_SECONDS = 55 * ELEMENT
_VALUE_BYTES = 96


@dataclass(frozen=True)
class _FeatureGroup:
    """Consecutive features: grid points, or projections if `projections` is not 0."""

    projections: int
    features: slice

    @property
    def key(self) -> str:
        return f"{self.projections}_{self.features.start}"


def over_columns(
    context: Context, members: Rows, queries: Rows | None, works: Sequence[ColumnWork]
) -> list[Pending[NDArray[Any]]]:
    """The result of each work. All of them share one transposition and one sort of each column."""
    found = context.runner.keep(_over_columns, context, members, queries, works)
    return [found[str(index)] for index in range(len(works))]


def _over_columns(
    context: Context, members: Rows, queries: Rows | None, works: Sequence[ColumnWork]
) -> Record:
    runner = context.runner
    sides = [members] if queries is None else [members, queries]
    length = sum(len(side) for side in sides)
    # The number of features, by the number of projections that some work wants.
    widths = {work.projections: work.projections or members.shape[1] for work in works}
    width = sum(widths.values())
    groups = [
        _FeatureGroup(projections, features)
        for projections in widths
        for features in even_ranges(widths[projections], max(1, _GROUP_VALUES // length))
    ]
    directions = {
        projections: runner.call(Space.directions, context.space, projections)
        for projections in widths
        if projections
    }
    origin = centre(runner, members) if directions else None

    # A record for each span of members and then of queries, with its piece of every column.
    pieces: list[Pending[Record]] = []
    for side in sides:
        records = map_spans(context, "columns", _to_columns, side, groups, directions, origin, width=width)
        spans, _ = span_plan(context.sizing, side, width)
        pieces += [records[span] for span in range(len(spans))]

    def picked(keys: list[str]) -> list[Pending[Record]]:
        return [runner.pick(piece, keys) for piece in pieces]

    duplicates = runner.call(duplicates_in, picked(["digests"])) if directions else None
    task_count = _sorting_tasks(context.sizing, length * width)
    batches = [groups[first::task_count] for first in range(min(task_count, len(groups)))]
    tasks = (
        (picked([group.key for group in batch]), batch, works, duplicates, len(members)) for batch in batches
    )
    result_bytes = sum(work.size(len(sides[-1])) for work in works)
    cost = Cost(
        tasks=len(batches),
        seconds=length * width * _VALUE_SECONDS,
        memory=TASK_OVERHEAD + length * _VALUE_BYTES + 3 * result_bytes,
        saved=len(batches) * result_bytes,
    )
    return runner.call(_combine, works, runner.map(Stage("ranks", _rank, tasks, cost)))


def _sorting_tasks(sizing: Sizing, values: int) -> int:
    """How many tasks should share the columns, which hold so many values in all."""
    seconds = values * _VALUE_SECONDS
    by_time = math.ceil(seconds / sizing.task_seconds(seconds, tasks_per_slot=2))
    if by_time > 1:
        by_time = divide_up(by_time, sizing.slots) * sizing.slots
    # In a lazy graph a task holds all its columns at once, with three copies.
    by_memory = math.ceil(values * 8 * 4 / sizing.usable)
    return max(by_time, by_memory)


def duplicates_among(context: Context, curves: Rows) -> Pending[Ints]:
    """The curves that repeat an earlier one, as `find_duplicates` gives them."""
    return context.runner.call(duplicates_in, map_spans(context, "equal-curves", _digests, curves, width=2))


def duplicates_in(records: Sequence[Record]) -> Ints:
    """The same from the `digests` that some stage has left of each span."""
    return find_duplicates(np.concatenate([record["digests"] for record in records]))


def _digests(part: Rows) -> Record:
    return {"digests": digests(part.read())}


def _to_columns(
    part: Rows, groups: Sequence[_FeatureGroup], directions: dict[int, Floats], origin: Floats | None
) -> Record:
    values = part.read()
    count, points = values.shape
    features = {
        projections: np.empty((projections or points, count))
        for projections in {group.projections for group in groups}
    }
    # A transposition is several times quicker in pieces that fit the cache.
    for rows in ranges(count, max(16, _GROUP_VALUES // points)):
        for projections, target in features.items():
            if projections and origin is not None:
                target[:, rows] = project(values[rows], directions[projections], origin)
            else:
                target[:, rows] = values[rows].T
    record: dict[str, NDArray[Any]] = {
        group.key: features[group.projections][group.features] for group in groups
    }
    if directions:
        record["digests"] = digests(values)  # to give equal curves equal projections
    return record


def _rank(
    spans: Sequence[Record],
    groups: Sequence[_FeatureGroup],
    works: Sequence[ColumnWork],
    duplicates: Ints | None,
    members: int,
) -> Record:
    expect_counts(members * sum(group.features.stop - group.features.start for group in groups))
    totals: dict[str, NDArray[Any]] = {}
    for group in groups:
        features = np.concatenate([span[group.key] for span in spans], axis=1)
        if group.projections and duplicates is not None:
            equalise(features, duplicates)
        of_queries = features[:, members:] if features.shape[1] > members else None
        columns = FeatureColumns(group.features, features[:, :members], of_queries)
        for index, work in enumerate(works):
            if work.projections == group.projections:
                totals[str(index)] = work.add(totals.get(str(index)), columns)
    return totals


def _combine(works: Sequence[ColumnWork], records: Sequence[Record]) -> Record:
    results = {}
    for index, work in enumerate(works):
        key = str(index)
        # A task that had none of a work's features has no part of its result.
        results[key] = reduce(work.combine, (record[key] for record in records if key in record))
    return results
