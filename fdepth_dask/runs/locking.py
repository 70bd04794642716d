"""Keeping two drivers out of one run directory, also on file systems that have no locks."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

LOCK = ".lock"
GATE = ".claiming"
_GATE_SECONDS = 10


class Locked(Exception):
    """Another driver holds the lock."""


@contextmanager
def locked(directory: Path) -> Iterator[None]:
    """Hold the kernel's lock, which ends with its process, if this file system has one."""
    with (directory / LOCK).open("a") as file:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                raise Locked from None
            except OSError:
                pass  # each file system has its own number for "no locks here"
        yield


@contextmanager
def one_at_a_time(directory: Path) -> Iterator[None]:
    """For the moment between reading who owns a run and writing one's own name there.

    Making a directory is atomic everywhere. One that stays for long was left by a driver that was killed.
    """
    gate = directory / GATE
    deadline = time.monotonic() + _GATE_SECONDS
    while True:
        with suppress(FileExistsError):
            gate.mkdir()
            break
        if time.monotonic() > deadline:
            deadline = time.monotonic() + _GATE_SECONDS
            with suppress(FileNotFoundError):
                gate.rmdir()
        else:
            time.sleep(0.05)
    try:
        yield
    finally:
        with suppress(FileNotFoundError):
            gate.rmdir()
