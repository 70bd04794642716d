"""One pass over all distances between queries and members, shared by any number of statistics."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Cost, Pending, Record, Stage
from fdepth_dask.engine.sizing import ELEMENT, READ_BYTE, Runtime
from fdepth_dask.engine.spans import join_spans
from fdepth_dask.engine.tiling import Tiling, tiles_of
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.distances import Measure
from fdepth_dask.numerics.tile_statistics import TileStatistic, gather_tiles

# For each span of members, records with a row for each member there.
Extras = Sequence[Sequence[Pending[Record]]]
# A task's record has the totals of its rows and of its columns, under these prefixes and the number of the
# statistic. A record of running totals has the number alone.
_ROWS = "rows"
_COLUMNS = "columns"
_RUNNING = ""
# A record, and the prefix of its arrays that belong to one span of queries.
_Share = tuple[Record, str]


def sweep(
    runtime: Runtime,
    name: str,
    tiling: Tiling,
    statistics: Pending[Sequence[TileStatistic]],
    extras: Extras | None = None,
) -> Pending[list[Floats]]:
    """For each statistic, its finished rows for all queries."""
    runner = runtime.runner
    extras = extras or [()] * len(tiling.member_spans)
    if len(tiling.member_spans) == 1:
        shared = (runtime.space.measure, statistics, extras[0])
        tasks = ((*tiling.parts(*pair), *shared) for pair in tiling.pairs())
        cost = replace(tiling.cost, saved=8 * len(tiling.asked))
        return runner.call(join_spans, runner.map(Stage(name, _gather_whole, tasks, cost)))
    waves = runtime.sizing.waves(tiling.cost, tiling.total_bytes, least=len(tiling.query_spans))
    totals = runner.fold(_add_wave, len(waves), runtime, name, tiling, statistics, extras, waves)
    return runner.call(join_spans, totals)


def _add_wave(
    index: int,
    totals: Sequence[Record],
    runtime: Runtime,
    name: str,
    tiling: Tiling,
    statistics: Sequence[TileStatistic],
    extras: Extras,
    waves: list[slice],
) -> Sequence[Record]:
    """The running totals of each span of queries, after one more wave of tasks."""
    wave = waves[index]
    is_first = index == 0
    is_last = index == len(waves) - 1
    mirror = tiling.queries is None

    shared = (runtime.space.measure, statistics, mirror)
    tasks = (
        (*tiling.parts(row, column), *shared, extras[row] if mirror else (), extras[column])
        for row, column in tiling.pairs(wave)
    )
    wave_cost = tiling.cost.of(wave)
    partials = runtime.runner.map(Stage(name, _gather, tasks, wave_cost, tiling.seconds(wave)))

    def shares_by_span() -> list[list[_Share]]:
        shares = [[] if is_first else [(totals[span], _RUNNING)] for span in range(len(tiling.query_spans))]
        for task, (row, column) in enumerate(tiling.pairs(wave)):
            shares[row].append((partials[task], _ROWS))
            if mirror and row != column:
                shares[column].append((partials[task], _COLUMNS))
        return shares

    # After the first wave, the running totals are read and written again.
    moved_bytes = wave_cost.saved + (0 if is_first else 2 * tiling.total_bytes)
    cost = Cost(
        tasks=len(tiling.query_spans),
        seconds=moved_bytes * (READ_BYTE + ELEMENT / 8),
        memory=wave_cost.memory,
        saved=8 * len(tiling.asked) if is_last else tiling.total_bytes,
    )
    total_tasks = ((statistics, shares, is_last) for shares in shares_by_span())
    return runtime.runner.map(Stage(f"{name}-totals", _total, total_tasks, cost))


def _gather(
    first: Rows,
    second: Rows | None,
    measure: Measure,
    statistics: Sequence[TileStatistic],
    mirror: bool,
    first_extras: Sequence[Record],
    second_extras: Sequence[Record],
) -> Record:
    extras = (_merged(first_extras), _merged(second_extras))
    single = all(statistic.is_approximate for statistic in statistics)
    tiles = tiles_of(first, second, measure, extras, single)
    for_rows, for_columns = gather_tiles(statistics, tiles, mirror, same=second is None)
    record = {f"{_ROWS}{index}": total for index, total in enumerate(for_rows)}
    return record | {f"{_COLUMNS}{index}": total for index, total in enumerate(for_columns)}


def _merged(records: Sequence[Record]) -> Record:
    return {name: record[name] for record in records for name in record}


def _gather_whole(
    first: Rows,
    second: Rows | None,
    measure: Measure,
    statistics: Sequence[TileStatistic],
    extras: Sequence[Record],
) -> Record:
    """A task that sees all members has nothing to hand on but its results."""
    among_members = second is None
    first_extras = extras if among_members else ()
    record = _gather(first, second, measure, statistics, among_members, first_extras, extras)
    return _total(statistics, [(record, _ROWS)], is_last=True)


def _total(statistics: Sequence[TileStatistic], shares: list[_Share], is_last: bool) -> Record:
    totals = {}
    for index, statistic in enumerate(statistics):
        # A span that no task has reached yet has no running total.
        present = [(record, prefix) for record, prefix in shares if f"{prefix}{index}" in record]
        if present:
            total = reduce(statistic.combine, (record[f"{prefix}{index}"] for record, prefix in present))
            totals[f"{_RUNNING}{index}"] = statistic.finish(total) if is_last else total
    return totals
