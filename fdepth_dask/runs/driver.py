"""Driving one run from its first task to its report."""

import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import asdict
from functools import partial

from fdepth_dask.engine.runners.base import Runner
from fdepth_dask.engine.runners.progress import STORING
from fdepth_dask.engine.runners.watched import WatchedThreadRunner
from fdepth_dask.engine.sizing import Runtime
from fdepth_dask.errors import ClusterError, InputError, Notices, RunError, collect_notices
from fdepth_dask.methods.depths.kfsd.low_rank_passes import ERROR_TOPIC as LOW_RANK_TOPIC
from fdepth_dask.methods.depths.landmarks.scoring import ERROR_TOPIC as LANDMARK_TOPIC
from fdepth_dask.reports import results
from fdepth_dask.runs.directory import RunDirectory
from fdepth_dask.runs.display import Display, progress_line
from fdepth_dask.runs.kind import Kind
from fdepth_dask.runs.limits import limit_reached
from fdepth_dask.runs.parts import Result, in_turn
from fdepth_dask.runs.plan import Plan
from fdepth_dask.runs.report_process import ReportProcess
from fdepth_dask.support.blas import single_threaded_blas
from fdepth_dask.support.places import Place

RESUME = "Finished work is saved: submit the job again to resume."
_LOG_EVERY = 30
_TICK_EVERY = 0.1


class Cancelled(RunError):
    """Someone ran `fdepth-dask cancel`."""


class Driver:
    """Takes one run through its stages in this process, and keeps its directory and display current.

    `between_tasks` is called now and then while the run is under way.
    """

    def __init__(
        self,
        directory: RunDirectory,
        display: Display,
        between_tasks: Callable[[], None],
        reporter: ReportProcess | None = None,
    ) -> None:
        self.directory = directory
        self.display = display
        self.failure: Exception | None = None
        self._between_tasks = between_tasks
        self._reporter = reporter or ReportProcess()
        self._ticked_at = 0.0
        self._logged_at = time.monotonic()

    def compute(self, plan: Plan | None) -> None:
        """Write the results. A fault is kept in `failure`."""
        assert plan is not None
        with self._guarded(), self.display.showing(self.directory.computation.name, self.directory.progress):
            paths = self._store_curves(plan, dashboard=None)
            self._compute(plan, paths, WatchedThreadRunner(self.directory.progress, self._tick))

    @property
    def can_finish(self) -> bool:
        """Whether `finish` would have nothing to wait for."""
        return True

    def finish(self) -> None:
        """Have the report written, and put the results in place."""
        if self.failure is not None:
            return
        with self._guarded():
            if not self._await_report():  # here, any error can be told
                self._report_task()()
            self.directory.record["conclusion"] = self.directory.kind.report()(self._finished()).conclusion()
            self.directory.publish()
            self.directory.end("done")

    def _finished(self) -> results.Results:
        return results.Results(self.directory.staging, deepcopy(self.directory.record))

    def _report_task(self) -> Callable[[], None]:
        return partial(_write_run_report, self.directory.kind, self._finished())

    def _start_report(self) -> None:
        """Have another process draw the report, while this one writes the results."""
        self._reporter.start(self._report_task())

    def _await_report(self) -> bool:
        """Whether that process has succeeded."""
        return self._reporter.has_written()

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """Keep this run's failure in `failure`. What ends the other runs too is raised."""
        try:
            yield
        except KeyboardInterrupt:
            raise KeyboardInterrupt(f"Interrupted at {self._share}. {RESUME}") from None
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
        limit = limit_reached(error, self.directory.path)
        if limit:
            return RunError(f"{name}: {limit} {RESUME}")
        if isinstance(error, MemoryError):
            return RunError(f"{name}: this process ran out of memory. Run it where there is more. {RESUME}")
        return RunError(f"{name}: {type(error).__name__}: {error}. {results.LOG} has the details. {RESUME}")

    @property
    def _share(self) -> str:
        return f"{int(100 * self.directory.record['progress']['fraction'])}%"

    def _say(self, text: str | None) -> None:
        if text:
            self.directory.log(text)
            self.display.say(text)

    def _tick(self) -> None:
        """Show and log the progress, and stop if the run has been cancelled."""
        now = time.monotonic()
        if now - self._ticked_at < _TICK_EVERY:
            return
        self._ticked_at = now
        self._tell_of_workers()
        if now - self._logged_at > _LOG_EVERY:
            self._logged_at = now
            self.directory.log(progress_line(self.directory.progress.as_record()))
        self._between_tasks()
        if self.directory.record["state"] == "cancelled":
            raise Cancelled(f"{self.directory.shown} was cancelled at {self._share}. {RESUME}")

    @property
    def _shares_the_disk(self) -> bool:
        """Whether the tasks can be taken to see this machine's files."""
        return True

    def _spread(self, stage: str, tasks: Sequence[Callable[[], Result]]) -> list[Result]:
        return in_turn(stage, tasks)

    def _tell_of_workers(self) -> None:
        """Pass on any trouble with the workers. This process has none."""

    def _store_curves(self, plan: Plan | None, dashboard: str | None) -> dict[str, Place]:
        """Begin the run, and return where each collection's values are as a zarr array."""
        directory = self.directory
        self._tick()
        directory.start_turn(dashboard)
        self._say(None if plan is None else plan.warning())
        directory.progress.stage = STORING
        if plan is not None:
            directory.expect(plan)
        with collect_notices():  # they were given when the curves were first read
            return directory.computation.store_inputs(
                directory.work / results.CURVES, self._shares_the_disk, self._spread
            )

    def _compute(self, plan: Plan, paths: dict[str, Place], runner: Runner) -> None:
        directory = self.directory
        computation = directory.computation
        progress = directory.progress
        directory.log(plan.describe(computation.name))
        directory.save(sizing=asdict(plan.sizing))
        directory.expect(plan)
        progress.start(plan.capacity.slots)
        runtime = Runtime(runner, plan.sizing, computation.space)
        with collect_notices() as notices, single_threaded_blas:
            directory.later_notices = notices
            place = computation.workplace(runtime, computation.rows_at(paths), directory.work)
            computed = computation.compute(place)
            progress.complete()
            computing_seconds = round(progress.elapsed, 2)
            output = computation.full_output(place, computed)
        directory.leave_job()
        self._tell_notes(notices)
        directory.save(
            notes=directory.notes,
            routine_notes=directory.routine_notes,
            files=[results.RESULTS, results.PREVIEW, results.REPORT, *output.tables, *output.files],
            timings=directory.timings() | {"computing_seconds": computing_seconds},
            **_errors_of_approximations(notices),
        )
        output.write_preview(directory.staging)
        self._start_report()
        directory.stage_arrays_of_tasks()
        # Saving a model reads curves again, whose notes have been given.
        with collect_notices(), single_threaded_blas:
            output.write_results(directory.staging)

    def _tell_notes(self, notices: Notices) -> None:
        directory = self.directory
        for notice in notices.values():
            directory.log(f"Note: {notice.text}")
            self.display.note(notice)
        if directory.earlier and directory.earlier["state"] != "done":
            progress = directory.progress
            self._say(
                f"{directory.computation.name}: reused {progress.reused:,} saved unit(s) and computed "
                f"{progress.computed:,}."
            )


def _errors_of_approximations(notices: Notices) -> dict[str, object]:
    """The record's entries for what low rank and landmarks report."""
    errors = {topic: notice.measured_error for topic, notice in notices.items()}
    prefix = f"{LANDMARK_TOPIC} of "
    by_depth = {
        topic.removeprefix(prefix).lower(): errors[topic] for topic in errors if topic.startswith(prefix)
    }
    return {"low_rank_error": errors.get(LOW_RANK_TOPIC), "landmark_errors": by_depth}


def _write_run_report(kind: Kind, finished: results.Results) -> None:
    """Write the report of a run whose preview is there."""
    from fdepth_dask.reports.page import write_report

    write_report(kind.report()(finished))
