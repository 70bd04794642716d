"""The report of a regress run: its conclusion and tables."""

from collections.abc import Iterator

import numpy as np

from fdepth_dask.methods.regression.model import UNLIKE
from fdepth_dask.reports.contents import Report
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.predicted_numbers import LEAST_SKILL, written, written_share
from fdepth_dask.reports.preview import Preview
from fdepth_dask.reports.table import Table
from fdepth_dask.support.wording import listed

# A conclusion names at most so many curves.
_NAMED = 3
# So many measured targets can show that intervals hold less than stated, by at least this share.
_FEWEST_MEASURED = 10
_SHORTFALL = 0.1
_TRAINING_HEADER = ("curve", "measured", "predicted")


class RegressReport(Report):
    def conclusion(self) -> str:
        preview = self.results.preview
        sentences = [_skill(preview)]
        if "predicted_count" in preview:
            sentences.append(_new_curves(preview))
        if preview.get("outside_count"):
            sentences.append(_outside(preview))
        return " ".join(filter(None, [*sentences, _doubt(preview)]))

    def tables(self) -> list[Table]:
        preview = self.results.preview
        tables = [_accuracy(preview)]
        if "predicted_count" in preview:
            tables.insert(0, _predictions(preview))
        if len(preview["set_aside_ids"]):
            tables.append(_set_aside(preview))
        return [*tables, _held_out(preview)]

    def plots(self) -> Iterator[Plot]:
        from fdepth_dask.kinds.regress.plots import regress_plots

        return regress_plots(self.results.preview)


def _skill(preview: Preview) -> str:
    """How well the target is predicted, by the cross-validation."""
    target = preview["target"]
    error = written(preview["validation_rmse"])
    if not preview["validation_r2"] >= LEAST_SKILL:
        return (
            f"The curves do not predict {target}: the RMSE of {error} is about that of always "
            f"guessing the mean, {written(preview['target_sd'])}, or more."
        )
    scores = f"(RMSE {error}, R² {written_share(preview['validation_r2'])})"
    if _do_not_apply(preview):
        return f"The curves predict {target} in training {scores}."
    if np.isinf(preview["reach"]):
        return f"The curves predict {target} {scores}, but are too few for an interval."
    reaches = preview.get("band_reaches", np.array([preview["reach"]]))
    within = " to ".join(dict.fromkeys(f"±{written(end)}" for end in (reaches.min(), reaches.max())))
    return f"The curves predict {target} to within {within} in {100 * preview['level']:g}% of cases {scores}."


def _do_not_apply(preview: Preview) -> bool:
    """Whether the intervals fail the new curves: by their measured targets, or else by their looks."""
    if preview.get("test_count", 0) < _FEWEST_MEASURED:
        return bool(preview.get("are_unlike"))
    level = preview["level"]
    by_chance = 3 * np.sqrt(
        level * (1 - level) * (1 / preview["test_count"] + 1 / preview["validation_count"])
    )
    return bool(preview["test_held"] < level - max(by_chance, _SHORTFALL))


def _doubt(preview: Preview) -> str:
    """Why the intervals may hold less than stated, if they may."""
    if _do_not_apply(preview):
        sentences = [UNLIKE if preview.get("are_unlike") else "The intervals do not apply to the new curves."]
        if "test_held" in preview:
            sentences.append(f"They hold only {preview['test_held']:.0%} of the new measurements.")
        return " ".join([*sentences, "Train on curves like the new ones."])
    return str(preview.get("doubt", ""))


def _new_curves(preview: Preview) -> str:
    count = int(preview["predicted_count"])
    least, most = (written(end, preview["validation_rmse"]) for end in preview["predicted_range"])
    if count == 1:
        sentence = f"The new curve gets {least}"
    else:
        sentence = f"The {count:,} new curves get {least} to {most}"
    if "test_rmse" in preview:
        sentence += f" (RMSE {written(preview['test_rmse'])})"
    return f"{sentence}."


def _outside(preview: Preview) -> str:
    """Which new curves lie outside the training curves, of which there is at least one."""
    count = int(preview["outside_count"])
    names = [f"'{name}'" for name in preview["outside_ids"]]
    if count == 1:
        return f"Curve {names[0]} lies outside the training curves, so its value is a guess."
    which = f"Curves {listed(names)}" if count == len(names) <= _NAMED else f"Of those, {count:,}"
    return f"{which} lie outside the training curves, so their values are guesses."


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
    note = _where_all_are(len(preview["new_ids"]), preview["predicted_count"], "predictions.csv")
    if preview["outside_count"]:
        columns["outside"] = ["yes" if outside else "" for outside in preview["new_outside"]]
        note = f"The interval may not hold for a curve outside the training curves. {note}"
    title = f"Predicted {preview['target']}, with {100 * preview['level']:g}% intervals"
    rows = list(zip(*columns.values(), strict=True))
    all_in = (int(preview["predicted_count"]), "predictions.csv")
    return Table("predictions", title, list(columns), rows, note, brief_rows=10, all_in=all_in)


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
    note = "RMSE is the root mean squared error, and MAE the mean absolute one."
    if "test_rmse" in preview:
        rows.append(row("new", "test"))
        note += f" The intervals hold {preview['test_held']:.0%} of the new measurements."
    note += " Predict more curves with `fdepth-dask predict` and this run's model.zarr."
    return Table("accuracy", "Accuracy", ["curves", "count", "RMSE", "MAE", "R²"], rows, note)


def _where_all_are(shown: int, count: int, file: str) -> str:
    if shown == count:
        return f"All are in {file}."
    return f"This page lists {shown:,} of {count:,}, and {file} has them all."


def _training_rows(preview: Preview, prefix: str) -> list[list[str]]:
    """A row for each of some training curves: its name, its target and its held-out prediction."""
    error = preview["validation_rmse"]
    columns = (preview[f"{prefix}_{name}"] for name in ("ids", "measured", "predicted"))
    return [
        [name, written(measured, error), written(predicted, error)]
        for name, measured, predicted in zip(*columns, strict=True)
    ]


def _held_out(preview: Preview) -> Table:
    rows = _training_rows(preview, "validation")
    note = _where_all_are(len(rows), preview["validation_count"], "cross_validation.csv")
    title = "Training curves, each predicted by a model that had not seen it"
    all_in = (int(preview["validation_count"]), "cross_validation.csv")
    return Table("held-out", title, _TRAINING_HEADER, rows, note, details=True, folded=True, all_in=all_in)


def _set_aside(preview: Preview) -> Table:
    rows = _training_rows(preview, "set_aside")
    note = "Neither the model nor its errors and intervals count them. All are in cross_validation.csv."
    return Table(
        "set-aside", "Training curves that were set aside", _TRAINING_HEADER, rows, note, brief_rows=10
    )
