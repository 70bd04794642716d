"""A question of a few seconds is answered without a cluster."""

import subprocess
import sys

import numpy as np
import pytest
from helpers import awkward_curves, in_process, record_of, write_curves

import fdepth_dask as fd
from fdepth_dask.engine.runners.threads import usable_cores
from fdepth_dask.kinds import KINDS
from fdepth_dask.runs.display import Display
from fdepth_dask.runs.report_process import ReportProcess
from fdepth_dask.runs.submission import Submission


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_curves(tmp_path / "curves.csv", awkward_curves("walks", 60, 12, 0), ["a", "b"] * 30)


def test_the_run_is_that_of_a_cluster(file, client, tmp_path):
    arguments = ("depth", file, "--landmarks", 20)
    here = in_process(*arguments, "--out", "here")
    there = in_process(*arguments, "--out", "there", "--scheduler", client.scheduler.address)
    assert ("Dashboard" in here.stderr, "Dashboard" in there.stderr) == (False, True)
    first, second = (fd.open_run(tmp_path / out / "curves-depth") for out in ("here", "there"))
    assert first.to_frame().equals(second.depths)
    assert first.notes == second.notes != []
    assert {path.name for path in first.path.iterdir()} == {path.name for path in second.path.iterdir()}
    assert record_of(first.path).keys() == record_of(second.path).keys()


@pytest.mark.slow
def test_it_does_not_even_import_the_scheduler(file):
    asked = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "fdepth_dask", "outliers", file],
        capture_output=True,
        text=True,
    )
    assert asked.returncode == 0
    assert " distributed\n" not in asked.stderr


def test_a_long_plan_is_left_to_a_cluster(tmp_path):
    curves = np.random.default_rng(0).normal(size=(20_000, 5))
    job = {"kind": "depth", "data": curves, "depths": ["kfsd"]}
    submission = Submission([job], KINDS, (), tmp_path, False, Display(quiet=True))
    assert not submission.run_here_if_brief(print, ReportProcess())
    assert not list(tmp_path.iterdir())


REPORTING = """
import os, sys
from fdepth_dask.runs.report_process import report_process

def tell():
    print("here" if os.getpid() == command else "there", "matplotlib" in sys.modules, flush=True)

command = os.getpid()
with report_process() as reporter:
    for write in (tell, sys.exit, tell):
        reporter.start(write)
        print(reporter.has_written(), flush=True)
"""


@pytest.mark.skipif(
    sys.platform != "linux" or usable_cores() < 2, reason="only there does a second one start"
)
def test_a_second_process_writes_reports_until_it_is_lost():
    told = subprocess.run([sys.executable, "-c", REPORTING], capture_output=True, text=True)
    assert (told.stdout.splitlines(), told.stderr) == (["there True", "True", "False", "False"], "")


@pytest.mark.slow
def test_a_run_whose_results_cannot_be_written_gets_no_page(file, tmp_path):
    def ask():
        return subprocess.run([sys.executable, "-m", "fdepth_dask", "outliers", file], capture_output=True)

    run = tmp_path / "runs" / "curves-outliers"
    assert ask().returncode == 0
    for name in ("report.html", "depths.csv"):
        (run / name).unlink()
    (run / "depths.csv").mkdir()
    assert ask().returncode == 1
    assert not (run / "report.html").exists()
    (run / "depths.csv").rmdir()
    assert ask().returncode == 0
    assert "outliers" in (run / "report.html").read_text()
