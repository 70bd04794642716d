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
from fdepth_dask.engine.sizing import ELEMENT, TASK_OVERHEAD, Context
from fdepth_dask.engine.spans import centre, map_spans, span_plan
from fdepth_dask.numerics.arrays import Floats, Ints, even_ranges, ranges
from fdepth_dask.numerics.columns import ColumnWork, FeatureColumns, project
from fdepth_dask.numerics.duplicates import digests, equalise, find_duplicates

# Short columns are sorted several at a time, as many as stay in cache.
_GROUP_VALUES = 2**15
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
    runner, space = context.runner, context.space
    sides = [members] if queries is None else [members, queries]
    length = sum(map(len, sides))
    widths = {work.projections: work.projections or members.shape[1] for work in works}
    groups = [
        _FeatureGroup(projections, features)
        for projections in widths
        for features in even_ranges(widths[projections], max(1, _GROUP_VALUES // length))
    ]
    directions = {
        projections: runner.call(Space.directions, space, projections)
        for projections in widths
        if projections
    }
    origin = centre(runner, members) if directions else None
    width = sum(widths.values())
    columns = [
        map_spans(context, "columns", _to_columns, side, groups, directions, origin, width=width)
        for side in sides
    ]
    span_counts = [len(span_plan(context.sizing, side, width)[0]) for side in sides]

    def picked(keys: list[str]) -> list[Pending[Record]]:
        return [
            runner.pick(records[span], keys)
            for records, count in zip(columns, span_counts, strict=True)
            for span in range(count)
        ]

    duplicates = runner.call(duplicates_in, picked(["digests"])) if directions else None
    seconds = length * width * _VALUE_SECONDS
    tasks = math.ceil(seconds / context.sizing.task_seconds(seconds, 2))
    if tasks > 1:
        tasks = math.ceil(tasks / context.sizing.slots) * context.sizing.slots
    # In a lazy graph a task holds all its columns at once.
    tasks = max(tasks, math.ceil(length * width * 8 * 4 / context.sizing.usable))
    batches = [groups[first::tasks] for first in range(min(tasks, len(groups)))]
    arguments = (
        (picked([group.key for group in batch]), batch, works, duplicates, len(members)) for batch in batches
    )
    result_bytes = sum(work.size(len(sides[-1])) for work in works)
    memory = TASK_OVERHEAD + length * _VALUE_BYTES + 3 * result_bytes
    cost = Cost(len(batches), seconds, memory, len(batches) * result_bytes)
    return runner.call(_combine, works, runner.map(Stage("ranks", _rank, arguments, cost)))


def duplicates_in(records: Sequence[Record]) -> Ints:
    return find_duplicates(np.concatenate([record["digests"] for record in records]))


def _to_columns(
    part: Rows, groups: Sequence[_FeatureGroup], directions: dict[int, Floats], origin: Floats | None
) -> Record:
    values = part.read()
    features = {
        projections: np.empty((projections or values.shape[1], len(values)))
        for projections in {group.projections for group in groups}
    }
    # A transposition is several times quicker in pieces that fit the cache.
    for rows in ranges(len(values), max(16, _GROUP_VALUES // values.shape[1])):
        for projections, target in features.items():
            block = values[rows]
            target[:, rows] = (
                block.T
                if origin is None or not projections
                else project(block, directions[projections], origin)
            )
    record = {group.key: features[group.projections][group.features] for group in groups}
    return {**record, "digests": digests(values)} if directions else record


def _rank(
    spans: Sequence[Record],
    groups: Sequence[_FeatureGroup],
    works: Sequence[ColumnWork],
    duplicates: Ints | None,
    members: int,
) -> Record:
    totals: dict[str, NDArray[Any]] = {}
    for group in groups:
        features = np.concatenate([span[group.key] for span in spans], axis=1)
        if group.projections and duplicates is not None:
            equalise(features, duplicates)
        columns = FeatureColumns(
            group.features,
            features[:, :members],
            features[:, members:] if features.shape[1] > members else None,
        )
        for index, work in enumerate(works):
            if work.projections == group.projections:
                totals[str(index)] = work.add(totals.get(str(index)), columns)
    return totals


def _combine(works: Sequence[ColumnWork], records: Sequence[Record]) -> Record:
    return {
        str(index): reduce(work.combine, (record[str(index)] for record in records if str(index) in record))
        for index, work in enumerate(works)
    }
