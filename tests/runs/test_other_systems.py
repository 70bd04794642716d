"""What Windows and unusual disks do, imitated."""

import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from helpers import REPOSITORY, in_process, record_of, wait_until, write_curves
from threadpoolctl import threadpool_info, threadpool_limits

import fdepth_dask as fd
from fdepth_dask.cli import main
from fdepth_dask.curves import clock_changes
from fdepth_dask.curves.simulate import Simulation
from fdepth_dask.numerics.compiled import CompiledLoop
from fdepth_dask.support import files, shells
from fdepth_dask.support.blas import single_threaded_blas
from fdepth_dask.support.places import local_path

VALUES = np.random.default_rng(0).normal(size=(12, 5))


@pytest.fixture
def ask(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(files, "_PAUSES", (0, 0))
    write_curves(tmp_path / "x.csv", VALUES)
    return lambda *options: in_process("depth", "x.csv", "--name", "x", "--depth", "mbd", *options)


def hold_open(monkeypatch, name, refusals):
    """Windows refuses to replace a file that another process has open."""
    replace = os.replace

    def refusing(source, target):
        if Path(target).name == name and next(refusals):
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)


def test_a_look_at_the_record_does_not_fail_the_run(ask, monkeypatch):
    hold_open(monkeypatch, "run.json", iter([True, False] * 100))
    assert ask().exit_code == 0


def test_a_table_that_is_open_is_named_and_the_earlier_run_stays(ask, monkeypatch):
    ask()
    hold_open(monkeypatch, "depths.csv", iter(lambda: True, None))
    result = ask("--depth", "fmd")
    assert (result.exit_code, "depths.csv: cannot be replaced" in result.stderr) == (2, True)
    assert (record_of(Path("runs/x"))["state"], [*fd.open_run("runs/x").depths]) == ("done", ["id", "mbd"])


def test_other_line_ends_are_no_edit(ask):
    ask()
    job = Path("runs/x/job.yaml")
    job.write_bytes(job.read_bytes().replace(b"\n", b"\r\n"))
    assert (ask("--depth", "fmd").exit_code, [*job.parent.glob("job-edited*")]) == (0, [])


def test_a_disk_without_hard_links(ask, monkeypatch):
    def refuse(*arguments, **options):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "link", refuse)
    assert ask().exit_code == 0


@pytest.mark.slow
def test_detach_knows_its_child_behind_a_launcher(tmp_path, monkeypatch):
    launcher = tmp_path / "python"
    launcher.write_text(f'#!/bin/sh\n{sys.executable} "$@"\nexit $?\n')
    launcher.chmod(0o755)
    arguments = [
        "submit",
        str(REPOSITORY / "jobs/phoneme.yaml"),
        "--out",
        str(tmp_path),
        "--workers",
        "1",
        "--detach",
    ]
    monkeypatch.setattr(sys, "argv", ["fdepth-dask", *arguments])
    monkeypatch.setattr(sys, "executable", str(launcher))
    assert "in the background" in in_process(*arguments).stderr
    assert "cancelled" in in_process("cancel", tmp_path / "phoneme").stdout
    wait_until(lambda: record_of(tmp_path / "phoneme")["state"] != "running")


def test_click_leaves_patterns_alone_and_submit_fills_them_in(tmp_path, monkeypatch):
    import click

    seen = {}
    monkeypatch.setattr(click.Group, "main", lambda self, **options: seen.update(options))
    main.main()
    assert seen == {"windows_expand_args": False}
    assert shells.expanded([f"{REPOSITORY}/cluster/s*.yaml", "no*"])[-2:] == [
        f"{REPOSITORY}/cluster/slurm.yaml",
        "no*",
    ]


def test_commands_are_quoted_for_cmd_and_devices_are_no_names(ask, monkeypatch):
    assert ask("--name", "con").exit_code == 0
    from fdepth_dask.jobs import entries

    class Windows:
        platform = "win32"

    for module in (shells, entries):
        monkeypatch.setattr(module, "sys", Windows)
    assert shells.command_line(["C:\\a", "b c\\", "x&y", 'q"']) == 'C:\\a "b c\\\\" "x&y" "q"""'
    assert "for a device" in ask("--name", "con").stderr


def test_folders_are_in_one_order_whatever_their_separator(tmp_path, monkeypatch):
    for folder in ("a", "aB", "a1"):
        (tmp_path / folder).mkdir()
        np.savetxt(tmp_path / folder / f"{folder}.txt", VALUES[0])
    from fdepth_dask.io.formats import folders

    class WindowsLike(type(Path())):
        def as_posix(self):
            return super().__str__()

        def __fspath__(self):
            return self.as_posix()

        def __str__(self):
            return self.as_posix().replace("/", "\\")

    monkeypatch.setattr(folders, "Path", WindowsLike)
    assert [path.stem for path in folders.files_in(str(tmp_path), None)] == ["a", "a1", "aB"]


def test_a_url_of_a_drive():
    assert [*map(local_path, ("file:///C:/my%20x", "file:///tmp/x", "C:/x"))] == ["C:/my x", "/tmp/x", "C:/x"]


def test_zones_before_1970_need_no_timestamp_of_the_system(monkeypatch):
    class WithoutThePast(datetime):
        @classmethod
        def fromtimestamp(cls, *arguments):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(clock_changes, "datetime", WithoutThePast)
    assert clock_changes.utc_offset("America/New_York", -3e8) == -4 * 3600


def test_batch_scripts_need_no_pwd_and_scipys_blas_keeps_to_one_thread():
    script = """
import sys, numpy, threadpoolctl
from fdepth_dask.support.blas import single_threaded_blas
threads = lambda: [own["num_threads"] for own in threadpoolctl.threadpool_info() if own["user_api"] == "blas"]
(usual,) = threads()
with single_threaded_blas:
    import scipy.linalg
    assert set(threads()) == {1}
assert set(threads()) == {usual}
with single_threaded_blas:
    assert set(threads()) == {1}
import fdepth_dask.cluster.scripts
sys.modules["pwd"] = None
import fdepth_dask.cluster.batch
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_a_cache_of_numba_that_cannot_be_written(monkeypatch):
    from numba.core.caching import Cache

    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Cache, "save_overload", full)
    assert CompiledLoop(lambda number: number + 1)(1) == 2


def test_simulated_curves_do_not_depend_on_the_threads_of_blas():
    drawn = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            drawn.append(Simulation("cgp3", per_class=900).stream(0).load().values)
    np.testing.assert_array_equal(*drawn)


def test_blas_is_held_to_one_thread_from_any_thread():
    def threads_in_a_task():
        with single_threaded_blas:
            return {own["num_threads"] for own in threadpool_info() if own["user_api"] == "blas"}

    with threadpool_limits(2), ThreadPoolExecutor(1) as pool:
        assert threads_in_a_task() == pool.submit(threads_in_a_task).result() == {1}
