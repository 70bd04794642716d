"""Keeping remote workers up: each seat has a job, and gets a new one when it ends."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Literal, NamedTuple, Protocol

from fdepth_dask.cluster.supply import Crew, Supply
from fdepth_dask.errors import ClusterError

_log = logging.getLogger(__name__)

ROUND_SECONDS = 1.0
# In rounds: the longest pauses between looks at the queue and between tries, and the time that a job gets
# to bring back a lost worker.
_SLOWEST_LOOK = 30
_SLOWEST_TRY = 60
_COMEBACK = 30
_STRIKES = 3


class Listed(NamedTuple):
    """A job as its batch system lists it."""

    state: Literal["pending", "running", "failed"]
    reason: str = ""


_QUEUED = Listed("pending")


class Refused(Exception):
    """A command of the batch system failed. A `passing` fault says nothing about the request."""

    def __init__(self, message: str, passing: bool) -> None:
        super().__init__(message)
        self.passing = passing


class Launcher(Protocol):
    """Starts jobs by name. The workers of a job bear its name, up to a hyphen."""

    seats: int
    workers: int

    def submit(self, name: str, seat: int) -> None:
        """Start a job of this name in one of the seats."""

    def listing(self) -> dict[str, Listed]:
        """The jobs that have not ended."""

    def cancel(self, names: Collection[str]) -> None:
        """End these jobs."""

    def explain(self, names: Sequence[str]) -> str:
        """What the logs of these jobs say of their failure, and the cure."""

    def close(self) -> None:
        """End all jobs."""


@dataclass
class _Seat:
    job: str | None = None
    listed: Listed = _QUEUED
    # When a worker of this job was last connected.
    seen_at: float | None = None
    # Jobs in a row that ended before they connected: in all, and since the cluster last had a worker.
    failures: int = 0
    strikes: int = 0
    not_before: float = 0


def _later(failures: int) -> float:
    """When to try again: after 0, 1, 3, 7, ... rounds."""
    rounds = min((1 << (failures - 1)) - 1, _SLOWEST_TRY)
    return time.monotonic() + ROUND_SECONDS * rounds


class WorkerSupervisor(Supply):
    """Fills a launcher's seats from a thread of its own, as a batch system may take minutes to answer.

    `connected` gives the names of the scheduler's workers, and `publish` is told the state of the jobs.
    """

    def __init__(
        self, launcher: Launcher, connected: Callable[[], Collection[object]], publish: Callable[[Crew], None]
    ) -> None:
        self.launcher = launcher
        self.size = launcher.workers
        self._connected = connected
        self._publish = publish
        self._seats = [_Seat() for _ in range(launcher.seats)]
        self._names = (f"worker{number}" for number in count())
        self._accepted = False
        self._refusal = ""
        self._refusals = 0
        self._submit_at = 0.0
        self._pause = 1.0
        self._look_at = 0.0
        self._failed: list[str] = []
        self._explanation = ""
        self._crew = Crew()
        self._failure: ClusterError | None = None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._keep, daemon=True)
        self._thread.start()

    def jobs(self) -> Crew:
        if self._failure is not None:
            raise self._failure
        return self._crew

    def diagnosis(self) -> str:
        crew = self._crew
        running = [seat.job for seat in self._seats if seat.job and seat.listed.state == "running"]
        parts = [
            crew.pending and f"{crew.pending} job(s) are pending ({crew.reason or 'no reason given'}).",
            running and f"{len(running)} running job(s) have not connected. {self.launcher.explain(running)}",
            self._refusal or (not running and self._explanation),
        ]
        return "".join(f"{part} " for part in parts if part)

    def close(self) -> None:
        """Stop supervising, and end all jobs."""
        self._stop.set()
        self._thread.join()
        self.launcher.close()

    def _keep(self) -> None:
        try:
            while not self._stop.is_set():
                self._review()
                self._fill()
                self._report()
                self._stop.wait(ROUND_SECONDS)
        except ClusterError as error:
            self._failure = error
        except Exception as error:
            _log.exception("The upkeep of the workers failed.")
            self._failure = ClusterError(f"workers cannot be kept up ({type(error).__name__}: {error}).")

    def _review(self) -> None:
        """The queue is asked only about jobs without a worker, and less often the longer they stay so."""
        now = time.monotonic()
        manned = {str(name).partition("-")[0] for name in self._connected()}
        for seat in self._seats:
            if manned:
                seat.strikes = 0
            if seat.job in manned:
                seat.seen_at = now
                seat.listed = Listed("running")
                seat.failures = 0
            elif seat.seen_at is not None and now - seat.seen_at < 3 * ROUND_SECONDS:
                self._look_soon()
        unmanned = [seat for seat in self._seats if seat.job and seat.job not in manned]
        if not unmanned or now < self._look_at:
            return
        self._pause = min(1.5 * self._pause, _SLOWEST_LOOK)
        self._look_at = now + ROUND_SECONDS * self._pause
        try:
            listing = self.launcher.listing()
        except Refused as refusal:  # no answer is no news
            _log.warning("%s", refusal)
            listing = {str(seat.job): seat.listed for seat in unmanned}
        vacated = [self._vacated(seat, listing.get(str(seat.job))) for seat in unmanned]
        ended = [job for job in vacated if job]
        # A submission that got no answer may have been accepted all the same.
        unwanted = {*ended, *listing} - {seat.job for seat in self._seats}
        if unwanted:
            self.launcher.cancel(unwanted)
        promising = any(
            seat.job and seat.listed.state == "running" and not seat.strikes for seat in self._seats
        )
        if not promising and max(seat.strikes for seat in self._seats) >= _STRIKES:
            raise ClusterError(f"workers' jobs keep ending before they connect. {self._explanation}")

    def _vacated(self, seat: _Seat, listed: Listed | None) -> str | None:
        """Free the seat of a job that will bring no worker any more, and return its name."""
        if listed is not None and listed.state != "failed":
            seat.listed = listed
            if listed.state == "pending":
                seat.seen_at = None  # it may have been requeued
            if seat.seen_at is None or time.monotonic() - seat.seen_at < _COMEBACK * ROUND_SECONDS:
                return None
        job = str(seat.job)
        seat.job = None
        if seat.seen_at is None:
            seat.failures = seat.failures + 1
            seat.strikes = seat.strikes + 1
            seat.not_before = _later(seat.failures)
            self._failed = [*self._failed[-2 * _STRIKES :], job]
            self._explanation = self.launcher.explain(self._failed)
        _log.warning(
            "The job of %s %s.", job, "ended before it connected" if seat.seen_at is None else "is over"
        )
        return job

    def _look_soon(self) -> None:
        self._pause = 1
        self._look_at = 0

    def _fill(self) -> None:
        for index, seat in enumerate(self._seats):
            if seat.job or self._stop.is_set() or time.monotonic() < max(seat.not_before, self._submit_at):
                continue
            try:
                name = next(self._names)
                self.launcher.submit(name, index)
            except Refused as refusal:
                # Once this request has been accepted, a refusal is a quota or a fault of the day.
                if not (self._accepted or refusal.passing):
                    raise ClusterError(str(refusal)) from None
                _log.warning("%s", refusal)
                self._refusal = str(refusal)
                self._refusals = self._refusals + 1
                self._submit_at = _later(self._refusals + 1)
            else:
                seat.job = name
                seat.listed = _QUEUED
                seat.seen_at = None
                self._accepted = True
                self._refusal = ""
                self._refusals = 0
                self._look_soon()

    def _report(self) -> None:
        listed = [seat.listed for seat in self._seats if seat.job]
        states = Counter(job.state for job in listed)
        reasons = Counter(job.reason for job in listed if job.state == "pending" and job.reason)
        trouble = self._refusal if self._refusals >= _STRIKES else ""
        if any(seat.failures >= _STRIKES for seat in self._seats):
            trouble = f"Some workers' jobs keep ending before they connect. {self._explanation}"
        reason = ", ".join(reason for reason, _ in reasons.most_common(2))
        self._crew = Crew(
            running=states["running"], pending=states["pending"], reason=reason, trouble=trouble
        )
        self._publish(self._crew)
