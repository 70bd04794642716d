"""Flagging outliers block by block, with the bootstrap's resamples spread over the workers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fdepth_dask.blockwise.rows import ArrayRows, Rows
from fdepth_dask.blockwise.sample import BlockSample
from fdepth_dask.blockwise.sizing import Context, Sizing
from fdepth_dask.blockwise.spans import join_spans, map_spans
from fdepth_dask.core.arrays import Bools, Floats, Ints, ranges
from fdepth_dask.core.depths.families import Depth
from fdepth_dask.core.outliers import Bootstrap, Boxplot, noise_root, outside, resample_cutoff
from fdepth_dask.core.ranking import deepest, kept_count
from fdepth_dask.core.space import Space
from fdepth_dask.errors import InputError, collect_notices
from fdepth_dask.runners.base import Cost, Record, Runner, Stage
from fdepth_dask.runners.tally import Tally


@dataclass(frozen=True, eq=False)
class Outliers:
    """`flagged` marks the outliers. The boxplot also gives `envelope` and `fences`, each a lower and an upper
    curve; the bootstrap gives its depth `cutoff`."""

    flagged: Bools
    envelope: Floats | None = None
    fences: Floats | None = None
    cutoff: float | None = None


def find_outliers(
    sample: BlockSample, rule: Boxplot | Bootstrap, depth: Depth, queries: Rows | None
) -> Outliers:
    """Among the queries, by the standard of the sample; without queries, among its members."""
    if isinstance(rule, Boxplot):
        return _boxplot(sample, rule, depth, sample.members if queries is None else queries)
    cutoff = _bootstrap_cutoff(sample, rule, depth)
    if queries is not None:
        return Outliers(sample.depths([depth], queries)[0] < cutoff, cutoff=cutoff)
    flagged, rest = np.zeros(len(sample), dtype=np.bool_), sample
    while (below := rest.member_depths([depth])[0] < cutoff).any():
        flagged[np.flatnonzero(~flagged)[below]] = True
        if flagged.sum() >= len(sample) / 5:
            break
        rest = BlockSample(sample.context, sample.members.take(np.flatnonzero(~flagged)))
    return Outliers(flagged, cutoff=cutoff)


def _deepest_members(sample: BlockSample, depth: Depth, trim: float) -> Ints:
    return np.flatnonzero(deepest(sample.member_depths([depth])[0], kept_count(len(sample), trim)))


def _boxplot(sample: BlockSample, rule: Boxplot, depth: Depth, queries: Rows) -> Outliers:
    context, runner = sample.context, sample.context.runner
    central = sample.members.take(_deepest_members(sample, depth, 0.5))
    bounds = runner.call(_widest, map_spans(context, "envelope", _bounds, central, width=0))
    envelope = runner.peek(bounds, lambda: np.ones((2, queries.shape[1])))
    fences = rule.fences(envelope)
    flags = runner.call(join_spans, map_spans(context, "outliers", _outside, queries, fences))
    return Outliers(runner.peek(flags[0], lambda: np.zeros(len(queries), dtype=np.bool_)), envelope, fences)


def _bounds(part: Rows) -> Record:
    values = part.read()
    return {"bounds": np.array([values.min(axis=0), values.max(axis=0)])}


def _widest(records: Sequence[Record]) -> Floats:
    bounds = np.concatenate([record["bounds"] for record in records])
    return np.array([bounds.min(axis=0), bounds.max(axis=0)])


def _outside(part: Rows, fences: Floats) -> Record:
    return {"outside": outside(part.read(), fences)}


def _bootstrap_cutoff(sample: BlockSample, rule: Bootstrap, depth: Depth) -> float:
    if len(sample) < 5:
        raise InputError(
            f"the bootstrap needs at least 5 curves, and a sample has {len(sample)}. Use `boxplot`."
        )
    context = sample.context
    # A task holds one resample, and scores it on its own thread.
    inner = replace(context.sizing, slots=1, task_memory=context.sizing.task_memory / 2, block_size=None)
    tally = Tally()
    BlockSample(Context(tally, inner, context.space), sample.members).depths([depth])
    seconds = sum(cost.seconds for cost in tally.costs.values()) + 0.002
    memory = max(cost.memory for cost in tally.costs.values()) + 7 * 8 * math.prod(sample.members.shape)
    batches = ranges(
        rule.resamples, math.ceil(context.sizing.task_seconds(seconds * rule.resamples) / seconds)
    )
    kept = _deepest_members(sample, depth, rule.trim)
    arguments = ((sample.members.whole(), kept, depth, context.space, inner, batch) for batch in batches)
    cost = Cost(len(batches), seconds * rule.resamples, memory)
    cutoffs = context.runner.call(
        join_spans, context.runner.map(Stage("bootstrap", _resample, arguments, cost))
    )
    return float(np.median(context.runner.peek(cutoffs[0], lambda: np.zeros(1))))


def _resample(members: Rows, kept: Ints, depth: Depth, space: Space, sizing: Sizing, batch: slice) -> Record:
    values = members.read()
    noise, pool, context = noise_root(values), values[kept], Context(Runner(), sizing, space)

    def depth_of(resample: Floats) -> Floats:
        return BlockSample(context, ArrayRows(resample)).depths([depth])[0, :]

    # Notices about made-up curves would only confuse.
    with collect_notices():
        cutoffs = [
            resample_cutoff(pool, len(values), noise, space.random(f"resample {index}"), depth_of)
            for index in range(batch.start, batch.stop)
        ]
    return {"cutoffs": np.array(cutoffs)}
