"""The report of a depth run."""

from collections.abc import Iterator
from functools import cached_property

from fdepth_dask.kinds.depth.summary import DepthSummary
from fdepth_dask.kinds.depth.tables import depth_tables
from fdepth_dask.reports.contents import Report
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.table import Table


class DepthReport(Report):
    """It leads with any bands, and else with the depths."""

    @cached_property
    def _summary(self) -> DepthSummary:
        return DepthSummary(self.results)

    def conclusion(self) -> str:
        return self._summary.conclusion()

    def tables(self) -> list[Table]:
        return depth_tables(self._summary)

    def plots(self) -> Iterator[Plot]:
        from fdepth_dask.kinds.depth.plots import depth_plots

        yield from depth_plots(self._summary)
