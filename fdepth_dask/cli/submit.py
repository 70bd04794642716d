"""`submit`"""

import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fdepth_dask.cli.plugins import load_plugins, plugin_option
from fdepth_dask.errors import InputError
from fdepth_dask.runs.questions import ALARM_STATUS
from fdepth_dask.support.places import place_of
from fdepth_dask.support.shells import expanded

if TYPE_CHECKING:
    from fdepth_dask.jobs.loading import JobSource
    from fdepth_dask.runs.cluster_choice import ClusterChoice
    from fdepth_dask.runs.command_jobs import CommandJob

# What local workers need, imported once for all of them.
_WORKER_MODULES = (
    "fdepth_dask.cluster.few_collections",
    "distributed",
    "pandas",
    "fdepth_dask.runs.cluster_driver",
    "fdepth_dask.reports.page",
    "matplotlib.backends.backend_svg",
)
_RUN_OPTIONS = [
    click.option(
        "--out",
        default="runs",
        metavar="DIR",
        show_default=True,
        help="Each run lives in DIR/NAME. DIR may be s3://BUCKET/FOLDER.",
    ),
    click.option(
        "--set",
        "overrides",
        multiple=True,
        metavar="KEY=VALUE",
        help="Override a key, such as split.replications=10.",
    ),
    plugin_option,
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
    run_jobs(lambda: expanded(jobs), **options)


def run_jobs(
    jobs: Callable[[], "Sequence[JobSource | CommandJob]"],
    out: str,
    overrides: tuple[str, ...],
    plugins: tuple[str, ...],
    dry_run: bool,
    fresh: bool,
    detach: bool,
    workers: int | None,
    memory_limit: str | None,
    dashboard: str | None,
    cluster: str | None,
    scheduler: str | None,
    is_question: bool = False,
    as_json: bool = False,
    fails_on_alarm: bool = False,
) -> None:
    """Run the jobs, and exit with their status.

    `jobs` is called once any local workers are starting, so that they import meanwhile. A question that is
    brief, and says nothing of a cluster, gets none.
    """
    from fdepth_dask.cli.process import driver_process, lasting_objects
    from fdepth_dask.cluster.prestart import prestart_workers

    describes_cluster = bool(cluster or workers or memory_limit or dashboard)
    if scheduler and describes_cluster:
        raise InputError(
            "--scheduler joins a cluster as it is. Leave out the options that describe a new one."
        )
    if (as_json or fails_on_alarm) and (dry_run or detach):
        raise InputError("--json and --fail-on-outliers need the answer. Leave out --dry-run and --detach.")
    starts_local = not (scheduler or cluster or dry_run or detach)
    may_run_here = is_question and starts_local and not describes_cluster

    def chosen_cluster() -> "ClusterChoice":
        if starts_local:
            prestart_workers(_WORKER_MODULES)
        from fdepth_dask.cluster.settings import load_settings
        from fdepth_dask.runs.cluster_choice import ClusterChoice

        if scheduler:
            return ClusterChoice(scheduler=scheduler)
        settings = load_settings(
            Path(cluster) if cluster else None,
            workers=("--workers", workers),
            memory=("--memory-limit", memory_limit),
            dashboard=("--dashboard", dashboard),
        )
        return ClusterChoice(settings)

    with driver_process(), ExitStack() as while_connected, ExitStack() as while_brief:
        with lasting_objects():
            choice = None if may_run_here else chosen_cluster()
            from fdepth_dask.cli import dispatch
            from fdepth_dask.kinds import KINDS
            from fdepth_dask.runs.display import Display
            from fdepth_dask.runs.parts import in_turn
            from fdepth_dask.runs.reading_tasks import ClusterAtHand
            from fdepth_dask.runs.report_process import report_process
            from fdepth_dask.runs.submission import Submission

        reporter = while_brief.enter_context(report_process()) if may_run_here else None
        load_plugins(plugins)
        display = Display()
        at_hand = ClusterAtHand(lambda: choice or chosen_cluster(), while_connected, display)
        spread = in_turn if dry_run or detach else at_hand.spread
        submission = Submission(jobs(), KINDS, overrides, place_of(out), fresh, display, spread)
        answers = dispatch.Answers(as_json)
        status = None if reporter is None else dispatch.run_here_if_brief(submission, reporter, answers)
        while_brief.close()
        if status is None:
            choice = at_hand.choice
            if dry_run:
                status = dispatch.print_plans(submission, choice)
            elif detach and submission.unfinished:
                status = dispatch.detach_submission(submission)
            else:
                status = dispatch.run_submission(submission, choice, answers)
    if not status and fails_on_alarm and any(report.raises_alarm() for report in answers.reports):
        status = ALARM_STATUS
    sys.exit(status)
