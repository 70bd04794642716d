"""Writing the report of a run that has no cluster to do it.

Importing Matplotlib takes about as long as a small question. So a second process imports it meanwhile.
"""

import gc
import multiprocessing
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection

from fdepth_dask.cluster.prestart import STOPPING
from fdepth_dask.engine.runners.threads import usable_cores


class ReportProcess:
    """The way to a second process, or without a `connection` to none."""

    def __init__(self, connection: Connection | None = None) -> None:
        self._connection = connection

    def start(self, write: Callable[[], None]) -> None:
        """Have `write` called there."""
        if self._connection is not None:
            with suppress(OSError):
                self._connection.send(write)

    def has_written(self) -> bool:
        """Wait for the call that was started first, and say whether it succeeded."""
        if self._connection is not None:
            with suppress(EOFError, OSError):
                return bool(self._connection.recv())
        return False


@contextmanager
def report_process() -> Iterator[ReportProcess]:
    """A process that ends with the block. Call it before any curves are read, which starts threads."""
    if not _gains_by_forking():
        yield ReportProcess()
        return
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs, ours))
    try:
        process.start()
    except OSError:  # as at a limit on processes
        yield ReportProcess()
        return
    theirs.close()
    try:
        yield ReportProcess(ours)
    finally:
        process.kill()
        process.join()
        ours.close()


def _gains_by_forking() -> bool:
    # A fork is unsafe on macOS, and beside other threads.
    if sys.platform != "linux" or threading.active_count() > 1:
        return False
    return usable_cores() > 1 and "matplotlib" not in sys.modules


def _serve(connection: Connection, other_end: Connection) -> None:
    """Call what arrives, until that fails or the command has ended."""
    other_end.close()
    gc.disable()  # it ends before garbage can pile up
    for stopping in STOPPING:
        signal.signal(stopping, signal.SIG_IGN)
    with suppress(Exception):
        from fdepth_dask.reports.page import warm_up

        warm_up()
        while True:
            connection.recv()()
            connection.send(True)
