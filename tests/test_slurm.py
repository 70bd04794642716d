"""Both Slurm routes on a real one-node Slurm."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from support import COMMAND, REPOSITORY, command, record_of, saved_units, started, wait_until

import fdepth_dask as fd
from fdepth_dask.cluster.settings import load_settings
from fdepth_dask.run.submission import Where

pytestmark = pytest.mark.slurm

JOB = {
    "kind": "study",
    "name": "job",
    "data": {"dataset": "growth"},
    "split": {"scheme": "holdout", "train": 30, "replications": 4000},
}
CLUSTER = "kind: slurm\nworkers: 2\nmemory: 2GB\nwalltime: 00:10:00\nhost: 127.0.0.1\n"
SUBMIT = ("submit", "job.yaml", "--cluster", "cluster.yaml")


def slurm(*arguments, **options):
    return subprocess.run(
        [*map(str, arguments)], capture_output=True, text=True, check=True, **options
    ).stdout.split()


def jobs(*filters):
    return slurm("squeue", "-h", "-o", "%i", "--name=fdepth-dask", *filters)


@pytest.fixture(scope="module")
def local_summary(client, tmp_path_factory):
    return (
        fd.submit(JOB, client, out=tmp_path_factory.mktemp("local"), quiet=True).path / "summary.csv"
    ).read_bytes()


@pytest.fixture
def directory(tmp_path):
    (tmp_path / "job.yaml").write_text(json.dumps(JOB))
    (tmp_path / "cluster.yaml").write_text(CLUSTER)
    yield tmp_path / "runs" / "job"
    wait_until(lambda: not jobs(), 60)


def test_worker_jobs_with_one_cancelled_midway(local_summary, directory, tmp_path):
    with started(*SUBMIT, cwd=tmp_path) as driver:
        wait_until(lambda: len(saved_units(directory)) > 3 and len(jobs("-t", "running")) == 2)
        first = jobs()
        # The other worker is held meanwhile, or it might finish the run before the replacement is due.
        slurm("scontrol", "suspend", first[1])
        slurm("scancel", first[0])
        wait_until(lambda: set(jobs()) - set(first))
        slurm("scontrol", "resume", first[1])
        _, errors = driver.communicate(timeout=200)
    assert driver.returncode == 0, errors
    assert (directory / "summary.csv").read_bytes() == local_summary


def test_one_allocation_with_its_workers_cancelled_and_then_requeued(local_summary, directory, tmp_path):
    (tmp_path / "cluster.yaml").write_text("kind: slurm-allocation\nhost: 127.0.0.1\n")
    environment = os.environ | {
        "PATH": f"{Path(COMMAND).parent}:{os.environ['PATH']}",
        "FDEPTH_DASK_CLUSTER": "cluster.yaml",
    }
    script = REPOSITORY / "cluster" / "slurm.sbatch"
    (job,) = slurm(
        "sbatch", "--parsable", "-n", 2, "--mem-per-cpu=2G", script, "job.yaml", cwd=tmp_path, env=environment
    )
    wait_until(lambda: len(saved_units(directory)) > 3)
    slurm("scancel", f"{job}.0")
    wait_until(lambda: f"{job}.1" in slurm("squeue", "-h", "-s", "-o", "%i"))
    count = len(saved_units(directory))
    wait_until(lambda: len(saved_units(directory)) > count + 1)
    slurm("scontrol", "requeue", job)
    wait_until(lambda: jobs("-t", "pending"))
    slurm("scontrol", "update", f"JobId={job}", "StartTime=now")
    wait_until(lambda: record_of(directory)["state"] == "done", 200)
    assert record_of(directory)["progress"]["units_reused"] > count
    assert (directory / "summary.csv").read_bytes() == local_summary


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("queue: absent\n", "sbatch rejected a worker's job: sbatch: error: invalid partition"),
        ("python: /absent\n", "a worker lacks the package (/absent: No such file"),
        ("prologue: [echo no licence; exit]\nwait: 5s\n", "ends with: no licence"),
    ],
)
def test_workers_that_never_come(extra, message, directory, tmp_path):
    (tmp_path / "cluster.yaml").write_text(CLUSTER + extra)
    result = command(*SUBMIT, cwd=tmp_path)
    assert (result.returncode, message in result.stderr, "Traceback" in result.stderr) == (1, True, False), (
        result.stderr
    )


def test_termination_cancels_running_and_queued_jobs(directory, tmp_path):
    with started(*SUBMIT, "--workers", 4, cwd=tmp_path) as driver:
        wait_until(lambda: len(jobs()) == 4 and saved_units(directory))
        driver.terminate()
        assert driver.wait(60) == 130
    assert not jobs("-t", "pending,running")


def test_our_dask_settings_reach_a_batch_worker(directory, tmp_path):
    with Where(load_settings(tmp_path / "cluster.yaml", workers=("", 1))).connect() as connection:
        connection.client.wait_for_workers(1, timeout=100)
        pauses = connection.client.run(lambda dask_worker: dask_worker.memory_manager.memory_pause_fraction)
    assert list(pauses.values()) == [False]
