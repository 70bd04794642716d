"""The tables of a classification, and those that a study shares with it."""

import numpy as np

from fdepth_dask.report.preview import Preview, preview_of, shown_name
from fdepth_dask.report.table import Cell, Table
from fdepth_dask.results import Results

CLASS_COLUMNS = 8


def marked(errors: np.ndarray) -> list[Cell | str]:
    return [Cell(f"{error:.2f}", best=bool(error <= errors.min() + 1e-9)) for error in errors]


def importance_tables(preview: Preview) -> list[Table]:
    if "importance_share" not in preview:
        return []
    keys = [
        key
        for key in ("classifier", "view", "channel")
        if key == "view" or len(set(preview[f"importance_{key}"])) > 1
    ]
    shares = preview["importance_share"]
    rows = [
        [
            *(
                (shown_name if key == "classifier" else str)(preview[f"importance_{key}"][index])
                for key in keys
            ),
            f"{100 * shares[index]:.1f}",
        ]
        for index in np.argsort(-shares, kind="stable")[:200]
        if shares[index] >= 0.0005
    ]
    note = "Its weight in the multiview classifier's kernel. All are in importances.csv."
    return [Table("importances", "How much each view mattered", [*keys, "percent"], rows, note, details=True)]


def classify_tables(results: Results) -> list[Table]:
    preview = preview_of(results)
    columns: dict[str, list[Cell | str]] = {
        "classifier": [shown_name(name) for name in preview["classifiers"]]
    }
    if "misclassified" in preview:
        wrong, tested = preview["misclassified"], int(preview["tested"])
        columns["error in percent"] = marked(100 * wrong / tested)
        columns[f"wrong of {tested:,}"] = [f"{count:,}" for count in wrong]
    if "balanced_error" in preview:
        columns["balanced error"] = marked(preview["balanced_error"])
    if not np.isnan(chosen := preview["chosen_percentiles"]).all():
        columns["percentile"] = ["" if np.isnan(percentile) else f"{percentile:g}" for percentile in chosen]
    note = "The model is in model.zarr. Label more curves with fdepth-dask predict." * (
        "model.zarr" in results.record["files"]
    )
    if "predicted_counts" not in preview:
        columns["classes"] = [f"{len(preview['classes']):,}"] * len(chosen)
    elif len(preview["classes"]) <= CLASS_COLUMNS:
        for name, counts in zip(preview["classes"], preview["predicted_counts"].T, strict=True):
            columns[f"as {name}"] = [f"{count:,}" for count in counts]
    title = "Predictions" if "predicted_counts" in preview else "Trained"
    return [
        Table("predictions", title, list(columns), list(zip(*columns.values(), strict=True)), note),
        *importance_tables(preview),
    ]
