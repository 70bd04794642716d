"""The report of a study run."""

from collections.abc import Iterator, Sequence
from typing import Self

from fdepth_dask.kinds.study.errors import StudyErrors
from fdepth_dask.kinds.study.tables import overview, study_tables
from fdepth_dask.reports.contents import Report
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.table import Table


class StudyReport(Report):
    def conclusion(self) -> str:
        study = StudyErrors(self.results)
        best = study.best[0]
        return f"{study.names[best]} errs least, on {study.preview['mean'][best]:.1f}% of the test curves."

    def tables(self) -> list[Table]:
        return study_tables(self.results)

    def plots(self) -> Iterator[Plot]:
        from fdepth_dask.kinds.study.plots import study_plots

        return study_plots(self.results)

    @classmethod
    def overview(cls, reports: Sequence[Self]) -> Table | None:
        return overview([report.results for report in reports])
