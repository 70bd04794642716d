"""The functional boxplot, block by block."""

from collections.abc import Sequence

from fdepth_dask.blockwise.engine import BlockEngine
from fdepth_dask.blockwise.regions import central_region
from fdepth_dask.blockwise.rows import Rows
from fdepth_dask.blockwise.sample import BlockSample
from fdepth_dask.core.depths.families import Depth
from fdepth_dask.core.engine import Effort
from fdepth_dask.core.outliers.boxplot import SIDES, Boxplot, excursions
from fdepth_dask.core.outliers.found import Outliers, in_channels, named
from fdepth_dask.numerics.ranking import kept_count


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
