"""Workers that are unfit, late, paused or not there yet, on clusters that the user has made."""

import errno
import os
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import dask
import pytest
from distributed import Client, Event, LocalCluster, Nanny
from driving import BRIEF, QUICK
from helpers import saved_units, wait_until

import fdepth_dask as fd
from fdepth_dask.cluster import opening, tasks
from fdepth_dask.support.code import package_digest

# As on a node where this file system is not mounted: the folder is there, and nothing in it.
BLIND = """
import os
access = os.access
os.access = lambda path, mode: not str(path).endswith("zarr.json") and access(path, mode)
"""


@contextmanager
def own_cluster(workers, **options):
    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            protocol="tcp",
            dashboard_address="127.0.0.1:0",
            **options,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def traces(client):
    """All that a run might leave behind on a cluster."""
    scheduler = client.cluster.scheduler
    kept = (
        scheduler.plugins,
        scheduler.worker_plugins,
        scheduler.handlers,
        scheduler.tasks,
        scheduler.workers,
    )
    return [*map(set, kept), list(scheduler.http_application.applications), dict(scheduler.task_metadata)]


@pytest.mark.slow
def test_a_cluster_of_unfit_workers_is_reported_before_the_work_and_left_as_it_was(tmp_path):
    def break_worker(fault):
        package = sys.modules.get("fdepth_dask") or __import__("fdepth_dask")
        package.__version__ = "0.0.1" if fault == "version" else version
        code = __import__("fdepth_dask.support.code").support.code
        code.package_digest = (lambda: "edited") if fault == "code" else (lambda: digest)
        if fault == "files":
            exec(blind, {})
        if fault == "package":
            sys.modules["fdepth_dask"] = None

    version, digest, blind = fd.__version__, package_digest(), BLIND
    with own_cluster(1) as client:
        before = traces(client)
        for fault, message in (
            ("version", "has fdepth-dask 0.0.1"),
            ("code", "has other code than this command"),
            ("files", "cannot see .*data.zarr"),
            ("package", "lacks the package"),
        ):
            client.run(break_worker, fault)
            with pytest.raises(fd.RunError, match=rf"worker tcp://127.0.0.1:\d+ on \S+ {message}"):
                fd.submit(QUICK, client, out=tmp_path, quiet=True)
        wait_until(lambda: traces(client) == before)
    assert not saved_units(tmp_path / "job")


@pytest.mark.slow
def test_an_unfit_worker_that_joins_late_gets_no_work(run, tmp_path, capsys):
    # It would write units that cannot be read.
    spoiling = (
        "from fdepth_dask.engine.runners.units import Unit\nUnit.write = lambda self, *_: self.path.touch()"
    )
    with own_cluster(1) as client, ThreadPoolExecutor(1) as pool:
        cluster, directory = client.cluster, tmp_path / "late" / "job"
        (first,) = cluster.scheduler.workers.values()

        async def join():
            return await Nanny(
                cluster.scheduler_address, nthreads=1, host="127.0.0.1", preload=[BLIND + spoiling]
            )

        submitted = pool.submit(fd.submit, BRIEF, client, out=directory.parent)
        wait_until(lambda: saved_units(directory))
        # The first worker is held meanwhile, or it might finish the run alone.
        hold = client.submit(lambda: Event("joined").wait(), priority=1, workers=[first.address])
        late = cluster.sync(join)
        try:
            wait_until(lambda: submitted.done() or "cannot see" in (directory / "run.log").read_text())
            Event("joined", client).set()
            hold.result()
            done = submitted.result()
        finally:
            cluster.sync(late.close)
    assert capsys.readouterr().err.count("Such workers get no work") == 1
    assert done.depths.equals(run(BRIEF).depths)


def test_an_adaptive_cluster_is_woken(tmp_path):
    with own_cluster(0, processes=False) as client:
        client.cluster.adapt(minimum=0, maximum=1, interval="100ms", wait_count=100)
        assert len(fd.submit(QUICK, client, out=tmp_path, quiet=True).depths) == 93


@pytest.mark.slow
def test_workers_that_stay_paused_end_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(opening, "_JOINED_WAIT", 0.5)
    with own_cluster(1, processes=False, memory_limit="1MB") as client:
        wait_until(lambda: not client.cluster.scheduler.running)
        with pytest.raises(fd.RunError, match="paused for lack of memory"):
            fd.submit(QUICK, client, out=tmp_path, quiet=True)


@pytest.mark.slow
def test_a_worker_that_cannot_be_called_back_ends_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(tasks, "_FETCH_SECONDS", 0.5)
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "5s"}):
        deaf.bind(("127.0.0.1", 0))
        given_out = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with (
            own_cluster(1, processes=False, contact_address=given_out) as client,
            pytest.raises(fd.RunError, match=f"cannot reach worker {given_out}.*`interface`"),
        ):
            fd.submit(QUICK, client, out=tmp_path, quiet=True)


def test_files_that_are_gone_everywhere_are_not_blamed_on_the_workers(client, tmp_path):
    (needed := tmp_path / "needed").touch()
    in_flight = tasks.Tasks(opening.adopt_client(client), [needed], tmp_path)
    in_flight.wait_for_a_fit_worker(lambda: None)
    needed.unlink()
    in_flight.submit("work", int)
    with pytest.raises(fd.RunError, match="needed is gone"):
        wait_until(in_flight.next_done)


def test_a_task_that_meets_a_stale_file_is_tried_again(client, tmp_path):
    def work():
        if not (tmp_path / "tried").exists():
            (tmp_path / "tried").touch()
            raise OSError(errno.ESTALE, os.strerror(errno.ESTALE))
        return 7

    in_flight = tasks.Tasks(opening.adopt_client(client), [], tmp_path)
    in_flight.submit("stale", work)
    assert wait_until(in_flight.next_done) == ("stale", 7)
