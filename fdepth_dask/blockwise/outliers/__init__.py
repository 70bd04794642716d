"""Flagging outliers block by block."""

from collections.abc import Sequence

from fdepth_dask.blockwise.outliers.bootstrap import by_bootstrap
from fdepth_dask.blockwise.outliers.boxplot import by_boxplot
from fdepth_dask.blockwise.outliers.msplot import by_msplot
from fdepth_dask.blockwise.outliers.multiview import by_multiview
from fdepth_dask.blockwise.outliers.outliergram import by_outliergram
from fdepth_dask.blockwise.rows import Rows
from fdepth_dask.blockwise.sample import BlockSample
from fdepth_dask.core.depths.families import Depth
from fdepth_dask.core.outliers.bootstrap import Bootstrap
from fdepth_dask.core.outliers.boxplot import Boxplot
from fdepth_dask.core.outliers.found import Outliers, Rule
from fdepth_dask.core.outliers.msplot import MsPlot
from fdepth_dask.core.outliers.multiview import MultiviewRule
from fdepth_dask.core.outliers.outliergram import Outliergram


def find_outliers(
    sample: BlockSample, rule: Rule, depth: Depth, queries: Rows | None, channels: Sequence[str]
) -> Outliers:
    """Among the queries, by the standard of the sample; without queries, among its members."""
    match rule:
        case Boxplot():
            return by_boxplot(sample, rule, depth, queries, channels)
        case Bootstrap():
            return by_bootstrap(sample, rule, depth, queries)
        case MultiviewRule():
            return by_multiview(sample, rule, queries, channels)
        case Outliergram():
            return by_outliergram(sample, rule, queries)
        case MsPlot():
            return by_msplot(sample, queries, channels)
    raise NotImplementedError(rule)
