"""Stages of independent tasks, and running them in this process."""

import os
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

# What a task returns.
Record = Mapping[str, NDArray[Any]]
# A value that may not be computed yet. It can be indexed, passed to a stage or a call, or peeked at.
Pending = Any
Value = TypeVar("Value")


@dataclass(frozen=True)
class Cost:
    """What the plan needs to know of a stage."""

    tasks: int
    seconds: float  # of one core, for all tasks
    memory: float  # bytes, for one task
    saved: float = 0  # bytes, for all tasks


@dataclass(frozen=True)
class Stage:
    name: str
    function: Callable[..., Record]
    # One tuple for each task. Give a generator: planning never reads it.
    arguments: Iterable[tuple[Any, ...]]
    cost: Cost
    # Most data never reach this stage, so the plan leaves it out.
    rare: bool = False
    # For a task that writes files of its own: given its arguments, whether they are still whole.
    intact: Callable[..., bool] | None = None


class Runner:
    """Runs everything at once, in the calling thread."""

    def map(self, stage: Stage) -> Sequence[Pending]:
        return [stage.function(*arguments) for arguments in stage.arguments]

    def call(self, function: Callable[..., Any], *arguments: Any) -> Pending:
        """A light step between stages."""
        return function(*arguments)

    def pick(self, record: Pending, keys: Sequence[str]) -> Pending:
        """A record of which a task will read only these keys."""
        return record

    def peek(self, pending: Pending, otherwise: Callable[[], Value]) -> Value:
        """The value, if this runner has computed it, else a stand-in."""
        value: Value = pending
        return value


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _SingleThreadedBlas:
    """Tasks make their own matrix products. This holds BLAS to one thread while any of them runs."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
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
    """One thread a core."""

    def map(self, stage: Stage) -> Sequence[Pending]:
        with single_threaded_blas:
            if stage.cost.tasks == 1:
                return super().map(stage)
            pool = ThreadPoolExecutor(usable_cores())
            try:
                return list(pool.map(lambda arguments: stage.function(*arguments), stage.arguments))
            finally:
                pool.shutdown(cancel_futures=True)

    def call(self, function: Callable[..., Any], *arguments: Any) -> Pending:
        # BLAS threads spin for a while after their work, and would slow the next stage.
        with single_threaded_blas:
            return function(*arguments)
