"""Helpers that tests of several layers share."""

import csv
import gc
import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from click.testing import CliRunner

import fdepth_dask as fd
from fdepth_dask.cli import main

REPOSITORY = Path(__file__).resolve().parents[1]
SHARED_DATA = REPOSITORY.parent / "shared" / "data"
COMMAND = str(Path(sys.executable).with_name("fdepth-dask"))

needs_shared_data = pytest.mark.skipif(not SHARED_DATA.is_dir(), reason="the public data files are absent")
# A script for a page: the texts that reach beyond their figure or the window.
CUT_OFF_TEXTS = """[...document.querySelectorAll('figure svg text')].filter(text => {
    const own = text.getBoundingClientRect(), figure = text.closest('svg').getBoundingClientRect();
    return own.left < Math.max(0, figure.left) - 2 || own.right > Math.min(innerWidth, figure.right) + 2;
}).map(text => text.textContent)"""


def command(*arguments, cwd=None, env=None, timeout=200):
    """Run the installed command as a user would."""
    return subprocess.run(
        [COMMAND, *map(str, arguments)], cwd=cwd, env=env, capture_output=True, text=True, timeout=timeout
    )


DEPTHS = ["fmd", "hmd", "rtd", "idd", "mbd", "fsd", "kfsd"]
SHAPES = ["walks", "ties", "duplicates", "nearly-equal", "offset", "clusters", "outlier"]


def awkward_curves(shape, count, points, seed):
    """Random curves with one of the features that break naive formulas."""
    random = np.random.default_rng(seed)
    curves = random.normal(size=(count, points)).cumsum(axis=1)
    copies, originals = (
        random.integers(2, max(count, 3), size=count // 2),
        random.integers(count, size=count // 2),
    )
    if shape == "ties":
        curves = random.integers(-2, 3, size=(count, points)).astype(float)
        curves[0] = 3
    elif shape == "duplicates" and count > 2:
        curves[copies] = curves[originals]
    elif shape == "nearly-equal" and count > 2:
        curves[copies] = curves[originals] + 1e-9 * random.normal(size=(len(copies), points))
    elif shape == "offset":
        curves += 1e8
    elif shape == "clusters":
        curves += 1e5 * random.integers(2, size=(count, 1))
    elif shape == "outlier":
        curves[0] *= 1e9
    return curves


def expected_table(name):
    return pd.read_csv(REPOSITORY / "tests" / "expected" / "more" / f"{name}.csv", index_col=0)


def multi40():
    table = expected_table("multi40.curves")
    values = table.iloc[:, 1:].to_numpy().reshape(40, -1, 3)
    return fd.Curves(values, table["time"].unique(), table.index.unique(), channels=[*table.columns[1:]])


def uneven_grid(points, seed):
    return np.random.default_rng(seed).uniform(0.1, 3, points).cumsum()


def in_process(*arguments):
    """The command without a new process, for what starts no cluster. It must never end in a traceback."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)}
    try:
        return CliRunner().invoke(main, [*map(str, arguments)], catch_exceptions=False)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        gc.unfreeze()


def write_curves(path, values, labels=None, grid=None, ids=None):
    """The plain CSV. Returns its path as text."""
    grid = range(values.shape[1]) if grid is None else grid
    ids = [f"c{index}" for index in range(len(values))] if ids is None else ids
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["id", *(["label"] if labels is not None else []), *grid])
        for index, row in enumerate(values.tolist()):
            writer.writerow([ids[index], *([labels[index]] if labels is not None else []), *row])
    return str(path)


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the awaited state never came"
        time.sleep(0.03)
    return result


def record_of(directory):
    path = directory / "run.json"
    return json.loads(path.read_text()) if path.exists() else {}


def saved_units(directory):
    return sorted(unit for unit in directory.glob("work/units/*/*.npz") if unit.parent.name != "folds")


@contextmanager
def started(*arguments, cwd, **options):
    """The command in the background, in a process group of its own that is ended afterwards."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [COMMAND, *map(str, arguments)], cwd=cwd, start_new_session=True, **pipes, **options
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                process.terminate()
                with suppress(subprocess.TimeoutExpired):
                    process.wait(30)
                process.kill()


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def workers_of(process):
    """The processes below a driver that listen on a socket."""
    return [
        child for child in descendants(process) if any(c.status == "LISTEN" for c in child.net_connections())
    ]


def all_ended(processes):
    def ended(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    return wait_until(lambda: all(map(ended, processes)), 30)
