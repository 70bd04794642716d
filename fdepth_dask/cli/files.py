"""`import` and `info`"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fdepth_dask.errors import collect_notices
from fdepth_dask.support.wording import printable

if TYPE_CHECKING:
    from fdepth_dask.jobs.sources import Source

_COLUMN = "a name, first, last, a number or none"
_READING_OPTIONS = [
    click.option("--layout", type=click.Choice(["rows", "columns", "long"]), help="Where the curves are."),
    click.option("--header/--no-header", default=None, help="Whether the first row names the columns."),
    click.option("--header-rows", type=int, metavar="N", help="How many rows stand above the numbers."),
    click.option("--id", metavar="COLUMN", help=f"The ids: {_COLUMN}."),
    click.option("--label", metavar="COLUMN", help="The labels."),
    click.option("--time", metavar="COLUMN", help="The grid, in the layouts columns and long."),
    click.option(
        "--value", metavar="COLUMN", multiple=True, help="The values of a long table; repeat for channels."
    ),
    click.option(
        "--channels",
        metavar="NAME",
        multiple=True,
        help="Take this column, variable or position as a channel; repeat for more.",
    ),
    click.option(
        "--channel-axis",
        type=int,
        metavar="N",
        help="The axis of a 3-D array that holds the channels, from 0.",
    ),
    click.option(
        "--ignore", metavar="COLUMN", multiple=True, help="Columns to leave out; * matches any text."
    ),
    click.option(
        "--period",
        metavar="LENGTH",
        help="Cut a long series into curves: day, week, year, 8h, or a number of points.",
    ),
    click.option("--labels", metavar="FILE", help="A second file, with a label for each id."),
    click.option("--variable", metavar="NAME", multiple=True, help="The array in a file that holds several."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option(
        "--grid", nargs=2, type=float, metavar="FROM TO", help="An even grid in place of the file's."
    ),
    click.option(
        "--missing", type=click.Choice(["error", "interpolate", "drop"]), help="What to do about gaps."
    ),
    click.option("--gaps", metavar="TEXT", multiple=True, help="A text or number that means a gap."),
    click.option(
        "--align",
        type=click.Choice(["start", "stretch"]),
        help="Count time from each curve's start, or map each onto 0 to 1.",
    ),
    click.option("--separator", metavar="MARK", help="One character, tab or space."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--encoding", metavar="NAME", help="Such as utf-8 or cp1252."),
    click.option("--date-format", metavar="FORMAT", help="Of dates in the grid, such as %d/%m/%Y."),
    click.option("--skip", type=int, metavar="N", help="Lines above the table."),
    click.option("--group", metavar="COLUMN", help="Each curve's subject; it may be id."),
    click.option(
        "--cut",
        type=float,
        metavar="VALUE",
        multiple=True,
        help="Part numeric labels into classes here; repeat for more.",
    ),
    click.option("--classes", metavar="CLASS", multiple=True, help="Keep this class; repeat for more."),
    click.option("--sample", type=int, metavar="N", help="Draw this many curves of each class."),
    click.option(
        "--seed", type=click.IntRange(0), default=0, metavar="S", help="Fixes all that is drawn at random."
    ),
    click.option("--domain", nargs=2, metavar="FROM TO", help="Keep these grid values."),
    click.option("--resample", type=int, metavar="POINTS", help="Move the curves to this many even points."),
    click.option(
        "--resample-method", type=click.Choice(["linear", "natural-cubic"]), help="[default: linear]"
    ),
]


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options that describe a file, and `--seed`."""
    for option in reversed(_READING_OPTIONS):
        command = option(command)
    return command


def data_block(path: str, **options: Any) -> dict[str, Any]:
    """A job's data block from the `reading_options`. The seed is a key of the job, and is left out."""
    points, method = options.pop("resample", None), options.pop("resample_method", None)
    block: dict[str, Any] = {"path": path}
    for key, value in options.items():
        if key != "seed" and value not in (None, ()):
            block[key] = list(value) if isinstance(value, tuple) else value
    if points is not None or method is not None:
        block["resample"] = {"points": points, "method": method or "linear"}
    return block


def source_of(path: str, **options: Any) -> "Source":
    from fdepth_dask.config.document import Document
    from fdepth_dask.config.validation import validate
    from fdepth_dask.jobs.data import DataSettings
    from fdepth_dask.jobs.sources import Source

    return Source(validate(DataSettings, Document(path, data_block(path, **options))), options["seed"])


@contextmanager
def notes_shown() -> Iterator[None]:
    with collect_notices() as notices:
        try:
            yield
        finally:
            for _, text in notices.values():
                click.echo(printable(f"Note: {text}"), err=True)


def _with_notes(action: Callable[[], str]) -> None:
    with notes_shown():
        result = action()
    click.echo(printable(result))


@click.command("import")
@click.argument("source")
@click.argument("destination", metavar="DEST.zarr", type=click.Path(path_type=Path))
@click.option("--overwrite", is_flag=True, help="Replace an existing curve store.")
@reading_options
def import_(source: str, destination: Path, overwrite: bool, **options: Any) -> None:
    """Convert a file to a chunked curve store."""
    from fdepth_dask.cli.process import stop_on_signals
    from fdepth_dask.curves.store import save_described

    stop_on_signals()
    _with_notes(lambda: save_described(source_of(source, **options).open(), destination, overwrite))


@click.command()
@click.argument("source")
@reading_options
def info(source: str, **options: Any) -> None:
    """Say what was understood of a file."""
    from fdepth_dask.jobs.describe import describe

    _with_notes(lambda: describe(source_of(source, **options)))
