"""A command that drives a cluster: a quick start, clean interrupts, and no process left behind."""

import gc
import importlib
import signal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from fdepth_dask.cluster.prestart import prestart_workers

_STOPPING = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def _interrupt(number: int, frame: object) -> None:
    # A second signal must not cut short the cancelling of queued jobs.
    for stopping in _STOPPING:
        signal.signal(stopping, lambda *_: None)
    raise KeyboardInterrupt


def stop_on_signals() -> None:
    """Being terminated cleans up just as Ctrl-C does."""
    for stopping in _STOPPING:
        if stopping.name != "SIGHUP" or signal.getsignal(stopping) is not signal.SIG_IGN:  # as under nohup
            signal.signal(stopping, _interrupt)


@contextmanager
def driver_process(worker_modules: Sequence[str]) -> Iterator[None]:
    """With `worker_modules`, local workers start importing them at once."""
    stop_on_signals()
    importlib.import_module("fdepth_dask.cluster.few_collections")
    try:
        if worker_modules:
            prestart_workers(worker_modules)
        yield
    finally:
        if worker_modules:
            _end_fork_server()
        gc.freeze()  # spares the collection at exit


def _end_fork_server() -> None:
    """After an early error it would otherwise go on importing for a second."""
    import psutil

    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if "multiprocessing.forkserver" in " ".join(child.cmdline()):
                child.kill()
