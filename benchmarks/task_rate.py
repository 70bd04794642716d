"""How many tasks a second one driver sustains, with 200 workers and tasks that do next to nothing.

The driver, its scheduler, TLS and the saving of each result are those of a real run. The workers are real
too, but share a few processes. They also share this machine's cores with the driver, so the driver's own CPU
time a task is given as well: on a login node, that is what limits it.
"""

import argparse
import asyncio
import multiprocessing
import os
import tempfile
import time
from pathlib import Path

import dask
import numpy as np
from distributed import Worker
from measuring import describe_machine, row

from fdepth_dask.cluster.keys import keys_in
from fdepth_dask.cluster.logs import quiet_dask
from fdepth_dask.cluster.open_files import allow_open_files
from fdepth_dask.cluster.opening import start_cluster
from fdepth_dask.cluster.settings import ClusterSettings
from fdepth_dask.cluster.tasks import Tasks
from fdepth_dask.cluster.worker_setup import WORKER_SETTINGS
from fdepth_dask.engine.runners.base import Cost, Stage
from fdepth_dask.engine.runners.cluster import ClusterRunner
from fdepth_dask.engine.runners.progress import Progress
from fdepth_dask.jobs.loading import load_job
from fdepth_dask.kinds import KINDS
from fdepth_dask.runs.collections import Collections

# A process of fifty workers would spend its time watching itself.
LIGHT = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "5s",
    "distributed.admin.system-monitor.interval": "30s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.worker.memory.monitor-interval": "30s",
}


def serve(scheduler: str, keys: Path, count: int) -> None:
    async def workers() -> None:
        options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "security": keys_in(keys)}
        started = [await Worker(scheduler, nthreads=1, **options) for _ in range(count)]
        await asyncio.gather(*(worker.finished() for worker in started))

    os.nice(10)
    allow_open_files(count, local=True)
    with quiet_dask(), dask.config.set(WORKER_SETTINGS | LIGHT):
        asyncio.run(workers())


def measure(folder: Path, workers: int, count: int, processes: int) -> tuple[float, float]:
    """Seconds a task: of the clock, and of the driver's CPU."""
    job = load_job({"kind": "depth", "data": {"dataset": "growth"}, "depths": ["fsd"]}, KINDS)
    kind = KINDS["depth"].computation()(job, Collections(job))
    paths = kind.store_inputs(folder / "curves")
    rows, context = kind.rows_at(paths)["data"], multiprocessing.get_context("spawn")
    allow_open_files(workers, local=False)
    with start_cluster(ClusterSettings(workers=1, dashboard="127.0.0.1:0"), folder) as connection:
        address = connection.client.scheduler.address
        shares = [len(share) for share in np.array_split(range(workers - 1), processes)]
        hosts = [
            context.Process(target=serve, args=(address, folder, share), daemon=True) for share in shares
        ]
        try:
            for host in hosts:
                host.start()
            connection.client.wait_for_workers(workers, timeout=60 + workers)
            tasks = Tasks(connection, [*paths.values()], folder)
            runner = ClusterRunner(tasks, folder / "units", workers, Progress(), lambda: None)

            def run(name: str, count: int) -> None:
                # Like a tile of distances, each task is given two blocks of curves.
                arguments = (
                    (index, rows.part(slice(0, 40)), rows.part(slice(40, 80))) for index in range(count)
                )
                runner.map(Stage(name, nothing, arguments, Cost(count, 1, 0)))

            run("warming", 2 * workers)
            start = np.array([time.perf_counter(), time.process_time()])
            run("measured", count)
            clock, cpu = (np.array([time.perf_counter(), time.process_time()]) - start) / count
        finally:
            for host in hosts:
                host.kill()
    return clock, cpu


def nothing(index: int, *blocks: object) -> dict[str, np.ndarray]:
    return {"index": np.array(index)}


if __name__ == "__main__":
    # As a module, so that its functions travel by name, like those of the package.
    import task_rate

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=200)
    parser.add_argument("--tasks", type=int, default=10_000)
    parser.add_argument("--processes", type=int, default=2, help="that the workers share")
    given = parser.parse_args()
    describe_machine()
    with tempfile.TemporaryDirectory() as scratch:
        clock, cpu = task_rate.measure(Path(scratch), given.workers, given.tasks, given.processes)
    row("Workers", "Tasks", "Tasks a second", "Driver's CPU a task")
    row(*["---"] * 4)
    row(given.workers, f"{given.tasks:,}", f"{1 / clock:.0f}", f"{1000 * cpu:.1f} ms")
