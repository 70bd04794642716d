"""Cutting all pairs of queries and members into tasks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Cost, Pending
from fdepth_dask.engine.sizing import READ_BYTE, TASK_OVERHEAD, Runtime, distance_seconds, longest
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.distances import Measure, Tile, tiles


@dataclass(frozen=True)
class Tiling:
    """The tasks of a pass, one for each pair of spans. Without queries, only the upper triangle."""

    members: Rows
    queries: Rows | None
    query_spans: list[slice]
    member_spans: list[slice]
    cost: Cost
    # The bytes of one set of running totals for all queries.
    total_bytes: float = 0

    @classmethod
    def plan(
        cls, runtime: Runtime, members: Rows, queries: Rows | None, width: int, pair_seconds: float
    ) -> "Tiling":
        """The tiling for statistics of `width` numbers a curve, which add `pair_seconds` to a distance."""
        count, points = members.shape
        # A curve as it is read, in the three forms of a `Block`, and its totals with their copies.
        row_bytes = 8 * (members.footprint + 3 * points + 4 * width)
        pair_seconds += distance_seconds(points, runtime.space.ruler)
        query_count = count if queries is None else len(queries)
        query_spans, member_spans = runtime.sizing.pair_spans(
            None if queries is None else query_count, count, row_bytes, pair_seconds
        )
        tasks = count_tasks(query_spans, member_spans, symmetric=queries is None)
        pairs = count**2 / 2 if queries is None else count * query_count
        curves_a_task = longest(query_spans) + longest(member_spans)
        cost = Cost(
            tasks=tasks,
            seconds=pairs * pair_seconds + tasks * curves_a_task * points * 8 * READ_BYTE,
            memory=TASK_OVERHEAD + curves_a_task * row_bytes,
            saved=8 * width * query_count * len(member_spans),
        )
        return cls(members, queries, query_spans, member_spans, cost, total_bytes=8 * width * query_count)

    @property
    def asked(self) -> Rows:
        """The curves of the rows: the queries, or without any the members."""
        return self.members if self.queries is None else self.queries

    def pairs(self, tasks: slice = slice(None)) -> Iterator[tuple[int, int]]:
        """The numbers of the span of queries and of the span of members, for each of these tasks."""
        return islice(self._all_pairs(), tasks.start, tasks.stop)

    def seconds(self, tasks: slice) -> list[float]:
        """The planned time of each of these tasks."""
        halves = len(self.query_spans) if self.queries is None else 0
        whole = self.cost.seconds / (self.cost.tasks - halves / 2)
        first_half = self.cost.tasks - halves
        return [whole if task < first_half else whole / 2 for task in range(tasks.start, tasks.stop)]

    def _all_pairs(self) -> Iterator[tuple[int, int]]:
        rows = len(self.query_spans)
        if self.queries is not None:
            for column in range(len(self.member_spans)):
                yield from ((row, column) for row in range(rows))
            return
        # Diagonal by diagonal. The tasks of the main one are half the size, and best fill the stage's end.
        for offset in (*range(1, rows), 0):
            yield from ((row, row + offset) for row in range(rows - offset))

    def parts(self, row: int, column: int) -> tuple[Pending[Rows], Pending[Rows] | None]:
        """The two sides of a task. The second is None on the diagonal."""
        first = self.asked.part(self.query_spans[row])
        if self.queries is None and row == column:
            return first, None
        return first, self.members.part(self.member_spans[column])


def count_tasks(query_spans: list[slice], member_spans: list[slice], symmetric: bool) -> int:
    """The number of pairs of spans, or with `symmetric` of those on and above the diagonal."""
    if symmetric:
        return len(query_spans) * (len(query_spans) + 1) // 2
    return len(query_spans) * len(member_spans)


def tiles_of(
    first: Rows,
    second: Rows | None,
    measure: Measure,
    extras: Sequence[Mapping[str, Floats]] = ({}, {}),
    single: bool = False,
) -> Iterator[Tile]:
    """The tiles between the two sides of a task, which carry the `extras` of each side."""
    first_values = first.read()
    second_values = None if second is None else second.read()
    return tiles(first_values, second_values, measure, extras[0], extras[1], single)
