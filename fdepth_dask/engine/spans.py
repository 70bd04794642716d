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
from fdepth_dask.engine.sizing import READ_BYTE, TASK_OVERHEAD, Runtime, Sizing, effort_seconds, longest
from fdepth_dask.numerics.arrays import Floats, divide_up, even_ranges
from fdepth_dask.numerics.distances import centre_of

# A task fetches curves from about so many chunks of a store.
_CHUNKS_A_FETCH = 64
_CURVES_FOR_CENTRE = 15


def join_spans(records: Sequence[Record]) -> list[NDArray[Any]]:
    """Each array of the records, concatenated over the spans."""
    return [np.concatenate([record[key] for record in records]) for key in records[0]]


def map_spans(
    runtime: Runtime,
    name: str,
    function: Callable[[Rows, *Arguments], Record],
    rows: Rows,
    *arguments: *Arguments,
    width: int = 1,
) -> Pending[Sequence[Record]]:
    """`function(part, *arguments)` over all curves, for work that is about as cheap as reading them."""
    spans, cost = span_plan(runtime.sizing, rows, width)
    tasks = ((rows.part(span), *arguments) for span in spans)
    return runtime.runner.map(Stage(name, function, tasks, cost))


def centre(runner: Runner, rows: Rows) -> Pending[Floats]:
    """A point amid the first few curves."""
    return runner.call(_centre, rows.part(slice(0, min(_CURVES_FOR_CENTRE, len(rows)))))


def _centre(part: Rows) -> Floats:
    return centre_of(part.read())


def add_records(records: Sequence[Record], more: Sequence[Record] = ()) -> Record:
    """Each array of the records, summed. `more` are earlier totals."""
    every = [*more, *records]
    return {key: reduce(np.add, (record[key] for record in every)) for key in every[0]}


def stand_in(runner: Runner, array: Pending[NDArray[Any]], *shape: int) -> NDArray[Any]:
    """The array's values. While planning they are random, so that an algorithm runs its course."""
    return runner.peek(array, lambda: np.random.default_rng(0).random(shape))


def gathered(runtime: Runtime, rows: Rows) -> Pending[Rows]:
    """A few curves as one argument of a task. If they lie far apart in a store, workers fetch them first."""
    tasks = min(rows.chunks_touched // _CHUNKS_A_FETCH, len(rows))
    if not tasks:
        return rows.whole()
    spans = even_ranges(len(rows), divide_up(len(rows), tasks))
    total_bytes = 8 * math.prod(rows.shape)
    cost = Cost(
        tasks=len(spans),
        seconds=rows.chunks_touched * CHUNK_BYTES * READ_BYTE,
        memory=TASK_OVERHEAD + 2 * total_bytes / tasks,
        saved=total_bytes,
    )
    records = runtime.runner.map(Stage("fetch", _fetch, ((rows.part(span),) for span in spans), cost))
    return SavedRows(records, rows.shape)


def _fetch(part: Rows) -> Record:
    return {"values": part.read()}


def span_plan(sizing: Sizing, rows: Rows, width: int) -> tuple[list[slice], Cost]:
    """The spans and the cost of a stage that reads each curve, and leaves `width` numbers of it."""
    return effort_plan(sizing, rows, Effort(name="", flops=0, elements=0), width)


def effort_plan(sizing: Sizing, rows: Rows, effort: Effort, width: int) -> tuple[list[slice], Cost]:
    """The spans and the cost of a stage that spends `effort` on each curve, and leaves `width` numbers."""
    count = len(rows)
    numbers = rows.footprint + width
    row_bytes = 3 * 8 * numbers + effort.curve_memory  # with two working copies
    row_seconds = numbers * 8 * READ_BYTE + effort_seconds(effort)
    spans = sizing.spans(count, row_bytes, row_seconds, held=effort.memory)
    cost = Cost(
        tasks=len(spans),
        seconds=count * row_seconds,
        memory=TASK_OVERHEAD + effort.memory + longest(spans) * row_bytes,
        saved=8 * width * count,
    )
    return spans, cost
