"""What would pass for a difference between groups: their gaps, their dates, their skew, and rounding."""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Effort
from fdepth_dask.engine.rows import MappedRows, Rows
from fdepth_dask.engine.runners.base import Record
from fdepth_dask.engine.spans import centre
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.gaps.thinning import count_and_middle, rank_test
from fdepth_dask.methods.group_tests.design import Design
from fdepth_dask.numerics.arrays import Bools, Floats

# Curves are visits if a quarter of them have less than this share of their values.
_MOSTLY_OBSERVED = 0.5
# Gaps are taken to differ between the groups at this p-value.
_GAPS_DIFFER = 0.025
# What is tested lasts from one period to the next if it correlates by more than this, and than chance.
_LASTING = 0.1
# So many curves tell the skew. It matters from this size on, unless their mean has less than the next.
_SKEW_FROM = 500
_SKEWED = 0.7
_SKEW_OF_A_MEAN = 0.1
# A spread below this share of its channel's values is rounding.
_ROUNDING = 4e-15


def are_visits(raw: CurveSet) -> bool:
    """Whether too few curves have each point for it to be tested by itself."""
    return raw.observed is not None and bool(np.quantile(raw.observed, 0.25) < _MOSTLY_OBSERVED)


def gaps_differ(engine: BlockEngine, rows: Rows, design: Design) -> bool:
    """Whether the groups differ in how many values they have, or in where."""
    found = engine.for_each(Effort("schedules", flops=0, elements=3 * rows.shape[1]), _schedules, rows, 2)
    by_group = (
        [design.unit_means(own)[design.labels == group] for group in range(len(design.names))]
        for own in found.T
    )
    return any(rank_test(samples)[1] < _GAPS_DIFFER for samples in by_group)


def _schedules(values: Floats) -> Floats:
    return count_and_middle(~np.isnan(values))


def caveat_on_dates(raw: CurveSet, tested: Floats | None) -> str:
    """What must stand beside the p-value of dated curves, whose columns `tested` say what is compared."""
    if raw.dates is None or raw.subjects is not None or tested is None:
        return ""
    least = max(_LASTING, 2 / np.sqrt(len(raw)))
    lasts = any(np.ptp(own) < 1e-9 or raw.dates.persistence_of(own) > least for own in tested.T)
    return "which is too small if consecutive periods resemble each other, as they mostly do" if lasts else ""


def caveat_on_skew(engine: BlockEngine, rows: Rows, subjects: int) -> str:
    """What must stand beside the p-value of one sample, whose signs are fair only if it is symmetric."""
    drawn = rows.take(engine.space.draw("skew", len(rows), _SKEW_FROM))
    effort = Effort("skew", flops=0, elements=10 * len(drawn) * rows.shape[1])
    skew = float(engine.known(engine.at_once(effort, _skew, [drawn])["skew"], 1)[0])
    if abs(skew) < max(_SKEWED, _SKEW_OF_A_MEAN * np.sqrt(subjects)):
        return ""
    return "which is too small for such skewed curves; their logarithm may serve"


def _skew(values: Floats) -> Record:
    """The mean over the points."""
    is_seen = ~np.isnan(values)
    counts = np.maximum(is_seen.sum(axis=0), 1)
    offsets = np.nan_to_num(values - np.nansum(values, axis=0) / counts)
    deviations = np.sqrt(np.square(offsets).sum(axis=0) / counts)
    varies = deviations > 0
    cubes = (offsets[:, varies] / deviations[varies]) ** 3
    return {"skew": np.array([cubes.sum() / max(counts[varies].sum(), 1)])}


@dataclass(frozen=True, eq=False)
class _Levelled:
    """Gives all curves one value at some points."""

    points: Bools
    values: Floats

    def width(self, given: int) -> int:
        return given

    def __call__(self, rows: Floats) -> Floats:
        return np.where(self.points, self.values, rows)


def without_rounding(engine: BlockEngine, rows: Rows) -> Rows:
    """The curves, made equal at any point where they differ only by rounding."""
    width, channels = rows.shape[1], engine.space.channels
    middle = engine.known(centre(engine.runtime.runner, rows), width)
    spreads = np.sqrt(engine.known(engine.variances(rows), width))
    sizes = (np.abs(middle) + spreads).reshape(channels, -1).max(axis=1).repeat(width // channels)
    is_rounding = (spreads > 0) & (spreads < _ROUNDING * sizes)
    return MappedRows(rows, _Levelled(is_rounding, middle)) if is_rounding.any() else rows
