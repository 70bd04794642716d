"""The command `predict`."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fdepth_dask.cli.files import data_block, notes_shown, reading_options
from fdepth_dask.cli.plugins import load_plugins, plugin_option
from fdepth_dask.errors import InputError

if TYPE_CHECKING:
    from fdepth_dask.methods.fitted import ResultColumns

_FOUND_OUTLIERS = 3
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f]")


@click.command()
@click.argument("model")
@click.argument("file")
@click.option(
    "--fail-on-outliers",
    is_flag=True,
    help=f"With an outlier detector: end with the exit status {_FOUND_OUTLIERS} if any curve is flagged.",
)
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
    with notes_shown():
        fitted = restored(read_model(Path(model).expanduser()), classifier)
        if fail_on_outliers and fitted.kind != "detector":
            raise InputError(
                f"{model}: is no outlier detector, so --fail-on-outliers could never fail. Leave that out, "
                "or give a run of `outliers`."
            )
        tables = predicted_tables(fitted, data_block(file, **options), options["seed"], same_grid)
        for index, columns in enumerate(tables):
            if fail_on_outliers:
                flagged += int(columns["outlier"].sum())
            shown = _for_a_terminal(columns) if sys.stdout.isatty() else columns
            for lines in csv_lines(shown, header=index == 0):
                click.echo(lines, nl=False)
    if flagged:
        sys.exit(_FOUND_OUTLIERS)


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
