"""The scripts for each batch system, and what may go into them."""

import os
import shlex
import subprocess
from itertools import pairwise

import pytest
from helpers import REPOSITORY, command, in_process, wait_until

import fdepth_dask as fd
from fdepth_dask.cluster.connection import dashboard_directions

JOB = REPOSITORY / "jobs" / "depth.yaml"


def dry_run(tmp_path, kind, extra=""):
    """With the example file of this kind, whose keys `extra` replaces."""
    keys = tuple(line.partition(":")[0] + ":" for line in extra.splitlines())
    lines = (REPOSITORY / "cluster" / f"{kind}.yaml").read_text().splitlines()
    (path := tmp_path / "cluster.yaml").write_text(
        "\n".join([*(line for line in lines if not line.startswith(keys)), extra])
    )
    return in_process("submit", JOB, "--cluster", path, "--dry-run", "--out", tmp_path)


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        ("slurm", ["#SBATCH -p long", "#SBATCH -A p-1", "#SBATCH --mem=4G", "#SBATCH -t 01:00:00"]),
        (
            "pbs",
            [
                "#PBS -q long",
                "#PBS -S /bin/bash",
                "#PBS -V",
                "#PBS -A p-1",
                "#PBS -l select=1:ncpus=1:mem=3815MB",
                "#PBS -l walltime=01:00:00",
            ],
        ),
        (
            "sge",
            [
                "#$ -q long",
                "#$ -P p-1",
                "#$ -l mem_free=3814M",
                "#$ -S /bin/bash",
                "#$ -V",
                "#$ -l h_rt=01:00:00",
            ],
        ),
        ("lsf", ["#BSUB -q long", '#BSUB -P "p-1"', "#BSUB -n 1", "#BSUB -W 1:00"]),
    ],
)
def test_scripts(kind, lines, tmp_path):
    result = dry_run(
        tmp_path,
        kind,
        "queue: long\naccount: p-1\npython: /opt/my env/$(python)\nprologue: [module load x]\n",
    )
    script = result.stdout[result.stdout.index("#!") :]
    assert {*lines, "module load x"} <= set(script.splitlines())
    assert subprocess.run(["bash", "-n"], input=script, text=True).returncode == 0
    words = shlex.split(script.strip().splitlines()[-1])
    assert (words[0], words[3]) == ("/opt/my env/$(python)", "tls://SCHEDULER:PORT")
    following = dict(pairwise(words))
    assert (following["--dashboard-address"], following["--lifetime"]) == ("127.0.0.1:0", "3000s")
    assert following["--tls-key"].endswith("key.pem")


@pytest.mark.parametrize(
    ("kind", "extra", "line"),
    [
        ("slurm", "walltime: 2-00:00:00", "#SBATCH -t 48:00:00"),
        ("pbs", "walltime: 1-12", "#PBS -l walltime=36:00:00"),
        ("lsf", "walltime: 0-01:30", "#BSUB -W 1:30"),
        ("lsf", "memory: 2GB", '#BSUB -R "rusage[mem=2000]"'),
        ("sge", "cores: 4", "#$ -pe smp 4"),
    ],
)
def test_requests(kind, extra, line, tmp_path, monkeypatch):
    monkeypatch.setenv("LSF_ENVDIR", str(tmp_path))  # without an lsf.conf, rusage counts MB
    assert line in dry_run(tmp_path, kind, extra).stdout.splitlines()


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("walltime: 1-00:61", "DAYS-HH:MM:SS"),
        ("queue: a; touch x", "goes into a shell script"),
        ('directives: ["-x\\ntouch x"]', "must be one line"),
        ("acount: a", "Did you mean 'account'"),
        ("resources: a=1", "takes no resources"),
        ("directory: /tmp/a b", "cannot name this path safely"),
    ],
)
def test_bad_cluster_files(extra, message, tmp_path):
    result = dry_run(tmp_path, "slurm", extra)
    assert (result.exit_code, message in result.stderr) == (2, True)


@pytest.mark.parametrize("unit", ["GB", '"GB"', "'G' # the site's"])
def test_lsf_follows_the_unit_of_its_site(unit, tmp_path, monkeypatch):
    monkeypatch.setenv("LSF_ENVDIR", str(tmp_path))
    (tmp_path / "lsf.conf").write_text(f"LSF_UNIT_FOR_LIMITS={unit}\n")
    assert {'#BSUB -R "rusage[mem=4]"', "#BSUB -M 4"} <= set(dry_run(tmp_path, "lsf").stdout.splitlines())


def test_a_pbs_job_logs_while_it_runs(tmp_path):
    script = dry_run(tmp_path, "pbs", f"directory: {tmp_path}\npython: echo").stdout
    (tmp_path / "cluster-XXXXXXXX").mkdir()
    subprocess.run(["bash"], input=script[script.index("#!") :], text=True, env={"PBS_JOBID": "12.head"})
    assert "tls://SCHEDULER" in (tmp_path / "cluster-XXXXXXXX/12.log").read_text()


@pytest.mark.servers
@pytest.mark.skipif("SGE_HOME" not in os.environ, reason="needs the Grid Engine of .ci/sge.sh")
def test_a_real_grid_engine_runs_a_job(tmp_path):
    (tmp_path / "sge.yaml").write_text(
        "kind: sge\nworkers: 2\nmemory: 1GB\nwalltime: 00:10:00\nhost: 127.0.0.1\nwait: 2m"
    )
    done = command("submit", JOB, "--cluster", "sge.yaml", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert len(fd.open_run(tmp_path / "runs/depth").depths) > 0
    wait_until(lambda: not subprocess.check_output(["qstat", "-u", "root"]))


def test_the_users_own_requests_stand_alone(tmp_path):
    assert dry_run(tmp_path, "sge", "cores: 4\ndirectives: [-pe threads 4]").stdout.count("-pe") == 1
    assert dry_run(tmp_path, "lsf", "directives: ['-R rusage[mem=9]']").stdout.count("rusage") == 1
    too_few = dry_run(tmp_path, "sge", "cores: 4\ndirectives: [-pe threads 2]")
    assert (too_few.exit_code, "`-pe threads 4`" in too_few.stderr) == (2, True)


@pytest.mark.parametrize(
    ("variables", "keys", "plan"),
    [
        ({"TASKS_PER_NODE": "4(x2),2", "MEM_PER_NODE": "8000"}, "", "10 worker(s) of 1 core(s) and 2.1 GB"),
        (
            {"TASKS_PER_NODE": "4(x2),2", "MEM_PER_CPU": "1000"},
            "cores: 2",
            "5 worker(s) of 2 core(s) and 2.1 GB",
        ),
        (
            {"TASKS_PER_NODE": "1(x3)", "MEM_PER_NODE": "8000"},
            "workers: 6",
            "6 worker(s) of 1 core(s) and 4.2 GB",
        ),
        ({"TASKS_PER_NODE": "1(x3)"}, "workers: 11", "room for 10 worker(s)"),
    ],
)
def test_the_size_of_an_allocation(variables, keys, plan, tmp_path, monkeypatch):
    for name, value in (variables | {"JOB_ID": "1", "JOB_CPUS_PER_NODE": "4(x2),2"}).items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    (tmp_path / "cluster.yaml").write_text(f"kind: slurm-allocation\n{keys}")
    assert plan in in_process("submit", JOB, "--cluster", tmp_path / "cluster.yaml", "--dry-run").output


def test_the_local_file_and_bad_options(tmp_path):
    assert "2 worker(s) of 1 core(s) and 2.0 GB" in dry_run(tmp_path, "local").stdout
    result = in_process("submit", JOB, "--dry-run", "--memory-limit", "lots")
    assert (result.exit_code, "--memory-limit: " in result.stderr) == (2, True)


def test_the_tunnel_line_is_for_remote_hosts(monkeypatch):
    for name in ("SSH_CONNECTION", "SLURM_JOB_ID"):
        monkeypatch.delenv(name, raising=False)
    assert len(dashboard_directions("http://127.0.0.1:8790/status")) == 1
    for name, value in (("SLURM_JOB_ID", "1"), ("SLURM_SUBMIT_HOST", "login"), ("LOGNAME", "me")):
        monkeypatch.setenv(name, value)
    assert dashboard_directions("http://127.0.0.1:8790/status", "node")[1].endswith(
        "ssh -N -L 8790:127.0.0.1:8790 -J me@login me@node"
    )
