"""One pass over all distances between queries and members, shared by any number of statistics."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from fdepth_dask.blockwise.rows import Rows
from fdepth_dask.blockwise.runner import Cost, Pending, Record, Runner, Stage
from fdepth_dask.blockwise.sizing import (
    ELEMENT,
    READ_BYTE,
    TASK_OVERHEAD,
    Context,
    Sizing,
    distance_seconds,
    longest,
)
from fdepth_dask.core.arrays import Floats
from fdepth_dask.core.distances import Tile, centre_of, tiles
from fdepth_dask.core.statistics import Statistic, gather_tiles


@dataclass(frozen=True)
class Grid:
    """The tasks of a pass, one for each pair of spans. Without queries, only the upper triangle."""

    members: Rows
    queries: Rows | None
    query_spans: list[slice]
    member_spans: list[slice]
    cost: Cost

    @classmethod
    def plan(
        cls, sizing: Sizing, members: Rows, queries: Rows | None, width: int, pair_seconds: float
    ) -> "Grid":
        """The statistics hold `width` numbers a curve, and take `pair_seconds` beyond the distance."""
        count, points = members.shape
        row_bytes = 8 * (4 * points + 4 * width)
        pair_seconds += distance_seconds(points)
        rows, columns = sizing.pair_spans(
            None if queries is None else len(queries), count, row_bytes, pair_seconds
        )
        if queries is None:
            tasks, pairs, saved = len(rows) * (len(rows) + 1) // 2, count**2 / 2, count * len(rows)
        else:
            tasks, pairs, saved = len(rows) * len(columns), count * len(queries), len(queries) * len(columns)
        side = longest(rows) + longest(columns)
        seconds = pairs * pair_seconds + tasks * side * points * 8 * READ_BYTE
        cost = Cost(tasks, seconds, TASK_OVERHEAD + side * row_bytes, 8 * width * saved)
        return cls(members, queries, rows, columns, cost)

    def pairs(self) -> Iterator[tuple[int, int]]:
        rows, columns = range(len(self.query_spans)), range(len(self.member_spans))
        if self.queries is not None:
            return ((row, column) for row in rows for column in columns)
        # The diagonal's tasks are half the size, and best fill the end of the stage.
        return ((row, row + offset) for offset in reversed(rows) for row in rows[: len(rows) - offset])

    def parts(self, row: int, column: int) -> tuple[Pending, Pending | None]:
        """The two sides of a task. The second is None on the diagonal."""
        first = (self.members if self.queries is None else self.queries).part(self.query_spans[row])
        on_diagonal = self.queries is None and row == column
        return first, None if on_diagonal else self.members.part(self.member_spans[column])


def tiles_of(
    first: Rows, second: Rows | None, weights: Floats, *extras: Mapping[str, Floats]
) -> Iterator[Tile]:
    return tiles(first.read(), None if second is None else second.read(), weights, *extras)


def sweep(
    context: Context,
    name: str,
    grid: Grid,
    statistics: Pending,
    extras: Callable[[int], list[Pending]] = lambda span: [],
) -> Pending:
    """A finished array for each statistic. `extras(span)` are records with a row for each member there."""
    runner, mirror = context.runner, grid.queries is None
    arguments = (
        (
            *grid.parts(row, column),
            context.space.weights,
            statistics,
            mirror,
            extras(row) if mirror else [],
            extras(column),
        )
        for row, column in grid.pairs()
    )
    partials = runner.map(Stage(name, _gather, arguments, grid.cost))

    def by_span() -> Iterator[tuple[Pending, ...]]:
        shares: list[list[tuple[Pending, str]]] = [[] for _ in grid.query_spans]
        for task, (row, column) in enumerate(grid.pairs()):
            shares[row].append((partials[task], "rows"))
            if mirror and row != column:
                shares[column].append((partials[task], "columns"))
        for share in shares:
            yield statistics, share

    cost = Cost(len(grid.query_spans), grid.cost.saved * (READ_BYTE + ELEMENT / 8), grid.cost.memory)
    return runner.call(join_spans, runner.map(Stage(f"{name}-totals", _total, by_span(), cost)))


def _gather(
    first: Rows,
    second: Rows | None,
    weights: Floats,
    statistics: Sequence[Statistic],
    mirror: bool,
    *extras: list[Record],
) -> Record:
    merged = [{name: record[name] for record in records for name in record} for records in extras]
    sides = gather_tiles(statistics, tiles_of(first, second, weights, *merged), mirror, same=second is None)
    return {
        f"{side}{index}": part
        for side, parts in zip(("rows", "columns"), sides, strict=True)
        for index, part in enumerate(parts)
    }


def _total(statistics: Sequence[Statistic], shares: list[tuple[Record, str]]) -> Record:
    return {
        str(index): statistic.finish(
            reduce(statistic.combine, (record[f"{side}{index}"] for record, side in shares))
        )
        for index, statistic in enumerate(statistics)
    }


def join_spans(records: Sequence[Record]) -> list[Floats]:
    """Each array of the records, concatenated over the spans."""
    return [np.concatenate([record[key] for record in records]) for key in records[0]]


def map_spans(
    context: Context,
    name: str,
    function: Callable[..., Record],
    rows: Rows,
    *arguments: Pending,
    width: int = 1,
) -> Sequence[Pending]:
    """`function(part, *arguments)` over all curves, for work that is about as cheap as reading them."""
    spans, cost = span_plan(context.sizing, rows, width)
    return context.runner.map(Stage(name, function, ((rows.part(span), *arguments) for span in spans), cost))


def centre(runner: Runner, rows: Rows) -> Pending:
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
