"""Workers as steps of the Slurm allocation that this process runs in, one step on each node."""

import os
import re
import socket
import subprocess
import sys
import time
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path

import psutil
from dask.utils import parse_bytes

from fdepth_dask.cluster import worker_logs
from fdepth_dask.cluster.addresses import is_loopback, outward_address
from fdepth_dask.cluster.connection import Capacity
from fdepth_dask.cluster.keys import keys_in
from fdepth_dask.cluster.settings import ClusterSettings
from fdepth_dask.cluster.supervisor import Listed, Refused
from fdepth_dask.cluster.worker_setup import WORKER_ARGUMENTS
from fdepth_dask.errors import InputError, RunError

_STOP_SECONDS = 15
# These describe the whole job, or the step that this process is in, and srun would take them for its own.
_NOT_FOR_STEPS = ("SLURM_CPU_BIND", "SLURM_MEM_BIND", "SLURM_NTASKS_PER_", "SLURM_DISTRIBUTION")


def _by_node(variable: str) -> list[int]:
    """Slurm writes 4, 4, 2 as 4(x2),2."""
    runs = re.findall(r"(\d+)(?:\(x(\d+)\))?", os.environ.get(variable, "1"))
    return [int(count) for count, times in runs for _ in range(int(times or 1))]


def _threads(settings: ClusterSettings) -> int:
    return int(os.environ.get("SLURM_CPUS_PER_TASK", settings.cores))


def _shares(settings: ClusterSettings) -> list[int]:
    """The number of workers on each node."""
    if "SLURM_JOB_ID" not in os.environ:
        raise InputError(
            "a slurm-allocation cluster runs inside a Slurm job. Use "
            "`sbatch --ntasks 8 cluster/slurm.sbatch JOB.yaml`."
        )
    room = [cpus // _threads(settings) for cpus in _by_node("SLURM_JOB_CPUS_PER_NODE")]
    wanted = settings.workers or 1
    if sum(room) < wanted:
        raise InputError(
            f"the allocation has room for {sum(room)} worker(s) of {_threads(settings)} core(s), "
            f"not {wanted}. Ask sbatch for more, or lower `workers` or `cores`."
        )
    if settings.workers is None:
        return [*map(min, room, _by_node("SLURM_TASKS_PER_NODE"))]
    dealt = [node for turn in range(max(room)) for node, places in enumerate(room) if turn < places][:wanted]
    return [dealt.count(node) for node in range(len(room))]


def allocation_capacity(settings: ClusterSettings) -> Capacity:
    """One worker for each task of the allocation."""
    shares = _shares(settings)
    threads = _threads(settings)
    megabytes_a_cpu = int(os.environ.get("SLURM_MEM_PER_CPU", 0))
    megabytes_a_node = int(os.environ.get("SLURM_MEM_PER_NODE", 0))
    if settings.memory is not None:
        memory = parse_bytes(settings.memory)
    elif megabytes_a_cpu:
        memory = megabytes_a_cpu * 2**20 * threads
    elif megabytes_a_node:
        memory = megabytes_a_node * 2**20 // max(shares)
    else:  # --mem=0, or a site that does not count memory
        memory = psutil.virtual_memory().total * threads // (os.cpu_count() or 1)
    return Capacity(sum(shares), threads, memory)


def _nodes() -> list[str]:
    command = ["scontrol", "show", "hostnames", os.environ.get("SLURM_JOB_NODELIST", "")]
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    except (OSError, subprocess.CalledProcessError) as error:
        raise RunError(
            f"the nodes of the allocation are unknown ({error}). Put scontrol on the PATH."
        ) from None


def allocation_host() -> str:
    """Where the scheduler listens. On many systems a node's own name means loopback to itself."""
    name = socket.gethostname()
    nodes = _nodes()
    if not is_loopback(name):
        return name
    return (
        outward_address(nodes)
        if len(nodes) > 1 or os.environ.get("SLURMD_NODENAME") not in nodes
        else "127.0.0.1"
    )


class AllocationSteps:
    """Launches a step on each node. Slurm ends a step that loses a task, and it starts again whole."""

    def __init__(self, settings: ClusterSettings, directory: Path, scheduler: str) -> None:
        capacity = allocation_capacity(settings)
        self.directory = directory
        self.places = [place for place in zip(_nodes(), _shares(settings), strict=False) if place[1]]
        self.seats = len(self.places)
        self.workers = capacity.workers
        self.threads = capacity.threads
        self.python = settings.python or sys.executable
        self.worker = [
            *(self.python, "-m", "distributed.cli.dask_worker", scheduler, "--death-timeout", "60"),
            *("--nthreads", str(capacity.threads), "--memory-limit", str(capacity.memory)),
            *WORKER_ARGUMENTS,
            *(("--interface", settings.interface) if settings.interface else ()),
        ]
        if settings.tls:
            keys = keys_in(directory).get_tls_config_for_role("worker")
            self.worker += [
                f"--tls-{key.replace('_', '-')}={keys[key]}" for key in ("ca_file", "cert", "key")
            ]
        self._steps: dict[str, subprocess.Popen[bytes]] = {}

    def submit(self, name: str, seat: int) -> None:
        """Start the step of one node."""
        node, tasks = self.places[seat]
        command = [
            *(
                "srun",
                "--nodes=1",
                f"--nodelist={node}",
                f"--ntasks={tasks}",
                f"--cpus-per-task={self.threads}",
            ),
            *("--kill-on-bad-exit=1", "--wait=1", "--job-name=fdepth-dask-workers"),
            *("/bin/sh", "-c", f'exec "$@" --name "{name}-$SLURM_PROCID"', "sh", *self.worker),
        ]
        # This process may itself be a step that holds the cores. Older Slurms ignore the variable.
        environment = {key: value for key, value in os.environ.items() if not key.startswith(_NOT_FOR_STEPS)}
        environment |= {"SLURM_OVERLAP": "1", "SLURM_EXPORT_ENV": "ALL"}
        try:
            with (self.directory / f"{name}.log").open("wb") as log:
                self._steps[name] = subprocess.Popen(
                    command,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    env=environment,
                    start_new_session=True,
                )
        except OSError as error:
            raise Refused(f"srun could not be started ({error}).", passing=False) from None

    def listing(self) -> dict[str, Listed]:
        """The steps that have not ended."""
        self._steps = {name: step for name, step in self._steps.items() if step.poll() is None}
        return dict.fromkeys(self._steps, Listed("running"))

    def cancel(self, names: Collection[str]) -> None:
        """End these steps."""
        steps = [self._steps.pop(name) for name in names if name in self._steps]
        for step in steps:
            step.terminate()
        # srun waits long for a node that is cut off.
        deadline = time.monotonic() + _STOP_SECONDS
        for step in steps:
            with suppress(subprocess.TimeoutExpired):
                step.wait(max(0, deadline - time.monotonic()))
            step.kill()
            step.wait()

    def explain(self, names: Sequence[str]) -> str:
        """What the logs of these steps say of their failure."""
        return worker_logs.explain([self.directory / f"{name}.log" for name in names], self.python) or ""

    def close(self) -> None:
        """End all steps."""
        self.cancel(list(self._steps))
