"""Which report a study gets."""

from fdepth_dask.kinds.study.classifiers.report import ClassifierStudyReport
from fdepth_dask.kinds.study.regressors.report import RegressorStudyReport
from fdepth_dask.kinds.study.scenarios.report import ScenarioReport
from fdepth_dask.reports.contents import Report
from fdepth_dask.reports.results import Results


def report(results: Results) -> Report:
    """Classifiers and regressors have reports of their own, where they all compete on the same splits."""
    job, preview = results.record["job"], results.preview
    own = RegressorStudyReport if "regressors" in job else ClassifierStudyReport
    if "estimates" not in preview:  # a run from before scenarios
        return own(results)
    has_own = "classifiers" in preview or "regressors" in preview
    is_one_contest = not len(preview["varied_keys"]) and not preview["failed"].any()
    if has_own and is_one_contest and "level" not in job:
        return own(results)
    return ScenarioReport(results, own(results) if has_own and not preview["failed"].any() else None)
