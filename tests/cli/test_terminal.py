"""What reaches the user's terminal, and what happens when it goes away."""

import io
import json
import os
import pty
import signal
import subprocess
import sys

import psutil
import pytest
from driving import BRIEF, ENDLESS, QUICK, SUBMIT, status, write_job
from helpers import COMMAND, REPOSITORY, in_process, started, wait_until

import fdepth_dask as fd
from fdepth_dask.kinds import KINDS
from fdepth_dask.runs.cluster_choice import ClusterChoice
from fdepth_dask.runs.display import Display
from fdepth_dask.runs.submission import Submission


@pytest.mark.slow
def test_a_closed_pipe_costs_no_run(client, tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.yaml").write_text(json.dumps(QUICK | {"name": name}))
    reading, writing = os.pipe()
    os.close(reading)
    result = subprocess.run(
        [COMMAND, "submit", "a.yaml", "b.yaml", "--scheduler", client.scheduler.address],
        cwd=tmp_path,
        stdout=writing,
        stderr=writing,
        env=os.environ | {"PYTHONUNBUFFERED": ""},
    )
    os.close(writing)
    assert [found["state"] for found in status(tmp_path / "runs")] == ["done", "done"]
    assert result.returncode == 0


@pytest.mark.slow
def test_a_lost_terminal_costs_no_run(tmp_path):
    directory, (screen, terminal) = write_job(tmp_path, BRIEF), pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    with subprocess.Popen([COMMAND, *map(str, SUBMIT)], cwd=tmp_path, process_group=0, **streams) as driver:
        os.close(terminal)
        shown = b""
        while b"%" not in shown:
            shown += os.read(screen, 1000)
        os.close(screen)
        os.killpg(driver.pid, signal.SIGHUP)  # as the shell does
    assert (status(directory)["state"], driver.returncode) == ("done", 0)


def test_a_broken_standard_error_costs_no_run_in_python(client, tmp_path, monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with (
        io.TextIOWrapper(io.FileIO(writing, "w"), write_through=True) as broken,
        monkeypatch.context() as patch,
    ):
        patch.setattr(sys, "stderr", broken)
        assert fd.submit(QUICK, client, out=tmp_path).state == "done"


def test_failing_to_show_one_run_does_not_fail_the_next(client, tmp_path):
    def show(path):
        raise fd.InputError(f"{path.name} cannot be shown")

    submission = Submission(
        [QUICK | {"name": name} for name in "ab"], KINDS, (), tmp_path, False, Display(True)
    )
    submission.run(ClusterChoice(client=client), show)
    assert [found["state"] for found in status(tmp_path)] == ["done", "done"]
    assert [*map(str, submission.failures)] == ["a cannot be shown", "b cannot be shown"]


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_while_the_cluster_starts_prints_one_line(number, tmp_path):
    write_job(tmp_path, ENDLESS)
    with started(*SUBMIT, cwd=tmp_path) as driver:
        # The scheduler listens well before its workers are up.
        wait_until(lambda: any(c.status == "LISTEN" for c in psutil.Process(driver.pid).net_connections()))
        (os.killpg if number == signal.SIGINT else os.kill)(driver.pid, number)
        _, errors = driver.communicate(timeout=100)
    lines = [line for line in errors.splitlines() if not line.startswith(("Dashboard", "To open"))]
    assert ([line[:12] for line in lines], driver.returncode) == (["Interrupted."], 130)


def test_no_logger_of_dask_reaches_the_terminal():
    # In a process of its own, where Dask has attached its handlers to the real standard error.
    code = """
import distributed, logging
from fdepth_dask.cluster.logs import dask_warnings_to, quiet_dask
with quiet_dask(), dask_warnings_to(print):
    for name in ("tornado.application", "distributed.client", "distributed.gc", "bokeh.server"):
        logging.getLogger(name).error("fault")
"""
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (result.stdout.count("fault"), result.stderr) == (4, "")


def test_notes_name_flags_for_a_command_and_keys_for_python():
    path = REPOSITORY / "tests/inputs/exports/header_rows_names_lost.csv"
    assert "Set `--header-rows` to change" in in_process("info", path).stderr
    with pytest.warns(fd.DepthWarning) as notes:
        fd.read(path)
    assert any("Set `header_rows` to change" in str(note.message) for note in notes)
