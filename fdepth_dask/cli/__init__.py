"""The `fdepth-dask` command. Command modules import the package inside functions, so help is quick."""

import errno
import importlib
import os
import sys
from typing import Any

import click

from fdepth_dask.errors import InputError, RunError
from fdepth_dask.support.wording import printable
from fdepth_dask.version import __version__

# The commands that ask a question of a file are not here: each kind of job brings its own.
_MODULE_OF_COMMAND = {
    "predict": "predict",
    "watch": "watch",
    "submit": "submit",
    "status": "runs",
    "cancel": "runs",
    "report": "runs",
    "import": "files",
    "info": "files",
    "simulate": "generate",
    "examples": "generate",
    "cluster": "cluster",
}


class _Commands(click.Group):
    def main(self, *arguments: Any, **options: Any) -> Any:
        # On Windows click would expand even a quoted pattern, which names the files of one collection.
        options["windows_expand_args"] = False
        return super().main(*arguments, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        from fdepth_dask.cli.questions import question_commands

        return [*sorted(question_commands()), *_MODULE_OF_COMMAND]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULE_OF_COMMAND:
            from fdepth_dask.cli.questions import question_commands

            return question_commands().get(cmd_name)
        module = importlib.import_module(f"{__name__}.{_MODULE_OF_COMMAND[cmd_name]}")
        return next(
            value
            for value in vars(module).values()
            if isinstance(value, click.Command) and value.name == cmd_name
        )

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, arguments = super().resolve_command(ctx, args)
        if command is not None and not ctx.resilient_parsing:
            _note_repeats(command, arguments)
        return name, command, arguments

    def invoke(self, ctx: click.Context) -> Any:
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(
                errors="replace"
            )  # an id's accent must not end a command in an ASCII locale
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt as interrupt:
            click.echo(str(interrupt) or "Interrupted.", err=True)
            sys.exit(130)
        except (InputError, RunError, OSError) as error:
            if getattr(error, "errno", None) == errno.EPIPE or os.environ.get("FDEPTH_DASK_TRACEBACK"):
                raise
            click.echo(printable(f"Error: {error}"), err=True)
            sys.exit(2 if isinstance(error, InputError) else 1)


def _note_repeats(command: click.Command, arguments: list[str]) -> None:
    """click keeps only the last value of an option that takes one."""
    flags = [argument.partition("=")[0] for argument in arguments]
    for option in command.params:
        is_single = isinstance(option, click.Option) and not (option.multiple or option.is_flag)
        if is_single and sum(flag in option.opts for flag in flags) > 1:
            cure = " For two factors, `differ` takes --covariates, or --effect A:B." * (
                option.name == "label"
            )
            click.echo(
                f"Note: {option.opts[0]} is given more than once, and only the last counts.{cure}", err=True
            )


@click.group("fdepth-dask", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="fdepth-dask")
def main() -> None:
    """Depths, outliers, tests, classes, numbers and patterns of curves, on Dask.

    Ask about a file, as in `fdepth-dask outliers curves.csv`. Or start with `fdepth-dask examples demo`, then
    `fdepth-dask submit demo/jobs/phoneme.yaml`.
    """
