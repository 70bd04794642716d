"""What reaches the user's terminal, and what happens when it goes away."""

import io
import json
import os
import pty
import signal
import subprocess
import sys

import pytest
from driving import BRIEF, QUICK, SUBMIT, status, write_job
from support import COMMAND

import fdepth_dask as fd
from fdepth_dask.run.display import Display
from fdepth_dask.run.submission import Submission, Where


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

    submission = Submission([QUICK | {"name": name} for name in "ab"], (), tmp_path, False, Display(True))
    submission.run(Where(client=client), show)
    assert [found["state"] for found in status(tmp_path)] == ["done", "done"]
    assert [*map(str, submission.failures)] == ["a cannot be shown", "b cannot be shown"]
