"""One pass over all distances between queries and members, shared by any number of statistics."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce

from fdepth_dask.blockwise.rows import Rows
from fdepth_dask.blockwise.sizing import (
    ELEMENT,
    READ_BYTE,
    Context,
)
from fdepth_dask.blockwise.spans import join_spans
from fdepth_dask.blockwise.tiling import Tiling, tiles_of
from fdepth_dask.core.arrays import Floats
from fdepth_dask.core.statistics import Statistic, gather_tiles
from fdepth_dask.runners.base import Cost, Pending, Record, Stage


def sweep(
    context: Context,
    name: str,
    tiling: Tiling,
    statistics: Pending,
    extras: Callable[[int], list[Pending]] = lambda span: [],
) -> Pending:
    """A finished array for each statistic. `extras(span)` are records with a row for each member there."""
    runner, mirror = context.runner, tiling.queries is None
    arguments = (
        (
            *tiling.parts(row, column),
            context.space.weights,
            statistics,
            mirror,
            extras(row) if mirror else [],
            extras(column),
        )
        for row, column in tiling.pairs()
    )
    partials = runner.map(Stage(name, _gather, arguments, tiling.cost))

    def by_span() -> Iterator[tuple[Pending, ...]]:
        shares: list[list[tuple[Pending, str]]] = [[] for _ in tiling.query_spans]
        for task, (row, column) in enumerate(tiling.pairs()):
            shares[row].append((partials[task], "rows"))
            if mirror and row != column:
                shares[column].append((partials[task], "columns"))
        for share in shares:
            yield statistics, share

    cost = Cost(len(tiling.query_spans), tiling.cost.saved * (READ_BYTE + ELEMENT / 8), tiling.cost.memory)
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
