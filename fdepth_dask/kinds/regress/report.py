"""The report of a regress run: its conclusion and tables."""

from collections.abc import Iterator

import numpy as np

from fdepth_dask.reports.contents import Report
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.predicted_numbers import LEAST_SKILL, written, written_share
from fdepth_dask.reports.preview import Preview
from fdepth_dask.reports.table import Table


class RegressReport(Report):
    def conclusion(self) -> str:
        preview = self.results.preview
        sentences = [_skill(preview)]
        if "predicted_count" in preview:
            sentences.append(_new_curves(preview))
        return " ".join(sentences)

    def tables(self) -> list[Table]:
        preview = self.results.preview
        tables = [_accuracy(preview)]
        if "predicted_count" in preview:
            tables.insert(0, _predictions(preview))
        if len(preview["set_aside_ids"]):
            tables.append(_set_aside(preview))
        return tables

    def plots(self) -> Iterator[Plot]:
        from fdepth_dask.kinds.regress.plots import regress_plots

        return regress_plots(self.results.preview)


def _skill(preview: Preview) -> str:
    """How well the target is predicted, by the cross-validation."""
    target = preview["target"]
    error = written(preview["validation_rmse"])
    if not preview["validation_r2"] >= LEAST_SKILL:
        return (
            f"The curves do not predict {target}: the typical error of {error} is about that of always "
            f"guessing the mean, {written(preview['target_sd'])}, or more."
        )
    scores = f"a typical error of {error} (R² {written_share(preview['validation_r2'])})"
    if np.isinf(preview["reach"]):
        return f"The curves predict {target} with {scores}, but are too few for an interval."
    within = f"±{written(preview['reach'])} in {100 * preview['level']:g}% of cases"
    return f"The curves predict {target} to within {within}, with {scores}."


def _new_curves(preview: Preview) -> str:
    count = int(preview["predicted_count"])
    outside = int(preview["outside_count"])
    least, most = (written(end, preview["validation_rmse"]) for end in preview["predicted_range"])
    if count == 1:
        sentence = f"The new curve gets {least}"
        warning = "; it lies outside the training curves, so that is a guess"
    else:
        sentence = f"The {count:,} new curves get {least} to {most}"
        warning = f"; {outside:,} of them {'lies' if outside == 1 else 'lie'} outside the training curves"
    if "test_rmse" in preview:
        sentence += f", with an error of {written(preview['test_rmse'])}"
    return f"{sentence}{warning}." if outside else f"{sentence}."


def _predictions(preview: Preview) -> Table:
    def column(name: str) -> list[str]:
        return [written(number, preview["validation_rmse"]) for number in preview[f"new_{name}"]]

    columns = {
        "curve": preview["new_ids"].tolist(),
        "predicted": column("predicted"),
        "from": column("lower"),
        "to": column("upper"),
    }
    if "test_rmse" in preview:
        columns["measured"] = column("measured")
    note = "All are in predictions.csv."
    if preview["outside_count"]:
        columns["outside"] = ["yes" if outside else "" for outside in preview["new_outside"]]
        note = f"The interval may not hold for a curve outside the training curves. {note}"
    title = f"Predicted {preview['target']}, with {100 * preview['level']:g}% intervals"
    rows = list(zip(*columns.values(), strict=True))
    return Table("predictions", title, list(columns), rows, note, brief_rows=10)


def _accuracy(preview: Preview) -> Table:
    def row(heading: str, prefix: str) -> list[str]:
        return [
            heading,
            f"{preview[f'{prefix}_count']:,}",
            written(preview[f"{prefix}_rmse"]),
            written(preview[f"{prefix}_mae"]),
            written_share(preview[f"{prefix}_r2"]),
        ]

    rows = [row("held-out subjects" if preview["by_subject"] else "held out in training", "validation")]
    note = "RMSE is the root mean squared error, or typical error, and MAE the mean absolute one."
    if "test_rmse" in preview:
        rows.append(row("new", "test"))
        note += f" The intervals hold {preview['test_held']:.0%} of the new measurements."
    note += " Predict more curves with `fdepth-dask predict` and this run's model.zarr."
    return Table("accuracy", "Accuracy", ["curves", "count", "RMSE", "MAE", "R²"], rows, note)


def _set_aside(preview: Preview) -> Table:
    error = preview["validation_rmse"]
    columns = (preview[f"set_aside_{name}"] for name in ("ids", "measured", "predicted"))
    rows = [
        [name, written(measured, error), written(predicted, error)]
        for name, measured, predicted in zip(*columns, strict=True)
    ]
    note = "Neither the model nor its errors and intervals count them. All are in cross_validation.csv."
    header = ["curve", "measured", "predicted"]
    return Table("set-aside", "Training curves that were set aside", header, rows, note, brief_rows=10)
