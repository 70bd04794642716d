"""Run directories on file systems that have no locks, answer late, or are full."""

import errno
import fcntl
import json
import os
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest
from driving import BRIEF, ENDLESS, QUICK, SUBMIT, status, write_job
from helpers import COMMAND, record_of

import fdepth_dask as fd
from fdepth_dask.kinds import KINDS
from fdepth_dask.runs import directory as directory_module
from fdepth_dask.runs import locking
from fdepth_dask.runs.display import Display
from fdepth_dask.runs.output import Output
from fdepth_dask.runs.submission import Submission
from fdepth_dask.support.files import write_atomically

# It is filled once the run has begun: the plan would refuse a disk that is too small from the start.
FILLED = (
    "mount -t tmpfs -o {room} none out\n"
    "(cd out; while kill -0 $$ && [ ! -e job/work/units ]; do sleep 0.02; done; {fill}) 2> /dev/null &"
)


def failing(number):
    def fail(*arguments, **options):
        raise OSError(number, os.strerror(number))

    return fail


def directory_in(folder, fresh=False):
    return Submission([QUICK], KINDS, (), folder, fresh, Display(quiet=True)).directories[0]


@pytest.mark.parametrize("number", [524, errno.ENOLCK, errno.ENOSYS])
@pytest.mark.slow
def test_without_flock_a_killed_driver_blocks_nothing(number, run, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", failing(number))
    monkeypatch.setattr(locking, "_GATE_SECONDS", 0.1)
    path = run(QUICK).path
    driver = {"host": "elsewhere", "pid": 1, "since": 0}
    (path / "run.json").write_text(
        json.dumps(record_of(path) | {"state": "running", "driver": driver, "heartbeat": 0})
    )
    (path / locking.LOCK).write_text("1\nelsewhere\n")
    (path / locking.GATE).mkdir()
    assert len(run(QUICK, fresh=True).depths) == 93


def test_without_flock_one_of_several_drivers_gets_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", failing(errno.ENOLCK))
    rivals, write = [directory_in(tmp_path) for _ in range(3)], write_atomically
    monkeypatch.setattr(directory_module, "write_atomically", lambda *given: (time.sleep(0.1), write(*given)))
    with ExitStack() as stack, ThreadPoolExecutor(3) as pool:
        claims = [pool.submit(stack.enter_context, rival.claimed()) for rival in rivals]
        refusals = [str(claim.exception()) for claim in claims if claim.exception()]
    assert ["is being run by process" in refusal for refusal in refusals] == [True, True]


def test_flock_keeps_the_run_of_a_driver_that_has_fallen_silent(run, tmp_path):
    with locking.locked(run(QUICK).path), pytest.raises(fd.InputError, match="by another process"):
        run(QUICK, fresh=True)


def test_a_run_whose_end_could_not_be_recorded_resumes_in_the_same_process(run, tmp_path, monkeypatch):
    with (
        pytest.raises(fd.RunError),
        monkeypatch.context() as patch,
        directory_in(tmp_path / "runs").claimed(),
    ):
        patch.setattr(directory_module, "write_atomically", failing(errno.EDQUOT))
        raise fd.RunError
    assert run(QUICK).state == "done"


@pytest.mark.parametrize("method", ["read_text", "stat"])
def test_a_record_that_was_just_replaced_is_read_again(method, run, monkeypatch):
    path, real, stale = run(QUICK).path, getattr(Path, method), [True]

    def stale_at_first(file, *arguments, **options):
        if file == path / "run.json" and stale and stale.pop():
            failing(errno.ESTALE)()
        return real(file, *arguments, **options)

    monkeypatch.setattr(Path, method, stale_at_first)
    assert [found["state"] for found in status(path.parent)] == ["done"]
    assert not stale


@pytest.mark.slow
@pytest.mark.parametrize(
    ("limit", "message"),
    [
        (FILLED.format(room="nr_inodes=20000", fill="seq 20000 | xargs touch"), "can hold no more files"),
        (FILLED.format(room="size=300M", fill="cat /dev/zero > other"), "the disk is full"),
        ("ulimit -f 100", "ulimit -f"),
    ],
    ids=["files", "bytes", "size"],
)
def test_a_limit_is_called_by_its_name(limit, message, tmp_path):
    write_job(tmp_path, ENDLESS | {"data": BRIEF["data"]}).parent.mkdir()
    private = ["unshare", "--map-root-user", "--mount"]
    if (
        not shutil.which("unshare")
        or subprocess.run([*private, "mount", "-t", "tmpfs", "none", tmp_path]).returncode
    ):
        pytest.skip("this machine cannot mount a private file system")
    script = ["sh", "-c", f'{limit}\nexec "$@"', "sh", COMMAND, *map(str, SUBMIT)]
    result = subprocess.run([*private, *script], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode and message in result.stderr and "Traceback" not in result.stderr, result.stderr


def test_a_quota_may_be_one_of_files(run, monkeypatch):
    monkeypatch.setattr(Output, "write_results", failing(errno.EDQUOT))
    with pytest.raises(fd.RunError, match=r"quota .* the number of files.* resume"):
        run(QUICK)
