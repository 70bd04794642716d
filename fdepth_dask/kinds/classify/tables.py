"""The tables of a classify run."""

import numpy as np

from fdepth_dask.reports.class_tables import CLASS_COLUMNS, importance_tables, marked
from fdepth_dask.reports.preview import preview_of, shown_name
from fdepth_dask.reports.results import Results
from fdepth_dask.reports.table import Cell, Table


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
