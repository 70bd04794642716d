"""Driving a run whose tasks go to a cluster."""

import uuid
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from fdepth_dask.cluster.connection import Connection
from fdepth_dask.cluster.logs import dask_warnings_to
from fdepth_dask.cluster.tasks import Tasks
from fdepth_dask.engine.runners.cluster import ClusterRunner
from fdepth_dask.errors import Notices
from fdepth_dask.runs.directory import RunDirectory
from fdepth_dask.runs.display import Display
from fdepth_dask.runs.driver import Driver
from fdepth_dask.runs.parts import Result
from fdepth_dask.runs.plan import Plan
from fdepth_dask.runs.reading_tasks import on_workers
from fdepth_dask.support.places import BucketPath, Place

_REPORT_SECONDS = 20


class ClusterDriver(Driver):
    """A driver that hands the tasks, and then the report, to the workers of a cluster."""

    def __init__(
        self,
        directory: RunDirectory,
        display: Display,
        between_tasks: Callable[[], None],
        connection: Connection,
    ) -> None:
        super().__init__(directory, display, between_tasks)
        self.connection = connection
        self._told_troubles: set[str] = set()
        self._tasks: Tasks[Notices] | None = None
        self._report: Tasks[None] = Tasks(connection, [], directory.path)
        # Whether a worker has written the report. None while it may still do so.
        self._reported: bool | None = None

    def compute(self, plan: Plan | None) -> None:
        """Write the results, and leave the report to a worker so that the next run can start."""
        directory = self.directory
        with (
            dask_warnings_to(directory.log),
            self._guarded(),
            self.display.showing(directory.computation.name, directory.progress),
        ):
            paths = self._store_curves(plan, self.connection.dashboard)
            tasks = self._reach_workers(paths)
            if plan is None:  # a cluster that was joined tells its size only once it has workers
                plan = directory.check(directory.plan(self.connection.capacity()))
                self._say(plan.warning())
            units = directory.work / "units"
            runner = ClusterRunner(tasks, units, plan.capacity.slots, directory.progress, self._tick)
            try:
                self._compute(plan, paths, runner)
            finally:
                tasks.cancel()

    def _reach_workers(self, paths: dict[str, Place]) -> Tasks[Notices]:
        """Wait for a worker that can see the curves and the run."""
        directory = self.directory
        directory.progress.stage = "waiting for workers"
        # A node may have an older directory at the same path, on a disk of its own.
        token = directory.work / f"attempt-{uuid.uuid4().hex}"
        token.touch()
        self._tasks = Tasks(self.connection, [*map(_metadata_of, paths.values()), token], directory.path)
        self._report = Tasks(self.connection, [token], directory.path)
        self._tasks.wait_for_a_fit_worker(self._tick)
        return self._tasks

    @property
    def can_finish(self) -> bool:
        return self.failure is not None or self._report_ended(0)

    def _report_ended(self, timeout: float) -> bool:
        try:
            if self._reported is None and self._report.next_done(timeout):
                self._reported = True
        except Exception:  # it is then written here
            self._reported = False
        return self._reported is not None

    def _start_report(self) -> None:
        if isinstance(self.directory.path, BucketPath):  # what it is made from is only on this machine
            self._reported = False
        else:
            self._report.submit("report", self._report_task())

    def _await_report(self) -> bool:
        self._report_ended(_REPORT_SECONDS)
        self._report.cancel()
        return bool(self._reported)

    @property
    def _shares_the_disk(self) -> bool:
        return isinstance(self.directory.path, Path) or self.connection.is_local

    def _spread(self, stage: str, tasks: Sequence[Callable[[], Result]]) -> list[Result]:
        if isinstance(self.directory.path, Path):
            self._reach_workers({})  # or they would write to disks of their own
        return on_workers(self.connection, self.directory.progress, self._tick, stage, tasks)

    def _tell_of_workers(self) -> None:
        """Each kind of trouble once: a bad node may have a hundred workers."""
        crew = self.connection.crew
        if self._tasks is None or crew is None:
            return
        fault = next(iter(self._tasks.unfit.values()), "")
        troubles = {"jobs": crew.trouble, "unfit": fault and f"{fault} Such workers get no work."}
        self.directory.progress.crew = replace(crew, trouble=" ".join(filter(None, troubles.values())))
        for topic, text in troubles.items():
            if text and topic not in self._told_troubles:
                self._told_troubles.add(topic)
                self._say(f"Note: {text}")


def _metadata_of(array: Place) -> Place:
    """The metadata of a zarr array. Its folder alone may be an empty mount point."""
    return next((array / name for name in ("zarr.json", ".zarray") if (array / name).exists()), array)
