"""A client with what a run needs to know of its cluster, and the checks that come before any work."""

import getpass
import os
import socket
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from fdepth_dask.errors import ClusterError, RunError
from fdepth_dask.version import __version__

# What a worker holds before any task, and the share of the rest that tasks may plan with.
_WORKER_BASE = 250 * 2**20
_TASK_SHARE = 0.6
_UNLIMITED_WORKER = 4 * 2**30


@dataclass(frozen=True)
class Capacity:
    workers: int
    threads: int
    memory: int  # of one worker

    @property
    def slots(self) -> int:
        return self.workers * self.threads

    @property
    def task_memory(self) -> float:
        return (self.memory - _WORKER_BASE) * _TASK_SHARE / self.threads


class Connection:
    """`upkeep` replaces lost workers and raises if that fails. `diagnosis` says why none may have come."""

    def __init__(
        self,
        client: Any,
        dashboard: str | None,
        wait: float,
        upkeep: Callable[[], None] = lambda: None,
        diagnosis: Callable[[], str] = lambda: "",
    ) -> None:
        self.client, self.dashboard, self.wait = client, dashboard, wait
        self.slots_seen = 0
        self._upkeep, self._diagnosis = upkeep, diagnosis
        self._last_look = self._last_seen = time.monotonic()

    def workers(self) -> dict[str, Any]:
        try:
            if self.client.status != "running":
                raise ConnectionError("the connection is closed")
            identity = self.client.sync(self.client.scheduler.identity, n_workers=-1, callback_timeout=120)
        except (OSError, RuntimeError) as error:
            raise ClusterError(
                f"the scheduler was lost ({error or 'no answer'}). Start the cluster again."
            ) from None
        self.slots_seen = sum(worker["nthreads"] for worker in identity["workers"].values())
        return dict(identity["workers"])

    def capacity(self) -> Capacity:
        """Of the workers that are there now, as if all were like the one with the least memory a thread."""
        sizes = [(w["memory_limit"] or _UNLIMITED_WORKER, w["nthreads"]) for w in self.workers().values()]
        memory, threads = min(sizes or [(_UNLIMITED_WORKER, 1)], key=lambda size: size[0] / size[1])
        return Capacity(max(1, sum(count for _, count in sizes) // threads), threads, memory)

    def watch(self) -> None:
        """Call often. Raises once the cluster can no longer finish the work."""
        if (now := time.monotonic()) - self._last_look < 1:
            return
        self._last_look = now
        self._upkeep()
        if self.workers():
            self._last_seen = now
        elif now - self._last_seen > self.wait:
            raise ClusterError(
                f"no worker came within {self.wait:g} s. {self._diagnosis()}Check the cluster, or raise "
                "`wait` in the cluster file."
            )

    def wait_for_workers(self, tick: Callable[[], None]) -> None:
        self._last_seen = time.monotonic()
        while not self.workers():
            self.watch()
            tick()
            time.sleep(0.1)

    def check(self, readable: Sequence[Path], writable: Path) -> None:
        """Report workers that lack the package, have another version, or cannot see the files."""

        # Nested and plain, so that it travels whole to a process that lacks the package.
        def fault(version: str, paths: list[str], folder: str | None) -> str | None:
            import importlib
            import os

            try:
                found = importlib.import_module("fdepth_dask").__version__
            except ImportError:
                return "lacks the package fdepth_dask. Install it there"
            if found != version:
                return (
                    f"has fdepth-dask {found}, and this command is {version}. Install the same version there"
                )
            for path in paths:
                if not os.access(path, os.R_OK):
                    return f"cannot see {path}. Keep data and runs on a file system that all nodes share"
            if folder is not None and not os.access(folder, os.W_OK):
                return f"cannot write to {folder}. Choose --out on a file system that all nodes may write to"
            return None

        faults = self.client.run(fault, __version__, [*map(str, readable)], str(writable), on_error="ignore")
        problems = [f"worker {address} {text}." for address, text in faults.items() if text]
        if text := self.client.run_on_scheduler(fault, __version__, [], None):
            problems.append(f"the scheduler {text}.")
        if problems:
            raise RunError(
                problems[0] + (f" {len(problems) - 1} more had a fault too." if problems[1:] else "")
            )


def dashboard_directions(dashboard: str | None, host: str | None = None) -> list[str]:
    """The address of a dashboard on `host`, and the tunnel to it if the user sits at another machine."""
    if dashboard is None:
        return []
    address, lines, here = urlsplit(dashboard), [f"Dashboard: {dashboard}"], socket.gethostname()
    if address.hostname == "127.0.0.1" and {"SSH_CONNECTION", "SLURM_JOB_ID"} & set(os.environ):
        user, host, login = getpass.getuser(), host or here, os.environ.get("SLURM_SUBMIT_HOST", here)
        jump = f"-J {user}@{login} " if login != host else ""
        tunnel = f"ssh -N -L {address.port}:127.0.0.1:{address.port} {jump}{user}@{host}"
        lines.append(f"To open it on your own machine, run there: {tunnel}")
    return lines
