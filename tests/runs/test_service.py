"""Real processes that are killed, interrupted and refused."""

import json
import os
import re
import signal
import socket
import ssl
import stat
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from distributed import LocalCluster
from driving import BRIEF, ENDLESS, QUICK, SUBMIT, computed, status, write_job
from helpers import (
    COMMAND,
    REPOSITORY,
    all_ended,
    command,
    descendants,
    in_process,
    record_of,
    saved_units,
    started,
    wait_until,
    workers_of,
)

import fdepth_dask as fd
from fdepth_dask.runs import cluster_driver

JOBS = {
    "summary.csv": {
        "kind": "study",
        "name": "job",
        "data": {"dataset": "growth"},
        "split": {"scheme": "holdout", "train": 30, "replications": 500},
    },
    "depths.csv": BRIEF,
}


@pytest.mark.slow
@pytest.mark.parametrize("table", JOBS)
def test_kills_and_a_truncated_unit_lose_nothing(table, run, tmp_path):
    directory = write_job(tmp_path, JOBS[table])
    with started(*SUBMIT, cwd=tmp_path) as driver:
        wait_until(lambda: len(saved_units(directory)) >= 2)
        workers_of(driver)[0].kill()
        count = len(saved_units(directory))
        wait_until(lambda: len(saved_units(directory)) >= count + 3)
        family = descendants(driver)
        driver.kill()
        all_ended(family)
    assert (status(directory)["state"], status(directory)["error"]) == ("failed", "its driver died")
    *whole, cut = sorted(saved_units(directory), key=lambda unit: unit.stat().st_mtime)
    cut.write_bytes(cut.read_bytes()[:-30])
    resumed = command(*SUBMIT[:-1], 1, cwd=tmp_path)
    assert resumed.returncode == 0, resumed.stderr
    undisturbed = run(JOBS[table])
    progress, total = (
        record_of(directory)["progress"],
        record_of(undisturbed.path)["progress"]["units_computed"],
    )
    assert progress["units_reused"] >= len(whole)  # and more that they had absorbed
    assert progress["units_reused"] + progress["units_computed"] == total
    assert (directory / table).read_bytes() == (undisturbed.path / table).read_bytes()


def test_a_damaged_chunk_of_a_matrix_is_written_again(run, monkeypatch, tmp_path):
    job = {"kind": "pairwise", "data": {"dataset": "growth"}, "block_size": 40}
    with monkeypatch.context() as patch:
        # So that the run fails just before its report.
        patch.setattr(cluster_driver.ClusterDriver, "_await_report", None)
        with pytest.raises(fd.RunError, match="resume"):
            run(job)
    chunks = tmp_path / "runs" / "pairwise" / "work" / "results.zarr" / "distance" / "c"
    (chunks / "2" / "0").write_bytes(b"short")
    (chunks / "1" / "1").unlink()
    done = run(job)
    assert record_of(done.path)["progress"]["units_computed"] == 2
    assert (
        abs(done.results["distance"].values - fd.pairwise_distances(fd.load_dataset("growth"))).max() < 1e-10
    )


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_ends_cleanly_and_only_loopback_is_listened_on(number, tmp_path):
    directory = write_job(tmp_path, ENDLESS)
    with started(*SUBMIT, cwd=tmp_path) as driver:
        wait_until(lambda: len(saved_units(directory)) >= 2)
        family = descendants(driver)
        sockets = [
            found for process in (psutil.Process(driver.pid), *family) for found in process.net_connections()
        ]
        assert {found.laddr.ip for found in sockets if found.status == "LISTEN"} == {"127.0.0.1"}
        # A terminal sends Ctrl-C to the whole group.
        (os.killpg if number == signal.SIGINT else os.kill)(driver.pid, number)
        _, errors = driver.communicate(timeout=60)
    assert driver.returncode == 130
    (line,) = (line for line in errors.splitlines() if not line.startswith(("Dashboard", "To open", "job: ")))
    assert re.fullmatch(
        r"Interrupted at \d+%\. Finished work is saved: submit the job again to resume\.", line
    )
    assert status(directory)["state"] == "cancelled"
    all_ended(family)


@pytest.mark.slow
def test_detach_status_and_cancel(tmp_path):
    directory = write_job(tmp_path, ENDLESS)
    assert command(*SUBMIT, "--detach", cwd=tmp_path).stdout == "out/job\n"
    driver = psutil.Process(status(directory)["driver"]["pid"])
    try:
        wait_until(lambda: computed(directory))
        assert "running at" in in_process("status", directory.parent).stdout
        assert status(directory)["dashboard"].startswith("http://127.0.0.1:")
        with pytest.raises(fd.InputError, match=f"is being run by process {driver.pid}"):
            fd.submit(ENDLESS, out=directory.parent, fresh=True)
        family = [driver, *driver.children(recursive=True)]
    finally:
        cancelled = in_process("cancel", directory)
    assert "cancelled" in cancelled.stdout
    all_ended(family)
    assert saved_units(directory)
    assert "Cancelled" in (directory / "run.log").read_text()


@pytest.mark.slow
def test_workers_that_keep_dying_end_the_run(tmp_path):
    directory = write_job(
        tmp_path,
        {
            "kind": "depth",
            "name": "job",
            "data": {"simulate": {"model": "cgp3", "per_class": 3000}},
            "depths": [{"name": "kfsd", "bandwidth": 1}],
        },
    )
    with started(*SUBMIT[:-1], 1, cwd=tmp_path) as driver:
        wait_until(lambda: (directory / "work" / "units").exists())

        def kill_what_grows():
            # As the kernel's out-of-memory killer would.
            for child in descendants(driver) if driver.poll() is None else ():
                with suppress(psutil.NoSuchProcess):
                    if child.ppid() != driver.pid and child.memory_info().rss > 220e6:
                        child.kill()
            return driver.poll() is not None

        wait_until(kill_what_grows)
        errors = driver.stderr.read()
    assert (driver.returncode, "--memory-limit" in errors, "resume" in errors) == (1, True, True)


@pytest.mark.slow
def test_a_standing_cluster_takes_only_clients_with_its_keys(tmp_path):
    directory = write_job(tmp_path, QUICK)
    (tmp_path / "local.yaml").write_text("kind: local\nworkers: 1\ndashboard: none\n")
    with started("cluster", "local.yaml", cwd=tmp_path) as cluster:
        path = Path(cluster.stdout.readline().strip())
        described = json.loads(path.read_text())
        assert [stat.S_IMODE(Path(file).stat().st_mode) for file in (path.parent, described["key"])] == [
            0o700,
            0o600,
        ]
        context = ssl.create_default_context(cafile=described["certificate"])
        context.check_hostname, context.verify_flags = False, ssl.VERIFY_DEFAULT
        address = ("127.0.0.1", int(described["address"].rpartition(":")[2]))
        with (
            pytest.raises((ssl.SSLError, ConnectionError)),
            context.wrap_socket(socket.create_connection(address, 20)) as stranger,
        ):
            if not stranger.recv(1):
                raise ConnectionResetError
        keyless = in_process(
            "submit", tmp_path / "job.yaml", "--out", directory.parent, "--scheduler", described["address"]
        )
        assert (keyless.exit_code, "needs its keys" in keyless.stderr) == (1, True)
        for _ in range(2):
            assert (
                in_process(
                    "submit", tmp_path / "job.yaml", "--out", directory.parent, "--scheduler", path, "--fresh"
                ).exit_code
                == 0
            )
            assert record_of(directory)["progress"]["units_computed"] > 0
        family = descendants(cluster)
    all_ended(family)
    assert not path.parent.exists()


@pytest.mark.slow
@pytest.mark.parametrize(("hard", "message"), [(1024, ""), (110, "open files, and this machine allows 110")])
def test_the_limit_on_open_files_is_raised_or_named(hard, message, tmp_path):
    write_job(tmp_path, QUICK)
    limited = ["sh", "-c", f'ulimit -Sn 30; ulimit -Hn {hard}; exec "$@"', "sh", COMMAND, *map(str, SUBMIT)]
    result = subprocess.run(limited, cwd=tmp_path, capture_output=True, text=True, timeout=100)
    assert (result.returncode, message in result.stderr) == (2 if message else 0, True), result.stderr


def test_a_home_that_cannot_be_written_has_a_cure(tmp_path, monkeypatch):
    write_job(tmp_path, QUICK)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "job.yaml"))
    result = in_process("cluster", REPOSITORY / "cluster" / "local.yaml")
    assert (result.exit_code, "Set `directory`" in result.stderr) == (2, True)


def test_no_workers_in_time(tmp_path):
    write_job(tmp_path, QUICK)
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        (tmp_path / "scheduler.json").write_text(
            json.dumps({"address": cluster.scheduler_address, "wait": 1})
        )
        result = in_process(
            "submit", tmp_path / "job.yaml", "--out", tmp_path, "--scheduler", tmp_path / "scheduler.json"
        )
    assert (result.exit_code, "no worker came within 1 s" in result.stderr) == (1, True)


@pytest.mark.slow
def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        f"import fdepth_dask as fd\nprint(len(fd.submit({QUICK}, workers=1, quiet=True).depths), __file__)\n"
    )
    result = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (result.stdout, result.stderr) == (f"93 {tmp_path / 'script.py'}\n", "")


def test_help_imports_nothing_heavy():
    code = (
        "import sys, fdepth_dask.cli as cli; cli.main(['--help'], standalone_mode=False); print(*sys.modules)"
    )
    output = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "submit" in output
    assert not {"numpy", "dask", "pydantic", "rich"} & set(output)
