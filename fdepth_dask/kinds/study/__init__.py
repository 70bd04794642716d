"""`kind: study`: compare classifiers, or regressors, over many splits of the curves."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from fdepth_dask.runs.kind import Kind

if TYPE_CHECKING:
    import click

    from fdepth_dask.jobs.base import BaseJob
    from fdepth_dask.jobs.loading import LoadedJob
    from fdepth_dask.reports.contents import Report
    from fdepth_dask.reports.results import Results
    from fdepth_dask.runs.collections import Collections
    from fdepth_dask.runs.computation import Computation

# The finished replications, from which a study with more of them goes on.
OUTCOMES = "outcomes.npz"

_COUNTS = ("replication", "misclassified", "tested")
_NUMBERS = ("mean", "sd", "balanced_error", "share", "rmse", "mae", "r2", "against_pls")


class StudyKind(Kind):
    tables = ("summary", "misclassified", "importances", "cross_validation")
    files = (OUTCOMES,)

    def settings(self) -> "type[BaseJob]":
        from fdepth_dask.kinds.study.settings import StudyJob

        return StudyJob

    def computation(self) -> "Callable[[LoadedJob, Collections], Computation]":
        return _computation

    def report(self) -> "Callable[[Results], Report]":
        return _report

    def commands(self) -> "list[click.Command]":
        from fdepth_dask.kinds.study.command import compare

        return [compare]

    def column_type(self, table: str, column: str) -> type[str | float | int | bool]:
        if column in _COUNTS:
            return int
        if table == "cross_validation" and column in ("measured", "predicted"):
            return float
        return float if column in _NUMBERS else str


def _computation(loaded: "LoadedJob", collections: "Collections") -> "Computation":
    from fdepth_dask.kinds.study.computation import ClassifierStudy
    from fdepth_dask.kinds.study.regressors.computation import RegressorStudy

    study = RegressorStudy if getattr(loaded.job, "regressors", None) else ClassifierStudy
    return study(loaded, collections)


def _report(results: "Results") -> "Report":
    from fdepth_dask.kinds.study.regressors.report import RegressorStudyReport
    from fdepth_dask.kinds.study.report import ClassifierStudyReport

    report = RegressorStudyReport if "regressors" in results.record["job"] else ClassifierStudyReport
    return report(results)


KIND = StudyKind()
