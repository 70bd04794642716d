"""Keeping jobs up, against stand-ins for the commands of each batch system."""

import os
import socket
import subprocess
import sys
from contextlib import closing, contextmanager

import pytest
from helpers import wait_until

import fdepth_dask as fd
from fdepth_dask.cluster import supervisor
from fdepth_dask.cluster.batch import BatchJobs
from fdepth_dask.cluster.settings import ClusterSettings
from fdepth_dask.cluster.worker_logs import explain

BANNER = "echo '-- Welcome to Stampede3 --'; echo 7; echo '9 GB of 10 used'"
# Takes the next id, and puts the job in the queue of the stand-in squeue.
ENQUEUE = 'id=$((100 + $(grep -c ^sbatch calls))); echo "$id|PENDING|Priority|$1" >> queue'
ACCEPT = f"{ENQUEUE}; echo Submitted batch job $id"
TIMED_OUT = "echo 'error: Batch job submission failed: Socket timed out on send/recv operation' >&2; exit 1"


class Site:
    """Commands are shell scripts that run in `folder`. `workers` stands for those of the scheduler."""

    def __init__(self, folder):
        self.folder, self.workers = folder, []
        (folder / "logs").mkdir()
        for name in ("calls", "queue"):
            (folder / name).touch()
        self.install(sbatch=ACCEPT, squeue="cat queue", scancel="", qdel="", bkill="")

    def install(self, **commands):
        for name, body in commands.items():
            (self.folder / f"{name}.new").write_text(body)
            (self.folder / f"{name}.new").replace(self.folder / f"{name}.body")
            if not (path := self.folder / name).exists():
                path.write_text(
                    f'#!/bin/sh\ncd "{self.folder}"\necho "{name} $*" >> calls\n. ./{name}.body\n'
                )
                path.chmod(0o755)

    def calls(self, command):
        lines = (self.folder / "calls").read_text().splitlines()
        return [line.split()[1:] for line in lines if line.startswith(f"{command} ")]

    @contextmanager
    def keeping(self, kind="slurm", workers=1):
        settings = ClusterSettings(kind=kind, workers=workers, memory="1GB", walltime="01:00:00")
        jobs = BatchJobs(settings, self.folder / "logs", "tls://127.0.0.1:1")
        with closing(
            supervisor.WorkerSupervisor(jobs, lambda: list(self.workers), lambda crew: None)
        ) as kept:
            yield kept


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setattr(supervisor, "ROUND_SECONDS", 0.005)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    return Site(tmp_path)


@pytest.mark.parametrize(
    ("kind", "commands", "answer", "row", "reason", "cancelled"),
    [
        (
            "slurm",
            "sbatch squeue scancel",
            "Submitted batch job 412",
            "412|PENDING|Priority|x",
            "Priority",
            [],
        ),
        ("slurm", "sbatch squeue scancel", "412;far", "412|PENDING|None|x", "", ["--clusters=far"]),
        (
            "pbs",
            "qsub qstat qdel",
            "412.pbs01",
            "412.pbs01  me  workq  fdepth-da*  --  1  1  1gb  01:00 H   -- ",
            "state H",
            [],
        ),
        (
            "sge",
            "qsub qstat qdel",
            'Your job 412 ("x") has been submitted',
            "    412 0.000 fdepth-das me  qw  01/02/2026 10:00:00  1",
            "state qw",
            [],
        ),
        (
            "lsf",
            "bsub bjobs bkill",
            "Job <412> is submitted to queue <normal>.",
            "412  me  PEND  normal  login1  -  fdepth-dask Jan  2 10:00",
            "state PEND",
            [],
        ),
    ],
)
def test_only_our_job_is_watched_and_cancelled_despite_a_banner(
    kind, commands, answer, row, reason, cancelled, site
):
    submit, listing, cancel = commands.split()
    site.install(**{submit: f"{BANNER}; echo '{answer}'", listing: f"{BANNER}; echo '{row}'"})
    with site.keeping(kind) as kept:
        wait_until(lambda: len(site.calls(listing)) > 2)
        assert (kept.jobs().pending, kept.jobs().reason) == (1, reason)
    assert (len(site.calls(submit)), site.calls(cancel)) == (1, [[*cancelled, "412"]])


def test_a_submission_that_timed_out_is_tried_again_and_its_job_not_left_behind(site):
    site.install(sbatch=f"{ENQUEUE}; [ $id = 102 ] && echo Submitted batch job $id && exit; {TIMED_OUT}")
    with site.keeping() as kept:
        assert wait_until(lambda: site.calls("scancel"))[0] == ["101"]
        assert kept.jobs().pending == 1
    assert site.calls("scancel")[-1] == ["102"]


@pytest.mark.parametrize("refusal", [TIMED_OUT, "echo QOSMaxSubmitJobPerUserLimit >&2; exit 1"])
def test_refusals_do_not_end_a_cluster_whose_jobs_are_all_being_replaced(refusal, site):
    with site.keeping(workers=2) as kept:
        wait_until(lambda: kept.jobs().pending == 2)
        site.install(sbatch=refusal)
        (site.folder / "queue").write_text("")
        assert "sbatch rejected" in wait_until(lambda: kept.jobs().trouble)
        assert "sbatch rejected" in kept.diagnosis()
        site.install(sbatch=ACCEPT)
        wait_until(lambda: kept.jobs().pending == 2 and not kept.jobs().trouble)


def test_a_controller_that_does_not_answer_loses_no_job(site):
    site.install(squeue=TIMED_OUT, scancel=f"[ $(grep -c ^scancel calls) = 2 ] && exit; {TIMED_OUT}")
    with site.keeping():
        wait_until(lambda: len(site.calls("squeue")) > 3)
    assert (len(site.calls("sbatch")), site.calls("scancel")) == (1, [["101"], ["101"]])


def test_a_job_that_lives_on_without_its_worker_is_replaced(site):
    site.install(squeue="sed s/PENDING/RUNNING/ queue")
    site.workers.append("worker0")
    with site.keeping() as kept:
        wait_until(lambda: kept.jobs().running)
        site.workers.clear()
        wait_until(lambda: len(site.calls("sbatch")) == 2)
        assert site.calls("scancel")[0] == ["101"]


def test_a_bad_node_ends_nothing_while_another_works(site):
    site.install(squeue="", sbatch=f"{ACCEPT}; echo Illegal instruction > logs/fdepth-dask-$id.err")
    site.workers.append("worker0")
    with site.keeping(workers=2) as kept:
        wait_until(lambda: len(site.calls("sbatch")) > 6)
        assert "ends with: Illegal instruction" in kept.jobs().trouble


@pytest.mark.parametrize(
    ("kind", "commands", "message"),
    [
        (
            "lsf",
            {"bsub": "echo 'No such queue. Job not submitted.' >&2; exit 255"},
            "bsub rejected.*No such queue",
        ),
        ("slurm", {"sbatch": "echo 'Welcome to Stampede3'"}, "named no job"),
        ("slurm", {"squeue": ""}, "wrote no log.*read-only.*`directory`"),
        (
            "sge",
            {"qsub": "echo 412", "qstat": "echo '412 0.5 fdepth-das me Eqw 01/02/2026 10:00:00 1'"},
            "keep ending before they connect",
        ),
    ],
)
def test_jobs_that_bring_no_worker_end_the_cluster(kind, commands, message, site):
    site.install(**commands)
    with site.keeping(kind) as kept, pytest.raises(fd.RunError, match=message):
        wait_until(lambda: not kept.jobs())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("protocol", "options", "cure"),
    [
        ("tls", "--tls-ca-file=absent --tls-cert=absent --tls-key=absent", "cannot read its keys"),
        ("tcp", "--interface=absent0", "lacks the network interface"),
        ("tcp", "--death-timeout=2", "could not reach the scheduler"),
    ],
)
def test_the_log_of_a_real_worker_gets_its_cure(protocol, options, cure, tmp_path):
    with socket.socket() as deaf, (tmp_path / "log").open("w") as log:
        deaf.bind(("127.0.0.1", 0))
        scheduler = f"{protocol}://127.0.0.1:{deaf.getsockname()[1]}"
        worker = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler, *options.split()]
        subprocess.run(worker, stdout=log, stderr=log, timeout=100)
    assert cure in explain([tmp_path / "log"], sys.executable)
