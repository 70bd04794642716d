"""`import` and `info`"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args, get_origin

import click

from fdepth_dask.errors import TYPED_FLAGS, Notices, collect_notices
from fdepth_dask.io.options import Declaration, declarations
from fdepth_dask.support.places import Place, place_of
from fdepth_dask.support.wording import printable

if TYPE_CHECKING:
    from fdepth_dask.jobs.sources import Source


def _flag(option: Declaration) -> Any:
    """The command-line flag of a reading option."""
    flag = "--" + option.name.replace("_", "-")
    annotation = option.annotation
    description = option.description
    if annotation is bool:
        return click.option(f"{flag}/--no-{flag[2:]}", default=None, help=description)
    if get_origin(annotation) is Literal:
        return click.option(flag, type=click.Choice(get_args(annotation)), help=description)
    if get_origin(annotation) is dict:
        return click.option(
            flag, multiple=True, metavar=option.metavar, help=f"{description} Repeat for more."
        )
    if get_origin(annotation) is not tuple:
        return click.option(flag, type=annotation, metavar=option.metavar, help=description)
    entry_type = get_args(annotation)[0]
    # A metavar such as FROM TO takes a value for each of its words.
    words = len((option.metavar or "").split())
    if words > 1:
        return click.option(flag, type=entry_type, nargs=words, metavar=option.metavar, help=description)
    return click.option(
        flag, type=entry_type, multiple=True, metavar=option.metavar, help=f"{description} Repeat for more."
    )


def _advise_in_flags(context: click.Context, parameter: click.Parameter, value: object) -> None:
    token = TYPED_FLAGS.set(frozenset(flag for own in context.command.params for flag in own.opts))
    context.call_on_close(lambda: TYPED_FLAGS.reset(token))


_READING_OPTIONS = [
    # It is never given: its callback runs for every command that has these options.
    click.option(
        "--advice-in-flags", is_flag=True, hidden=True, expose_value=False, callback=_advise_in_flags
    ),
    click.option(
        "--options", metavar="FILE", help="Take the options that `info --save` has kept. Flags go first."
    ),
    *map(_flag, declarations()),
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
    points = options.pop("resample", None)
    method = options.pop("resample_method", None)
    saved = options.pop("options", None)
    block: dict[str, Any] = {"path": path, **({} if saved is None else _saved_options(Path(saved)))}
    for key, value in options.items():
        if key != "seed" and value not in (None, ()):
            block[key] = list(value) if isinstance(value, tuple) else value
    if points is not None or method is not None:
        block["resample"] = {"points": points, "method": method or "linear"}
    return block


def _saved_options(path: Path) -> dict[str, Any]:
    from fdepth_dask.jobs.remembered import read_options_file

    return read_options_file(path)


def source_of(path: str, **options: Any) -> "Source":
    """The curves that a file and the `reading_options` describe."""
    from fdepth_dask.config.document import Document
    from fdepth_dask.config.validation import validate
    from fdepth_dask.jobs.data import DataSettings
    from fdepth_dask.jobs.sources import Source

    return Source(validate(DataSettings, Document(path, data_block(path, **options))), options["seed"])


@contextmanager
def notes_shown() -> Iterator[Notices]:
    """Print each note once on standard error, when the block ends."""
    with collect_notices() as notices:
        try:
            yield notices
        finally:
            for notice in notices.values():
                click.echo(printable(f"Note: {notice.text}"), err=True)


def _with_notes(action: Callable[[], str]) -> None:
    with notes_shown():
        result = action()
    click.echo(printable(result))


@click.command("import")
@click.argument("source")
@click.argument("destination", metavar="DEST.zarr", type=place_of)
@click.option("--overwrite", is_flag=True, help="Replace an existing curve store.")
@reading_options
def import_(source: str, destination: Place, overwrite: bool, **options: Any) -> None:
    """Convert a file to a chunked curve store."""
    from fdepth_dask.cli.process import stop_on_signals
    from fdepth_dask.curves.store import save_described
    from fdepth_dask.methods.gaps.streams import reconstructed

    def save() -> str:
        given = source_of(source, **options)
        stream = given.open()
        if given.settings.missing == "reconstruct":
            stream = reconstructed(stream, options["seed"])
        return save_described(stream, destination, overwrite)

    stop_on_signals()
    _with_notes(save)


@click.command()
@click.argument("source")
@click.option(
    "--save",
    metavar="FILE",
    type=click.Path(path_type=Path, dir_okay=False),
    help="Keep this reading, for --options.",
)
@reading_options
def info(source: str, save: Path | None, **options: Any) -> None:
    """Say what was understood of a file."""
    from fdepth_dask.jobs.describe import describe

    _with_notes(lambda: describe(source_of(source, **options), save))
