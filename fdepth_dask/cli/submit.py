"""`submit`"""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fdepth_dask.errors import InputError

if TYPE_CHECKING:
    from fdepth_dask.jobs.loading import JobSource
    from fdepth_dask.runs.command_jobs import CommandJob

# What local workers need, imported once for all of them.
_WORKER_MODULES = (
    "fdepth_dask.cluster.few_collections",
    "distributed",
    "pandas",
    "fdepth_dask.runs.driver",
    "fdepth_dask.reports.page",
    "matplotlib.backends.backend_svg",
)
_RUN_OPTIONS = [
    click.option(
        "--out", default="runs", metavar="DIR", show_default=True, help="Each run lives in DIR/NAME."
    ),
    click.option(
        "--set",
        "overrides",
        multiple=True,
        metavar="KEY=VALUE",
        help="Override a key, such as split.replications=10.",
    ),
    click.option("--dry-run", is_flag=True, help="Check the jobs and print their plans."),
    click.option("--fresh", is_flag=True, help="Replace an earlier run instead of resuming it."),
    click.option("--detach", is_flag=True, help="Run in the background; see `status` and `cancel`."),
    click.option(
        "--workers", type=click.IntRange(1), metavar="N", help="The number of workers.  [default: one a core]"
    ),
    click.option("--memory-limit", metavar="SIZE", help="Memory of each worker, such as 4GB."),
    click.option(
        "--dashboard",
        metavar="[HOST:]PORT",
        help="Where the dashboard listens, or none.  [default: 127.0.0.1:8787]",
    ),
    click.option("--cluster", metavar="FILE", help="Start the cluster that this file describes."),
    click.option("--scheduler", metavar="FILE|ADDRESS", help="Join a running cluster, and leave it running."),
]


def run_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of `run_jobs`."""
    for option in reversed(_RUN_OPTIONS):
        command = option(command)
    return command


@click.command()
@click.argument("jobs", nargs=-1, required=True, metavar="JOB.yaml...")
@run_options
def submit(jobs: tuple[str, ...], **options: Any) -> None:
    """Run jobs on one cluster.

    Submitting again resumes an unfinished run and reprints a finished one.
    """
    run_jobs(lambda: jobs, **options)


def run_jobs(
    jobs: Callable[[], "Sequence[JobSource | CommandJob]"],
    out: str,
    overrides: tuple[str, ...],
    dry_run: bool,
    fresh: bool,
    detach: bool,
    workers: int | None,
    memory_limit: str | None,
    dashboard: str | None,
    cluster: str | None,
    scheduler: str | None,
) -> None:
    """`jobs` is called once the workers are starting, so that they import meanwhile."""
    from fdepth_dask.cli.process import driver_process

    if scheduler and (cluster or workers or memory_limit or dashboard):
        raise InputError(
            "--scheduler joins a cluster as it is. Leave out the options that describe a new one."
        )
    starts_local = not (scheduler or cluster or dry_run or detach)
    with driver_process(_WORKER_MODULES if starts_local else ()):
        from fdepth_dask.cli.dispatch import detach_submission, print_plans, run_submission
        from fdepth_dask.cluster.settings import load_settings
        from fdepth_dask.kinds import KINDS
        from fdepth_dask.runs.display import Display
        from fdepth_dask.runs.submission import Submission, Where

        options = {
            "workers": ("--workers", workers),
            "memory": ("--memory-limit", memory_limit),
            "dashboard": ("--dashboard", dashboard),
        }
        settings = None if scheduler else load_settings(Path(cluster) if cluster else None, **options)
        submission = Submission(jobs(), KINDS, overrides, Path(out), fresh, Display())
        action = (
            print_plans
            if dry_run
            else detach_submission
            if detach and submission.unfinished
            else run_submission
        )
        status = action(submission, Where(settings, scheduler))
    sys.exit(status)
