"""Both Slurm routes on a real one-node Slurm."""

import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import helpers
import psutil
import pytest
from driving import ENDLESS, QUICK, STEADY, computed, ready, status, write_job
from helpers import COMMAND, REPOSITORY, command, in_process, record_of, started

import fdepth_dask as fd
from fdepth_dask.cluster.settings import load_settings
from fdepth_dask.runs.cluster_choice import ClusterChoice

pytestmark = pytest.mark.slurm

CLUSTER = "kind: slurm\nworkers: 2\nmemory: 2GB\nwalltime: 00:10:00\nhost: 127.0.0.1\n"
SUBMIT = ("submit", "job.yaml", "--out", "out", "--cluster", "cluster.yaml")


def slurm(*arguments, **options):
    return subprocess.run(
        [*map(str, arguments)], capture_output=True, text=True, check=True, **options
    ).stdout.split()


def jobs(*filters):
    return slurm("squeue", "-h", "-o", "%i", "--name=fdepth-dask", *filters)


def wait_until(condition, seconds=90):
    """A wait that fails tells the state of every job, and the queue's reason for it."""
    try:
        return helpers.wait_until(condition, seconds)
    except AssertionError:
        queue = subprocess.run(
            ["squeue", "--states=all", "-o", "%i %j %T %r %S"], capture_output=True, text=True
        )
        pytest.fail(f"the awaited state never came. The queue:\n{queue.stdout}{queue.stderr}")


def goes_on(directory):
    count = computed(directory)
    wait_until(lambda: computed(directory) > count + 10)


@pytest.fixture(scope="module")
def undisturbed(client, tmp_path_factory):
    return fd.submit(STEADY, client, out=tmp_path_factory.mktemp("local"), quiet=True).depths


@pytest.fixture(autouse=True)
def site(tmp_path, monkeypatch):
    """Each test must leave the queue empty. If it does not, the next still finds it so."""
    (tmp_path / "cluster.yaml").write_text(CLUSTER)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path}:{Path(COMMAND).parent}:{os.environ['PATH']}")
    yield
    try:
        wait_until(lambda: not jobs())
    finally:
        slurm("scancel", "--name=fdepth-dask")


@contextmanager
def allocation(*size):
    job = slurm("sbatch", "--parsable", *size, REPOSITORY / "cluster" / "slurm.sbatch", *SUBMIT[1:4])[0]
    try:
        yield job
    finally:
        slurm("scancel", job)


def test_worker_jobs_with_one_cancelled_midway(undisturbed, tmp_path):
    directory = write_job(tmp_path, STEADY)
    with started(*SUBMIT, cwd=tmp_path) as driver:
        wait_until(lambda: computed(directory) and len(jobs("-t", "running")) == 2)
        first = jobs()
        # The other worker is held meanwhile, or it might finish the run before the replacement is due.
        slurm("scontrol", "suspend", first[1])
        slurm("scancel", first[0])
        wait_until(lambda: set(jobs()) - set(first))
        slurm("scontrol", "resume", first[1])
        _, errors = driver.communicate(timeout=200)
    assert driver.returncode == 0, errors
    assert fd.open_run(directory).depths.equals(undisturbed)


def test_a_worker_has_our_settings_and_is_replaced_before_its_walltime(tmp_path):
    settings = load_settings(tmp_path / "cluster.yaml", workers=("", 1), walltime=("", "00:01:00"))
    with ClusterChoice(settings).connect() as connection:
        (first,) = wait_until(lambda: [worker["name"] for worker in connection.workers().values()])
        (job,) = jobs()
        pause = connection.client.run(lambda dask_worker: dask_worker.memory_manager.memory_pause_fraction)
        assert list(pause.values()) == [False]
        wait_until(lambda: any(worker["name"] != first for worker in connection.workers().values()), 180)
        assert connection.client.submit(abs, -1).result(60) == 1
        (log,) = connection.supply.launcher.directory.glob(f"*-{job}.err")
        assert "worker-lifetime-reached" in log.read_text()


def test_pending_jobs_show_in_status_and_are_replaced_when_cancelled(tmp_path):
    directory = write_job(tmp_path, QUICK)
    (tmp_path / "cluster.yaml").write_text(CLUSTER + "directives: [--hold]\n")
    with started(*SUBMIT, cwd=tmp_path) as driver:
        line = "Workers: 0 ready; jobs: 0 running, 2 pending (JobHeldUser)"
        wait_until(lambda: line in in_process("status", directory).stdout)
        slurm("scancel", *(first := jobs()))
        wait_until(lambda: len(set(jobs()) - set(first)) == 2)
        slurm("scontrol", "release", jobs()[0])
        assert driver.wait(100) == 0


def test_termination_cancels_our_jobs_and_not_the_one_that_a_banner_names(tmp_path):
    directory = write_job(tmp_path, ENDLESS)
    (other,) = slurm("sbatch", "--parsable", "--hold", "--wrap=true")
    (tmp_path / "sbatch").write_text(
        f'#!/bin/sh\necho Welcome to Stampede{other}\nexec {shutil.which("sbatch")} "$@"\n'
    )
    (tmp_path / "sbatch").chmod(0o755)
    with started(*SUBMIT, "--workers", 4, cwd=tmp_path) as driver:
        wait_until(lambda: len(jobs()) == 4 and computed(directory))
        driver.terminate()
        assert driver.wait(60) == 130
    assert slurm("squeue", "-h", "-o", "%i", "-t", "pending,running") == [other]
    slurm("scancel", other)


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("queue: absent\n", "sbatch rejected a worker's job: sbatch: error: invalid partition"),
        ("python: /absent\n", "A worker lacks the package (/absent: No such file"),
        ("prologue: [echo no licence; exit]\n", "ends with: no licence"),
        ("directives: [--hold]\nwait: 8s\n", "no worker came within 8 s. 2 job(s) are pending"),
    ],
    ids=["queue", "python", "prologue", "held"],
)
def test_workers_that_never_come(extra, message, tmp_path):
    write_job(tmp_path, QUICK)
    (tmp_path / "cluster.yaml").write_text(CLUSTER + extra)
    result = command(*SUBMIT, cwd=tmp_path)
    assert result.returncode == 1 and message in result.stderr and "Traceback" not in result.stderr, (
        result.stderr
    )


@pytest.fixture
def on_loopback(tmp_path, monkeypatch):
    (tmp_path / "cluster.yaml").write_text("kind: slurm-allocation\nhost: 127.0.0.1\n")
    monkeypatch.setenv("FDEPTH_DASK_CLUSTER", "cluster.yaml")


def test_an_allocation_that_is_requeued_resumes(undisturbed, on_loopback, tmp_path):
    directory = write_job(tmp_path, STEADY)
    with allocation("--ntasks=2", "--mem-per-cpu=2G") as job:
        count = wait_until(lambda: computed(directory))
        slurm("scontrol", "requeue", job)
        wait_until(lambda: jobs("-t", "pending"))
        # Slurm kills a job that starts again within the second of its requeue: "Job credential revoked".
        slurm("scontrol", "update", f"JobId={job}", "StartTime=now+2")
        wait_until(lambda: record_of(directory)["state"] == "done", 200)
    assert record_of(directory)["progress"]["units_reused"] >= count
    assert fd.open_run(directory).depths.equals(undisturbed)


def test_an_allocation_sized_by_the_node_gets_back_a_lost_task(on_loopback, tmp_path):
    directory = write_job(tmp_path, ENDLESS)
    with allocation("--nodes=1", "--ntasks-per-node=2", "--mem=3G") as job:
        wait_until(lambda: computed(directory) and ready(directory) == 2)
        assert "2 worker(s) of 1 core(s) and 1.6 GB" in (directory / "run.log").read_text()
        step = [psutil.Process(int(pid)) for pid in slurm("scontrol", "listpids", f"{job}.0")[5::5]]
        next(task for task in step if task.cmdline()[-1] == "worker0-1").kill()
        wait_until(lambda: f"{job}.1" in slurm("squeue", "-h", "-s", "-o", "%i"))
        goes_on(directory)
        wait_until(lambda: ready(directory) == 2)
    wait_until(lambda: status(directory)["state"] != "running")


def test_a_driver_that_is_itself_a_step_gets_its_workers(on_loopback, tmp_path):
    directory = write_job(tmp_path, QUICK)
    slurm("srun", "--job-name=fdepth-dask", "--cpus-per-task=2", "--mem=0", COMMAND, *SUBMIT, timeout=100)
    assert status(directory)["state"] == "done"
