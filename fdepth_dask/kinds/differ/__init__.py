"""`kind: differ`: test whether the classes of a collection differ, and say where."""

from typing import TYPE_CHECKING

from fdepth_dask.runs.kind import Kind

if TYPE_CHECKING:
    import click

    from fdepth_dask.jobs.base import BaseJob
    from fdepth_dask.reports.contents import Report
    from fdepth_dask.runs.computation import Computation


class DifferKind(Kind):
    """The parts of a differ job."""

    tables = ("tests", "regions", "envelope")

    def settings(self) -> "type[BaseJob]":
        from fdepth_dask.kinds.differ.settings import DifferJob

        return DifferJob

    def computation(self) -> "type[Computation]":
        from fdepth_dask.kinds.differ.computation import Differ

        return Differ

    def report(self) -> "type[Report]":
        from fdepth_dask.kinds.differ.report import DifferReport

        return DifferReport

    def commands(self) -> "list[click.Command]":
        from fdepth_dask.kinds.differ.command import differ

        return [differ]

    def column_type(self, table: str, column: str) -> type[str | float | int | bool]:
        if column in ("significant", "outside"):
            return bool
        return str if column in ("test", "channel", "group", "against", "part") else float


KIND = DifferKind()
