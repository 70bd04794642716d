"""The commands that the kinds of job bring. Each makes an ordinary job of a file, and runs it."""

import inspect
from typing import Any

import click

from fdepth_dask.cli.files import data_block, reading_options
from fdepth_dask.cli.submit import run_jobs, run_options
from fdepth_dask.kinds import KINDS
from fdepth_dask.runs.questions import Question, json_option


@click.command()
@reading_options
@run_options
@json_option
@click.option(
    "--view",
    multiple=True,
    metavar="VIEW",
    help="Look at this in place of the raw values, such as derivative.",
)
@click.option(
    "--channel-weights",
    type=click.Choice(["equal", "balanced"]),
    help="balanced frees the result from the channels' units.",
)
@click.option("--name", metavar="NAME", help="Of the run.  [default: the file's and the command's]")
@click.option(
    "--same-grid", is_flag=True, help="Interpolate onto the grid of the reference or training file."
)
def _shared() -> None:
    """Holds the options that every question takes."""


def question_commands() -> dict[str, click.Command]:
    """The commands of all kinds by their names, with the shared options added."""
    return {
        str(command.name): _with_shared_options(name, command)
        for name, kind in KINDS.items()
        for command in kind.commands()
    }


def _with_shared_options(kind: str, command: click.Command) -> click.Command:
    own_names = {parameter.name for parameter in command.params}
    shared = [parameter for parameter in _shared.params if parameter.name not in own_names]

    def ask(**options: Any) -> None:
        own = {name: options.pop(name) for name in list(options) if name in own_names}
        running = {
            name: options.pop(name) for name in inspect.signature(run_jobs).parameters if name in options
        }
        assert command.callback is not None
        question = command.callback(**own)
        run_jobs(
            lambda: [_job(kind, command, question, **options)],
            is_question=True,
            fails_on_alarm=question.fails_on_alarm,
            **running,
        )

    return click.Command(command.name, callback=ask, params=[*command.params, *shared], help=command.help)


def _job(
    kind: str,
    command: click.Command,
    question: Question,
    /,
    name: str | None,
    view: tuple[str, ...],
    channel_weights: str | None,
    same_grid: bool,
    **reading: Any,
) -> Any:
    from fdepth_dask.runs.command_jobs import command_job

    blocks = {
        role: data_block(path, **reading) | question.data_keys
        for role, path in question.files.items()
        if path
    }
    shared = {"kind": kind, "name": name, "seed": reading["seed"], "channel_weights": channel_weights}
    return command_job(str(command.name), question, blocks, shared, view, same_grid)
