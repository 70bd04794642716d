"""Running stages in this process, on a thread for each core."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from threadpoolctl import ThreadpoolController

from fdepth_dask.engine.runners.base import Arguments, Pending, Record, Runner, Stage, Value
from fdepth_dask.support.allocator import keep_small_arrays


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _SingleThreadedBlas:
    """Tasks make their own matrix products. This holds BLAS to one thread while any of them runs."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._libraries: list[Any] | None = None
        self._threads_before: list[int] = []

    def __enter__(self) -> None:
        with self._lock:
            if self._libraries is None:
                self._libraries = ThreadpoolController().select(user_api="blas").lib_controllers
            if not self._users:
                # The controller's own `limit` takes as long as a small depth does.
                self._threads_before = [library.num_threads for library in self._libraries]
                for library in self._libraries:
                    library.set_num_threads(1)
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                for library, threads in zip(self._libraries or [], self._threads_before, strict=True):
                    library.set_num_threads(threads)


single_threaded_blas = _SingleThreadedBlas()


class ThreadRunner(Runner):
    """A runner with one thread for each core."""

    def map(self, stage: Stage[*Arguments]) -> Pending[Sequence[Record]]:
        keep_small_arrays()
        with single_threaded_blas:
            if stage.cost.tasks == 1:
                return super().map(stage)
            pool = ThreadPoolExecutor(usable_cores())
            try:
                return list(pool.map(lambda arguments: stage.function(*arguments), stage.arguments))
            finally:
                pool.shutdown(cancel_futures=True)

    def call(self, function: Callable[[*Arguments], Value], *arguments: *Arguments) -> Pending[Value]:
        # BLAS threads spin for a while after their work, and would slow the next stage.
        with single_threaded_blas:
            return function(*arguments)
