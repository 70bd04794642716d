"""Work that takes each curve alone, in spans of consecutive curves."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.zarr_arrays import CHUNK_BYTES
from fdepth_dask.engine.interface import Effort
from fdepth_dask.engine.rows import Rows, SavedRows
from fdepth_dask.engine.runners.base import Arguments, Cost, Pending, Record, Runner, Stage
from fdepth_dask.engine.sizing import READ_BYTE, TASK_OVERHEAD, Context, Sizing, effort_seconds, longest
from fdepth_dask.numerics.arrays import Floats, even_ranges
from fdepth_dask.numerics.distances import centre_of

_CHUNKS_A_FETCH = 64


def join_spans(records: Sequence[Record]) -> list[NDArray[Any]]:
    """Each array of the records, concatenated over the spans."""
    return [np.concatenate([record[key] for record in records]) for key in records[0]]


def map_spans(
    context: Context,
    name: str,
    function: Callable[[Rows, *Arguments], Record],
    rows: Rows,
    *arguments: *Arguments,
    width: int = 1,
) -> Pending[Sequence[Record]]:
    """`function(part, *arguments)` over all curves, for work that is about as cheap as reading them."""
    spans, cost = span_plan(context.sizing, rows, width)
    return context.runner.map(Stage(name, function, ((rows.part(span), *arguments) for span in spans), cost))


def centre(runner: Runner, rows: Rows) -> Pending[Floats]:
    """A point amid the first few curves."""
    return runner.call(_centre, rows.part(slice(0, min(15, len(rows)))))


def _centre(part: Rows) -> Floats:
    return centre_of(part.read())


def add_records(records: Sequence[Record], more: Sequence[Record] = ()) -> Record:
    every = [*more, *records]
    return {key: reduce(np.add, (record[key] for record in every)) for key in every[0]}


def stand_in(runner: Runner, array: Pending[NDArray[Any]], *shape: int) -> NDArray[Any]:
    """While planning, random numbers stand in for results, so that an algorithm runs its course."""
    return runner.peek(array, lambda: np.random.default_rng(0).random(shape))


def gathered(context: Context, rows: Rows) -> Pending[Rows]:
    """A few curves as one argument of a task. If they lie far apart in a store, workers fetch them first."""
    tasks = min(rows.chunks_touched // _CHUNKS_A_FETCH, len(rows))
    if not tasks:
        return rows.whole()
    spans, size = even_ranges(len(rows), -(-len(rows) // tasks)), 8 * math.prod(rows.shape)
    cost = Cost(
        len(spans), rows.chunks_touched * CHUNK_BYTES * READ_BYTE, TASK_OVERHEAD + 2 * size / tasks, size
    )
    records = context.runner.map(Stage("fetch", _fetch, ((rows.part(span),) for span in spans), cost))
    return SavedRows(records, rows.shape)


def _fetch(part: Rows) -> Record:
    return {"values": part.read()}


def span_plan(sizing: Sizing, rows: Rows, width: int) -> tuple[list[slice], Cost]:
    return effort_plan(sizing, rows, Effort("", 0, 0), width)


def effort_plan(sizing: Sizing, rows: Rows, effort: Effort, width: int) -> tuple[list[slice], Cost]:
    """For `effort` on each curve beyond reading it, which leaves `width` numbers a curve."""
    count, numbers = len(rows), rows.footprint + width
    row_bytes, row_seconds = (
        8 * 3 * numbers + effort.curve_memory,
        numbers * 8 * READ_BYTE + effort_seconds(effort),
    )
    spans = sizing.spans(count, row_bytes, row_seconds, effort.memory)
    memory = TASK_OVERHEAD + effort.memory + longest(spans) * row_bytes
    return spans, Cost(len(spans), count * row_seconds, memory, 8 * width * count)
