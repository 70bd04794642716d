"""Letting the workers' imports run beside the command's own. This module itself imports nothing heavy."""

import multiprocessing
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from multiprocessing import resource_tracker

STOPPING = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
start_method = "spawn"


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Put off a request to stop until the block ends, so that nothing is left half started.

    A second request acts at once. Processes and threads started meanwhile never see Ctrl-C.
    """
    with _put_off(), _masked():
        yield


@contextmanager
def _put_off() -> Iterator[None]:
    """A mask would not do: any thread that was there before can take the signal for the main one."""
    in_main = threading.current_thread() is threading.main_thread()
    found = {number: signal.getsignal(number) for number in STOPPING if in_main}
    handlers = {number: handler for number, handler in found.items() if callable(handler)}
    held: list[int] = []

    def restore() -> None:
        while handlers:
            signal.signal(*handlers.popitem())

    def hold(number: int, frame: object) -> None:
        held.append(number)
        restore()

    for number in list(handlers):
        signal.signal(number, hold)
    try:
        yield
    finally:
        restore()
        for waiting in held:
            signal.raise_signal(waiting)


@contextmanager
def _masked() -> Iterator[None]:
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
