"""Exact bandwidth percentiles in about one pass that never holds the distances."""

from collections.abc import Sequence
from dataclasses import replace

from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Pending, Record, Stage
from fdepth_dask.engine.sizing import ELEMENT, Context
from fdepth_dask.engine.tiling import Tiling, tiles_of
from fdepth_dask.methods.depths.bandwidth import Bandwidth, distinct_pairs, order_statistics
from fdepth_dask.methods.depths.bandwidth.brackets import draw_size, find_brackets, share_inside
from fdepth_dask.methods.depths.bandwidth.order_statistics import RadixSelection
from fdepth_dask.numerics.arrays import Floats

# About this share of the distances falls into one bin of the first pass.
_BIN_SHARE = 1e-3


def find_bandwidths(context: Context, members: Rows, kernels: Sequence[Bandwidth]) -> list[Pending[float]]:
    """σ for each kernel. All percentiles share the passes."""
    wanted = [kernel for kernel in kernels if kernel.bandwidth is None]
    found = _search(context, members, wanted) if wanted else []
    return [kernel.bandwidth or found[wanted.index(kernel)] for kernel in kernels]


def _search(context: Context, members: Rows, kernels: Sequence[Bandwidth]) -> Pending[list[float]]:
    runner = context.runner
    tiling = Tiling.plan(context.sizing, members, None, 0, ELEMENT * len(kernels))
    search = RadixSelection.start(kernels, len(members))
    pairs, passes = (
        len(members) ** 2 / 2 * len(kernels),
        1 if search.next_shift == 0 else order_statistics.MOST_PASSES,
    )
    # A lazy graph would have to hold the passes after a miss as well, so it goes without brackets.
    if bracketed := passes > 1 and runner.waits:
        kept = pairs * share_inside(size := draw_size(context, members))
        search, passes = (
            runner.call(search.within, find_brackets(context, members, kernels, size), kept),
            passes + 1,
        )
    else:
        kept = pairs * _BIN_SHARE
    usual_passes = 2 - bracketed + (kept > order_statistics.KEPT_AT_MOST)
    kept_bytes = 16 * min(kept, order_statistics.KEPT_AT_MOST)
    cost = replace(
        tiling.cost, memory=tiling.cost.memory + 4 * kept_bytes / tiling.cost.tasks, saved=kept_bytes
    )
    tiling, waves = replace(tiling, cost=cost), context.sizing.waves(cost, kept_bytes)
    for done in range(passes):
        counted = runner.fold(_count_wave, len(waves), context, tiling, waves, search, done >= usual_passes)
        search = runner.call(_narrow, search, counted[0])
        if runner.peek(runner.call(_finished, search), lambda: False):
            break
    return runner.call(RadixSelection.bandwidths, search)


def _count_wave(
    index: int,
    before: Sequence[Record],
    context: Context,
    tiling: Tiling,
    waves: list[slice],
    search: RadixSelection,
    rare: bool,
) -> Sequence[Record]:
    arguments = ((*tiling.parts(*pair), context.space.weights, search) for pair in tiling.pairs(waves[index]))
    counted = context.runner.map(Stage("bandwidth", _count, arguments, tiling.cost.of(waves[index]), rare))
    return [context.runner.call(_merge, before, counted)]


def _count(first: Rows, second: Rows | None, weights: Floats, search: RadixSelection) -> Record:
    # A lazy graph holds every pass, needed or not.
    tiles = () if search.finished else tiles_of(first, second, weights)
    keys, counts = search.count(
        distinct_pairs(tile.squared) if tile.x is tile.y else tile.squared for tile in tiles
    )
    return {"keys": keys, "counts": counts}


def _merge(before: Sequence[Record], more: Sequence[Record]) -> Record:
    keys, counts = order_statistics.merge((record["keys"], record["counts"]) for record in (*before, *more))
    return {"keys": keys, "counts": counts}


def _narrow(search: RadixSelection, counted: Record) -> RadixSelection:
    return search if search.finished else search.narrowed((counted["keys"], counted["counts"]))


def _finished(search: RadixSelection) -> bool:
    return search.finished
