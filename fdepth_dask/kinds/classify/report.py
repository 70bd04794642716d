"""The report of a classify run."""

from collections.abc import Iterator

from fdepth_dask.kinds.classify.tables import classify_tables
from fdepth_dask.reports.contents import Report
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.table import Table


class ClassifyReport(Report):
    def conclusion(self) -> str:
        preview = self.results.preview
        if "predicted_counts" not in preview:
            return f"A model of {len(preview['classes']):,} classes was trained."
        count = preview["predicted_counts"][0].sum()
        return f"{count:,} curves were given one of {len(preview['classes']):,} classes."

    def tables(self) -> list[Table]:
        return classify_tables(self.results)

    def plots(self) -> Iterator[Plot]:
        from fdepth_dask.kinds.classify.plots import classify_plots

        return classify_plots(self.results)
