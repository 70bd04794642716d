"""`kind: pairwise`: the matrix of distances or kernel values."""

from typing import TYPE_CHECKING

from fdepth_dask.runs.kind import Kind

if TYPE_CHECKING:
    from fdepth_dask.jobs.base import BaseJob
    from fdepth_dask.reports.contents import Report
    from fdepth_dask.runs.computation import Computation


class PairwiseKind(Kind):
    """The parts of a pairwise job."""

    def settings(self) -> "type[BaseJob]":
        from fdepth_dask.kinds.pairwise.settings import PairwiseJob

        return PairwiseJob

    def computation(self) -> "type[Computation]":
        from fdepth_dask.kinds.pairwise.computation import Pairwise

        return Pairwise

    def report(self) -> "type[Report]":
        from fdepth_dask.kinds.pairwise.report import PairwiseReport

        return PairwiseReport


KIND = PairwiseKind()
