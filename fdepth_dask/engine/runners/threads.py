"""Running stages in this process, on a thread for each core."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from fdepth_dask.engine.runners.base import Arguments, Pending, Record, Runner, Stage, Value
from fdepth_dask.support.allocator import keep_small_arrays
from fdepth_dask.support.blas import single_threaded_blas


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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
