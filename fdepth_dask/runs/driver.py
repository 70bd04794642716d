"""Driving one run from its first task to its report."""

import time
import traceback
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from fdepth_dask.cluster.connection import Connection
from fdepth_dask.cluster.logs import dask_warnings_to
from fdepth_dask.cluster.tasks import Tasks
from fdepth_dask.engine.runners.cluster import ClusterRunner
from fdepth_dask.engine.runners.threads import single_threaded_blas
from fdepth_dask.engine.sizing import Context
from fdepth_dask.errors import ClusterError, InputError, Notices, RunError, collect_notices
from fdepth_dask.methods.depths import landmark_passes as landmarks
from fdepth_dask.methods.depths.low_rank_passes import ERROR_TOPIC
from fdepth_dask.reports import results
from fdepth_dask.runs.computation import Workplace
from fdepth_dask.runs.directory import RunDirectory
from fdepth_dask.runs.display import Display, progress_line
from fdepth_dask.runs.kind import Kind
from fdepth_dask.runs.limits import limit_reached
from fdepth_dask.runs.plan import Plan

RESUME = "Finished work is saved: submit the job again to resume."
_LOG_EVERY = 30
_REPORT_SECONDS = 20


class Cancelled(RunError):
    """Someone ran `fdepth-dask cancel`."""


class Driver:
    """Takes one run through its stages on a cluster, and keeps its directory and display current.

    `between_tasks` is called now and then while this run waits.
    """

    def __init__(
        self,
        directory: RunDirectory,
        connection: Connection,
        display: Display,
        between_tasks: Callable[[], None],
    ) -> None:
        self.directory, self.connection, self.display = directory, connection, display
        self.failure: Exception | None = None
        self._between_tasks = between_tasks
        self._ticked_at, self._logged_at = 0.0, time.monotonic()
        self._told: set[str] = set()
        self._tasks: Tasks[Notices] | None = None
        self._report: Tasks[None] = Tasks(connection, [], directory.path)
        self._reported: bool | None = None

    def compute(self, plan: Plan | None) -> None:
        """Write the results, and leave the report to a worker so that the next run can start."""
        with (
            dask_warnings_to(self.directory.log),
            self._guarded(),
            self.display.showing(self.directory.computation.name),
        ):
            self._compute(*self._get_ready(plan))
            finished = results.Results(self.directory.path, deepcopy(self.directory.record))
            self._report.submit("report", partial(_write_report, self.directory.kind, finished))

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

    def finish(self) -> None:
        if self.failure is not None:
            return
        with self._guarded():
            self._report_ended(_REPORT_SECONDS)
            self._report.cancel()
            if not self._reported:  # the cluster is not needed for it
                _write_report(
                    self.directory.kind, results.Results(self.directory.path, self.directory.record)
                )
            self.directory.end("done")

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """Keep this run's failure in `failure`. What ends the other runs too is raised."""
        try:
            yield
        except KeyboardInterrupt:
            raise KeyboardInterrupt(f"Interrupted. {RESUME}") from None
        except Cancelled as cancelled:
            self.failure = cancelled
        except Exception as error:
            failure = self._explained(error)
            self.directory.log("".join(traceback.format_exception(error)))
            self.directory.end("failed", str(failure))
            if isinstance(failure, ClusterError):
                raise failure from None
            self.failure = failure

    def _explained(self, error: Exception) -> Exception:
        name = self.directory.shown
        if isinstance(error, InputError):
            return InputError(f"{name}: {error}")
        if isinstance(error, RunError):
            return type(error)(f"{name}: {error} {RESUME}")
        if limit := limit_reached(error, self.directory.path):
            return RunError(f"{name}: {limit} {RESUME}")
        if isinstance(error, MemoryError):
            return RunError(f"{name}: this process ran out of memory. Run it where there is more. {RESUME}")
        return RunError(f"{name}: {type(error).__name__}: {error}. {results.LOG} has the details. {RESUME}")

    def _say(self, text: str | None) -> None:
        if text:
            self.directory.log(text)
            self.display.say(text)

    def _tick(self) -> None:
        if (now := time.monotonic()) - self._ticked_at < 0.1:
            return
        self._ticked_at = now
        self._tell_of_workers()
        self.display.update(self.directory.progress)
        if now - self._logged_at > _LOG_EVERY:
            self._logged_at = now
            self.directory.log(progress_line(self.directory.progress.as_record()))
        self._between_tasks()
        if self.directory.record["state"] == "cancelled":
            raise Cancelled(f"{self.directory.shown} was cancelled. {RESUME}")

    def _tell_of_workers(self) -> None:
        """Each kind of trouble once: a bad node may have a hundred workers."""
        if self._tasks is None or (crew := self.connection.crew) is None:
            return
        fault = next(iter(self._tasks.unfit.values()), "")
        news = {"jobs": crew.trouble, "unfit": fault and f"{fault} Such workers get no work."}
        self.directory.progress.crew = replace(crew, trouble=" ".join(filter(None, news.values())))
        for topic, text in news.items():
            if text and topic not in self._told:
                self._told.add(topic)
                self._say(f"Note: {text}")

    def _get_ready(self, plan: Plan | None) -> tuple[Plan, dict[str, Path], Tasks[Notices]]:
        """The plan, where the curves are stored, and the way to workers that can do the job."""
        directory, connection = self.directory, self.connection
        self._tick()
        directory.start_turn(connection.dashboard)
        self._say(None if plan is None else plan.warning())
        directory.progress.stage = "storing the curves"
        with collect_notices():  # they were given when the curves were first read
            paths = directory.computation.store_inputs(directory.path / results.CURVES)
        directory.progress.stage = "waiting for workers"
        # A node may have an older directory at the same path, on a disk of its own.
        (token := directory.path / results.WORK / f"attempt-{uuid.uuid4().hex}").touch()
        self._tasks = Tasks(connection, [*map(_sign_of, paths.values()), token], directory.path)
        self._report = Tasks(connection, [token], directory.path)
        self._tasks.wait_for_a_fit_worker(self._tick)
        if plan is None:
            plan = directory.check(directory.plan(connection.capacity()))
            self._say(plan.warning())
        directory.log(plan.describe(directory.computation.name))
        directory.save(sizing=asdict(plan.sizing))
        return plan, paths, self._tasks

    def _compute(self, plan: Plan, paths: dict[str, Path], tasks: Tasks[Notices]) -> None:
        directory, computation, progress = self.directory, self.directory.computation, self.directory.progress
        totals = {stage: cost.tasks for stage, cost in plan.stages.items()}
        progress.start(plan.total.seconds, plan.capacity.slots, totals)
        work = directory.path / results.WORK
        runner = ClusterRunner(tasks, work / "units", plan.capacity.slots, progress, self._tick)
        place = Workplace(Context(runner, plan.sizing, computation.space), computation.rows_at(paths), work)
        with collect_notices() as notices, single_threaded_blas:
            directory.later_notices = notices
            try:
                computed = computation.compute(place)
            finally:
                tasks.cancel()
            progress.complete()
            computing = {"computing_seconds": round(progress.elapsed, 2)}
            progress.stage = "writing the results"
            self.display.update(progress)
            (output := computation.output(place, computed)).write(directory.path)
        for gravity, text in notices.values():
            directory.log(f"Note: {text}")
            self.display.note(gravity, text)
        if directory.earlier and directory.earlier["state"] != "done":
            self._say(
                f"{computation.name}: reused {progress.reused:,} saved unit(s) and computed "
                f"{progress.computed:,}."
            )
        directory.save(
            notes=directory.notes,
            routine_notes=directory.routine_notes,
            low_rank_error=notices[ERROR_TOPIC][0] if ERROR_TOPIC in notices else None,
            landmark_errors={
                topic.removeprefix(f"{landmarks.ERROR_TOPIC} of ").lower(): error
                for topic, (error, _) in notices.items()
                if topic.startswith(landmarks.ERROR_TOPIC)
            },
            files=[results.RESULTS, results.PREVIEW, results.REPORT, *output.tables, *output.files],
            timings=directory.timings() | computing,
        )


def _sign_of(array: Path) -> Path:
    """The metadata of a zarr array. Its folder alone may be an empty mount point."""
    return next((array / name for name in ("zarr.json", ".zarray") if (array / name).exists()), array)


def _write_report(kind: Kind, finished: results.Results) -> None:
    from fdepth_dask.reports.page import write_report

    write_report(kind.report()(finished))
