"""The tables of a depth run."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fdepth_dask.kinds.depth.summary import DepthSummary, percent
from fdepth_dask.methods.context.circumstances import CALENDAR
from fdepth_dask.methods.saved_models import MODEL
from fdepth_dask.reports.table import Table

_BRIEF_OUTLIERS = 15
_NAMED_CURVES = 3


def depth_tables(summary: DepthSummary) -> list[Table]:
    """Those that the job asked for, and then that of all curves."""
    tables = []
    if summary.has_outliers:
        tables.append(_outliers(summary))
    if "outside_counts" in summary.preview:
        tables.append(_bands(summary))
    if summary.shows_depths:
        tables.append(_depths(summary))
    if "listed_ids" in summary.preview:
        tables.append(_curves(summary))
    return tables


def _texts(cells: Any, digits: int) -> list[str]:
    if cells is None:
        return []
    return [_number(cell, digits) if isinstance(cell, float) else str(cell) for cell in list(cells)]


def _number(value: float, digits: int) -> str:
    """Without an exponent for a score such as 1000."""
    return f"{float(f'{value:.{digits}g}'):g}"


def _by_column(name: str, title: str, columns: Sequence[tuple[str, list[str]]], note: str) -> Table:
    """A table of the first column, and of those others that are not empty."""
    kept = [columns[0], *((heading, cells) for heading, cells in columns[1:] if any(cells))]
    rows = list(zip(*(cells for _, cells in kept), strict=True))
    return Table(name, title, [heading for heading, _ in kept], rows, note)


def _outliers(summary: DepthSummary) -> Table:
    preview = summary.preview
    details = _texts(preview.get("listed_outlier_detail"), 3)
    sizes = preview.get("event_sizes", ())
    for row, size in enumerate(sizes):
        if size > 1:
            details[row] += f". Worst of {size:,} in a row: {preview['listed_outlier_event'][row]}"
    columns = [
        (summary.noun, _texts(preview["outlier_ids"], 3)),
        ("label", _texts(preview.get("outlier_labels"), 3)),
        ("score", _texts(preview.get("listed_outlier_score"), 3)),
        ("p-value", _texts(preview.get("listed_outlier_p"), 2)),
        ("reason", _texts(preview.get("listed_outlier_reason"), 3)),
        ("detail", details),
    ]
    title = f"Unusual {summary.noun}s"
    if not preview["outlier_count"]:
        title += ": none"
    elif any(size > 1 for size in sizes):
        title += ", with one row for each event"
    table = _by_column("outliers", title, columns, _outlier_note(summary))
    return replace(table, brief_rows=_BRIEF_OUTLIERS)


def _outlier_note(summary: DepthSummary) -> str:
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


def _bands(summary: DepthSummary) -> Table:
    counts = summary.preview["outside_counts"].tolist()
    rows = [
        [percent(level), f"{outside:,}", f"{(1 - level) * summary.count:,.1f}"]
        for level, outside in zip(summary.job["bands"], counts, strict=True)
    ]
    header = ["band", "curves that leave it", "expected by chance, at most"]
    return Table("bands", "Prediction bands", header, rows, "depths.csv says which curves leave each.")


def _in_one_cell(names: Sequence[str]) -> str:
    """A name such as "Yemen, Rep." must not read as two."""
    return ("; " if any("," in name for name in names) else ", ").join(names)


def _depths(summary: DepthSummary) -> Table:
    columns = (summary.preview[key] for key in ("depth_names", "quantiles", "deepest", "least_deep"))
    rows = []
    for name, quantiles, deepest, least_deep in zip(*columns, strict=True):
        least, _, median, _, greatest = _texts(quantiles, 4)
        ends = [_in_one_cell(names[:_NAMED_CURVES]) for names in (deepest, least_deep)]
        rows.append([name, least, median, greatest, *ends])
    title = "Depths, each within its own class" if summary.job["by_class"] else "Depths"
    header = ["depth", "least", "median", "greatest", "deepest", "least deep"]
    return Table("depths", title, header, rows, "The greater a curve's depth, the more typical it is.")


def _curves(summary: DepthSummary) -> Table:
    preview, noun = summary.preview, summary.noun
    ids = preview["listed_ids"]
    columns = [
        (noun, _texts(ids, 3)),
        ("label", _texts(preview["listed_labels"], 3)),
        ("score", _texts(preview.get("ranked_outlier_score"), 3)),
        ("p-value", _texts(preview.get("ranked_outlier_p"), 2)),
    ]
    if summary.shows_depths:
        depths = zip(preview["depth_names"].tolist(), preview["listed_depths"], strict=False)
        columns += [(name, _texts(row, 4)) for name, row in depths]
    columns.append(("detail", _texts(preview.get("ranked_outlier_detail"), 3)))
    first = "most unusual" if "ranked_outlier_score" in preview else "least deep"
    title = (
        f"Every {noun}, from the {first} on"
        if len(ids) == summary.count
        else f"The {len(ids):,} {first} {noun}s"
    )
    table = _by_column("curves", title, columns, f"depths.csv has every {noun}, with all its results.")
    return replace(table, details=True)
