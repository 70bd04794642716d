"""A command that drives a cluster: a quick start, clean interrupts, and no process left behind."""

import gc
import importlib
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress

from fdepth_dask.cluster import prestart
from fdepth_dask.cluster.prestart import STOPPING
from fdepth_dask.runs.streams import forgiving


def _interrupt(number: int, frame: object) -> None:
    # A second signal must not cut short the cancelling of queued jobs.
    for stopping in STOPPING:
        signal.signal(stopping, lambda *_: None)
    raise KeyboardInterrupt


def stop_on_signals(outlives_terminal: bool = False) -> None:
    """Being terminated cleans up just as Ctrl-C does."""
    for stopping in STOPPING:
        ignored = stopping.name == "SIGHUP" and (
            outlives_terminal or signal.getsignal(stopping) is signal.SIG_IGN  # as under nohup
        )
        signal.signal(stopping, signal.SIG_IGN if ignored else _interrupt)


@contextmanager
def _forgiving_output() -> Iterator[None]:
    try:
        with redirect_stdout(forgiving(sys.stdout)), redirect_stderr(forgiving(sys.stderr)):
            yield
    finally:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            try:
                stream.flush()
            except OSError:  # Python would try again as it exits, and change the exit status
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextmanager
def driver_process(outlives_terminal: bool = True) -> Iterator[None]:
    """Set this process up as a driver."""
    stop_on_signals(outlives_terminal)
    importlib.import_module("fdepth_dask.cluster.few_collections")
    try:
        with _forgiving_output():
            yield
    finally:
        if prestart.start_method == "forkserver":
            _end_fork_server()
        gc.freeze()  # spares the collection at exit


@contextmanager
def lasting_objects() -> Iterator[None]:
    """For a block of imports. The collector never scans what they create."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _end_fork_server() -> None:
    """After an early error it would otherwise go on importing for a second."""
    import psutil

    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if "multiprocessing.forkserver" in " ".join(child.cmdline()):
                child.kill()
