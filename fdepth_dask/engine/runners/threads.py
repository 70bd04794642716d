"""Running stages in this process, on a thread for each core."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from threadpoolctl import ThreadpoolController

from fdepth_dask.engine.runners.base import Arguments, Pending, Record, Runner, Stage, Value


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _SingleThreadedBlas:
    """Tasks make their own matrix products. This holds BLAS to one thread while any of them runs."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._controller: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._controller = self._controller or ThreadpoolController()
                self._limit = self._controller.limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


single_threaded_blas = _SingleThreadedBlas()


class ThreadRunner(Runner):
    """A runner with one thread for each core."""

    def map(self, stage: Stage[*Arguments]) -> Pending[Sequence[Record]]:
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
