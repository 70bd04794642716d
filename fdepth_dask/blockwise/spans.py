"""Work that takes each curve alone, in spans of consecutive curves."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.blockwise.rows import Rows
from fdepth_dask.blockwise.sizing import (
    READ_BYTE,
    TASK_OVERHEAD,
    Context,
    Sizing,
    longest,
)
from fdepth_dask.core.arrays import Floats
from fdepth_dask.core.distances import centre_of
from fdepth_dask.runners.base import Arguments, Cost, Pending, Record, Runner, Stage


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


def span_plan(sizing: Sizing, rows: Rows, width: int) -> tuple[list[slice], Cost]:
    count, points = rows.shape
    row_bytes, row_seconds = 8 * 3 * (points + width), (points + width) * 8 * READ_BYTE
    spans = sizing.spans(count, row_bytes, row_seconds)
    memory = TASK_OVERHEAD + longest(spans) * row_bytes
    return spans, Cost(len(spans), count * row_seconds, memory, 8 * width * count)
