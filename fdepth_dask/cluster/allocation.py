"""Workers as one step of the Slurm allocation that this process runs in."""

import os
import socket
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from dask.utils import parse_bytes
from distributed import LocalCluster, Security

from fdepth_dask.cluster.batch import last_log_lines, worker_arguments
from fdepth_dask.cluster.connection import Capacity
from fdepth_dask.cluster.settings import ClusterSettings
from fdepth_dask.cluster.supply import Crew, Supply
from fdepth_dask.errors import ClusterError, InputError

# A step that ends this soon, this often in a row, will not get better.
_SHORT_LIFE, _SHORT_LIVES = 10, 3


def allocation_capacity(settings: ClusterSettings) -> Capacity:
    """One worker for each task of the allocation."""
    if "SLURM_JOB_ID" not in os.environ:
        raise InputError(
            "a slurm-allocation cluster runs inside a Slurm job. Use `sbatch cluster/slurm.sbatch JOB.yaml`."
        )
    workers = settings.workers or int(os.environ.get("SLURM_NTASKS", 1))
    threads = int(os.environ.get("SLURM_CPUS_PER_TASK", settings.cores))
    if settings.memory is not None:
        return Capacity(workers, threads, parse_bytes(settings.memory))
    if megabytes := int(os.environ.get("SLURM_MEM_PER_CPU", 0)) * threads:
        return Capacity(workers, threads, megabytes * 2**20)
    if megabytes := int(os.environ.get("SLURM_MEM_PER_NODE", 0)):
        return Capacity(
            workers, threads, megabytes * 2**20 * threads // int(os.environ["SLURM_CPUS_ON_NODE"])
        )
    raise InputError("the allocation does not say how much memory a worker has. Give sbatch --mem-per-cpu.")


class AllocationWorkers(Supply):
    def __init__(
        self, settings: ClusterSettings, directory: Path, security: Security | None, scheduler: dict[str, Any]
    ) -> None:
        capacity, self.directory = allocation_capacity(settings), directory
        where = (
            {"interface": settings.interface}
            if settings.interface
            else {"host": settings.host or socket.gethostname()}
        )
        self.cluster = LocalCluster(
            n_workers=0, security=security, scheduler_kwargs=scheduler, silence_logs=False, **where
        )
        self.command = [
            *("srun", f"--ntasks={capacity.workers}", f"--cpus-per-task={capacity.threads}"),
            *("--kill-on-bad-exit=0", "--wait=0", "--job-name=fdepth-dask-workers"),
            *(
                settings.python or sys.executable,
                "-m",
                "distributed.cli.dask_worker",
                self.cluster.scheduler_address,
            ),
            *(
                "--nthreads",
                str(capacity.threads),
                "--memory-limit",
                str(capacity.memory),
                "--death-timeout",
                "60",
            ),
            *worker_arguments(settings),
            *(("--interface", settings.interface) if settings.interface else ()),
        ]
        if security is not None:
            keys = security.get_tls_config_for_role("worker")
            self.command += [
                "--tls-ca-file",
                keys["ca_file"],
                "--tls-cert",
                keys["cert"],
                "--tls-key",
                keys["key"],
            ]
        self.step: subprocess.Popen[bytes] | None = None
        self.started, self.short_lives = 0.0, 0

    def jobs(self) -> Crew:
        self.upkeep()
        return Crew()

    def upkeep(self) -> None:
        if self.step is not None:
            if self.step.poll() is None:
                return
            self.short_lives = self.short_lives + 1 if time.monotonic() - self.started < _SHORT_LIFE else 0
            if self.short_lives >= _SHORT_LIVES:
                raise ClusterError(
                    f"srun could not keep the workers running. {last_log_lines(self.directory)}"
                )
        with (self.directory / "workers.log").open("ab") as log:
            self.step = subprocess.Popen(self.command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        self.started = time.monotonic()

    def diagnosis(self) -> str:
        return last_log_lines(self.directory)

    def close(self) -> None:
        if self.step is not None:
            self.step.terminate()
            try:
                self.step.wait(30)
            except subprocess.TimeoutExpired:
                self.step.kill()
        self.cluster.close()
