"""The table of rules that call a curve an outlier."""

from fdepth_dask.core.outliers.bootstrap import Bootstrap
from fdepth_dask.core.outliers.boxplot import Boxplot
from fdepth_dask.core.outliers.found import Rule
from fdepth_dask.core.outliers.msplot import MsPlot
from fdepth_dask.core.outliers.multiview import MultiviewRule
from fdepth_dask.core.outliers.outliergram import Outliergram

OUTLIER_RULES: dict[str, type[Rule]] = {
    "boxplot": Boxplot,
    "bootstrap": Bootstrap,
    "multiview": MultiviewRule,
    "outliergram": Outliergram,
    "msplot": MsPlot,
}
