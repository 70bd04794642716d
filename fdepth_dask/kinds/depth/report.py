"""The report of a depth run."""

from collections.abc import Iterator

from fdepth_dask.kinds.depth.tables import depth_tables
from fdepth_dask.reports.contents import Report
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.table import Table


class DepthReport(Report):
    def conclusion(self) -> str:
        preview = self.results.preview
        if "outlier_count" in preview:
            count = self.results.record["inputs"]["data"]["curves"]
            return f"{int(preview['outlier_count']):,} of the {count:,} curves are outliers."
        deepest = preview["deepest"][0][0]
        least_deep = preview["least_deep"][0][0]
        return f"The most typical curve is {deepest}, and the least typical is {least_deep}."

    def tables(self) -> list[Table]:
        return depth_tables(self.results)

    def plots(self) -> Iterator[Plot]:
        from fdepth_dask.kinds.depth.plots import depth_plots

        return depth_plots(self.results)
