"""The report of a study of classifiers."""

from collections.abc import Iterator, Sequence
from typing import Self

from fdepth_dask.kinds.study.classifiers.errors import StudyErrors
from fdepth_dask.kinds.study.classifiers.tables import overview, study_tables
from fdepth_dask.kinds.study.ranking import against_the_rest
from fdepth_dask.reports.contents import Report
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.table import Table


class ClassifierStudyReport(Report):
    def conclusion(self) -> str:
        study = StudyErrors(self.results)
        ranking = study.ranking()
        errs = "errs least," if len(ranking) > 1 else "errs"
        sentences = [
            f"{ranking[0].name} {errs} on {ranking[0].error} of the test curves.",
            _against_guessing(study) or against_the_rest(ranking),
        ]
        if study.agreement:
            agreeing, compared = study.agreement
            sentences.append(f"Of {compared} published figures, {agreeing} are reproduced.")
        return " ".join(filter(None, sentences))

    def tables(self) -> list[Table]:
        return study_tables(StudyErrors(self.results))

    def plots(self) -> Iterator[Plot]:
        from fdepth_dask.kinds.study.classifiers.plots import study_plots

        return study_plots(StudyErrors(self.results))

    @classmethod
    def overview(cls, reports: Sequence[Self]) -> Table | None:
        return overview([(report.results.record["name"], StudyErrors(report.results)) for report in reports])


def _against_guessing(study: StudyErrors) -> str:
    """A warning if the best classifier does not clearly beat naming the commonest class, or else nothing."""
    if "guessing_error" not in study.preview:
        return ""
    best = study.best[0]
    guessing = study.preview["guessing_error"][best]
    error, half_interval = study.error(best)
    if error + (half_interval if study.has_intervals else 0) < guessing:
        return ""
    return (
        f"That is not clearly better than always naming the commonest class, which errs on {guessing:.1f}%."
    )
