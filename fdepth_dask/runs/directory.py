"""Owning a run directory: one driver at a time, a record that stays current, and no harm to other files."""

import importlib.metadata
import json
import os
import platform
import socket
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from fdepth_dask.cluster.connection import Capacity, dashboard_directions
from fdepth_dask.engine.runners.progress import Progress, StageWork
from fdepth_dask.engine.sizing import Sizing
from fdepth_dask.errors import BucketError, InputError, Notice, Notices, collect_notices
from fdepth_dask.methods.saved_models import MODEL
from fdepth_dask.reports import results
from fdepth_dask.runs.changes import changes_between, has_grown, has_more_replications
from fdepth_dask.runs.command_jobs import CommandJob, leave_job
from fdepth_dask.runs.computation import Computation
from fdepth_dask.runs.kind import Kinds
from fdepth_dask.runs.lease import Locked
from fdepth_dask.runs.limits import limit_reached
from fdepth_dask.runs.locking import GATE, LOCK, locked, one_at_a_time
from fdepth_dask.runs.plan import Plan, make_plan
from fdepth_dask.runs.status import CANCEL, HEARTBEAT_SECONDS, driver_is_alive, this_driver
from fdepth_dask.support.bucket_folders import aside_of, files_of, in_parallel, replace
from fdepth_dask.support.files import (
    append_text,
    move_into_place,
    remove,
    require_replaceable,
    size_below,
    standing,
    write_atomically,
)
from fdepth_dask.support.places import BucketPath, Place
from fdepth_dask.version import __version__

_FILES_OF_EVERY_KIND = (
    *(results.WORK, results.CURVES, results.RESULTS, results.EXPORTS, results.FIGURES),
    *(results.PREVIEW, results.REPORT, results.LOG, MODEL),
)
# The variable by which --detach knows its child. On Windows a launcher stands between them.
LAUNCH = "FDEPTH_DASK_LAUNCH"
_LIBRARIES = ("numpy", "scipy", "dask", "distributed", "zarr")
# The directories that this process owns now. A record may name it long after, as in a notebook.
_claimed: set[Place] = set()


def _files_of_any_run(kinds: Kinds) -> list[str]:
    """A run may replace one of another kind, whose files must go too."""
    tables = [f"{table}.csv" for kind in kinds.values() for table in kind.tables]
    others = [name for kind in kinds.values() for name in kind.files]
    return list(dict.fromkeys([*_FILES_OF_EVERY_KIND, *tables, *others]))


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


class RunDirectory:
    """The directory of one job's run, with its record and its log.

    A run writes all its files under `work`, and they take the place of any earlier ones only when they are
    whole. A `command_job` replaces another such run, and no other.
    """

    def __init__(
        self,
        path: Place,
        computation: Computation,
        kinds: Kinds,
        fresh: bool,
        notices: Notices,
        command_job: CommandJob | None = None,
    ) -> None:
        self.shown = path
        self.path = path.absolute()
        self.work = self.path / results.WORK
        # Where the driver writes the results. For a bucket it is a temporary folder, once the run is claimed.
        self.staging = self.work if isinstance(self.work, Path) else Path()
        self._confirm_lock: Callable[[], None] = lambda: None
        self._was_cancelled = False
        self.computation = computation
        self.kind = kinds[computation.job.kind]
        self.fresh = fresh
        self._our_files = _files_of_any_run(kinds)
        self.command_job = command_job
        # From reading the curves, and from the work so far.
        self.notices = notices
        self.later_notices: Notices = {}
        self.progress = Progress()
        self.job = computation.job.model_dump(mode="json", exclude_none=True)
        self._parts = computation.parts()
        self.earlier = self._inspect()
        self.record: dict[str, Any] = {}
        self._started = time.monotonic()
        self._writing = threading.Lock()

    def _inspect(self) -> dict[str, Any] | None:
        """The record of an attempt to go on from. Raises if the directory is not this job's to use."""
        if self._is_unused():
            return None
        if not self.path.is_dir() or results.RECORD not in (path.name for path in self.path.iterdir()):
            raise InputError(
                f"{self.shown}: exists and is no run directory, so it is left alone. Choose another `name` "
                "or --out."
            )
        record = results.read_record(self.shown)
        if self._is_being_run(record):
            raise self._busy(record)
        self._require_inputs_outside()
        changes = self._changes_from(record)
        would_change = changes or self.fresh or self._goes_beyond(record)
        was_submitted = not record.get("asked")
        if self.command_job and was_submitted and would_change:
            raise InputError(
                f"{self.shown}: holds a run that was submitted as a job, so it is left alone. Choose another "
                "--name or --out."
            )
        if self.fresh or (changes and self.command_job):
            return None
        if changes:
            raise InputError(
                f"{self.shown} holds a run that differs from this one:\n"
                + "".join(f"  {change}\n" for change in changes)
                + "Replace it with --fresh (in Python, fresh=True), "
                + "or keep it and choose another `name` or --out."
            )
        return record

    def _changes_from(self, record: dict[str, Any]) -> list[str]:
        if has_grown(record, self._parts):
            return []
        return changes_between(record, self.job, self.computation.fingerprints_like(record["inputs"]))

    def _goes_beyond(self, record: dict[str, Any]) -> bool:
        return has_grown(record, self._parts) or has_more_replications(record["job"], self.job)

    def _is_unused(self) -> bool:
        """Whether there is nothing at the path but what a driver leaves before its first record."""
        if not self.path.is_dir():
            return not self.path.is_file()
        return all(path.name in (LOCK, GATE) or path.suffix == ".partial" for path in self.path.iterdir())

    def _is_being_run(self, record: dict[str, Any]) -> bool:
        if record["state"] != "running":
            return False
        driver = record["driver"]
        if driver["host"] == socket.gethostname() and driver["pid"] == os.getpid():
            return self.path.resolve() in _claimed
        return driver_is_alive(record)

    def _require_inputs_outside(self) -> None:
        replaced = [str(self.path.resolve() / name) for name in self._our_files]
        for described in self.computation.fingerprints().values():
            if any(map(Path(described["source"]).is_relative_to, replaced)):
                raise InputError(
                    f"{described['source']}: is inside the run that would replace it. Choose another `name` "
                    "or --out."
                )

    def _busy(self, record: dict[str, Any] | None) -> InputError:
        driver = (
            f"process {record['driver']['pid']} on {record['driver']['host']}"
            if record
            else "another process"
        )
        return InputError(
            f"{self.shown}: is being run by {driver}. Wait for it, or stop it with `fdepth-dask cancel`."
        )

    @property
    def finished(self) -> bool:
        """Whether the run is done, and has lost no result since."""
        if self.earlier is None or self.earlier["state"] != "done" or self._goes_beyond(self.earlier):
            return False
        return all((self.path / name).exists() for name in self.earlier["files"])

    def check(self, plan: Plan) -> Plan:
        """Return the plan, or raise if it does not fit the memory or the disk."""
        written = size_below(self.work)
        plan.check(self.computation.document.name, self.path, written)
        self._require_replaceable()
        self.expect(plan)
        return plan

    def expect(self, plan: Plan) -> None:
        """Measure the progress against this plan."""
        stages = {
            name: StageWork(cost.tasks, cost.seconds, plan.seconds(cost))
            for name, cost in plan.stages.items()
        }
        self.progress.expect(stages, *self.computation.own_times())

    def _require_replaceable(self) -> None:
        for name in self._our_files:
            if name != results.LOG:
                require_replaceable(self.path / name)

    def plan(self, capacity: Capacity) -> Plan:
        """What the job will cost on a cluster of this size."""
        earlier = (self.earlier or {}).get("sizing")
        self._offer_earlier_results()
        return make_plan(self.computation, capacity, earlier and Sizing(**earlier))

    def _offer_earlier_results(self) -> None:
        """The computation may go on from finished results, but not from those of another job."""
        finished = self.earlier and results.finished_record(self.earlier)
        is_same_job = finished and not self._changes_from(finished)
        self.computation.earlier = self.path if is_same_job else None

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Lock the directory and keep its record current. A run that is left unfinished is marked so."""
        with ExitStack() as stack, self.ended_by_any_error():
            self._claim(stack)
            yield

    @contextmanager
    def ended_by_any_error(self) -> Iterator[None]:
        """Mark the run as cancelled or failed if the block raises while it runs."""
        try:
            yield
        except BaseException as error:
            if self.record.get("state") == "running":
                self.end(
                    "cancelled" if isinstance(error, KeyboardInterrupt) else "failed", str(error) or None
                )
            raise

    def _claim(self, stack: ExitStack) -> None:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            with collect_notices() as notices:
                self._confirm_lock = stack.enter_context(locked(self.path))
            self.notices |= notices
            if isinstance(self.path, BucketPath):
                self.staging = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fdepth-dask-")))
            with one_at_a_time(self.path):
                self.earlier = self._inspect()  # again, now that nobody else can change it
                replacing = self._sign()
                resolved = self.path.resolve()
                _claimed.add(resolved)
                stack.callback(_claimed.discard, resolved)
            stop = threading.Event()
            stack.callback(stop.set)
            threading.Thread(target=self._beat, args=(stop,), daemon=True).start()
            self._begin(replacing)
        except Locked:
            raise self._busy(None) from None
        except OSError as error:
            cause = (
                limit_reached(error, self.path)
                or f"cannot be written ({error.strerror}). Choose another --out."
            )
            raise InputError(f"{self.shown}: {cause}") from None

    def _sign(self) -> bool:
        """Name this process in the record. Returns whether another run is being replaced."""
        (self.path / CANCEL).unlink(missing_ok=True)
        self.record = self._new_record()
        self._offer_earlier_results()
        before = results.read_record(self.path) if (self.path / results.RECORD).exists() else {}
        if before:
            self.record[results.KEPT] = results.finished_record(before)
        # A run that the user has submitted is theirs from then on.
        if self.command_job and (self.earlier is None or self.earlier.get("asked")):
            self.record["asked"] = before.get("asked") or self.command_job.text
        replacing = self.earlier is None and bool(before)
        if replacing:
            # Until the old work is gone, a crash must not pass it off as this job's.
            self.record |= {key: before.get(key, {}) for key in ("job", "inputs", "parts")}
        self.save()
        return replacing

    def _begin(self, replacing: bool) -> None:
        remove(self.work if replacing else self.work / results.CURVES)
        if replacing:
            self.save(job=self.job, inputs=self.computation.fingerprints(), parts=self._parts)
        if not self.record.get(results.KEPT):
            self.leave_job()
        self.work.mkdir(exist_ok=True)

    def leave_job(self) -> None:
        """Write a command's job file. Beside earlier results, it waits until the new ones are computed."""
        if self.command_job and "asked" in self.record:
            note = leave_job(self.path / results.JOB, self.command_job.text, self.record["asked"])
            if note:
                self.notices["edited job"] = Notice(note)
            self.save(asked=self.command_job.text)

    def publish(self) -> None:
        """Move the finished files out of `work`, in place of those of any earlier run."""
        self._require_replaceable()
        # From here on, the files are no longer all of that run.
        self.save(**{results.KEPT: None})
        own = [*self.record["files"], results.CURVES, results.EXPORTS, results.FIGURES]
        written = [name for name in own if (self.staging / name).exists()]
        stale = set(self._our_files) - {*written, results.WORK, results.LOG}
        if isinstance(self.path, BucketPath):
            present = {entry.name for entry in self.path.iterdir()}
            stale = {name for name in stale if {name, aside_of(self.path / name).name} & present}
            in_parallel(self._put_in_place, set(written) - {results.REPORT})
            written = [results.REPORT]
        # The page comes last, so that it never stands for results that could not be put in place.
        for name in sorted(written, key=lambda name: name == results.REPORT):
            self._put_in_place(name)
        for name in stale:
            remove(standing(self.path / name))

    def _put_in_place(self, name: str) -> None:
        if isinstance(self.path, BucketPath):
            # Tasks may have written a matrix among the results.
            of_tasks = files_of(self.work / name) if name == results.RESULTS else {}
            replace(of_tasks | files_of(self.staging / name), self.path / name)
        else:
            move_into_place(self.staging / name, self.path / name)

    def stage_arrays_of_tasks(self) -> None:
        """Fetch the metadata of any matrix that tasks have written, so that the results list it."""
        if isinstance(self.work, BucketPath):
            for array in (self.work / results.RESULTS).iterdir():
                if (array / "zarr.json").is_file():
                    local = self.staging / results.RESULTS / array.name
                    local.mkdir(parents=True)
                    (local / "zarr.json").write_bytes((array / "zarr.json").read_bytes())

    def _new_record(self) -> dict[str, Any]:
        versions = {name: importlib.metadata.version(name) for name in _LIBRARIES}
        return {
            "format": results.FORMAT,
            "name": self.computation.name,
            "kind": self.computation.job.kind,
            "state": "running",
            "job": self.job,
            "inputs": self.computation.fingerprints(),
            "parts": self._parts,
            "versions": {"fdepth-dask": __version__, "python": platform.python_version(), **versions},
            "timings": {"started": _now()},
            "sizing": (self.earlier or {}).get("sizing"),
            "driver": this_driver() | {"launch": os.environ.get(LAUNCH)},
            "dashboard": None,
            "notes": [],
            "error": None,
        }

    def _beat(self, stop: threading.Event) -> None:
        while not stop.wait(HEARTBEAT_SECONDS) and self.record["state"] == "running":
            with suppress(OSError, BucketError):  # a fault is reported where the work meets it
                self.save()
                self._was_cancelled = (self.path / CANCEL).is_file()

    def save(self, **changes: Any) -> None:
        """Write the record with these changes, and with the current progress."""
        with self._writing:
            self.record |= changes | {"progress": self.progress.as_record(), "heartbeat": time.time()}
            if self.record["state"] != "running":
                self.record["progress"] |= {"seconds_left": None, "workers": None} | (
                    {"fraction": 1} if self.record["state"] == "done" else {}
                )
            self._confirm_lock()
            write_atomically(
                self.path / results.RECORD, json.dumps(self.record, indent=2, ensure_ascii=False)
            )

    @property
    def notes(self) -> list[str]:
        """The texts of all notices so far."""
        return [notice.text for notice in (self.notices | self.later_notices).values()]

    @property
    def routine_notes(self) -> list[str]:
        """Those of the `notes` that do not bear on the answer."""
        notices = self.notices | self.later_notices
        return [notice.text for notice in notices.values() if notice.is_routine]

    def overview(self) -> dict[str, Any]:
        """What the dashboard shows of the run."""
        keys = ("name", "kind", "state", "error", "progress", "timings")
        report = {"conclusion": self.record.get("conclusion"), "report": str(self.path / results.REPORT)}
        return {
            "path": str(self.path),
            "notes": self.notes,
            **report,
            **{key: self.record[key] for key in keys},
        }

    def start_turn(self, dashboard: str | None) -> None:
        """Start the run's clock, once any other runs of the call have had their turn."""
        self._started = time.monotonic()
        self.log(f"{'Resumed' if self.earlier else 'Started'}. {' '.join(dashboard_directions(dashboard))}")
        self.save(dashboard=dashboard, timings={"started": _now()})

    def timings(self) -> dict[str, Any]:
        """The record's timings, had the run ended now."""
        return {
            **self.record["timings"],
            "finished": _now(),
            "seconds": round(time.monotonic() - self._started, 2),
        }

    def end(self, state: str, error: str | None = None) -> None:
        """Record how the run has ended. One that is done loses its scratch."""
        self.log(f"{state.capitalize()}. {error or ''}")
        try:
            self.save(state=state, error=error, dashboard=None, timings=self.timings())
        except (OSError, BucketError):
            if state == "done":
                raise
        with suppress(OSError, BucketError):
            remove(self.path / CANCEL)
            if state == "done":
                remove(self.work)

    @property
    def cancel_requested(self) -> bool:
        """Whether someone has run `fdepth-dask cancel`."""
        if isinstance(self.path, BucketPath):  # it is asked with each heartbeat, and no more often
            return self._was_cancelled
        return os.path.exists(self.path / CANCEL)  # noqa: PTH110 - Path.exists raises on a stale handle

    def log(self, text: str) -> None:
        """Add a line to the run's log."""
        # On a full disk, the run's own error says so.
        with suppress(OSError, BucketError):
            append_text(self.path / results.LOG, f"{_now()} {text.rstrip()}\n")
