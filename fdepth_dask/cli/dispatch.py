"""The things that `submit` can do with checked jobs. Each returns the exit status."""

import os
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import click

from fdepth_dask.errors import InputError
from fdepth_dask.kinds import report_of
from fdepth_dask.reports import results
from fdepth_dask.reports.contents import Report
from fdepth_dask.reports.terminal import print_json, print_overview, print_run
from fdepth_dask.runs.directory import LAUNCH
from fdepth_dask.runs.driver import Cancelled
from fdepth_dask.runs.report_process import ReportProcess
from fdepth_dask.runs.submission import Submission
from fdepth_dask.support.places import Place
from fdepth_dask.support.shells import command_line

if TYPE_CHECKING:
    from fdepth_dask.runs.cluster_choice import ClusterChoice


# CREATE_NO_WINDOW and CREATE_NEW_PROCESS_GROUP. The child gets a hidden console, which its workers share.
_WITHOUT_A_CONSOLE = 0x08000000 | 0x00000200


@dataclass
class Answers:
    """Prints each run's answer as it ends, and keeps its report."""

    as_json: bool
    reports: list[Report] = field(default_factory=list)

    def show(self, path: Place) -> None:
        self.reports.append(report_of(path))
        (print_json if self.as_json else print_run)(self.reports[-1])


def _status(submission: Submission) -> int:
    statuses = [0]
    for failure in submission.failures:
        cancelled = isinstance(failure, Cancelled)
        submission.display.say(str(failure) if cancelled else f"Error: {failure}")
        statuses.append(130 if cancelled else 2 if isinstance(failure, InputError) else 1)
    return max(statuses)


def run_submission(submission: Submission, cluster: "ClusterChoice", answers: Answers) -> int:
    """Run the jobs on the cluster, and print each one's answer as it ends."""
    try:
        submission.run(cluster, answers.show)
        print_overview(answers.reports)
    finally:
        status = _status(submission)
    return status


def run_here_if_brief(submission: Submission, reporter: ReportProcess, answers: Answers) -> int | None:
    """None if the work calls for a cluster, and has not been started."""
    if not submission.run_here_if_brief(answers.show, reporter):
        return None
    return _status(submission)


def print_plans(submission: Submission, cluster: "ClusterChoice") -> int:
    """Print what each job would cost, and run nothing."""
    from fdepth_dask.cluster.settings import BATCH_KINDS

    capacity = cluster.capacity()
    for directory in submission.directories:
        plan = directory.plan(capacity)
        click.echo(plan.describe(directory.computation.name))
        warning = plan.warning()
        if warning:
            submission.display.say(warning)
        directory.check(plan)
    if cluster.settings is not None and cluster.settings.kind in BATCH_KINDS:
        from fdepth_dask.cluster.scripts import batch_script

        click.echo(f"\nEach worker is this batch job:\n\n{batch_script(cluster.settings)}")
    return _status(submission)


def _claimed_by(path: Place, launch: str) -> bool:
    with suppress(InputError):
        return bool(results.read_record(path)["driver"].get("launch") == launch)
    return False


def detach_submission(submission: Submission) -> int:
    """Start the same command again in a session of its own, and return once it owns the run directories."""
    arguments = [argument for argument in sys.argv[1:] if argument != "--detach"]
    launch = uuid.uuid4().hex
    with tempfile.TemporaryFile("w+") as errors:
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", "fdepth_dask", *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=errors,
            env=os.environ | {LAUNCH: launch},
            start_new_session=True,
            creationflags=_WITHOUT_A_CONSOLE if sys.platform == "win32" else 0,
        )
        try:
            while not all(_claimed_by(directory.path, launch) for directory in submission.unfinished):
                if child.poll() is not None:
                    errors.seek(0)
                    submission.display.say(errors.read().strip())
                    return child.returncode
                time.sleep(0.05)
        except KeyboardInterrupt:
            child.terminate()
            raise
    for directory in submission.unfinished:
        click.echo(directory.shown)
        submission.display.say(
            "Running in the background. Follow it with: fdepth-dask status "
            f"{command_line([str(directory.shown)])}"
        )
    return _status(submission)
