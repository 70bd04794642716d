"""Tasks that check their worker before they work, and move on from one that is unfit.

The check travels with each task. So no worker can join in between, and nothing stays on the cluster.
"""

import asyncio
import errno
import queue
import time
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import distributed
from distributed.protocol.pickle import dumps

from fdepth_dask.cluster.connection import Connection
from fdepth_dask.cluster.reach import is_readable
from fdepth_dask.errors import ClusterError, RunError
from fdepth_dask.support.code import package_digest
from fdepth_dask.support.places import Place
from fdepth_dask.version import __version__

Result = TypeVar("Result")
# The worker's address, its fault if it has one, and else the result.
Answer = tuple[str, str | None, Any]

_TICK_SECONDS = 0.2
_PATIENCE_SECONDS = 0.5
_STALE_TRIES = 3
# Longer than the scheduler needs to notice a worker that is gone.
_FETCH_SECONDS = 120
# So many unfit workers and no fit one: the fault is not that of a single node.
_ENOUGH_UNFIT = 3


def _checking(
    readable: list[str], writable: str | None, version: str, digest: str
) -> Callable[[bytes | None, float], Answer]:
    """Nested and plain, so that it travels whole to a process that lacks the package."""

    def fault() -> str | None:
        import importlib

        try:
            found = importlib.import_module("fdepth_dask").__version__
        except ImportError:
            return "lacks the package fdepth_dask. Install it there"
        if found != version:
            return f"has fdepth-dask {found}, and this command is {version}. Install the same version there"
        if importlib.import_module("fdepth_dask.support.code").package_digest() != digest:
            return "has other code than this command, under the same version. Update and restart it"
        return importlib.import_module("fdepth_dask.cluster.reach").fault_in(readable, writable)  # type: ignore[no-any-return]

    def checked(work: bytes | None, patience: float) -> Answer:
        import pickle
        import socket

        from distributed import get_worker

        address = get_worker().address
        if fault():
            time.sleep(patience)
            text = fault()
            if text:
                return address, f"worker {address} on {socket.gethostname()} {text}.", None
        return address, None, work and pickle.loads(work)()

    return checked


@dataclass
class _Task:
    name: str
    work: bytes | None
    future: "distributed.Future[Answer] | None" = None
    stale: int = 0


class Tasks(Generic[Result]):
    """The tasks of one run that are in flight. They need to read `readable`, and to write in `writable`."""

    def __init__(self, connection: Connection, readable: Sequence[Place], writable: Place | None) -> None:
        self.connection = connection
        self._readable = readable
        # By address, what is wrong with each worker that has turned a task away.
        self.unfit: dict[str, str] = {}
        self._checked = _checking(
            [*map(str, readable)], None if writable is None else str(writable), __version__, package_digest()
        )
        self._any_fit = False
        self._stalled_since: float | None = None
        self._in_flight: dict[str, _Task] = {}
        self._answers: queue.SimpleQueue[tuple[_Task, Future[Answer]]] = queue.SimpleQueue()

    def submit(self, name: str, work: Callable[[], Result]) -> None:
        """The dashboard groups tasks by the words that their names start with."""
        self._send(_Task(name, dumps(work)), self._fit_workers() if self.unfit else [])

    def _fit_workers(self) -> list[str]:
        return [address for address in self.connection.present if address not in self.unfit]

    def _send(self, task: _Task, preferred: list[str]) -> None:
        client = self.connection.client
        where = {"workers": preferred, "allow_other_workers": True}
        self._in_flight[task.name] = task
        # A new key each time, or the scheduler might answer with an earlier result.
        key = f"{task.name}-{uuid.uuid4().int}"
        # A mount may be late. But a worker known to be unfit still steals tasks, and must not hold them.
        patience = 0 if self.unfit and preferred else _PATIENCE_SECONDS
        task.future = client.submit(
            self._checked, task.work, patience, key=key, **(where if preferred else {})
        )
        # Fetching can take for ever, as the worker may be lost with the result. So it must not block.
        answer = asyncio.run_coroutine_threadsafe(
            client.gather(task.future, asynchronous=True), client.loop.asyncio_loop
        )
        answer.add_done_callback(lambda done: self._answers.put((task, done)))

    def next_done(self, timeout: float = _TICK_SECONDS) -> tuple[str, Result] | None:
        """The name and result of a task that has ended, if one does in time. Raises what it raised."""
        try:
            task, answer = self._answers.get(timeout=timeout)
        except queue.Empty:
            self._check_fetching()
            return None
        self._stalled_since = None
        if self._in_flight.get(task.name) is not task:
            return None
        self._withdraw(task)
        try:
            address, fault, result = answer.result()
        except asyncio.CancelledError:
            raise CancelledError from None
        except OSError as error:
            # NFS: an input was replaced by its equal, which a worker that was given up had still written.
            task.stale += 1
            if error.errno != errno.ESTALE or task.stale > _STALE_TRIES:
                raise
        else:
            if fault is None:
                self._any_fit = True
                self.unfit.pop(address, None)
                return task.name, result
            self._set_aside(address, fault)
        self._send(task, self._fit_workers())
        return None

    def _check_fetching(self) -> None:
        """Dask tries for ever to fetch a result from a worker that can call out but not be called."""
        if self._stalled_since is not None and time.monotonic() - self._stalled_since < _FETCH_SECONDS:
            return
        waiting = any(task.future and task.future.done() for task in self._in_flight.values())
        if waiting and self._stalled_since is not None:
            answers = self.connection.client.run(int, on_error="return")
            silent = [address for address, answer in answers.items() if isinstance(answer, OSError)]
            if silent:
                raise ClusterError(
                    f"the scheduler cannot reach worker {silent[0]} to fetch its results. Put the workers on "
                    "the network between the nodes, with `interface` in the cluster file."
                )
        self._stalled_since = time.monotonic() if waiting else None

    def _set_aside(self, address: str, fault: str) -> None:
        gone = [path for path in self._readable if not is_readable(path)]
        if gone:
            raise RunError(f"{gone[0]} is gone, on this machine too. Leave the data and the run in place.")
        self.unfit[address] = fault
        if self._any_fit or self._fit_workers():
            return
        self.connection.workers()
        if not self._fit_workers() and len(self.unfit) >= min(self.connection.supply.size, _ENOUGH_UNFIT):
            more = f" {len(self.unfit) - 1} more had a fault too." if len(self.unfit) > 1 else ""
            raise RunError(fault + more)

    def wait_for_a_fit_worker(self, tick: Callable[[], None]) -> None:
        """By way of tasks without work, as an adaptive cluster starts no worker until it has a task."""
        try:
            for index, preferred in enumerate([[address] for address in self.connection.workers()] or [[]]):
                self._send(_Task(f"check-{index}", None), preferred)
            while self.next_done() is None:
                tick()
                self.connection.watch(self.unfit)
        except CancelledError:
            raise ClusterError("the scheduler was lost. Start the cluster again.") from None
        finally:
            self.cancel()

    def _withdraw(self, task: _Task) -> None:
        del self._in_flight[task.name]
        if task.future is not None:
            task.future.release()

    def cancel(self) -> None:
        """Withdraw what is still queued, for a cluster that outlives the run."""
        for task in list(self._in_flight.values()):
            self._withdraw(task)
