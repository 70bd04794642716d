"""`kind: study`: compare methods over many splits of the curves."""

from typing import TYPE_CHECKING

from fdepth_dask.runs.kind import Kind

if TYPE_CHECKING:
    import click

    from fdepth_dask.jobs.base import BaseJob
    from fdepth_dask.reports.contents import Report
    from fdepth_dask.runs.computation import Computation

# The finished replications, from which a study with more of them goes on.
OUTCOMES = "outcomes.npz"


class StudyKind(Kind):
    tables = ("summary", "misclassified", "importances")
    files = (OUTCOMES,)

    def settings(self) -> "type[BaseJob]":
        from fdepth_dask.kinds.study.settings import StudyJob

        return StudyJob

    def computation(self) -> "type[Computation]":
        from fdepth_dask.kinds.study.computation import ClassifierStudy

        return ClassifierStudy

    def report(self) -> "type[Report]":
        from fdepth_dask.kinds.study.report import ClassifierStudyReport

        return ClassifierStudyReport

    def commands(self) -> "list[click.Command]":
        from fdepth_dask.kinds.study.command import compare

        return [compare]

    def column_type(self, table: str, column: str) -> type[str | float | int | bool]:
        if column in ("replication", "misclassified", "tested"):
            return int
        return float if column in ("mean", "sd", "balanced_error", "share") else str


KIND = StudyKind()
