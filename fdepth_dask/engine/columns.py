"""Work on features: turn blocks of curves into columns, then sort each column once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Cost, Pending, Record, Stage
from fdepth_dask.engine.sizing import ELEMENT, READ_BYTE, TASK_OVERHEAD, Runtime, Sizing
from fdepth_dask.engine.spans import centre, map_spans, span_plan
from fdepth_dask.engine.transposition import FeatureGroup, to_columns
from fdepth_dask.numerics.arrays import Floats, Ints, divide_up, even_ranges
from fdepth_dask.numerics.columns import ColumnWork, FeatureColumns
from fdepth_dask.numerics.counts import expect_counts
from fdepth_dask.numerics.duplicates import digests, equalise, find_duplicates
from fdepth_dask.support.caching import cached_property

_STAGE = "ranks"
# Short columns are sorted several at a time, as many as stay in cache.
_GROUP_VALUES = 2**15
# The time of sorting, counting and scoring one value, for each doubling of its column's length.
_VALUE_SECONDS = 2 * ELEMENT
_VALUE_BYTES = 96
# Saving all columns and loading them again takes longer than reading the curves so many times.
_MOST_READINGS = 4


def over_columns(
    runtime: Runtime, members: Rows, queries: Rows | None, works: Sequence[ColumnWork]
) -> list[Pending[NDArray[Any]]]:
    """The result of each work. All of them share one transposition and one sort of each column."""
    found = runtime.runner.keep(_over_columns, runtime, members, queries, works)
    return [found[str(index)] for index in range(len(works))]


@dataclass(frozen=True, eq=False)
class _Sorting:
    """What is to be sorted. The `sides` are the members, and then any queries."""

    sides: list[Rows]
    works: Sequence[ColumnWork]
    groups: list[FeatureGroup]
    # By the number of projections.
    directions: dict[int, Pending[Floats]]
    origin: Pending[Floats] | None

    @cached_property
    def length(self) -> int:
        return sum(len(side) for side in self.sides)

    @cached_property
    def width(self) -> int:
        return sum(group.size for group in self.groups)

    @cached_property
    def seconds(self) -> float:
        return self.length * self.width * _VALUE_SECONDS * math.log2(self.length + 1)

    def batches(self, tasks: int) -> list[list[FeatureGroup]]:
        """The groups of each of at most so many tasks. Each has a run of every kind of feature."""
        batches: list[list[FeatureGroup]] = [[] for _ in range(tasks)]
        for _, of_one_kind in groupby(self.groups, lambda group: group.projections):
            groups = list(of_one_kind)
            for index, group in enumerate(groups):
                batches[index * tasks // len(groups)].append(group)
        return [batch for batch in batches if batch]

    def cost(self, tasks: int, held_bytes: float = 0, reading_seconds: float = 0) -> Cost:
        result_bytes = sum(work.size(len(self.sides[-1])) for work in self.works)
        return Cost(
            tasks=tasks,
            seconds=self.seconds + tasks * reading_seconds,
            memory=TASK_OVERHEAD + self.length * _VALUE_BYTES + 3 * result_bytes + held_bytes,
            saved=tasks * result_bytes,
        )


def _over_columns(
    runtime: Runtime, members: Rows, queries: Rows | None, works: Sequence[ColumnWork]
) -> Record:
    runner = runtime.runner
    sides = [members] if queries is None else [members, queries]
    length = sum(len(side) for side in sides)
    # The number of features, by the number of projections that some work wants.
    widths = {work.projections: work.projections or members.shape[1] for work in works}
    groups = [
        FeatureGroup(projections, features)
        for projections in widths
        for features in even_ranges(widths[projections], max(1, _GROUP_VALUES // length))
    ]
    directions = {
        projections: runner.call(Space.directions, runtime.space, projections)
        for projections in widths
        if projections
    }
    sorting = _Sorting(sides, works, groups, directions, centre(runner, members) if directions else None)
    stage = (
        _from_curves(runtime.sizing, sorting, tasks_per_slot=1)
        or _from_curves(runtime.sizing, sorting, tasks_per_slot=2)
        or _from_saved_columns(runtime, sorting)
    )
    return runner.call(_combine, works, runner.map(stage))


def _sorting_tasks(sizing: Sizing, seconds: float, tasks_per_slot: int, least: int = 1) -> int:
    """How many tasks should share the columns. Each slot gets the same number."""
    tasks = max(least, math.ceil(seconds / sizing.task_seconds(seconds, tasks_per_slot)))
    return tasks if tasks == 1 else divide_up(tasks, sizing.slots) * sizing.slots


def _from_curves(sizing: Sizing, sorting: _Sorting, tasks_per_slot: int) -> Stage[*tuple[Any, ...]] | None:
    """Tasks that each read all curves for their own columns; None unless a few such tasks will do."""
    batches = sorting.batches(_sorting_tasks(sizing, sorting.seconds, tasks_per_slot))
    piece_bytes = [side.rereading_bytes for side in sorting.sides]
    if len(batches) > _MOST_READINGS or None in piece_bytes or sizing.block_size:
        return None
    most_features = max(sum(group.size for group in batch) for batch in batches)
    held_bytes = 8 * sorting.length * most_features + sum(filter(None, piece_bytes))
    reading_seconds = 8 * sorting.length * sorting.sides[0].footprint * READ_BYTE / 2
    cost = sorting.cost(len(batches), held_bytes, reading_seconds)
    if cost.memory > sizing.task_memory:
        return None
    shared = (sorting.directions, sorting.origin, sorting.works)
    return Stage(_STAGE, _turn_and_rank, ((sorting.sides, batch, *shared) for batch in batches), cost)


def _from_saved_columns(runtime: Runtime, sorting: _Sorting) -> Stage[*tuple[Any, ...]]:
    """Tasks that gather their columns from what a stage before them has made of each span of curves."""
    runner = runtime.runner
    arguments = (sorting.groups, sorting.directions, sorting.origin)
    pieces: list[Pending[Record]] = []
    for side in sorting.sides:
        records = map_spans(runtime, "columns", to_columns, side, *arguments, width=sorting.width)
        spans, _ = span_plan(runtime.sizing, side, sorting.width)
        pieces += [records[span] for span in range(len(spans))]

    def picked(keys: list[str]) -> list[Pending[Record]]:
        return [runner.pick(piece, keys) for piece in pieces]

    duplicates = runner.call(duplicates_in, picked(["digests"])) if sorting.directions else None
    # In a lazy graph a task holds all its columns at once, with three copies.
    by_memory = math.ceil(sorting.length * sorting.width * 8 * 4 / runtime.sizing.usable)
    batches = sorting.batches(
        _sorting_tasks(runtime.sizing, sorting.seconds, tasks_per_slot=2, least=by_memory)
    )
    shared = (sorting.works, duplicates, len(sorting.sides[0]))
    tasks = ((picked([group.key for group in batch]), batch, *shared) for batch in batches)
    return Stage(_STAGE, _rank, tasks, sorting.cost(len(batches)))


def duplicates_among(runtime: Runtime, curves: Rows) -> Pending[Ints]:
    """The curves that repeat an earlier one, as `find_duplicates` gives them."""
    return runtime.runner.call(duplicates_in, map_spans(runtime, "equal-curves", _digests, curves, width=2))


def duplicates_in(records: Sequence[Record]) -> Ints:
    """The same from the `digests` that some stage has left of each span."""
    return find_duplicates(np.concatenate([record["digests"] for record in records]))


def _digests(part: Rows) -> Record:
    return {"digests": digests(part.read())}


def _turn_and_rank(
    sides: Sequence[Rows],
    groups: Sequence[FeatureGroup],
    directions: dict[int, Floats],
    origin: Floats | None,
    works: Sequence[ColumnWork],
) -> Record:
    turned = [to_columns(side, groups, directions, origin) for side in sides]
    duplicates = duplicates_in(turned) if "digests" in turned[0] else None
    return _rank(turned, groups, works, duplicates, len(sides[0]))


def _rank(
    spans: Sequence[Record],
    groups: Sequence[FeatureGroup],
    works: Sequence[ColumnWork],
    duplicates: Ints | None,
    members: int,
) -> Record:
    expect_counts(members * sum(group.size for group in groups))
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
