"""`kind: depth`: each curve's depths, the central curves, and the outliers."""

from typing import TYPE_CHECKING

from fdepth_dask.runs.kind import Kind

if TYPE_CHECKING:
    import click

    from fdepth_dask.jobs.base import BaseJob
    from fdepth_dask.reports.contents import Report
    from fdepth_dask.runs.computation import Computation

# A band's level follows this in the name of its column.
OUTSIDE_BAND = "outside_band_"
_TEXT_COLUMNS = ("id", "label", "outlier_reason", "outlier_detail", "outlier_event")


class DepthKind(Kind):
    """Depths, central curves, prediction bands and outliers."""

    tables = ("depths",)

    def settings(self) -> "type[BaseJob]":
        from fdepth_dask.kinds.depth.settings import DepthJob

        return DepthJob

    def computation(self) -> "type[Computation]":
        from fdepth_dask.kinds.depth.computation import Depths

        return Depths

    def report(self) -> "type[Report]":
        from fdepth_dask.kinds.depth.report import DepthReport

        return DepthReport

    def commands(self) -> "list[click.Command]":
        from fdepth_dask.kinds.depth.command import depth, outliers

        return [depth, outliers]

    def column_type(self, table: str, column: str) -> type[str | float | int | bool]:
        if column == "outlier" or column.startswith(OUTSIDE_BAND):
            return bool
        return str if column in _TEXT_COLUMNS else float


KIND = DepthKind()
