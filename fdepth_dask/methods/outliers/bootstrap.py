"""The depth cut-off from a smoothed bootstrap."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.interface import Arrays
from fdepth_dask.engine.rows import ArrayRows, Rows
from fdepth_dask.engine.runners.base import Cost, Record, Runner, Stage
from fdepth_dask.engine.runners.planning import PlanningRunner
from fdepth_dask.engine.sizing import Runtime, Sizing
from fdepth_dask.engine.spans import join_spans
from fdepth_dask.errors import collect_notices, notify
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.methods.outliers.boxplot import Boxplot
from fdepth_dask.methods.outliers.found import Outliers, named
from fdepth_dask.methods.outliers.rule import Rule, TrainingSample
from fdepth_dask.numerics.arrays import Bools, Floats, Ints, ranges
from fdepth_dask.numerics.covariance import covariance_root
from fdepth_dask.numerics.ranking import TIE, deepest, kept_count
from fdepth_dask.support.parameters import require_between, require_count

_NOISE_SHARE = 0.05
_CUT_QUANTILE = 0.01
# A curve is grossly out if it is among this share of the least deep, and passes fences of this factor.
_SHALLOW_SHARE = 0.05
_FAR_FACTOR = 3
# Beside its depths, a resample takes about so many seconds to draw and so many copies of the sample.
_DRAWING_SECONDS = 0.002
_COPIES = 7


@dataclass(frozen=True)
class Bootstrap(Rule):
    """Febrero, Galeano and González-Manteiga (2008): less deep than a cut-off from a smoothed bootstrap."""

    trim: float = 0.01
    resamples: int = 200

    uses_depth = True
    judges_by_sample = True
    cutoff_of = "depth"

    def __post_init__(self) -> None:
        require_between("trim", self.trim, 0, 0.5)
        require_count("resamples", self.resamples)

    def fit(self, training: TrainingSample) -> Arrays:
        return {"cutoff": np.array([self._cutoff(training.sample, training.depth)])}

    def judge(self, training: TrainingSample, learnt: Arrays, new: Rows | None) -> Outliers:
        sample, depth = training.sample, training.depth
        cutoff = float(learnt["cutoff"][0])
        if new is None:
            depths = sample.member_depths([depth])[0]
            flagged = _peeled(sample, depth, cutoff)
        else:
            depths = sample.depths([depth], new)[0]
            flagged = depths < cutoff
        powerless = cutoff <= depth.least(len(sample)) + TIE
        if powerless:
            notify(
                f"The bootstrap's cut-off is the least {type(depth).__name__.upper()} that a curve of the "
                "sample can have, so it cannot tell them apart by depth. Use the rule `multiview`."
            )
        if new is None or powerless:
            missed = _missed_gross_outliers(training, new, depths, flagged)
            flagged = flagged | missed
            if new is None and missed.any() and (~missed).sum() >= self.fewest_curves:
                rest = BlockSample(sample.runtime, sample.members.take(np.flatnonzero(~missed)))
                cutoff = self._cutoff(rest, depth)
                flagged[~missed] |= _peeled(rest, depth, cutoff)
        return Outliers(
            flagged, cutoff=cutoff, score=cutoff - depths, reason=named(["", "low depth"], flagged)
        )

    def _cutoff(self, sample: BlockSample, depth: Depth) -> float:
        """The median over resamples of a low quantile of their depths."""
        runtime = sample.runtime
        # A task holds one resample, and scores it on its own thread.
        inner = replace(runtime.sizing, slots=1, task_memory=runtime.sizing.task_memory / 2, block_size=None)
        plan = PlanningRunner()
        BlockSample(Runtime(plan, inner, runtime.space), sample.members).depths([depth])
        seconds = sum(cost.seconds for cost in plan.costs.values()) + _DRAWING_SECONDS
        memory = max(cost.memory for cost in plan.costs.values()) + _COPIES * 8 * math.prod(
            sample.members.shape
        )
        resamples_a_task = math.ceil(runtime.sizing.task_seconds(seconds * self.resamples) / seconds)
        batches = ranges(self.resamples, resamples_a_task)

        depths = sample.member_depths([depth])[0]
        kept = np.flatnonzero(deepest(depths, kept_count(len(sample), self.trim)))
        arguments = ((sample.members.whole(), kept, depth, runtime.space, inner, batch) for batch in batches)
        cost = Cost(tasks=len(batches), seconds=seconds * self.resamples, memory=memory)
        records = runtime.runner.map(Stage("bootstrap", _resample, arguments, cost))
        cutoffs = runtime.runner.call(join_spans, records)[0]
        return float(np.median(runtime.runner.peek(cutoffs, lambda: np.zeros(1))))


def noise_root(values: Floats) -> Floats:
    """The matrix that turns independent normal draws into the noise that smooths a resample."""
    return covariance_root(_NOISE_SHARE * np.atleast_2d(np.cov(values, rowvar=False)))


def resample_cutoff(
    kept: Floats, count: int, noise: Floats, random: np.random.Generator, depth_of: Callable[[Floats], Floats]
) -> float:
    """The low depth quantile (R's type 8) of one smoothed resample of `count` curves."""
    drawn = kept[random.integers(len(kept), size=count)]
    resample = drawn + random.standard_normal((count, len(noise))) @ noise
    return float(np.quantile(depth_of(resample), _CUT_QUANTILE, method="median_unbiased"))


def _resample(members: Rows, kept: Ints, depth: Depth, space: Space, sizing: Sizing, batch: slice) -> Record:
    values = members.read()
    noise = noise_root(values)
    pool = values[kept]
    runtime = Runtime(Runner(), sizing, space)

    def depth_of(resample: Floats) -> Floats:
        return BlockSample(runtime, ArrayRows(resample)).depths([depth])[0, :]

    # Notices about made-up curves would only confuse.
    with collect_notices():
        cutoffs = [
            resample_cutoff(pool, len(values), noise, space.random(f"resample {index}"), depth_of)
            for index in range(batch.start, batch.stop)
        ]
    return {"cutoffs": np.array(cutoffs)}


def _peeled(sample: BlockSample, depth: Depth, cutoff: float) -> Bools:
    """Those below the cut-off go and the rest are scored again, until none is below or a fifth are gone."""
    flagged = np.zeros(len(sample), dtype=np.bool_)
    rest = sample
    while True:
        below = rest.member_depths([depth])[0] < cutoff
        flagged[np.flatnonzero(~flagged)[below]] = True
        if not below.any() or flagged.sum() >= len(sample) / 5:
            return flagged
        rest = BlockSample(sample.runtime, sample.members.take(np.flatnonzero(~flagged)))


def _missed_gross_outliers(
    training: TrainingSample, new: Rows | None, depths: Floats, flagged: Bools
) -> Bools:
    """The unflagged curves that are both shallow and far beyond a boxplot's fences."""
    shallow = np.quantile(training.sample.member_depths([training.depth])[0], _SHALLOW_SHARE) + TIE
    missed: Bools = ~flagged & (depths <= shallow)
    if missed.any():
        boxplot = Boxplot(_FAR_FACTOR)
        with collect_notices():
            missed &= boxplot.judge(training, boxplot.fit(training), new).flagged
    if missed.any():
        notify(
            f"{missed.sum():,} curve(s) were flagged for lying far outside the others. The bootstrap "
            "alone misses them, as a gross outlier spoils its resamples."
        )
    return missed
