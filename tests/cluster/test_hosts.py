"""Runs on several hosts, with a real Slurm of two nodes."""

import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import zarr
from driving import ENDLESS, QUICK, STEADY, computed, ready, write_job
from helpers import COMMAND, REPOSITORY, wait_until
from hosts import obstacle, site_in

import fdepth_dask as fd

pytestmark = [pytest.mark.hosts, pytest.mark.timeout(400)]

CLUSTER = "kind: slurm\nworkers: 2\nmemory: 2GB\nwalltime: 00:20:00\n"
SUBMIT = (COMMAND, "submit", "job.yaml", "--out", "out")
ADDRESSES = """
import sys, time
from fdepth_dask.cluster.opening import join_cluster
with join_cluster(sys.argv[1]) as connection:
    while len(workers := connection.workers()) != int(sys.argv[2]):
        time.sleep(0.2)
    print(connection.client.scheduler.address, *sorted(workers))
"""


@pytest.fixture(scope="module")
def site():
    if reason := obstacle():
        pytest.skip(reason)
    with tempfile.TemporaryDirectory() as folder, site_in(Path(folder)) as hosts:  # a socket's path is short
        yield hosts


@pytest.fixture
def login(site, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield site["login"]
    try:
        wait_until(lambda: not site["login"].run("squeue", "-h").stdout)
    finally:
        site["login"].run("scancel", "--partition=main")


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """A bare array, which reads as zeros where its chunks cannot be seen."""
    path = tmp_path_factory.mktemp("data") / "curves.zarr"
    zarr.create_array(path, data=np.random.default_rng(0).normal(size=(1400, 20)), chunks=(40, 20))
    return path


@pytest.fixture(scope="module")
def undisturbed(site, data, client, tmp_path_factory):
    job = STEADY | {"data": {"path": str(data)}}
    return job, fd.submit(job, client, out=tmp_path_factory.mktemp("local"), quiet=True).depths


def addresses_once(login, path, workers):
    return login.run(sys.executable, "-c", ADDRESSES, path, workers).stdout.split()


@contextmanager
def standing(login, keys=""):
    """A cluster with a worker on each node: its file, and the addresses of scheduler and workers."""
    Path("cluster.yaml").write_text(CLUSTER + keys)
    with login.started(COMMAND, "cluster", "cluster.yaml") as cluster:
        path = cluster.stdout.readline().strip()
        yield path, addresses_once(login, path, workers=2)


def test_a_node_that_lacks_the_data_gets_no_work(site, login, data, undisturbed, tmp_path):
    directory = write_job(tmp_path, undisturbed[0])
    with site["node2"].covered(data), standing(login) as (path, _):
        errors = login.run(*SUBMIT, "--scheduler", path).stderr
    assert f"on node2 cannot see {data}" in errors
    assert fd.open_run(directory).depths.equals(undisturbed[1])


def test_tls_on_the_chosen_interface_and_a_node_cut_off_midway(
    site, login, undisturbed, tmp_path, monkeypatch
):
    directory = write_job(tmp_path, undisturbed[0])
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP", "15s")
    with standing(login, "interface: ib0\n") as (path, addresses):
        assert [address.rpartition(":")[0] for address in addresses] == [
            f"tls://10.78.0.{n}" for n in (1, 2, 3)
        ]
        for host in (login, site["node1"], site["node2"]):
            sockets = [line.split() for line in host.run("ss", "-Hltnp").stdout.splitlines()]
            ours = {fields[3].rpartition(".")[0] for fields in sockets if "slurm" not in fields[-1]}
            assert ours == {"10.78.0", "127.0.0"}
        with login.started(*SUBMIT, "--scheduler", path) as driver:
            wait_until(lambda: computed(directory))
            site["switch"].run("ip", "link", "set", "node2-ib0", "nomaster")
            try:
                assert addresses_once(login, path, workers=1) == addresses[:2]
                _, errors = driver.communicate(timeout=200)
            finally:
                site["switch"].run("ip", "link", "set", "node2-ib0", "master", "ib0")
    assert driver.returncode == 0, errors
    assert fd.open_run(directory).depths.equals(undisturbed[1])


def test_an_allocation_of_two_nodes_finds_its_network(site, login, tmp_path, monkeypatch):
    directory = write_job(tmp_path, ENDLESS)
    monkeypatch.setenv("PATH", str(Path(COMMAND).parent), prepend=":")
    size = ("--nodes=2", "--ntasks-per-node=1", "--mem=2G")
    job = login.run(
        "sbatch", "--parsable", *size, REPOSITORY / "cluster" / "slurm.sbatch", *SUBMIT[2:]
    ).stdout
    try:
        wait_until(lambda: computed(directory) and ready(directory) == 2, 150)
        assert "10.78.0" not in site["node2"].run("ss", "-Htn").stdout
    finally:
        login.run("scancel", job.strip())


def test_a_home_that_is_read_only_on_the_nodes_has_a_cure(site, login, tmp_path):
    write_job(tmp_path, QUICK)
    (home := tmp_path / "home").mkdir()
    Path("cluster.yaml").write_text(f"{CLUSTER}directory: {home}\n")
    with site["node1"].covered(home, "-r"), site["node2"].covered(home, "-r"):
        result = login.run(*SUBMIT, "--cluster", "cluster.yaml", check=False)
    assert result.returncode == 1 and f"cannot write to {home}" in result.stderr, result.stderr
