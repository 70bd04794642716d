"""The report of a pairwise run."""

from collections.abc import Iterator

from fdepth_dask.curves.metrics import Metric
from fdepth_dask.reports.contents import Report
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.table import Table


class PairwiseReport(Report):
    """The size of the matrix, and a heat map of it."""

    @property
    def _matrix_name(self) -> str:
        job = self.results.record["job"]
        metric = Metric.of(job.get("metric") or "l2")
        return f"{metric.name} {job['matrix']['name']}" if metric.warps else str(job["matrix"]["name"])

    def conclusion(self) -> str:
        rows, columns = self.results.preview["shape"]
        return f"The {self._matrix_name} matrix of {rows:,} by {columns:,} curves is in results.zarr."

    def tables(self) -> list[Table]:
        preview = self.results.preview
        rows, columns = preview["shape"]
        facts = {"matrix": self._matrix_name, "rows": f"{rows:,}", "columns": f"{columns:,}"}
        if "bandwidth" in preview:
            facts["bandwidth"] = f"{preview['bandwidth']:.6g}"
        return [Table("matrix", "The matrix in results.zarr", list(facts), [list(facts.values())])]

    def plots(self) -> Iterator[Plot]:
        from fdepth_dask.reports.drawing.canvas import colour_bar, panels

        heat_map = self.results.preview["heat_map"]
        rows, columns = self.results.preview["shape"]
        figure, (axes,) = panels(1, 1, 3.8, right=1)
        image = axes.imshow(
            heat_map, extent=(0.5, columns + 0.5, rows + 0.5, 0.5), aspect="auto", interpolation="none"
        )
        has_reference = "reference" in self.results.record["inputs"]
        axes.set(xlabel="curve of reference" if has_reference else "curve", ylabel="curve")
        colour_bar(axes, image, self._matrix_name)
        caption = "The curves are in the order of the input."
        if heat_map.shape != (rows, columns):
            caption += " Each cell is the mean of a block."
        yield Plot("matrix", caption, figure, heading="The matrix")
