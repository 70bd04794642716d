"""Submitting jobs: check and plan them all, start one cluster, then run each in turn."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fdepth_dask.cluster.connection import Capacity, Connection, dashboard_directions
from fdepth_dask.cluster.keys import private_directory
from fdepth_dask.cluster.opening import adopt_client, join_cluster, planned_capacity, start_cluster
from fdepth_dask.cluster.settings import ClusterSettings
from fdepth_dask.errors import UnavailableError, collect_notices
from fdepth_dask.jobs.loading import JobSource, LoadedJob, load_job
from fdepth_dask.runs.collections import Collections
from fdepth_dask.runs.command_jobs import CommandJob
from fdepth_dask.runs.computation import Computation
from fdepth_dask.runs.dashboard import runs_page
from fdepth_dask.runs.directory import RunDirectory
from fdepth_dask.runs.display import Display
from fdepth_dask.runs.driver import Driver
from fdepth_dask.runs.kind import Kinds
from fdepth_dask.runs.plan import Plan


@dataclass(frozen=True)
class Where:
    """The cluster: one to start from `settings`, one to join at `scheduler`, or the caller's `client`."""

    settings: ClusterSettings | None = None
    scheduler: str | None = None
    client: Any = None

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        with ExitStack() as stack:
            if self.settings is not None:
                keys = (
                    None
                    if self.settings.kind == "local"
                    else stack.enter_context(private_directory(self.settings))
                )
                yield stack.enter_context(start_cluster(self.settings, keys))
            elif self.scheduler is not None:
                yield stack.enter_context(join_cluster(self.scheduler))
            else:
                yield adopt_client(self.client)

    def capacity(self) -> Capacity:
        if self.settings is not None:
            return planned_capacity(self.settings)
        with self.connect() as connection:
            return connection.capacity()


def _loaded(job: JobSource | CommandJob, kinds: Kinds, overrides: Sequence[str]) -> LoadedJob:
    if isinstance(job, CommandJob):
        return load_job(job.keys, kinds, overrides, job.command)
    return load_job(job, kinds, overrides)


def _prepared(
    given: JobSource | CommandJob, job: LoadedJob, kinds: Kinds, overrides: Sequence[str]
) -> tuple[Computation, CommandJob | None]:
    """Read a job's curves, and check the job against them. A command's job first adapts to them."""
    collections = Collections(job)
    command_job = None
    if isinstance(given, CommandJob):
        first = next(iter(collections.inventories.values()))
        job = load_job(given.keys | given.keys_for(first), kinds, overrides, given.command)
        command_job = given.written(job)
    return kinds[job.job.kind].computation()(job, collections), command_job


class Submission:
    """Jobs that run together on one cluster.

    Making one checks every job. A bad job stops them all; an unreachable data set, only its own.
    """

    def __init__(
        self,
        jobs: Sequence[JobSource | CommandJob],
        kinds: Kinds,
        overrides: Sequence[str],
        out: Path,
        fresh: bool,
        display: Display,
    ) -> None:
        self.display = display
        self.directories: list[RunDirectory] = []
        self.failures: list[BaseException] = []
        loaded = [_loaded(job, kinds, overrides) for job in jobs]
        for index, job in enumerate(loaded):
            if twin := next(
                (other for other in loaded[:index] if other.name.lower() == job.name.lower()), None
            ):
                raise job.document.error(
                    ["name"],
                    f"{twin.document.name} has the name '{job.name}' too. Give each job its own `name`.",
                )
        for given, job in zip(jobs, loaded, strict=True):
            try:
                with collect_notices() as notices:
                    computation, command_job = _prepared(given, job, kinds, overrides)
                    self.directories.append(
                        RunDirectory(out / job.name, computation, kinds, fresh, notices, command_job)
                    )
            except UnavailableError as error:
                self.failures.append(error)
            finally:
                for gravity, text in notices.values():
                    display.note(gravity, text)

    @property
    def unfinished(self) -> list[RunDirectory]:
        return [directory for directory in self.directories if not directory.finished]

    def run(self, where: Where, on_done: Callable[[Path], None]) -> None:
        """Failures of single runs are gathered in `failures`. A failure of the cluster is raised."""
        waiting = self.unfinished
        for directory in self.directories:
            if directory.finished:
                self.display.say(f"{directory.shown} is already done. --fresh runs it again.")
                self._announce(directory, on_done)
        if not waiting:
            return
        # A cluster that we join tells its size only once it has workers.
        plans = [
            None if where.settings is None else directory.check(directory.plan(where.capacity()))
            for directory in waiting
        ]
        with ExitStack() as stack:
            for directory in waiting:
                stack.enter_context(directory.claimed())
            connection = stack.enter_context(where.connect())
            stack.enter_context(runs_page(connection, lambda: [*map(RunDirectory.overview, waiting)]))
            for line in dashboard_directions(connection.dashboard):
                self.display.say(line)
            self._drive(dict(zip(waiting, plans, strict=True)), connection, on_done)

    def _announce(self, directory: RunDirectory, on_done: Callable[[Path], None]) -> None:
        try:
            on_done(directory.shown)
        except Exception as error:  # it would otherwise end the run whose turn it is
            self.failures.append(error)

    def _drive(
        self, plans: dict[RunDirectory, Plan | None], connection: Connection, on_done: Callable[[Path], None]
    ) -> None:
        reporting: list[Driver] = []

        def finish_first() -> None:
            (driver := reporting.pop(0)).finish()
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
            (driver := Driver(directory, connection, self.display, between_tasks)).compute(plan)
            reporting.append(driver)
        while reporting:
            finish_first()
