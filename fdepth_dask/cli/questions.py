"""`depth`, `outliers`, `compare` and `classify`: each makes an ordinary job of one file, and runs it."""

import inspect
from collections.abc import Callable
from typing import Any

import click

from fdepth_dask.cli.files import data_block, reading_options
from fdepth_dask.cli.submit import run_jobs, run_options

_COMMON: list[Callable[[Any], Any]] = [
    click.option(
        "--view",
        multiple=True,
        metavar="VIEW",
        help="Look at this in place of the raw values, such as derivative.",
    ),
    click.option(
        "--channel-weights",
        type=click.Choice(["equal", "balanced"]),
        help="balanced frees the result from the channels' units.",
    ),
    click.option("--name", metavar="NAME", help="Of the run.  [default: the file's and the command's]"),
    click.option(
        "--same-grid", is_flag=True, help="Interpolate onto the grid of the reference or training file."
    ),
    reading_options,
    run_options,
]
_landmarks = click.option(
    "--landmarks",
    type=click.IntRange(0),
    metavar="N",
    help="Approximate in linear time; 0 is exact.  [default: 1024 for a large collection]",
)
_by_class = click.option("--by-class", is_flag=True, help="Judge each curve within its own class.")
_reference = click.option(
    "--reference", metavar="FILE", help="Judge the curves against these, read with the same options."
)


def _question(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_COMMON):
        command = option(command)
    return command


def _ask(command: str, files: dict[str, str | None], own: dict[str, Any], options: dict[str, Any]) -> None:
    """`files` are by their keys in the job, and the first names the run."""
    running = {key: options.pop(key) for key in inspect.signature(run_jobs).parameters if key in options}
    common = {key: options.pop(key) for key in ("name", "view", "channel_weights", "same_grid")} | {
        "seed": options["seed"]
    }

    def jobs() -> list[Any]:
        from fdepth_dask.runs.questions import question

        return [
            question(
                command,
                {key: data_block(path, **options) for key, path in files.items() if path},
                own,
                **common,
            )
        ]

    run_jobs(jobs, **running)


@click.command()
@click.argument("file")
@click.option(
    "--depth", "depths", multiple=True, metavar="NAME", help="Repeat for more.  [default: mbd and kfsd]"
)
@_reference
@_by_class
@_landmarks
@_question
def depth(
    file: str,
    depths: tuple[str, ...],
    reference: str | None,
    by_class: bool,
    landmarks: int | None,
    **options: Any,
) -> None:
    """Rank the curves of a file from central to outlying."""
    own = {"depths": depths, "by_class": by_class, "landmarks": landmarks}
    _ask("depth", {"data": file, "reference": reference}, own, options)


@click.command()
@click.argument("file")
@click.option(
    "--method",
    type=click.Choice(["multiview", "msplot", "outliergram", "boxplot", "bootstrap"]),
    default="multiview",
    show_default=True,
    help="The rule.",
)
@_reference
@click.option(
    "--false-alarms",
    type=float,
    metavar="RATE",
    help="With --reference: the share of normal curves that may be flagged.",
)
@click.option(
    "--threshold", type=float, metavar="SCORE", help="The score that flags a curve; a higher one flags fewer."
)
@click.option(
    "--factor", type=float, metavar="F", help="How far out the fences of boxplot and outliergram lie."
)
@_by_class
@_question
def outliers(
    file: str,
    method: str,
    reference: str | None,
    false_alarms: float | None,
    threshold: float | None,
    factor: float | None,
    by_class: bool,
    **options: Any,
) -> None:
    """Find the unusual curves of a file, and say why."""
    own = {
        "method": method,
        "false_alarms": false_alarms,
        "threshold": threshold,
        "factor": factor,
        "by_class": by_class,
    }
    _ask("outliers", {"data": file, "reference": reference}, own, options)


@click.command()
@click.argument("file")
@_landmarks
@_question
def compare(file: str, landmarks: int | None, **options: Any) -> None:
    """Cross-validate the classifiers on a file of labelled curves.

    Repeat --view to set several views side by side.
    """
    _ask("compare", {"data": file}, {"landmarks": landmarks}, options)


@click.command()
@click.argument("train")
@click.argument("new", required=False)
@click.option(
    "--method",
    "methods",
    multiple=True,
    default=["multiview"],
    metavar="NAME",
    show_default=True,
    help="Or knn, or such as wmd+kfsd; repeat for more.",
)
@_landmarks
@_question
def classify(
    train: str, new: str | None, methods: tuple[str, ...], landmarks: int | None, **options: Any
) -> None:
    """Train on labelled curves, save the model, and label any new ones."""
    _ask("classify", {"train": train, "data": new}, {"methods": methods, "landmarks": landmarks}, options)
