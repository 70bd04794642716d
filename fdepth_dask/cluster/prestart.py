"""Letting the workers' imports run beside the command's own. This module itself imports nothing heavy."""

import multiprocessing
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from multiprocessing import resource_tracker

start_method = "spawn"


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Processes and threads started meanwhile never see Ctrl-C, so only the driver handles it."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # starting it would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def prestart_workers(modules: Sequence[str]) -> None:
    """Import once in a fork server, from which local workers then start at no cost."""
    global start_method
    if sys.platform == "linux":
        from multiprocessing import forkserver

        multiprocessing.set_forkserver_preload(list(modules))
        with interrupts_held():
            forkserver.ensure_running()
        start_method = "forkserver"
