"""`kind: patterns`: sort curves into patterns, and save the model."""

from typing import TYPE_CHECKING

from fdepth_dask.runs.kind import Kind

if TYPE_CHECKING:
    import click

    from fdepth_dask.jobs.base import BaseJob
    from fdepth_dask.reports.contents import Report
    from fdepth_dask.runs.computation import Computation


class PatternsKind(Kind):
    tables = ("patterns", "summary")

    def settings(self) -> "type[BaseJob]":
        from fdepth_dask.kinds.patterns.settings import PatternsJob

        return PatternsJob

    def computation(self) -> "type[Computation]":
        from fdepth_dask.kinds.patterns.computation import Patterns

        return Patterns

    def report(self) -> "type[Report]":
        from fdepth_dask.kinds.patterns.report import PatternsReport

        return PatternsReport

    def commands(self) -> "list[click.Command]":
        from fdepth_dask.kinds.patterns.command import patterns

        return [patterns]

    def column_type(self, table: str, column: str) -> type[str | float | int | bool]:
        if column in ("pattern", "curves", "outliers"):
            return int
        if column == "outlier":
            return bool
        return str if column in ("id", "label", "deepest") else float


KIND = PatternsKind()
