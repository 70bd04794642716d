"""`predict`"""

from typing import Any

import click

from fdepth_dask.cli.files import data_block, notes_shown, reading_options


@click.command()
@click.argument("model")
@click.argument("file")
@click.option(
    "--classifier",
    metavar="NAME",
    help="Which of a run's classifiers, such as wmd+kfsd.  [default: its first]",
)
@click.option("--same-grid", is_flag=True, help="Interpolate onto the model's grid.")
@reading_options
def predict(model: str, file: str, classifier: str | None, same_grid: bool, **options: Any) -> None:
    """Apply a saved model to a file, and print CSV.

    MODEL is a classify run, or a saved classifier or outlier detector.
    """
    from fdepth_dask.estimators.loading import load_model
    from fdepth_dask.estimators.predicting import predicted_tables
    from fdepth_dask.io.csv_output import csv_lines

    with notes_shown():
        tables = predicted_tables(
            load_model(model, classifier), data_block(file, **options), options["seed"], same_grid
        )
        for index, columns in enumerate(tables):
            for lines in csv_lines(columns, header=index == 0):
                click.echo(lines, nl=False)
