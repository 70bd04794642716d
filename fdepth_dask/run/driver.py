"""Driving one run from its first task to its report."""

import errno
import logging
import time
from collections.abc import Sequence
from dataclasses import asdict

from fdepth_dask import results
from fdepth_dask.blockwise.low_rank import ERROR_TOPIC
from fdepth_dask.blockwise.runner import single_threaded_blas
from fdepth_dask.blockwise.sizing import Context
from fdepth_dask.cluster.connection import Connection, dashboard_directions
from fdepth_dask.errors import ClusterError, InputError, RunError, collect_notices
from fdepth_dask.run.cluster_runner import ClusterRunner
from fdepth_dask.run.directory import RunDirectory
from fdepth_dask.run.kinds.base import Workplace
from fdepth_dask.run.plan import Plan
from fdepth_dask.run.progress import Display, progress_line

log = logging.getLogger("fdepth_dask")
log.setLevel(logging.INFO)
log.propagate = False
log.addHandler(logging.NullHandler())

RESUME = "Finished work is saved: submit the job again to resume."
_LOG_EVERY = 30


class Cancelled(RunError):
    """Someone ran `fdepth-dask cancel`."""


class Driver:
    """`queue` holds all runs of the call, since one that waits its turn can be cancelled too."""

    def __init__(
        self, directory: RunDirectory, connection: Connection, display: Display, queue: Sequence[RunDirectory]
    ) -> None:
        self.directory, self.connection, self.display, self.queue = directory, connection, display, queue
        self._ticked_at, self._logged_at = 0.0, time.monotonic()

    def run(self, plan: Plan | None) -> Exception | None:
        """The run's failure, if any. What ends the other runs too is raised."""
        directory = self.directory
        with directory.logging(), self.display.showing(directory.kind.name):
            try:
                self._run(plan)
            except KeyboardInterrupt:
                log.info("Interrupted.")
                raise KeyboardInterrupt(f"Interrupted. {RESUME}") from None
            except Cancelled as cancelled:
                log.info("Cancelled.")
                return cancelled
            except Exception as error:
                failure = self._explained(error)
                log.error("Failed: %s", failure, exc_info=error)
                directory.end("failed", str(failure))
                if isinstance(failure, ClusterError):
                    raise failure from None
                return failure
        return None

    def _explained(self, error: Exception) -> Exception:
        name = self.directory.shown
        if isinstance(error, InputError):
            return InputError(f"{name}: {error}")
        if isinstance(error, RunError):
            return type(error)(f"{name}: {error} {RESUME}")
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            return RunError(f"{name}: the disk is full ({error.strerror}). Free some space. {RESUME}")
        if isinstance(error, MemoryError):
            return RunError(f"{name}: this process ran out of memory. Run it where there is more. {RESUME}")
        return RunError(f"{name}: {type(error).__name__}: {error}. {results.LOG} has the details. {RESUME}")

    def _say(self, text: str) -> None:
        log.info("%s", text)
        self.display.say(text)

    def _tick(self) -> None:
        if (now := time.monotonic()) - self._ticked_at < 0.1:
            return
        self._ticked_at = now
        self.display.update(self.directory.progress)
        if now - self._logged_at > _LOG_EVERY:
            self._logged_at = now
            log.info("%s", progress_line(self.directory.progress.as_record()))
        for directory in self.queue:
            if directory.record["state"] == "running" and directory.cancel_requested:
                directory.end("cancelled")
        if self.directory.record["state"] == "cancelled":
            raise Cancelled(f"{self.directory.shown} was cancelled. {RESUME}")

    def _run(self, plan: Plan | None) -> None:
        directory, connection, kind, progress = (
            self.directory,
            self.connection,
            self.directory.kind,
            self.directory.progress,
        )
        self._tick()
        log.info(
            "%s. %s",
            "Resumed" if directory.earlier else "Started",
            " ".join(dashboard_directions(connection.dashboard)),
        )
        directory.start_clock()
        directory.save(dashboard=connection.dashboard)
        if plan is not None and (warning := plan.warning()):
            self._say(warning)
        progress.stage = "storing the curves"
        with collect_notices():  # they were given when the curves were first read
            paths = kind.store_inputs(directory.path / results.CURVES)
        progress.stage = "waiting for workers"
        connection.wait_for_workers(self._tick)
        connection.check([*paths.values(), directory.path / results.RECORD], directory.path)
        if plan is None:
            plan = directory.check(directory.plan(connection.capacity()))
            if warning := plan.warning():
                self._say(warning)
        log.info("%s", plan.describe(kind.name))
        progress.planned = plan.total.seconds
        progress.start_clock()
        directory.save(sizing=asdict(plan.sizing))
        work = directory.path / results.WORK
        runner = ClusterRunner(connection, work / "units", plan.capacity.slots, progress, self._tick)
        place = Workplace(Context(runner, plan.sizing, kind.space), kind.rows_at(paths), work)
        with collect_notices() as notices, single_threaded_blas:
            try:
                computed = kind.compute(place)
            finally:
                runner.cancel()
            directory.record["timings"]["computing_seconds"] = round(progress.elapsed, 2)
            progress.stage = "writing the results"
            self.display.update(progress)
            kind.output(place, computed).write(directory.path)
        for _, text in notices.values():
            self._say(f"Note: {text}")
        directory.save(
            notes=[text for _, text in (directory.notices | notices).values()],
            low_rank_error=notices[ERROR_TOPIC][0] if ERROR_TOPIC in notices else None,
            timings=directory.timings(),
        )
        from fdepth_dask.report.page import write_report

        write_report(results.Results(directory.path, directory.record))
        if progress.reused and directory.earlier:
            self._say(
                f"{kind.name}: reused {progress.reused:,} saved unit(s) and computed {progress.computed:,}."
            )
        directory.end("done")
        log.info("Done.")
