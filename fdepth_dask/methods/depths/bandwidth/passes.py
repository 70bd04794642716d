"""Exact bandwidth percentiles in about one pass that never holds the distances."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Pending, Record, Stage
from fdepth_dask.engine.sizing import ELEMENT, Runtime
from fdepth_dask.engine.tiling import Tiling
from fdepth_dask.methods.depths.bandwidth import Bandwidth, order_statistics
from fdepth_dask.methods.depths.bandwidth.brackets import draw_size, find_brackets, share_inside
from fdepth_dask.methods.depths.bandwidth.order_statistics import RadixSelection
from fdepth_dask.methods.depths.bandwidth.slabs import slab_pairs
from fdepth_dask.numerics.distances import Block, Measure, block_pairs

# About this share of the distances falls into one bin of the first pass.
_BIN_SHARE = 1e-3


def find_bandwidths(runtime: Runtime, members: Rows, kernels: Sequence[Bandwidth]) -> list[Pending[float]]:
    """σ for each kernel. All percentiles share the passes."""
    wanted = [kernel for kernel in kernels if kernel.bandwidth is None]
    found = _search(runtime, members, wanted) if wanted else []
    return [kernel.bandwidth or found[wanted.index(kernel)] for kernel in kernels]


def _search(runtime: Runtime, members: Rows, kernels: Sequence[Bandwidth]) -> Pending[list[float]]:
    runner = runtime.runner
    search = RadixSelection.start(kernels, len(members), is_costly=runtime.space.metric.warps)
    most_passes = 1 if search.next_shift == 0 else order_statistics.MOST_PASSES
    pairs_for_all_kernels = len(members) ** 2 / 2 * len(kernels)
    # A lazy graph would have to hold the passes after a miss as well, so it goes without brackets.
    if most_passes > 1 and runner.waits:
        size = draw_size(runtime, members)
        kept = pairs_for_all_kernels * share_inside(size)
        search = runner.call(search.within, find_brackets(runtime, members, kernels, size), kept)
        usual_passes = 1
        most_passes += 1  # for a miss
    else:
        kept = pairs_for_all_kernels * _BIN_SHARE
        usual_passes = 2
    if kept > order_statistics.KEPT_AT_MOST:
        usual_passes += 1

    tiling = _plan(runtime, members, len(kernels), kept)
    waves = runtime.sizing.waves(tiling.cost, total_bytes=tiling.cost.saved)
    for done in range(most_passes):
        is_rare = done >= usual_passes
        counted = runner.fold(_count_wave, len(waves), runtime, tiling, waves, search, is_rare)
        search = runner.call(_narrow, search, counted[0])
        if runner.peek(runner.call(_finished, search), lambda: False):
            break
    return runner.call(RadixSelection.bandwidths, search)


def _plan(runtime: Runtime, members: Rows, kernels: int, kept: float) -> Tiling:
    """The tasks of a pass that would like to keep about `kept` distances."""
    tiling = Tiling.plan(runtime, members, None, width=0, pair_seconds=ELEMENT * kernels)
    histogram_bytes = 16 * min(kept, order_statistics.KEPT_AT_MOST)  # a bin and a count for each
    memory = tiling.cost.memory + 4 * histogram_bytes / tiling.cost.tasks
    return replace(tiling, cost=replace(tiling.cost, memory=memory, saved=histogram_bytes))


def _count_wave(
    index: int,
    before: Sequence[Record],
    runtime: Runtime,
    tiling: Tiling,
    waves: list[slice],
    search: RadixSelection,
    is_rare: bool,
) -> Sequence[Record]:
    wave = waves[index]
    tasks = ((*tiling.parts(*pair), runtime.space.measure, search) for pair in tiling.pairs(wave))
    counted = runtime.runner.map(Stage("bandwidth", _count, tasks, tiling.cost.of(wave), rare=is_rare))
    return [runtime.runner.call(_merge, before, counted)]


def _count(first: Rows, second: Rows | None, measure: Measure, search: RadixSelection) -> Record:
    # A lazy graph holds every pass, needed or not.
    pairs: Iterable[tuple[Block, Block]] = ()
    if not search.finished:
        pair_up = slab_pairs if search.edges else block_pairs
        pairs = pair_up(first.read(), None if second is None else second.read(), measure)
    bins, counts = search.count(pairs)
    return {"bins": bins, "counts": counts}


def _merge(before: Sequence[Record], more: Sequence[Record]) -> Record:
    bins, counts = order_statistics.merge((record["bins"], record["counts"]) for record in (*before, *more))
    return {"bins": bins, "counts": counts}


def _narrow(search: RadixSelection, counted: Record) -> RadixSelection:
    return search if search.finished else search.narrowed((counted["bins"], counted["counts"]))


def _finished(search: RadixSelection) -> bool:
    return search.finished
