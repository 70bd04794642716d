"""The table of rules that call a curve an outlier."""

from collections.abc import Sequence

from fdepth_dask.engine.rows import Rows
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.methods.outliers.bootstrap import Bootstrap, by_bootstrap
from fdepth_dask.methods.outliers.boxplot import Boxplot, by_boxplot
from fdepth_dask.methods.outliers.found import Outliers, Rule
from fdepth_dask.methods.outliers.msplot import MsPlot, by_msplot
from fdepth_dask.methods.outliers.multiview import MultiviewRule, by_multiview
from fdepth_dask.methods.outliers.outliergram import Outliergram, by_outliergram

OUTLIER_RULES: dict[str, type[Rule]] = {
    "boxplot": Boxplot,
    "bootstrap": Bootstrap,
    "multiview": MultiviewRule,
    "outliergram": Outliergram,
    "msplot": MsPlot,
}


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
