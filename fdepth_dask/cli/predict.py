"""`predict`"""

from typing import Any

import click

from fdepth_dask.cli.files import notes_shown, reading_options, source_of


@click.command()
@click.argument("model")
@click.argument("file")
@click.option(
    "--classifier",
    metavar="NAME",
    help="Which of a run's classifiers, such as wmd+kfsd.  [default: its first]",
)
@reading_options
def predict(model: str, file: str, classifier: str | None, **options: Any) -> None:
    """Apply a saved model to a file, and print CSV.

    MODEL is a classify run, or a saved classifier or outlier detector.
    """
    from fdepth_dask.data.csv_output import csv_lines
    from fdepth_dask.errors import InputError
    from fdepth_dask.estimators.loading import load_model, predicted_columns

    with notes_shown():
        estimator = load_model(model, classifier)
        stream = source_of(file, **options).open()
        for index, batch in enumerate(stream.batches()):
            try:
                columns = predicted_columns(estimator, batch)
            except InputError as error:
                raise InputError(
                    f"{file}: does not fit the model. {error} Read it with the options that the training "
                    "file had."
                ) from None
            for lines in csv_lines(columns, header=index == 0):
                click.echo(lines, nl=False)
