"""Keeping two drivers out of one run directory, also on file systems that have no locks."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from fdepth_dask.runs.lease import Lease, Locked
from fdepth_dask.support.places import BucketPath, Place

LOCK = ".lock"
GATE = ".claiming"
_GATE_SECONDS = 10


@contextmanager
def locked(directory: Place) -> Iterator[Callable[[], None]]:
    """Hold a lease, or the kernel's lock if this file system has one. Both end with their process.

    It gives what to call before a write, which raises if the lock has been lost.
    """
    if isinstance(directory, BucketPath):
        lease = Lease(directory / LOCK)
        with lease.held():
            yield lease.confirm
        return
    with (directory / LOCK).open("a") as file:
        try:
            _lock(file.fileno())
        except (BlockingIOError, PermissionError):
            raise Locked from None
        except OSError:
            pass  # each file system has its own number for "no locks here"
        yield lambda: None


def _lock(file: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextmanager
def one_at_a_time(directory: Place) -> Iterator[None]:
    """For the moment between reading who owns a run and writing one's own name there.

    Making a directory is atomic everywhere. One that stays for long was left by a driver that was killed.
    """
    if isinstance(directory, BucketPath):  # the lease has seen to it
        yield
        return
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
