"""The script of a worker's batch job, written by dask-jobqueue."""

import os
import re
import shlex
import sys
from pathlib import Path
from typing import Any

import dask
from dask.utils import parse_bytes
from dask_jobqueue.lsf import LSFJob, lsf_format_bytes_ceil
from dask_jobqueue.pbs import PBSJob
from dask_jobqueue.sge import SGEJob
from dask_jobqueue.slurm import SLURMJob

from fdepth_dask.cluster.keys import keys_in, parent_directory
from fdepth_dask.cluster.settings import WORD, ClusterSettings, seconds_of
from fdepth_dask.cluster.worker_setup import WORKER_ARGUMENTS
from fdepth_dask.errors import InputError

_JOBS: dict[str, Any] = {"slurm": SLURMJob, "pbs": PBSJob, "sge": SGEJob, "lsf": LSFJob}


def _lsf_units() -> str | None:
    """The site's unit of memory, if it has set one. dask-jobqueue's own search fails on quotes."""
    configured = dask.config.get("jobqueue.lsf.lsf-units")
    folders = filter(None, (os.environ.get("LSF_ENVDIR"), "/etc"))
    for path in (Path(folder, "lsf.conf") for folder in folders):
        if not configured and path.is_file():
            found = re.findall(
                r"(?m)^\s*LSF_UNIT_FOR_LIMITS\s*=\s*[\"']?([A-Za-z])", path.read_text(errors="replace")
            )
            configured = found[-1] if found else None
            break
    return f"{configured[0].lower()}b" if configured else None


def _login_directives(settings: ClusterSettings) -> list[str]:
    """PBS and SGE would run the script in a shell of their choice, such as csh, with no environment."""
    named = " ".join(settings.directives).split()
    return [line for line in ("-S /bin/bash", "-V") if line.split()[0] not in named]


def _pbs_options(settings: ClusterSettings, directory: Path) -> dict[str, Any]:
    # PBS delivers its own logs only when a job ends.
    log = f'exec >> "{directory}/${{PBS_JOBID%%.*}}.log" 2>&1'
    return {
        "resource_spec": settings.resources,
        "job_extra_directives": [*_login_directives(settings), *settings.directives],
        "job_script_prologue": [log, *settings.prologue],
    }


def _lsf_options(settings: ClusterSettings, memory: int, seconds: int) -> dict[str, Any]:
    # Where a site sets no unit, -M counts in KB and rusage in MB.
    units = _lsf_units()
    # -M is only a limit, and reserves nothing.
    reserved = any(re.search(r"rusage\[[^\]]*\bmem\b", line) for line in settings.directives)
    amount = lsf_format_bytes_ceil(memory, units or "mb")
    reservation = [] if reserved else [f'-R "rusage[mem={amount}]"']
    hours, minutes = divmod(-(-seconds // 60), 60)
    return {
        "lsf_units": units or "kb",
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
        # Every Grid Engine knows mem_free. A request counts for each slot.
        "resource_spec": settings.resources or f"mem_free={memory // settings.cores // 2**20}M",
        "job_extra_directives": [*slots, *_login_directives(settings), *settings.directives],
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
        options |= _pbs_options(settings, directory)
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
