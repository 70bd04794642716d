"""The command `predict`."""

import json
import math
import re
import sys
from typing import TYPE_CHECKING, Any

import click

from fdepth_dask.cli.files import data_block, notes_shown, reading_options
from fdepth_dask.cli.plugins import load_plugins, plugin_option
from fdepth_dask.errors import InputError
from fdepth_dask.runs.questions import ALARM_STATUS, alarm_option, json_option
from fdepth_dask.support.places import place_of

if TYPE_CHECKING:
    from fdepth_dask.methods.fitted import ResultColumns

_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f]")


@click.command()
@click.argument("model")
@click.argument("file")
@alarm_option
@json_option
@click.option(
    "--classifier",
    metavar="NAME",
    help="Which of a run's classifiers, such as wmd+kfsd.  [default: its first]",
)
@click.option("--same-grid", is_flag=True, help="Interpolate onto the model's grid.")
@plugin_option
@reading_options
def predict(
    model: str,
    file: str,
    fail_on_outliers: bool,
    as_json: bool,
    classifier: str | None,
    same_grid: bool,
    plugins: tuple[str, ...],
    **options: Any,
) -> None:
    """Apply a saved model to a file, and print CSV.

    MODEL is a run of outliers, classify, regress or patterns, or a model that was saved from Python. FILE is
    read as the run's own file was, but for the options given here. A detector judges a period in progress
    on its readings so far.
    """
    from fdepth_dask.api.predicting import predicted_tables
    from fdepth_dask.io.csv_output import csv_lines
    from fdepth_dask.methods.fitted import restored
    from fdepth_dask.methods.saved_models import read_model

    load_plugins(plugins)
    flagged = 0
    rows: list[dict[str, Any]] = []
    with notes_shown() as notices:
        fitted = restored(read_model(place_of(model)), classifier)
        if fail_on_outliers and fitted.kind != "detector":
            raise InputError(
                f"{model}: is no outlier detector, so --fail-on-outliers could never fail. Leave that out, "
                "or give a run of `outliers`."
            )
        tables = predicted_tables(fitted, data_block(file, **options), options["seed"], same_grid)
        for index, columns in enumerate(tables):
            if fail_on_outliers:
                flagged += int(columns["outlier"].sum())
            if as_json:
                rows += _records(columns)
                continue
            shown = _for_a_terminal(columns) if sys.stdout.isatty() else columns
            for lines in csv_lines(shown, header=index == 0):
                click.echo(lines, nl=False)
    if as_json:
        conclusion = f"The model was applied to {len(rows):,} curve(s)."
        if fitted.kind == "detector":
            conclusion = f"{sum(row['outlier'] for row in rows):,} of the {len(rows):,} curve(s) are unusual."
        click.echo(
            json.dumps(
                {"conclusion": conclusion, "notes": [own.text for own in notices.values()], "rows": rows}
            )
        )
    if flagged:
        sys.exit(ALARM_STATUS)


def _records(columns: "ResultColumns") -> list[dict[str, Any]]:
    """JSON has no NaN and no infinity."""
    cells = (
        [None if isinstance(own, float) and not math.isfinite(own) else own for own in column.tolist()]
        for column in columns.values()
    )
    return [dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True)]


def _for_a_terminal(columns: "ResultColumns") -> "ResultColumns":
    """Without the control characters that a terminal would obey. A file or a pipe gets texts as they are."""
    import numpy as np

    def harmless(text: str) -> str:
        return _CONTROL_CHARACTER.sub("\ufffd", text)

    shown = {}
    for name, column in columns.items():
        is_text = column.dtype.kind in "OUT"
        shown[harmless(name)] = np.array([*map(harmless, column)], dtype=object) if is_text else column
    return shown
