"""A scheduler in this process, with workers that a batch system starts."""

from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

import dask
from distributed import Scheduler, Security, SpecCluster
from distributed.utils import get_ip

from fdepth_dask.cluster.addresses import is_loopback, outward_address
from fdepth_dask.cluster.allocation import AllocationSteps, allocation_host
from fdepth_dask.cluster.batch import BatchJobs
from fdepth_dask.cluster.settings import BATCH_KINDS, ClusterSettings
from fdepth_dask.cluster.supervisor import WorkerSupervisor
from fdepth_dask.cluster.supply import JOBS_KEY


def _listening(settings: ClusterSettings) -> dict[str, str]:
    if settings.host:
        return {"host": settings.host}
    interface = settings.interface or dask.config.get(f"jobqueue.{settings.kind}.interface", None)
    if interface:
        return {"interface": interface}
    if settings.kind not in BATCH_KINDS:
        return {"host": allocation_host()}
    # Dask listens everywhere, and names the address of the default route or else of this machine's name.
    return {"host": outward_address()} if is_loopback(get_ip()) else {}


def start_remote(
    stack: ExitStack,
    settings: ClusterSettings,
    directory: Path,
    security: Security | None,
    options: dict[str, Any],
) -> tuple[SpecCluster, WorkerSupervisor]:
    """A scheduler with these options and the supervisor of its workers, which end with the `stack`."""
    protocol = "tls://" if security else "tcp://"
    options = options | _listening(settings) | {"security": security, "protocol": protocol, "port": 0}
    cluster = SpecCluster(scheduler={"cls": Scheduler, "options": options}, security=security)
    stack.callback(cluster.close)
    scheduler: Any = cluster.scheduler
    supervisor = WorkerSupervisor(
        (BatchJobs if settings.kind in BATCH_KINDS else AllocationSteps)(
            settings, directory, scheduler.address
        ),
        connected=lambda: list(scheduler.aliases),
        publish=lambda jobs: scheduler.set_metadata([JOBS_KEY], asdict(jobs)),
    )
    stack.callback(supervisor.close)
    return cluster, supervisor
