"""A run, a model or a store is replaced only by one that is whole."""

import io
import os
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import in_process, record_of, write_curves

import fdepth_dask as fd
from fdepth_dask.estimators import DepthClassifier
from fdepth_dask.runs.computation import Computation
from fdepth_dask.runs.driver import Driver
from fdepth_dask.runs.output import Output

CURVES = np.random.default_rng(0).normal(size=(30, 8))
ASK = ("outliers", "a.csv", "--method", "boxplot")
# Runs the command, and dies at the nth rename of anything whose name ends as given.
DYING = """
import os, signal, sys
from fdepth_dask.cli import main
ending, left = sys.argv.pop(1), [int(sys.argv.pop(1))]
def die(event, arguments):
    if event == "os.rename" and any(str(path).endswith(ending) for path in arguments[:2]):
        left[0] -= 1
        if not left[0]:
            os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(die)
main()
"""


@pytest.fixture
def asked(tmp_path, monkeypatch):
    """The directory of a question whose file has been changed since."""
    monkeypatch.chdir(tmp_path)
    write_curves(tmp_path / "a.csv", CURVES)
    write_curves(tmp_path / "new.csv", CURVES[:1] + 100)
    assert in_process(*ASK).exit_code == 0
    write_curves(tmp_path / "a.csv", CURVES + 100)
    return tmp_path / "runs" / "a-outliers"


def is_flagged(directory):
    """True by the first model, and False by one of the changed file."""
    result = in_process("predict", directory, "new.csv")
    assert result.exit_code == 0, result.stderr
    return pd.read_csv(io.StringIO(result.stdout))["outlier"].item()


def results_in(directory):
    files = (path for path in directory.rglob("*") if path.is_file())
    return {path: path.read_bytes() for path in files if path.stem != "run"}


def raising(error):
    def fail(*arguments, **options):
        raise error

    return fail


def test_failed_and_interrupted_reruns_leave_the_results_as_they_were(asked, monkeypatch):
    before, depths = results_in(asked), fd.open_run(asked).depths
    assert in_process(*ASK, "--scheduler", "nofile.json").exit_code != 0
    stages = [(Computation, "store_inputs"), (Output, "write_results"), (Driver, "_await_report")]
    for (owner, name), error in zip(stages, [KeyboardInterrupt, MemoryError, KeyboardInterrupt], strict=True):
        with monkeypatch.context() as patch:
            patch.setattr(owner, name, raising(error))
            assert in_process(*ASK, "--fresh").exit_code != 0
        assert before.items() <= results_in(asked).items()
        assert is_flagged(asked)
    with pytest.warns(fd.DepthWarning, match="A later one is not done: its state is cancelled"):
        pd.testing.assert_frame_equal(fd.open_run(asked).depths, depths)
    assert in_process(*ASK).exit_code == 0
    assert not is_flagged(asked)
    assert not (asked / "work").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "nth", "is_old"),
    [
        ("work/model.zarr", 1, True),
        ("a-outliers/results.zarr", 2, True),
        ("a-outliers/model.zarr", 1, True),
        ("a-outliers/model.zarr", 2, True),
        ("a-outliers/figures", 2, False),
    ],
)
def test_a_rerun_that_is_killed_leaves_a_model_and_resumes(ending, nth, is_old, asked):
    killed = subprocess.run([sys.executable, "-c", DYING, ending, str(nth), *ASK], capture_output=True)
    assert killed.returncode == -signal.SIGKILL
    assert is_flagged(asked) == is_old
    assert in_process(*ASK).exit_code == 0
    assert not is_flagged(asked)
    assert [path.name for path in asked.glob(".*")] == [".lock"]


def test_a_resumed_run_leaves_no_partial_files(run, tmp_path, monkeypatch):
    job = {"kind": "pairwise", "data": write_curves(tmp_path / "a.csv", CURVES)}
    with monkeypatch.context() as patch, pytest.raises(fd.RunError):
        patch.setattr(Output, "write_results", raising(MemoryError))
        run(job)
    (tmp_path / "runs/pairwise/work/results.zarr/distance/c/0/0.1f2e.partial").write_text("half")
    assert not list(run(job).path.rglob("*.partial"))


@pytest.mark.slow
def test_a_study_takes_no_replications_from_the_one_that_it_replaces(run, monkeypatch):
    job = {"kind": "study", "data": {"dataset": "growth"}, "depths": ["mbd"], "methods": ["wmd"]}
    job["split"] = {"scheme": "holdout", "train": 10, "replications": 4}
    run(job)
    changed = job | {"seed": 1}
    with monkeypatch.context() as patch, pytest.raises(fd.RunError):
        patch.setattr(Output, "write_results", raising(MemoryError))
        run(changed, fresh=True)
    resumed = run(changed)
    assert record_of(resumed.path)["job"]["seed"] == 1
    pd.testing.assert_frame_equal(resumed.misclassified, run(changed | {"name": "clean"}).misclassified)


def interrupted_at_rename(monkeypatch, name):
    """Ctrl-C, just as the new folder is to take the name."""
    rename, first = os.rename, [True]

    def interrupted(source, target):
        if str(target).endswith(name) and first and first.pop():
            raise KeyboardInterrupt
        rename(source, target)

    monkeypatch.setattr(os, "rename", interrupted)


def test_an_interrupted_save_keeps_the_model(tmp_path, monkeypatch):
    DepthClassifier("knn").fit(CURVES, ["a", "b"] * 15).save(tmp_path / "m.zarr")
    interrupted_at_rename(monkeypatch, "m.zarr")
    with pytest.raises(KeyboardInterrupt):
        DepthClassifier("knn").fit(CURVES, ["c", "d"] * 15).save(tmp_path / "m.zarr", overwrite=True)
    assert fd.load_model(tmp_path / "m.zarr").classes_.tolist() == ["a", "b"]
    assert [path.name for path in tmp_path.iterdir()] == ["m.zarr"]


def test_an_interrupted_or_killed_import_keeps_the_store(tmp_path, monkeypatch):
    store = tmp_path / "s.zarr"
    assert in_process("import", write_curves(tmp_path / "a.csv", CURVES), store).exit_code == 0
    again = ["import", write_curves(tmp_path / "a.csv", CURVES[:5]), str(store), "--overwrite"]
    interrupted_at_rename(monkeypatch, "s.zarr")
    assert in_process(*again).exit_code != 0
    assert len(fd.read(store)) == 30
    assert subprocess.run([sys.executable, "-c", DYING, "s.zarr", "2", *again]).returncode == -signal.SIGKILL
    assert len(fd.read(store)) == 30
