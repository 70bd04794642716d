"""The tables of a classify run."""

import numpy as np

from fdepth_dask.reports.class_tables import CLASS_COLUMNS, importance_tables, marked, written_probability
from fdepth_dask.reports.preview import Preview, preview_of, shown_name
from fdepth_dask.reports.results import Results
from fdepth_dask.reports.table import Cell, Table


def classify_tables(results: Results) -> list[Table]:
    """Each new curve's class, a summary for each classifier, and the views that mattered."""
    preview = preview_of(results)
    # A run of an earlier release has kept only the counts.
    listed = [_new_curves(preview)] if "new_ids" in preview else []
    summary = _summary(preview, has_model="model.zarr" in results.record["files"])
    return [*listed, summary, *importance_tables(preview)]


def _new_curves(preview: Preview) -> Table:
    """A row for each listed curve: what the first classifier says and how surely, and then the others."""
    names = [shown_name(name) for name in preview["classifiers"]]
    predicted = preview["classes"][preview["new_predicted"]].tolist()
    header = ["curve", names[0] if len(names) > 1 else "class"]
    columns = [preview["new_ids"].tolist(), predicted[0]]
    has_probabilities = not np.isnan(preview["new_probability"]).all()
    if has_probabilities:
        header.append("probability")
        columns.append([written_probability(own) for own in preview["new_probability"]])
    header += names[1:]
    columns += predicted[1:]
    if "new_labels" in preview:
        header.append("label")
        columns.append(preview["new_labels"].tolist())
    rows = list(zip(*columns, strict=True))
    note = "All are in predictions.csv."
    if len(rows) < preview["predicted_counts"][0].sum():
        which = f"{len(rows):,} least sure" if has_probabilities else f"first {len(rows):,}"
        note = f"The page lists the {which}. {note}"
    all_in = (int(preview["predicted_counts"][0].sum()), "predictions.csv")
    return Table(
        "new-curves", "The class of each new curve", header, rows, note, brief_rows=10, all_in=all_in
    )


def _summary(preview: Preview, has_model: bool) -> Table:
    """A row for each classifier: its errors, its tuning, and how many curves it put in each class."""
    classes = preview["classes"]
    columns: dict[str, list[Cell | str]] = {}
    columns["classifier"] = [shown_name(name) for name in preview["classifiers"]]
    notes = []
    if "misclassified" in preview:
        wrong = preview["misclassified"]
        tested = int(preview["tested"])
        columns["error in percent"] = marked(100 * wrong / tested)
        columns[f"wrong of {tested:,}"] = [f"{count:,}" for count in wrong]
    if "balanced_error" in preview:
        columns["balanced error"] = marked(preview["balanced_error"])
        notes.append("The balanced error is the mean of the classes' errors.")
    percentiles = preview["chosen_percentiles"]
    if not np.isnan(percentiles).all():
        columns["percentile"] = ["" if np.isnan(own) else f"{own:g}" for own in percentiles]
        notes.append("The percentile of the distances sets a depth's bandwidth.")
    if "predicted_counts" not in preview:
        columns["classes"] = [f"{len(classes):,}"] * len(percentiles)
        notes.append("`fdepth-dask compare` on the training curves tells how often it errs.")
    elif len(classes) <= CLASS_COLUMNS:
        for name, counts in zip(classes, preview["predicted_counts"].T, strict=True):
            columns[f"as {name}"] = [f"{count:,}" for count in counts]
    if has_model:
        notes.append("The model is in model.zarr. Label more curves with `fdepth-dask predict`.")
    title = "Summary" if "predicted_counts" in preview else "Trained"
    rows = list(zip(*columns.values(), strict=True))
    return Table("predictions", title, list(columns), rows, " ".join(notes))
