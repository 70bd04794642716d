"""Loaded into each worker of a cluster that we start, and into the nanny of a remote one."""

from fdepth_dask.support.allocator import keep_freed_memory

WORKER_SETTINGS = {
    # At their default pace, these two take several percent of a busy core.
    "distributed.worker.profile.interval": "100ms",
    "distributed.admin.tick.interval": "200ms",
    # Results are on disk, so a paused worker could free nothing and would never wake.
    "distributed.worker.memory.pause": False,
}

# For `dask worker`. Without an address of its own, a worker serves HTTP on every interface.
WORKER_ARGUMENTS = (
    *("--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
    *("--preload", __name__, "--preload-nanny", __name__),
)


def dask_setup(server: object) -> None:
    """Dask calls this as a nanny or worker starts."""
    import dask
    from distributed import Nanny

    if isinstance(server, Nanny):
        # The driver's configuration stays on its own machine. A nanny hands this one to its worker.
        dask.config.set(WORKER_SETTINGS, config=server.config)
        # The nanny is on the route to the scheduler. Its worker would give out the address of the default
        # route, or of the node's name, which may be loopback.
        if not server.worker_kwargs["interface"]:
            server.worker_kwargs["host"] = server.ip
    else:
        # Dask has glibc return freed memory at once.
        keep_freed_memory()
