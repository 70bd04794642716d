"""Which kind of study a job is."""

from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.reports.contents import Report
from fdepth_dask.reports.results import Results
from fdepth_dask.runs.collections import Collections
from fdepth_dask.runs.computation import Computation


def computation(loaded: LoadedJob, collections: Collections) -> Computation:
    from fdepth_dask.kinds.study.computation import ClassifierStudy
    from fdepth_dask.kinds.study.regressors.computation import RegressorStudy

    study = RegressorStudy if getattr(loaded.job, "regressors", None) else ClassifierStudy
    return study(loaded, collections)


def report(results: Results) -> Report:
    from fdepth_dask.kinds.study.regressors.report import RegressorStudyReport
    from fdepth_dask.kinds.study.report import ClassifierStudyReport

    own = RegressorStudyReport if "regressors" in results.record["job"] else ClassifierStudyReport
    return own(results)
