"""Looking at a run, and cancelling it, from another process or machine."""

import errno
import os
import socket
import time
from contextlib import suppress
from typing import Any

import psutil

from fdepth_dask.errors import RunError
from fdepth_dask.reports import results
from fdepth_dask.support.places import BucketPath, Place

CANCEL = "cancel"
HEARTBEAT_SECONDS = 1
# On another machine, only the age of the heartbeat tells. Clocks and file systems may lag.
_SILENT_SECONDS = 90
_CANCEL_SECONDS = 60


def this_driver() -> dict[str, Any]:
    """How a record names this process."""
    return {"host": socket.gethostname(), "pid": os.getpid(), "since": psutil.Process().create_time()}


def driver_is_alive(record: dict[str, Any]) -> bool:
    """Whether the process that a record names is still running."""
    driver = record["driver"]
    if driver["host"] != socket.gethostname():
        return bool(time.time() - record["heartbeat"] < _SILENT_SECONDS)
    try:
        process = psutil.Process(driver["pid"])
        return bool(
            abs(process.create_time() - driver["since"]) < 2 and process.status() != psutil.STATUS_ZOMBIE
        )
    except psutil.Error:
        return False


def status_of(path: Place) -> dict[str, Any]:
    """What `status` says of a run. One whose driver has died counts as failed."""
    record = results.read_record(path)
    if record["state"] == "running" and not driver_is_alive(record):
        record = results.read_record(path)  # the driver may have finished between the two looks
        if record["state"] == "running":
            record |= {"state": "failed", "error": "its driver died", "dashboard": None}
            record["progress"] |= {"seconds_left": None, "workers": None}
    keys = ("name", "kind", "state", "progress", "dashboard", "error", "timings", "driver")
    return {"path": str(path), **{key: record[key] for key in keys}, "conclusion": record.get("conclusion")}


def runs_under(path: Place) -> list[Place]:
    """The run itself, or the runs in a folder and its subfolders."""
    if _holds_record(path) or not path.is_dir():
        return [path]
    found = []
    for folder in path.iterdir():
        if _holds_record(folder):
            found.append(folder)
        elif folder.is_dir():
            with suppress(PermissionError):
                found += filter(_holds_record, folder.iterdir())
    return sorted(found, key=str) or [path]


def _holds_record(folder: Place) -> bool:
    if isinstance(folder, BucketPath):
        return (folder / results.RECORD).is_file()
    try:
        (folder / results.RECORD).stat()
    except OSError as error:
        return error.errno == errno.ESTALE
    return True


def cancel(paths: list[Place]) -> list[str]:
    """Ask the drivers to stop, through a file so that any machine can. Returns the runs' last states."""
    for path in paths:
        if status_of(path)["state"] == "running":
            (path / CANCEL).touch()
    deadline = time.monotonic() + _CANCEL_SECONDS
    while True:
        states = [status_of(path)["state"] for path in paths]
        if "running" not in states:
            return states
        if time.monotonic() > deadline:
            late = paths[states.index("running")]
            raise RunError(
                f"{late}: was asked to stop, and has not yet. `fdepth-dask status` shows when it does."
            )
        time.sleep(0.1)
