"""`kind: regress`: learn to predict a number from a curve, save the model, and predict new curves."""

from typing import TYPE_CHECKING

from fdepth_dask.runs.kind import Kind

if TYPE_CHECKING:
    import click

    from fdepth_dask.jobs.base import BaseJob
    from fdepth_dask.reports.contents import Report
    from fdepth_dask.runs.computation import Computation


class RegressKind(Kind):
    tables = ("predictions", "cross_validation", "importances")

    def settings(self) -> "type[BaseJob]":
        from fdepth_dask.kinds.regress.settings import RegressJob

        return RegressJob

    def computation(self) -> "type[Computation]":
        from fdepth_dask.kinds.regress.computation import Regress

        return Regress

    def report(self) -> "type[Report]":
        from fdepth_dask.kinds.regress.report import RegressReport

        return RegressReport

    def commands(self) -> "list[click.Command]":
        from fdepth_dask.kinds.regress.command import regress

        return [regress]

    def column_type(self, table: str, column: str) -> type[str | float | int | bool]:
        if column in ("outside", "set_aside"):
            return bool
        return str if column in ("id", "label", "view", "channel") else float


KIND = RegressKind()
