"""The functional boxplot."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.methods.centres.regions import central_region
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.methods.outliers.found import GREATEST_SCORE, Outliers, Rule, in_channels, named
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.ranking import kept_count
from fdepth_dask.support.parameters import parameter, require_between

SIDES = ("below the fence", "above the fence")


@dataclass(frozen=True)
class Boxplot(Rule):
    """Sun and Genton (2011): outside the deepest half's envelope, widened by `factor` times its width."""

    factor: float = parameter(1.5, "How far out the fences or the cut-off lie.")

    uses_depth = True

    def __post_init__(self) -> None:
        require_between("factor", self.factor, 0, 1e6)

    def fences(self, envelope: Floats) -> Floats:
        width = envelope[1] - envelope[0]
        return np.array([envelope[0] - self.factor * width, envelope[1] + self.factor * width])


def excursions(values: Floats, envelope: Floats, fences: Floats, channels: int) -> Floats:
    """For each curve: whether it crosses a fence, how many widths it leaves the envelope by, and where."""
    beyond, width = np.maximum(envelope[0] - values, values - envelope[1]), envelope[1] - envelope[0]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        widths = np.where(beyond > 0, beyond / width, 0)
    rows, at = np.arange(len(values)), widths.argmax(axis=1)
    place = 2 * (at * channels // values.shape[1]) + (values[rows, at] > envelope[1, at])
    outside = ((values < fences[0]) | (values > fences[1])).any(axis=1)
    return np.column_stack([outside, np.minimum(widths[rows, at], GREATEST_SCORE), place])


def by_boxplot(
    sample: BlockSample, rule: Boxplot, depth: Depth, queries: Rows | None, channels: Sequence[str]
) -> Outliers:
    asked, envelope = (
        sample.members if queries is None else queries,
        central_region(sample, depth, kept_count(len(sample), 0.5)),
    )
    fences, effort = (
        rule.fences(envelope),
        Effort("outliers", 0, 10 * asked.shape[1], curve_memory=32 * asked.shape[1]),
    )
    outside, score, place = (
        BlockEngine(sample.context).for_each(effort, excursions, asked, 3, envelope, fences, len(channels)).T
    )
    reason = named(["", *in_channels(SIDES, channels)], (outside == 1) * (1 + place))
    return Outliers(outside == 1, envelope, fences, score=score, reason=reason)
