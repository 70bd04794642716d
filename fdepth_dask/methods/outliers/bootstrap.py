"""The depth cut-off from a smoothed bootstrap."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.rows import ArrayRows, Rows
from fdepth_dask.engine.runners.base import Cost, Record, Runner, Stage
from fdepth_dask.engine.runners.planning import PlanningRunner
from fdepth_dask.engine.sizing import Context, Sizing
from fdepth_dask.engine.spans import join_spans
from fdepth_dask.errors import collect_notices, notify
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.methods.outliers.boxplot import Boxplot, by_boxplot
from fdepth_dask.methods.outliers.found import FEWEST_CURVES, Outliers, Rule, named, require_curves
from fdepth_dask.numerics.arrays import Bools, Floats, Ints, ranges
from fdepth_dask.numerics.covariance import covariance_root
from fdepth_dask.numerics.ranking import TIE, deepest, kept_count
from fdepth_dask.support.parameters import require_between, require_count

_NOISE_SHARE = 0.05
_CUT_QUANTILE = 0.01


@dataclass(frozen=True)
class Bootstrap(Rule):
    """Febrero, Galeano and González-Manteiga (2008): less deep than a cut-off from a smoothed bootstrap."""

    trim: float = 0.01
    resamples: int = 200

    uses_depth = True

    def __post_init__(self) -> None:
        require_between("trim", self.trim, 0, 0.5)
        require_count("resamples", self.resamples)


def noise_root(values: Floats) -> Floats:
    return covariance_root(_NOISE_SHARE * np.atleast_2d(np.cov(values, rowvar=False)))


def resample_cutoff(
    kept: Floats, count: int, noise: Floats, random: np.random.Generator, depth_of: Callable[[Floats], Floats]
) -> float:
    """The low depth quantile (R's type 8) of one smoothed resample of `count` curves."""
    resample = (
        kept[random.integers(len(kept), size=count)] + random.standard_normal((count, len(noise))) @ noise
    )
    return float(np.quantile(depth_of(resample), _CUT_QUANTILE, method="median_unbiased"))


# A curve is grossly out if it is among this share of the least deep, and passes fences of this factor.
_SHALLOW, _FAR = 0.05, 3


def by_bootstrap(sample: BlockSample, rule: Bootstrap, depth: Depth, queries: Rows | None) -> Outliers:
    require_curves("the bootstrap", len(sample))
    name, own = type(depth).__name__.upper(), sample.member_depths([depth])[0]
    depths = own if queries is None else sample.depths([depth], queries)[0]
    cutoff = _bootstrap_cutoff(sample, rule, depth)
    flagged = _below(sample, depth, cutoff) if queries is None else depths < cutoff
    if stuck := cutoff <= depth.least(len(sample)) + TIE:
        notify(
            f"The bootstrap's cut-off is the least {name} that a curve of the sample can have, so it cannot "
            "tell them apart by depth. Use the rule `multiview`."
        )
    if (queries is None or stuck) and (
        missed := ~flagged & (depths <= np.quantile(own, _SHALLOW) + TIE)
    ).any():
        with collect_notices():
            missed &= by_boxplot(sample, Boxplot(_FAR), depth, queries, [""]).flagged
        if missed.any():
            notify(
                f"{missed.sum():,} curve(s) were flagged for lying far outside the others. The bootstrap "
                "alone misses them, as a gross outlier spoils its resamples."
            )
            flagged = flagged | missed
            if queries is None and (~missed).sum() >= FEWEST_CURVES:
                rest = BlockSample(sample.context, sample.members.take(np.flatnonzero(~missed)))
                cutoff = _bootstrap_cutoff(rest, rule, depth)
                flagged[~missed] |= _below(rest, depth, cutoff)
    return Outliers(flagged, cutoff=cutoff, score=cutoff - depths, reason=named(["", "low depth"], flagged))


def _below(sample: BlockSample, depth: Depth, cutoff: float) -> Bools:
    """Those below the cut-off go and the rest are scored again, until none is below or a fifth are gone."""
    flagged, rest = np.zeros(len(sample), dtype=np.bool_), sample
    while (below := rest.member_depths([depth])[0] < cutoff).any():
        flagged[np.flatnonzero(~flagged)[below]] = True
        if flagged.sum() >= len(sample) / 5:
            break
        rest = BlockSample(sample.context, sample.members.take(np.flatnonzero(~flagged)))
    return flagged


def _bootstrap_cutoff(sample: BlockSample, rule: Bootstrap, depth: Depth) -> float:
    context = sample.context
    # A task holds one resample, and scores it on its own thread.
    inner = replace(context.sizing, slots=1, task_memory=context.sizing.task_memory / 2, block_size=None)
    tally = PlanningRunner()
    BlockSample(Context(tally, inner, context.space), sample.members).depths([depth])
    seconds = sum(cost.seconds for cost in tally.costs.values()) + 0.002
    memory = max(cost.memory for cost in tally.costs.values()) + 7 * 8 * math.prod(sample.members.shape)
    batches = ranges(
        rule.resamples, math.ceil(context.sizing.task_seconds(seconds * rule.resamples) / seconds)
    )
    kept = np.flatnonzero(deepest(sample.member_depths([depth])[0], kept_count(len(sample), rule.trim)))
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
