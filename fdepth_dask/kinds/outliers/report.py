"""The report of a run that sought outliers."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from fdepth_dask.kinds.depth.report import DepthReport
from fdepth_dask.kinds.depth.tables import as_texts, by_column
from fdepth_dask.kinds.outliers.summary import OutlierSummary
from fdepth_dask.methods.context.circumstances import CALENDAR
from fdepth_dask.methods.saved_models import MODEL
from fdepth_dask.reports.fleets import fleet_conclusion, fleet_plots, fleet_tables, visits_needed
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.results import Results
from fdepth_dask.reports.table import Table

_BRIEF_OUTLIERS = 15


def depths_or_outliers(results: Results) -> DepthReport:
    """The report of a depth run, which may have sought outliers."""
    return (OutlierReport if "outliers" in results.record["job"] else DepthReport)(results)


class OutlierReport(DepthReport):
    """It leads with the outliers."""

    @cached_property
    def _summary(self) -> OutlierSummary:
        return OutlierSummary(self.results)

    @property
    def _is_fleet(self) -> bool:
        return "state_counts" in self._summary.preview

    def conclusion(self) -> str:
        of_periods = super().conclusion()
        return f"{fleet_conclusion(self._summary.preview)} {of_periods}" if self._is_fleet else of_periods

    def raises_alarm(self) -> bool:
        return bool(self._summary.preview["outlier_count"] or visits_needed(self._summary.preview))

    def tables(self) -> list[Table]:
        of_fleet = fleet_tables(self._summary.preview) if self._is_fleet else []
        return [*of_fleet, _outliers(self._summary), *super().tables()]

    def plots(self) -> Iterator[Plot]:
        from fdepth_dask.kinds.outliers.plots import outlier_plots

        if self._is_fleet:
            yield from fleet_plots(self._summary.preview)
        yield from outlier_plots(self._summary)
        yield from super().plots()


def _outliers(summary: OutlierSummary) -> Table:
    preview = summary.preview
    details = as_texts(preview.get("listed_outlier_detail"), 3)
    sizes = preview.get("event_sizes", ())
    for row, size in enumerate(sizes):
        if size > 1:
            details[row] += f". Worst of {size:,} in a row: {preview['listed_outlier_event'][row]}"
    columns = [
        (summary.noun, as_texts(preview["outlier_ids"], 3)),
        ("label", as_texts(preview.get("outlier_labels"), 3)),
        ("score", as_texts(preview.get("listed_outlier_score"), 3)),
        ("p-value", as_texts(preview.get("listed_outlier_p"), 2)),
        ("reason", as_texts(preview.get("listed_outlier_reason"), 3)),
        ("detail", details),
    ]
    title = f"Unusual {summary.noun}s"
    if not preview["outlier_count"]:
        title += ": none"
    elif any(size > 1 for size in sizes):
        title += ", with one row for each event"
    table = by_column("outliers", title, columns, _outlier_note(summary))
    return replace(table, brief_rows=_BRIEF_OUTLIERS)


def _outlier_note(summary: OutlierSummary) -> str:
    method = summary.job["outliers"]["method"]
    sentences = [f"The rule {method} compared each {summary.noun} with {summary.compared_with()}"]
    if CALENDAR in summary.context:
        sentences[0] += " (`context` is calendar)"
    if summary.cutoff is not None:
        side = "above" if summary.rule.cutoff_of == "score" else "below"
        sentences.append(f"It flags a {summary.rule.cutoff_of} {side} {summary.cutoff:.3g}")
    sentences.append(f"depths.csv has the result of every {summary.noun}")
    if MODEL in summary.results.record.get("files", ()):
        sentences.append(
            f"To judge new {summary.noun}s, give this run and their file to `fdepth-dask predict`"
        )
    return ". ".join(sentences) + "."
