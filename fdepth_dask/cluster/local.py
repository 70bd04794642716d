"""Workers as processes of this machine, listening on loopback only."""

import logging
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from dask.system import CPU_COUNT
from dask.utils import parse_bytes
from distributed import LocalCluster, Security
from distributed.system import MEMORY_LIMIT

from fdepth_dask.cluster import worker_setup
from fdepth_dask.cluster.connection import Capacity
from fdepth_dask.cluster.settings import SMALLEST_MEMORY, ClusterSettings
from fdepth_dask.cluster.supply import Supply

_DEFAULT_LEAST_MEMORY = 2**30


def local_capacity(settings: ClusterSettings) -> Capacity:
    """By default a worker for each core, as far as the memory goes."""
    asked = None if settings.memory is None else parse_bytes(settings.memory)
    fitting = MEMORY_LIMIT // (asked or _DEFAULT_LEAST_MEMORY)
    workers = settings.workers or max(1, min(CPU_COUNT // settings.cores, fitting))
    memory = min(asked, MEMORY_LIMIT) if asked else max(MEMORY_LIMIT // workers, SMALLEST_MEMORY)
    return Capacity(workers, settings.cores, memory)


@contextmanager
def _main_hidden() -> Iterator[None]:
    """Else each new worker would run the user's script again, unless it has a `__main__` guard."""
    names = vars(sys.modules["__main__"])
    hidden: dict[str, Any] = {name: names.pop(name) for name in ("__file__", "__spec__") if name in names}
    names["__spec__"] = None
    try:
        yield
    finally:
        names.update(hidden)


class _Nannies(Supply):
    """Each restarts its own worker."""

    def __init__(self, size: int) -> None:
        self.size = size

    def diagnosis(self) -> str:
        return "They may be dying as they start, for lack of memory. "


def start_local(
    stack: ExitStack, settings: ClusterSettings, security: Security | None, scheduler: dict[str, Any]
) -> tuple[LocalCluster, Supply]:
    """A scheduler with these options and its workers, which end with the `stack`."""
    capacity = local_capacity(settings)
    stack.enter_context(_main_hidden())
    cluster = LocalCluster(
        n_workers=capacity.workers,
        threads_per_worker=capacity.threads,
        memory_limit=capacity.memory,
        host="127.0.0.1",
        security=security,
        scheduler_kwargs=scheduler,
        silence_logs=logging.CRITICAL + 1,
        preload=[worker_setup.__name__],
    )
    stack.callback(cluster.close)
    return cluster, _Nannies(capacity.workers)
