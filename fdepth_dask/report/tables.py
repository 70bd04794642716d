"""The tables of each kind of run."""

import numpy as np

from fdepth_dask.report.study_tables import study_tables
from fdepth_dask.report.table import Cell, Table
from fdepth_dask.results import Results

_CLASS_COLUMNS = 8


def tables_of(results: Results, terminal: bool = False) -> list[Table]:
    """The terminal gets the main ones only."""
    if results.record["kind"] == "study":
        return study_tables(results, terminal)
    return {"depth": _depth, "classify": _classify, "pairwise": _pairwise}[results.record["kind"]](results)


def describe_inputs(results: Results) -> str:
    inputs = results.record["inputs"]
    counts = [
        f"{inputs[role]['curves']:,} {word}curves"
        for role, word in (("data", ""), ("train", "training "), ("reference", "reference "))
        if role in inputs
    ]
    return f"{' and '.join(counts)}, {inputs['data']['grid']}"


def _depth(results: Results) -> list[Table]:
    preview = results.preview
    rows = [
        [
            name,
            *(f"{value:.4g}" for value in quantiles[[0, 2, 4]]),
            ", ".join(deepest[:3]),
            ", ".join(least[:3]),
        ]
        for name, quantiles, deepest, least in zip(
            *(preview[key] for key in ("depth_names", "quantiles", "deepest", "least_deep")), strict=True
        )
    ]
    title = "Depths, each within its own class" if results.record["job"]["by_class"] else "Depths"
    tables = [Table("depths", title, ["depth", "least", "median", "greatest", "deepest", "least deep"], rows)]
    if "outlier_count" in preview:
        count, ids = int(preview["outlier_count"]), preview["outlier_ids"].tolist()
        row = [
            results.record["job"]["outliers"]["method"],
            f"{count:,}",
            ", ".join(ids) + ", ..." * (count > len(ids)),
        ]
        note = (
            "Depth cut-off: " + ", ".join(f"{cut:.4g}" for cut in preview["cutoffs"])
            if "cutoffs" in preview
            else ""
        )
        tables.append(Table("outliers", "Outliers", ["rule", "flagged", "curves"], [row], note))
    return tables


def _classify(results: Results) -> list[Table]:
    preview = results.preview
    columns: dict[str, list[Cell | str]] = {
        "classifier": [name.upper() for name in preview["classifiers"].tolist()]
    }
    if "misclassified" in preview:
        wrong, tested = preview["misclassified"], int(preview["tested"])
        columns["error in percent"] = [
            Cell(f"{100 * count / tested:.2f}", best=bool(count == wrong.min())) for count in wrong
        ]
        columns[f"wrong of {tested:,}"] = [f"{count:,}" for count in wrong]
    if not np.isnan(chosen := preview["chosen_percentiles"]).all():
        columns["percentile"] = ["" if np.isnan(percentile) else f"{percentile:g}" for percentile in chosen]
    if len(preview["classes"]) <= _CLASS_COLUMNS:
        for name, counts in zip(preview["classes"], preview["predicted_counts"].T, strict=True):
            columns[f"as {name}"] = [f"{count:,}" for count in counts]
    return [Table("predictions", "Predictions", list(columns), list(zip(*columns.values(), strict=True)))]


def _pairwise(results: Results) -> list[Table]:
    preview = results.preview
    columns = {
        "matrix": results.record["job"]["matrix"]["name"],
        "rows": f"{preview['shape'][0]:,}",
        "columns": f"{preview['shape'][1]:,}",
    }
    if "bandwidth" in preview:
        columns["bandwidth"] = f"{preview['bandwidth']:.6g}"
    return [Table("matrix", "The matrix in results.zarr", list(columns), [list(columns.values())])]
