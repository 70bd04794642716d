"""Submitting jobs: check and plan them all, start one cluster, then run each in turn."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING

from fdepth_dask.cluster.connection import Capacity, dashboard_directions
from fdepth_dask.engine.runners.threads import usable_cores
from fdepth_dask.errors import UnavailableError, collect_notices
from fdepth_dask.jobs.loading import JobSource, LoadedJob, load_job
from fdepth_dask.runs.collections import Collections
from fdepth_dask.runs.command_jobs import CommandJob
from fdepth_dask.runs.computation import Computation
from fdepth_dask.runs.directory import RunDirectory
from fdepth_dask.runs.display import Display
from fdepth_dask.runs.driver import Driver
from fdepth_dask.runs.kind import Kinds
from fdepth_dask.runs.parts import Spread, in_turn
from fdepth_dask.runs.plan import Plan
from fdepth_dask.runs.report_process import ReportProcess
from fdepth_dask.support.places import Place

if TYPE_CHECKING:
    from fdepth_dask.runs.cluster_choice import ClusterChoice

# Work of so many planned seconds of one core, in so many bytes, is done before a cluster would be up.
_BRIEF_SECONDS = 6
_BRIEF_BYTES = 2**29
_MEMORY_OF_A_THREAD = 2**31


def _loaded(job: JobSource | CommandJob, kinds: Kinds, overrides: Sequence[str]) -> LoadedJob:
    if isinstance(job, CommandJob):
        return load_job(job.keys, kinds, overrides, job.command)
    return load_job(job, kinds, overrides)


def _prepared(
    given: JobSource | CommandJob, job: LoadedJob, kinds: Kinds, overrides: Sequence[str], spread: Spread
) -> tuple[Computation, CommandJob | None]:
    """Read a job's curves, and check the job against them. A command's job first adapts to them."""
    collections = Collections(job, spread=spread)
    command_job = None
    if isinstance(given, CommandJob):
        first = next(iter(collections.inventories.values()))
        job = load_job(given.keys | given.keys_for(first), kinds, overrides, given.command)
        command_job = given.written(job)
    return kinds[job.job.kind].computation()(job, collections), command_job


def _is_brief(plan: Plan) -> bool:
    memory = plan.total.memory + plan.scratch + plan.stored
    return plan.total.seconds <= _BRIEF_SECONDS and memory <= _BRIEF_BYTES


def _require_distinct_names(jobs: Sequence[LoadedJob]) -> None:
    """Each names a directory, and some file systems do not tell case apart."""
    seen: dict[str, LoadedJob] = {}
    for job in jobs:
        first = seen.setdefault(job.name.lower(), job)
        if first is not job:
            raise job.document.error(
                ["name"],
                f"{first.document.name} has the name '{job.name}' too. Give each job its own `name`.",
            )


class Submission:
    """Jobs that run together on one cluster.

    Making one checks every job. A bad job stops them all; an unreachable data set, only its own.
    """

    def __init__(
        self,
        jobs: Sequence[JobSource | CommandJob],
        kinds: Kinds,
        overrides: Sequence[str],
        out: Place,
        fresh: bool,
        display: Display,
        spread: Spread = in_turn,
    ) -> None:
        self.display = display
        self.directories: list[RunDirectory] = []
        self.failures: list[BaseException] = []
        loaded = [_loaded(job, kinds, overrides) for job in jobs]
        _require_distinct_names(loaded)
        for given, job in zip(jobs, loaded, strict=True):
            try:
                with collect_notices() as notices, display.showing(job.name, display.reading):
                    computation, command_job = _prepared(given, job, kinds, overrides, spread)
                    self.directories.append(
                        RunDirectory(out / job.name, computation, kinds, fresh, notices, command_job)
                    )
            except UnavailableError as error:
                self.failures.append(error)
            finally:
                for notice in notices.values():
                    display.note(notice)

    @property
    def unfinished(self) -> list[RunDirectory]:
        """The runs that still have work to do."""
        return [directory for directory in self.directories if not directory.finished]

    def run_here_if_brief(self, on_done: Callable[[Place], None], reporter: ReportProcess) -> bool:
        """Run the jobs in this process if they take only a few seconds. Returns whether they did."""
        # Planning for millions of curves takes a while, and a cluster needs a plan of its own.
        if any(directory.computation.stored_bytes() > _BRIEF_BYTES for directory in self.unfinished):
            return False
        capacity = Capacity(usable_cores(), 1, _MEMORY_OF_A_THREAD)
        plans = {directory: directory.plan(capacity) for directory in self.unfinished}
        if not all(map(_is_brief, plans.values())):
            return False
        self._announce_finished(on_done)
        with ExitStack() as stack:
            for directory, plan in plans.items():
                directory.check(plan)
                stack.enter_context(directory.claimed())
            self._drive(plans, partial(Driver, reporter=reporter), on_done)
        return True

    def run(self, cluster: "ClusterChoice", on_done: Callable[[Place], None]) -> None:
        """Run the jobs on a cluster. Its failure is raised, and those of single runs go to `failures`."""
        # These import Dask's scheduler, which a brief question does without.
        from fdepth_dask.runs.cluster_driver import ClusterDriver
        from fdepth_dask.runs.dashboard import runs_page

        waiting = self.unfinished
        self._announce_finished(on_done)
        if not waiting:
            return
        plans: dict[RunDirectory, Plan | None] = dict.fromkeys(waiting)
        # A cluster that we join tells its size only once it has workers.
        if cluster.settings is not None:
            plans = {directory: directory.check(directory.plan(cluster.capacity())) for directory in waiting}
        with ExitStack() as stack:
            for directory in waiting:
                stack.enter_context(directory.claimed())
            connection = stack.enter_context(cluster.connect())
            stack.enter_context(runs_page(connection, lambda: [*map(RunDirectory.overview, waiting)]))
            # The page's last state must say how the runs ended.
            for directory in waiting:
                stack.enter_context(directory.ended_by_any_error())
            for line in dashboard_directions(connection.dashboard):
                self.display.say(line)
            self._drive(plans, partial(ClusterDriver, connection=connection), on_done)

    def _announce_finished(self, on_done: Callable[[Place], None]) -> None:
        for directory in self.directories:
            if directory.finished:
                self.display.say(f"{directory.shown} is already done. --fresh runs it again.")
                self._announce(directory, on_done)

    def _announce(self, directory: RunDirectory, on_done: Callable[[Place], None]) -> None:
        try:
            on_done(directory.shown)
        except Exception as error:  # it would otherwise end the run whose turn it is
            self.failures.append(error)

    def _drive(
        self,
        plans: Mapping[RunDirectory, Plan | None],
        new_driver: Callable[..., Driver],
        on_done: Callable[[Place], None],
    ) -> None:
        """Compute one run after another, each while the reports of those before it are being written."""
        reporting: list[Driver] = []

        def finish_first() -> None:
            driver = reporting.pop(0)
            driver.finish()
            if driver.failure is None:
                self._announce(driver.directory, on_done)
            else:
                self.failures.append(driver.failure)

        def between_tasks() -> None:
            while reporting and reporting[0].can_finish:
                finish_first()
            # A run that waits for its turn can be cancelled too.
            for directory in set(plans) - {driver.directory for driver in reporting}:
                if directory.record["state"] == "running" and directory.cancel_requested:
                    directory.end("cancelled")

        for directory in plans:
            directory.progress.stage = "waiting for its turn"
        for directory, plan in plans.items():
            driver = new_driver(directory, self.display, between_tasks)
            driver.compute(plan)
            reporting.append(driver)
        while reporting:
            finish_first()
