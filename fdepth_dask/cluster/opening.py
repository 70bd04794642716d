"""Starting the cluster that the options describe, or joining one that is up."""

import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import dask
from dask.utils import parse_bytes
from distributed import Client, Security

from fdepth_dask.cluster import prestart
from fdepth_dask.cluster.connection import Capacity, Connection
from fdepth_dask.cluster.keys import create_keys, read_scheduler_file, security_from
from fdepth_dask.cluster.local import local_capacity, start_local
from fdepth_dask.cluster.logs import quiet_dask
from fdepth_dask.cluster.open_files import allow_open_files
from fdepth_dask.cluster.settings import BATCH_KINDS, ClusterSettings
from fdepth_dask.cluster.supply import Joined, Supply
from fdepth_dask.cluster.worker_setup import WORKER_SETTINGS
from fdepth_dask.errors import InputError, RunError

_JOIN_SECONDS = 10
# A cluster that adapts may take long to start its first worker, but should soon replace one.
_JOINED_WAIT, _COMEBACK_WAIT = 600, 120


def planned_capacity(settings: ClusterSettings) -> Capacity:
    """The size that the cluster of these settings will have."""
    if settings.kind in BATCH_KINDS:
        return Capacity(settings.workers or 1, settings.cores, parse_bytes(settings.memory or 0))
    if settings.kind == "local":
        return local_capacity(settings)
    from fdepth_dask.cluster.allocation import allocation_capacity

    return allocation_capacity(settings)


def _dask_settings(settings: ClusterSettings) -> dict[str, Any]:
    return {
        "distributed.worker.multiprocessing-method": prestart.start_method,
        # On a batch system a task may lose several workers to the walltime through no fault of its own.
        "distributed.scheduler.allowed-failures": 3 if settings.kind == "local" else 10,
        "distributed.scheduler.work-stealing-interval": "100ms",
        **WORKER_SETTINGS,
    }


def _scheduler_options(settings: ClusterSettings) -> dict[str, Any]:
    if settings.dashboard == "none":
        return {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    host, _, port = settings.dashboard.rpartition(":")
    for attempt in (int(port), 0):
        try:
            socket.create_server((host, attempt)).close()
            return {"dashboard": True, "dashboard_address": f"{host}:{attempt}"}
        except OSError as error:
            cause = error.strerror
    raise InputError(f"the dashboard cannot listen on {host} ({cause}). Give an address of this machine.")


@contextmanager
def start_cluster(settings: ClusterSettings, directory: Path | None) -> Iterator[Connection]:
    """Keys go into `directory`. Without one they stay in memory, which only local workers can share."""
    security = None
    if settings.tls:
        security = Security.temporary() if directory is None else create_keys(directory)
    allow_open_files(planned_capacity(settings).workers, local=settings.kind == "local")
    options = _scheduler_options(settings)
    with quiet_dask(), dask.config.set(_dask_settings(settings)), _uninterrupted_close() as stack:
        with prestart.interrupts_held():
            try:
                cluster, supply = _start(stack, settings, directory, security, options)
            except (InputError, RunError):
                raise
            except (RuntimeError, ValueError, OSError) as error:
                raise RunError(f"the cluster did not start ({error}). Check its settings.") from error
            client = stack.enter_context(Client(cluster, security=security, set_as_default=False))
        host = options["dashboard_address"].rpartition(":")[0].replace("0.0.0.0", socket.gethostname())
        port = cluster.scheduler.http_server.port
        dashboard = f"http://{host}:{port}/status" if options["dashboard"] else None
        yield Connection(client, dashboard, settings.wait_seconds, supply, is_local=settings.kind == "local")


@contextmanager
def _uninterrupted_close() -> Iterator[ExitStack]:
    """An interrupt that comes while a cluster closes must not leave its jobs in the queue."""
    stack = ExitStack()
    try:
        yield stack
    finally:
        with prestart.interrupts_held():
            stack.close()


def _start(
    stack: ExitStack,
    settings: ClusterSettings,
    directory: Path | None,
    security: Security | None,
    options: dict[str, Any],
) -> tuple[Any, Supply]:
    if settings.kind == "local":
        return start_local(stack, settings, security, options)
    from fdepth_dask.cluster.remote import start_remote

    assert directory is not None
    return start_remote(stack, settings, directory, security, options)


@contextmanager
def join_cluster(scheduler: str) -> Iterator[Connection]:
    """By address or scheduler file. The cluster stays up afterwards."""
    is_address = "://" in scheduler or (
        scheduler.rpartition(":")[2].isdecimal() and not Path(scheduler).exists()
    )
    found = {"address": scheduler} if is_address else read_scheduler_file(Path(scheduler))
    security = security_from(Path(found["certificate"]), Path(found["key"])) if "key" in found else None
    with quiet_dask(), ExitStack() as stack:
        try:
            with prestart.interrupts_held():
                client = stack.enter_context(
                    Client(found["address"], security=security, timeout=_JOIN_SECONDS, set_as_default=False)
                )
        except (OSError, TypeError, ValueError, RuntimeError) as error:
            keyless = found["address"].startswith("tls://") and security is None
            cure = (
                "A TLS cluster needs its keys: give its scheduler file."
                if keyless
                else "Check that it is up."
            )
            raise RunError(
                f"the scheduler at {found['address']} cannot be reached ({str(error)[:200]}). {cure}"
            ) from None
        yield Connection(
            client,
            found.get("dashboard", client.dashboard_link),
            float(found.get("wait", _JOINED_WAIT)),
            Joined(client, float(found.get("wait", _COMEBACK_WAIT))),
        )


def adopt_client(client: Any) -> Connection:
    """A connection through the user's own client."""
    return Connection(client, client.dashboard_link or None, _JOINED_WAIT, Joined(client, _COMEBACK_WAIT))
