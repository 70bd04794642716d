"""Run directories on file systems that have no locks, answer late, or are full."""

import errno
import fcntl
import json
import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest
from driving import QUICK, status
from support import record_of

import fdepth_dask as fd
from fdepth_dask import results
from fdepth_dask.run import locking
from fdepth_dask.run.display import Display
from fdepth_dask.run.submission import Submission


def failing(number):
    def fail(*arguments, **options):
        raise OSError(number, os.strerror(number))

    return fail


def directory_in(folder, fresh=False):
    return Submission([QUICK], (), folder, fresh, Display(quiet=True)).directories[0]


@pytest.mark.parametrize("number", [524, errno.ENOLCK, errno.ENOSYS])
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
    rivals, write = [directory_in(tmp_path) for _ in range(3)], results.write_atomically
    monkeypatch.setattr(results, "write_atomically", lambda *given: (time.sleep(0.1), write(*given)))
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
        patch.setattr(results, "write_atomically", failing(errno.EDQUOT))
        raise fd.RunError
    assert run(QUICK).state == "done"


@pytest.mark.parametrize("method", ["read_text", "stat"])
def test_a_record_that_was_just_replaced_is_read_again(method, run, monkeypatch):
    path, real, stale = run(QUICK).path, getattr(Path, method), [True, True]

    def stale_at_first(file, *arguments, **options):
        if file == path / "run.json" and stale and stale.pop():
            failing(errno.ESTALE)()
        return real(file, *arguments, **options)

    monkeypatch.setattr(Path, method, stale_at_first)
    assert [found["state"] for found in status(path.parent)] == ["done"]
    assert not stale
