"""The report of a study by methods and scenarios."""

from collections.abc import Iterator

from fdepth_dask.kinds.study.scenarios.figures import Figures
from fdepth_dask.kinds.study.scenarios.sentences import conclusion
from fdepth_dask.kinds.study.scenarios.tables import scenario_tables
from fdepth_dask.reports.contents import Report
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.results import Results
from fdepth_dask.reports.table import Table

# These parts of a subject's own report would have methods compete across scenarios.
_RANKINGS = ("errors", "differences", "classes", "sweep-train")


class ScenarioReport(Report):
    """It ends with the details of the subject's `own` report, if the run has one."""

    def __init__(self, results: Results, own: Report | None) -> None:
        super().__init__(results)
        self.figures = Figures(results)
        self.own = own

    def conclusion(self) -> str:
        return conclusion(self.figures)

    def tables(self) -> list[Table]:
        details = [] if self.own is None else self.own.tables()
        return [*scenario_tables(self.figures), *(table for table in details if table.name not in _RANKINGS)]

    def plots(self) -> Iterator[Plot]:
        from fdepth_dask.kinds.study.scenarios.plots import scenario_plots

        yield from scenario_plots(self.figures)
        if self.own is not None:
            yield from (plot for plot in self.own.plots() if plot.name not in _RANKINGS)

    def inputs(self) -> str:
        count = len(self.figures.scenarios)
        return super().inputs() + (f" in the first of {count:,} scenarios" if count > 1 else "")
