"""A client with what a run needs to know of its cluster."""

import getpass
import math
import os
import socket
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any
from urllib.parse import urlsplit

from fdepth_dask.cluster.supply import Crew, Supply
from fdepth_dask.errors import ClusterError, RunError

# What a worker holds before any task, and the share of the rest that tasks may plan with.
_WORKER_BASE = 250 * 2**20
_TASK_SHARE = 0.6
_UNLIMITED_WORKER = 4 * 2**30


@dataclass(frozen=True)
class Capacity:
    """The size of a cluster, in workers that are all alike."""

    workers: int
    threads: int
    memory: int  # of one worker

    @property
    def slots(self) -> int:
        """How many tasks can run at once."""
        return self.workers * self.threads

    @property
    def task_memory(self) -> float:
        """The bytes that one task may plan with."""
        return (self.memory - _WORKER_BASE) * _TASK_SHARE / self.threads


class Connection:
    """A client, with its cluster's dashboard and source of workers. It waits `wait` seconds for one."""

    def __init__(
        self, client: Any, dashboard: str | None, wait: float, supply: Supply, is_local: bool = False
    ) -> None:
        self.client = client
        self.dashboard = dashboard
        self.wait = wait
        self.supply = supply
        # Whether we have started its workers on this machine.
        self.is_local = is_local
        # As of the last look: the workers that take tasks, and the threads of all.
        self.present: list[str] = []
        self.slots_seen = 0
        self.crew: Crew | None = None
        self._has_had_workers = False
        self._last_look = -math.inf
        self._lacking_since = math.inf

    def workers(self) -> dict[str, Any]:
        """Ask the scheduler for its workers, by address."""
        try:
            if self.client.status != "running":
                raise ConnectionError("the connection is closed")
            identity = self.client.sync(self.client.scheduler.identity, n_workers=-1, callback_timeout=120)
        except (OSError, RuntimeError) as error:
            raise ClusterError(
                f"the scheduler was lost ({error or 'no answer'}). Start the cluster again."
            ) from None
        workers = dict(identity["workers"])
        self.slots_seen = sum(worker["nthreads"] for worker in workers.values())
        self.present = [address for address, worker in workers.items() if worker["status"] != "paused"]
        return workers

    def capacity(self) -> Capacity:
        """Of the workers that are there now, as if all were like the one with the least memory a thread."""
        sizes = [(w["memory_limit"] or _UNLIMITED_WORKER, w["nthreads"]) for w in self.workers().values()]
        memory, threads = min(sizes or [(_UNLIMITED_WORKER, 1)], key=lambda size: size[0] / size[1])
        return Capacity(max(1, sum(count for _, count in sizes) // threads), threads, memory)

    def watch(self, unfit: Mapping[str, str]) -> None:
        """Call often, with the faults of workers. Raises once the cluster can no longer finish the work."""
        now = time.monotonic()
        if now - self._last_look < 1:
            return
        self._last_look = now
        paused = len(self.workers()) - len(self.present)
        faults = [unfit[address] for address in self.present if address in unfit]
        ready = len(self.present) - len(faults)
        self.crew = replace(self.supply.jobs(), ready=ready, paused=paused, unfit=len(faults))
        if ready:
            self._has_had_workers = True
            self.wait = min(self.wait, self.supply.comeback)
        elif self._has_had_workers and not (
            self.crew.trouble or self.crew.pending or self.is_local or paused or faults
        ):
            trouble = f"All workers are gone. The run waits {self.wait:g} s for others."
            self.crew = replace(self.crew, trouble=trouble)
        self._lacking_since = math.inf if ready else min(self._lacking_since, now)
        if now - self._lacking_since > self.wait:
            if faults:
                raise RunError(f"no fit worker came within {self.wait:g} s: {faults[0]}")
            if paused:
                raise ClusterError(
                    f"every worker has been paused for lack of memory for {self.wait:g} s. Give them more, "
                    "or set distributed.worker.memory.pause to false in their Dask configuration."
                )
            raise ClusterError(
                f"no worker came within {self.wait:g} s. {self.supply.diagnosis()}{self.supply.cure}"
            )


def dashboard_directions(dashboard: str | None, host: str | None = None) -> list[str]:
    """The address of a dashboard on `host`, and the tunnel to it if the user sits at another machine."""
    if dashboard is None:
        return []
    address = urlsplit(dashboard)
    lines = [f"Dashboard: {dashboard}"]
    here = socket.gethostname()
    if address.hostname == "127.0.0.1" and {"SSH_CONNECTION", "SLURM_JOB_ID"} & set(os.environ):
        user = getpass.getuser()
        host = host or here
        login = os.environ.get("SLURM_SUBMIT_HOST", here)
        jump = f"-J {user}@{login} " if login != host else ""
        tunnel = f"ssh -N -L {address.port}:127.0.0.1:{address.port} {jump}{user}@{host}"
        lines.append(f"To open it on your own machine, run there: {tunnel}")
    return lines
