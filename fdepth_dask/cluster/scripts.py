"""The script of a worker's batch job, written by dask-jobqueue."""

import re
import shlex
import sys
from pathlib import Path
from typing import Any

import dask
from dask.utils import parse_bytes
from dask_jobqueue.lsf import LSFJob, lsf_detect_units, lsf_format_bytes_ceil
from dask_jobqueue.pbs import PBSJob
from dask_jobqueue.sge import SGEJob
from dask_jobqueue.slurm import SLURMJob

from fdepth_dask.cluster.keys import keys_in, parent_directory
from fdepth_dask.cluster.settings import WORD, ClusterSettings, seconds_of
from fdepth_dask.cluster.worker_setup import WORKER_ARGUMENTS
from fdepth_dask.errors import InputError

_JOBS: dict[str, Any] = {"slurm": SLURMJob, "pbs": PBSJob, "sge": SGEJob, "lsf": LSFJob}


def _lsf_options(settings: ClusterSettings, memory: int, seconds: int) -> dict[str, Any]:
    units = dask.config.get("jobqueue.lsf.lsf-units") or lsf_detect_units()
    # -M is only a limit, and reserves nothing.
    reserved = any(re.search(r"rusage\[[^\]]*\bmem\b", line) for line in settings.directives)
    reservation = [] if reserved else [f'-R "rusage[mem={lsf_format_bytes_ceil(memory, units)}]"']
    hours, minutes = divmod(-(-seconds // 60), 60)
    return {
        "walltime": f"{hours}:{minutes:02d}",
        "job_extra_directives": [*reservation, *settings.directives],
    }


def _sge_options(settings: ClusterSettings, memory: int) -> dict[str, Any]:
    # Without a parallel environment a job gets one slot. Most sites call theirs smp.
    asked = re.search(r"(?:^|\s)-pe\s+(\S+)\s+(\d*)", " ".join(settings.directives))
    if asked and int(asked[2] or 1) < settings.cores:
        raise InputError(
            f"`-pe {asked[1]}` may give a worker fewer slots than its {settings.cores} cores. Write "
            f"`-pe {asked[1]} {settings.cores}` in `directives`, or lower `cores`."
        )
    slots = [] if asked or settings.cores == 1 else [f"-pe smp {settings.cores}"]
    return {
        "resource_spec": settings.resources or f"m_mem_free={memory // settings.cores // 2**20}M",
        "job_extra_directives": [*slots, *settings.directives],
    }


def job_script(settings: ClusterSettings, directory: Path, scheduler: str, name: str) -> str:
    """For a worker of this name, with its keys and logs in `directory`."""
    assert settings.walltime is not None and settings.memory is not None
    if not WORD.fullmatch(str(directory)):
        raise InputError(
            f"{directory.parent}: a batch script cannot name this path safely. Set `directory` in the "
            "cluster file to a plainer one."
        )
    seconds = seconds_of(settings.walltime)
    memory = parse_bytes(settings.memory)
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
        "worker_extra_args": [*WORKER_ARGUMENTS, *lifetime],
        "interface": settings.interface,
        "protocol": "tls://" if settings.tls else "tcp://",
        "security": keys_in(directory) if settings.tls else None,
    }
    if settings.kind == "lsf":
        options |= _lsf_options(settings, memory, seconds)
    elif settings.kind == "sge":
        options |= _sge_options(settings, memory)
    elif settings.kind == "pbs":
        options["resource_spec"] = settings.resources
    return str(_JOBS[settings.kind](scheduler, name=name, **options).job_script())


def batch_script(settings: ClusterSettings) -> str:
    """As it would be submitted, but for the names that each cluster draws anew."""
    directory = parent_directory(settings) / "cluster-XXXXXXXX"
    created = [folder for folder in (directory, *directory.parents) if not folder.exists()]
    try:
        return job_script(settings, directory, f"{'tls' if settings.tls else 'tcp'}://SCHEDULER:PORT", "NAME")
    finally:
        for folder in filter(Path.exists, created):  # dask-jobqueue makes the directory of the logs
            folder.rmdir()
