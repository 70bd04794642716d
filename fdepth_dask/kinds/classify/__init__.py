"""`kind: classify`: train on one collection, save the model, and label another."""

from typing import TYPE_CHECKING

from fdepth_dask.runs.kind import Kind

if TYPE_CHECKING:
    import click

    from fdepth_dask.jobs.base import BaseJob
    from fdepth_dask.reports.contents import Report
    from fdepth_dask.runs.computation import Computation


class ClassifyKind(Kind):
    """The parts of a classify job, each imported when it is needed."""

    tables = ("predictions", "importances")

    def settings(self) -> "type[BaseJob]":
        from fdepth_dask.kinds.classify.settings import ClassifyJob

        return ClassifyJob

    def computation(self) -> "type[Computation]":
        from fdepth_dask.kinds.classify.computation import Classify

        return Classify

    def report(self) -> "type[Report]":
        from fdepth_dask.kinds.classify.report import ClassifyReport

        return ClassifyReport

    def commands(self) -> "list[click.Command]":
        from fdepth_dask.kinds.classify.command import classify

        return [classify]

    def column_type(self, table: str, column: str) -> type[str | float | int | bool]:
        is_probability = ":" in column
        return float if is_probability or (table, column) == ("importances", "share") else str


KIND = ClassifyKind()
