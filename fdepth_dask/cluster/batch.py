"""Workers as jobs of Slurm, PBS, SGE or LSF, through dask-jobqueue."""

import re
import shlex
import shutil
import sys
import time
from pathlib import Path
from typing import Any

from dask.utils import parse_bytes
from dask_jobqueue.lsf import LSFCluster
from dask_jobqueue.pbs import PBSCluster
from dask_jobqueue.sge import SGECluster
from dask_jobqueue.slurm import SLURMCluster
from distributed import Security
from distributed.deploy.spec import ProcessInterface

from fdepth_dask.cluster import worker_setup
from fdepth_dask.cluster.keys import keys_in, parent_directory
from fdepth_dask.cluster.settings import WORD, ClusterSettings, seconds_of
from fdepth_dask.cluster.supply import Crew, Supply
from fdepth_dask.errors import ClusterError, InputError, RunError

_RETRY_SECONDS = 60
_CLUSTERS: dict[str, Any] = {
    "slurm": SLURMCluster,
    "pbs": PBSCluster,
    "sge": SGECluster,
    "lsf": LSFCluster,
}


def worker_arguments(settings: ClusterSettings) -> list[str]:
    """Without an address of its own, a worker serves HTTP on every interface."""
    arguments = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--preload", worker_setup.__name__]
    arguments += ["--preload-nanny", worker_setup.__name__]
    return arguments + (["--host", "127.0.0.1"] if settings.host in ("127.0.0.1", "localhost") else [])


def _job_options(settings: ClusterSettings, directory: Path) -> dict[str, Any]:
    assert settings.walltime is not None and settings.memory is not None
    if not WORD.fullmatch(str(directory)):
        raise InputError(
            f"{directory.parent}: a batch script cannot name this path safely. Set `directory` in the "
            "cluster file to a plainer one."
        )
    seconds = seconds_of(settings.walltime)
    # Retiring ahead of the walltime, each at its own moment, lets workers hand their tasks over.
    margin = min(300, seconds // 6)
    lifetime = ["--lifetime", f"{seconds - 2 * margin}s", "--lifetime-stagger", f"{margin}s"]
    options = {
        "cores": settings.cores,
        "processes": 1,
        "memory": settings.memory,
        "walltime": settings.walltime,
        "queue": settings.queue,
        "account" if settings.kind in ("slurm", "pbs") else "project": settings.account,
        "job_name": "fdepth-dask",
        "python": shlex.quote(settings.python or sys.executable),
        "log_directory": str(directory),
        "job_extra_directives": list(settings.directives),
        "job_script_prologue": list(settings.prologue),
        "worker_extra_args": worker_arguments(settings) + lifetime,
        "interface": settings.interface,
        "protocol": "tls://" if settings.tls else "tcp://",
    }
    if settings.kind == "lsf":
        options |= {"walltime": f"{-(-seconds // 60) // 60}:{-(-seconds // 60) % 60:02d}", "use_stdin": True}
    if settings.kind == "pbs":
        options["resource_spec"] = settings.resources
    if settings.kind == "sge":
        megabytes = parse_bytes(settings.memory) // settings.cores // 2**20
        options["resource_spec"] = settings.resources or f"m_mem_free={megabytes}M"
    return options


def batch_script(settings: ClusterSettings) -> str:
    """As it would be submitted, but for the names that each cluster draws anew."""
    directory = parent_directory(settings) / "cluster-XXXXXXXX"
    options = _job_options(settings, directory)
    address = f"{options['protocol']}SCHEDULER:PORT"
    created = [folder for folder in (directory, *directory.parents) if not folder.exists()]
    try:
        job = _CLUSTERS[settings.kind].job_cls(
            address, name="NAME", security=keys_in(directory) if settings.tls else None, **options
        )
    finally:
        for folder in created:  # dask-jobqueue makes the directory of the logs
            folder.rmdir()
    return str(job.job_script())


def _logs(directory: Path) -> list[Path]:
    return [
        path for path in directory.iterdir() if path.suffix not in (".pem", ".json") and path.stat().st_size
    ]


def check_installation(directory: Path, python: str) -> None:
    """A worker that cannot even start says so in its log alone. Waiting for it would be in vain."""
    fault = re.compile(
        rf"No module named '(fdepth_dask|distributed)[\w.]*'|{re.escape(python)}: No such file.*"
    )
    for log in _logs(directory):
        if found := fault.search(log.read_text(errors="replace")):
            raise ClusterError(
                f"a worker lacks the package ({found[0]}, in {log}). Install fdepth-dask where the nodes can "
                "run it, and set `python` or `prologue` in the cluster file."
            )


def last_log_lines(directory: Path) -> str:
    logs = _logs(directory)
    if not logs:
        return "No worker has written a log, so they may still be queued. "
    newest = max(logs, key=lambda path: path.stat().st_mtime)
    return f"{newest} ends with: {' | '.join(newest.read_text(errors='replace').splitlines()[-3:])}. "


class BatchWorkers(Supply):
    def __init__(
        self, settings: ClusterSettings, directory: Path, security: Security | None, scheduler: dict[str, Any]
    ) -> None:
        cluster_class = _CLUSTERS[settings.kind]
        self.count, self.submit_command = settings.workers, cluster_class.job_cls.submit_command
        if shutil.which(self.submit_command) is None:
            raise RunError(f"{self.submit_command} was not found. Run this on the cluster's login node.")
        self.directory, self.python = directory, settings.python or sys.executable
        self.rejections: list[str] = []
        self.retried_at = time.monotonic()
        owner = self

        class ReportingJob(cluster_class.job_cls):  # type: ignore[name-defined, misc]
            """dask-jobqueue only logs a rejected submission."""

            async def start(self) -> None:
                try:
                    await super().start()
                except (RuntimeError, ValueError, OSError) as error:
                    owner.rejections.append(" ".join(str(error).rpartition("stderr:")[2].split()))
                    # A job that failed to start would break the closing of the cluster.
                    await ProcessInterface.start(self)

            async def close(self) -> None:
                await super().close()
                # dask-jobqueue leaves the job marked as running, which the closing cluster asserts against.
                await ProcessInterface.close(self)

        self.cluster = cluster_class(
            job_cls=ReportingJob,
            security=security,
            scheduler_options=scheduler | ({"host": settings.host} if settings.host else {}),
            silence_logs=False,
            **_job_options(settings, directory),
        )

    def jobs(self) -> Crew:
        self.upkeep()
        return Crew()

    def upkeep(self) -> None:
        if not self.cluster.scheduler.workers:
            check_installation(self.directory, self.python)
        jobs = dict(self.cluster.workers)
        rejected = [name for name, job in jobs.items() if job.job_id is None]
        if rejected and len(rejected) == len(jobs):
            raise ClusterError(
                f"{self.submit_command} rejected a worker's job: {self.rejections[-1]}. Correct the cluster "
                "file; --dry-run shows the script."
            )
        # With other jobs accepted, it was a quota or a passing fault, and is tried again now and then.
        if rejected and time.monotonic() - self.retried_at > _RETRY_SECONDS:
            self.retried_at = time.monotonic()
            for name in rejected:
                self.cluster.sync(self.cluster.workers.pop(name).close)
        # This submits a job for each that has ended. `adapt` would not: its plan still counts the lost ones.
        self.cluster.scale(jobs=self.count)

    def diagnosis(self) -> str:
        return last_log_lines(self.directory)

    def close(self) -> None:
        self.cluster.close()
