"""One pass over all distances between queries and members, shared by any number of statistics."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce

from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Cost, Pending, Record, Stage
from fdepth_dask.engine.sizing import ELEMENT, READ_BYTE, Context
from fdepth_dask.engine.spans import join_spans
from fdepth_dask.engine.tiling import Tiling, tiles_of
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.tile_statistics import Statistic, gather_tiles

# For each span of members, records with a row for each member there.
Extras = Sequence[Sequence[Pending[Record]]]
# A record, and the prefix of its arrays that belong to one span.
_Share = tuple[Record, str]


def sweep(
    context: Context,
    name: str,
    tiling: Tiling,
    statistics: Pending[Sequence[Statistic]],
    extras: Extras | None = None,
) -> Pending[list[Floats]]:
    """A finished array for each statistic."""
    runner, extras = context.runner, extras or [()] * len(tiling.member_spans)
    if len(tiling.member_spans) == 1:
        arguments = (
            (*tiling.parts(*pair), context.space.weights, statistics, extras[0]) for pair in tiling.pairs()
        )
        cost = replace(tiling.cost, saved=8 * len(tiling.asked))
        return runner.call(join_spans, runner.map(Stage(name, _gather_whole, arguments, cost)))
    waves = context.sizing.waves(tiling.cost, tiling.total_bytes, len(tiling.query_spans))
    totals = runner.fold(_add_wave, len(waves), context, name, tiling, statistics, extras, waves)
    return runner.call(join_spans, totals)


def _add_wave(
    index: int,
    totals: Sequence[Record],
    context: Context,
    name: str,
    tiling: Tiling,
    statistics: Sequence[Statistic],
    extras: Extras,
    waves: list[slice],
) -> Sequence[Record]:
    runner, mirror, last = context.runner, tiling.queries is None, index == len(waves) - 1
    wave = waves[index]
    arguments = (
        (
            *tiling.parts(row, column),
            context.space.weights,
            statistics,
            mirror,
            extras[row] if mirror else (),
            extras[column],
        )
        for row, column in tiling.pairs(wave)
    )
    cost = tiling.cost.of(wave)
    partials = runner.map(Stage(name, _gather, arguments, cost))

    def by_span() -> Iterator[tuple[Sequence[Statistic], list[_Share], bool]]:
        shares = [[(totals[span], "")] if index else [] for span in range(len(tiling.query_spans))]
        for task, (row, column) in enumerate(tiling.pairs(wave)):
            shares[row].append((partials[task], "rows"))
            if mirror and row != column:
                shares[column].append((partials[task], "columns"))
        return ((statistics, share, last) for share in shares)

    seconds = (cost.saved + 2 * tiling.total_bytes * bool(index)) * (READ_BYTE + ELEMENT / 8)
    cost = Cost(
        len(tiling.query_spans), seconds, cost.memory, 8 * len(tiling.asked) if last else tiling.total_bytes
    )
    return runner.map(Stage(f"{name}-totals", _total, by_span(), cost))


def _gather(
    first: Rows,
    second: Rows | None,
    weights: Floats,
    statistics: Sequence[Statistic],
    mirror: bool,
    of_first: Sequence[Record],
    of_second: Sequence[Record],
) -> Record:
    merged = [{name: record[name] for record in side for name in record} for side in (of_first, of_second)]
    tiles = tiles_of(first, second, weights, merged, all(own.is_approximate for own in statistics))
    sides = gather_tiles(statistics, tiles, mirror, same=second is None)
    return {
        f"{side}{index}": part
        for side, parts in zip(("rows", "columns"), sides, strict=True)
        for index, part in enumerate(parts)
    }


def _gather_whole(
    first: Rows,
    second: Rows | None,
    weights: Floats,
    statistics: Sequence[Statistic],
    extras: Sequence[Record],
) -> Record:
    """A task that sees all members has nothing to hand on but its results."""
    own = second is None
    record = _gather(first, second, weights, statistics, own, extras if own else (), extras)
    return _total(statistics, [(record, "rows")], True)


def _total(statistics: Sequence[Statistic], shares: list[_Share], last: bool) -> Record:
    totals = {}
    for index, statistic in enumerate(statistics):
        parts = [(record, key) for record, side in shares if (key := f"{side}{index}") in record]
        if parts:
            total = reduce(statistic.combine, (record[key] for record, key in parts))
            totals[str(index)] = statistic.finish(total) if last else total
    return totals
