"""The command `differ`."""

import click

from fdepth_dask.runs.questions import Question, without_unset


@click.command()
@click.argument("file")
@click.option(
    "--effect",
    metavar="COLUMN",
    help="Test this in place of the groups: a number, a factor, or an interaction such as arm:visit.",
)
@click.option("--against", metavar="NUMBER|FILE", help="Test one sample, against a number or a file's curve.")
@click.option(
    "--test",
    "tests",
    multiple=True,
    type=click.Choice(["envelope", "spread", "kernel"]),
    help="Of the means, of the spread, or of any difference. Repeat for more.  [default: all three]",
)
@click.option(
    "--alpha",
    type=float,
    metavar="RATE",
    help="The chance of a false finding, over all tests.  [default: 0.05]",
)
@click.option(
    "--permutations", type=int, metavar="N", help="How often to permute the labels.  [default: 4999]"
)
@click.option(
    "--statistic",
    type=click.Choice(["differences", "means", "t", "f"]),
    help="What the envelope is of.  [default: differences, up to six groups]",
)
@click.option(
    "--variances",
    type=click.Choice(["equal", "unequal"]),
    help="What the test of the means takes the groups to have.  [default: unequal where that matters]",
)
def differ(file: str, tests: tuple[str, ...], against: str | None, **options: object) -> Question:
    """Test whether the groups of a file differ, and say where.

    --label names the column of the groups. If a subject has several curves, as trials or under several
    labels, name the column of the subjects with --group. --covariates are adjusted for.
    """
    if against is not None:
        options["against"] = _number_or_path(against)
    # The other tests take only groups.
    if not tests and (against is not None or options["effect"] is not None):
        tests = ("envelope",)
    keys = without_unset({"tests": list(tests) or None, **options})
    return Question({"data": file}, lambda curves: keys, takes_covariates=True)


def _number_or_path(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
