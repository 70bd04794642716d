"""The tables of a depth run."""

from dataclasses import replace
from typing import Any

from fdepth_dask.reports.preview import Preview, preview_of
from fdepth_dask.reports.results import Results
from fdepth_dask.reports.table import Table


def depth_tables(results: Results) -> list[Table]:
    preview, job, count = (
        preview_of(results),
        results.record["job"],
        results.record["inputs"]["data"]["curves"],
    )
    tables = [_summary(preview, job["by_class"])]
    if "outlier_count" in preview:
        tables.append(_outliers(preview, job["outliers"]["method"], count))
    return tables + ([_curves(preview, count)] if "listed_ids" in preview else [])


def _summary(preview: Preview, by_class: bool) -> Table:
    columns = (preview[key] for key in ("depth_names", "quantiles", "deepest", "least_deep"))
    rows = [
        [
            name,
            *(f"{value:.4g}" for value in quantiles[[0, 2, 4]]),
            ", ".join(deepest[:3]),
            ", ".join(least[:3]),
        ]
        for name, quantiles, deepest, least in zip(*columns, strict=True)
    ]
    title = "Depths, each within its own class" if by_class else "Depths"
    return Table("depths", title, ["depth", "least", "median", "greatest", "deepest", "least deep"], rows)


def _by_column(
    name: str, title: str, columns: list[tuple[str, Any]], note: str, details: bool = False
) -> Table:
    """Without the columns that the run lacks, or that are empty."""
    columns = [
        (heading, [f"{cell:.4g}" if isinstance(cell, float) else cell for cell in cells.tolist()])
        for index, (heading, cells) in enumerate(columns)
        if cells is not None and (index == 0 or any(cell != "" for cell in cells.tolist()))
    ]
    rows = list(zip(*(cells for _, cells in columns), strict=True))
    return Table(name, title, [heading for heading, _ in columns], rows, note, details)


def _outliers(preview: Preview, rule: str, count: int) -> Table:
    flagged, ids = int(preview["outlier_count"]), preview["outlier_ids"]
    keys = {
        "label": "outlier_labels",
        "score": "listed_outlier_score",
        "p-value": "listed_outlier_p",
        "reason": "listed_outlier_reason",
    }
    note = "All are marked in depths.csv. " * (flagged > len(ids))
    if "cutoffs" in preview:
        note += (
            f"{'Depth' if rule == 'bootstrap' else 'Score'} cut-off: "
            + ", ".join(dict.fromkeys(f"{cut:.4g}" for cut in preview["cutoffs"]))
            + "."
        )
    columns = [("curve", ids), *((heading, preview.get(key)) for heading, key in keys.items())]
    title = f"Outliers by the rule {rule}: {flagged:,} of {count:,} curves"
    return replace(_by_column("outliers", title, columns, note.strip()), brief_rows=15)


def _curves(preview: Preview, count: int) -> Table:
    ids = preview["listed_ids"]
    columns = [
        ("curve", ids),
        ("label", preview["listed_labels"]),
        *zip(preview["depth_names"].tolist(), preview["listed_depths"], strict=False),
    ]
    title = (
        "The curves, from the least deep on" if len(ids) == count else f"The {len(ids):,} least deep curves"
    )
    return _by_column("curves", title, columns, "Every curve and depth is in depths.csv.", details=True)
