"""Cutting all pairs of queries and members into tasks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Cost, Pending
from fdepth_dask.engine.sizing import READ_BYTE, TASK_OVERHEAD, Sizing, distance_seconds, longest
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.distances import Tile, tiles


@dataclass(frozen=True)
class Tiling:
    """The tasks of a pass, one for each pair of spans. Without queries, only the upper triangle."""

    members: Rows
    queries: Rows | None
    query_spans: list[slice]
    member_spans: list[slice]
    cost: Cost
    # Of one set of running totals for all queries.
    total_bytes: float = 0

    @classmethod
    def plan(
        cls, sizing: Sizing, members: Rows, queries: Rows | None, width: int, pair_seconds: float
    ) -> "Tiling":
        """The statistics hold `width` numbers a curve, and take `pair_seconds` beyond the distance."""
        count, points = members.shape
        row_bytes = 8 * (members.footprint + 3 * points + 4 * width)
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
        return cls(members, queries, rows, columns, cost, 8 * width * rows[-1].stop)

    @property
    def asked(self) -> Rows:
        return self.members if self.queries is None else self.queries

    def pairs(self, tasks: slice = slice(None)) -> Iterator[tuple[int, int]]:
        """The spans of the queries and of the members, for each of these tasks."""
        rows, columns = range(len(self.query_spans)), range(len(self.member_spans))
        if self.queries is not None:
            every = ((row, column) for column in columns for row in rows)
        else:
            # The diagonal's tasks are half the size, and best fill the end of the stage.
            every = ((row, row + offset) for offset in (*rows[1:], 0) for row in rows[: len(rows) - offset])
        return islice(every, tasks.start, tasks.stop)

    def parts(self, row: int, column: int) -> tuple[Pending[Rows], Pending[Rows] | None]:
        """The two sides of a task. The second is None on the diagonal."""
        first = self.asked.part(self.query_spans[row])
        on_diagonal = self.queries is None and row == column
        return first, None if on_diagonal else self.members.part(self.member_spans[column])


def tiles_of(
    first: Rows,
    second: Rows | None,
    weights: Floats,
    extras: Sequence[Mapping[str, Floats]] = ({}, {}),
    single: bool = False,
) -> Iterator[Tile]:
    return tiles(
        first.read(), None if second is None else second.read(), weights, extras[0], extras[1], single
    )
