"""The tables of a depth run."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fdepth_dask.kinds.depth.summary import DepthSummary, percent
from fdepth_dask.reports.table import Table

_NAMED_CURVES = 3


def depth_tables(summary: DepthSummary) -> list[Table]:
    """Those that the job asked for, and then that of all curves."""
    tables = []
    if "outside_counts" in summary.preview:
        tables.append(_bands(summary))
    if summary.shows_depths:
        tables.append(_depths(summary))
    if "mode_share" in summary.preview or "timing_share" in summary.preview:
        tables.append(_variation(summary))
    if "listed_ids" in summary.preview:
        tables.append(_curves(summary))
    return tables


def as_texts(cells: Any, digits: int) -> list[str]:
    if cells is None:
        return []
    return [_number(cell, digits) if isinstance(cell, float) else str(cell) for cell in list(cells)]


def _number(value: float, digits: int) -> str:
    """Without an exponent for a score such as 1000."""
    return f"{float(f'{value:.{digits}g}'):g}"


def by_column(name: str, title: str, columns: Sequence[tuple[str, list[str]]], note: str) -> Table:
    """A table of the first column, and of those others that are not empty."""
    kept = [columns[0], *((heading, cells) for heading, cells in columns[1:] if any(cells))]
    rows = list(zip(*(cells for _, cells in kept), strict=True))
    return Table(name, title, [heading for heading, _ in kept], rows, note)


def _bands(summary: DepthSummary) -> Table:
    counts = summary.preview["outside_counts"].tolist()
    rows = [
        [percent(level), f"{outside:,}", f"{(1 - level) * summary.count:,.1f}"]
        for level, outside in zip(summary.job["bands"], counts, strict=True)
    ]
    header = ["band", "curves that leave it", "expected by chance, at most"]
    return Table("bands", "Prediction bands", header, rows, "depths.csv says which curves leave each.")


def _variation(summary: DepthSummary) -> Table:
    preview = summary.preview
    shares = {}
    notes = []
    if "timing_share" in preview:
        shares = {"height": 1 - preview["timing_share"], "timing": preview["timing_share"]}
        notes.append("Timing has the share of the variance that aligning takes away, and height the rest.")
        notes.append("Noise is lined up too, so rough curves give timing too much.")
    if "mode_share" in preview:
        shares |= {f"mode {number}": own for number, own in enumerate(preview["mode_share"].T, 1)}
        notes.append("A mode's share is of the variance in the view. depths.csv has each curve's scores.")
    columns = [(name, [f"{share:.1%}" for share in own]) for name, own in shares.items()]
    groups = preview["groups"][: len(columns[0][1])].tolist()
    return by_column("variation", "Shares of the variation", [("curves", groups), *columns], " ".join(notes))


def _in_one_cell(names: Sequence[str]) -> str:
    """A name such as "Yemen, Rep." must not read as two."""
    return ("; " if any("," in name for name in names) else ", ").join(names)


def _depths(summary: DepthSummary) -> Table:
    columns = (summary.preview[key] for key in ("depth_names", "quantiles", "deepest", "least_deep"))
    rows = []
    for name, quantiles, deepest, least_deep in zip(*columns, strict=True):
        least, _, median, _, greatest = as_texts(quantiles, 4)
        ends = [_in_one_cell(names[:_NAMED_CURVES]) for names in (deepest, least_deep)]
        rows.append([name, least, median, greatest, *ends])
    title = "Depths, each within its own class" if summary.job["by_class"] else "Depths"
    header = ["depth", "least", "median", "greatest", "deepest", "least deep"]
    return Table("depths", title, header, rows, "The greater a curve's depth, the more typical it is.")


def _curves(summary: DepthSummary) -> Table:
    preview, noun = summary.preview, summary.noun
    ids = preview["listed_ids"]
    columns = [
        (noun, as_texts(ids, 3)),
        ("label", as_texts(preview["listed_labels"], 3)),
        ("score", as_texts(preview.get("ranked_outlier_score"), 3)),
        ("p-value", as_texts(preview.get("ranked_outlier_p"), 2)),
    ]
    if summary.shows_depths:
        depths = zip(preview["depth_names"].tolist(), preview["listed_depths"], strict=False)
        columns += [(name, as_texts(row, 4)) for name, row in depths]
    columns.append(("detail", as_texts(preview.get("ranked_outlier_detail"), 3)))
    first = "most unusual" if "ranked_outlier_score" in preview else "least deep"
    title = (
        f"Every {noun}, from the {first} on"
        if len(ids) == summary.count
        else f"The {len(ids):,} {first} {noun}s"
    )
    table = by_column("curves", title, columns, f"depths.csv has every {noun}, with all its results.")
    return replace(table, details=True, verdicts=_verdicts(summary), all_in=(summary.count, "depths.csv"))


def _verdicts(summary: DepthSummary) -> list[str]:
    """The rows run from the most unusual on, or from the least deep."""
    preview = summary.preview
    ranks = range(len(preview["listed_ids"]))
    if "ranked_outlier_detail" in preview:
        return ["is unusual" if detail else "is not unusual" for detail in preview["ranked_outlier_detail"]]
    if "ranked_outlier_score" in preview or not preview.get("is_central", [True])[0]:
        return []
    return [
        f"is more typical than {100 * rank // summary.count}%" if rank else "is the least typical"
        for rank in ranks
    ]
