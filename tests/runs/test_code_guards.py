"""Saved work is reused only by the code that computed it."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from driving import BRIEF

import fdepth_dask as fd
from fdepth_dask.runs.output import Output

PRINT_DIGEST = "from fdepth_dask.support.code import package_digest; print(package_digest())"


def test_the_digest_follows_the_source_and_not_its_place(tmp_path):
    def digest_in(folder):
        return subprocess.check_output([sys.executable, "-c", PRINT_DIGEST], cwd=folder)

    package = Path(fd.__file__).parent
    shutil.copytree(package, tmp_path / "fdepth_dask", ignore=shutil.ignore_patterns("__pycache__"))
    copied = digest_in(tmp_path)
    assert copied == digest_in(package.parent)
    with (tmp_path / "fdepth_dask" / "numerics" / "counts.py").open("a") as file:
        file.write("TIE = 0\n")
    assert digest_in(tmp_path) != copied


@pytest.mark.parametrize("edited", [False, True])
def test_units_are_reused_until_the_code_changes(edited, run, monkeypatch):
    def full_disk(*arguments):
        raise OSError("no room")

    job = BRIEF | {"data": {"dataset": "growth"}, "depths": ["fsd"], "block_size": 50}
    with monkeypatch.context() as patch, pytest.raises(fd.RunError):
        patch.setattr(Output, "write_results", full_disk)
        run(job)
    if edited:
        monkeypatch.setattr("fdepth_dask.engine.runners.cluster.package_digest", lambda: "edited")
    progress = run(job)._results.record["progress"]
    assert (progress["units_reused"] == 0, progress["units_computed"] == 0) == (edited, not edited)


_TWO_STUDIES = """
import numpy as np
from distributed import Client
import fdepth_dask as fd

SCALES = (1.0, 2.0)

def bell(distances):
    return np.exp(-distances / SCALES[0])

class Bell(fd.DistanceDepth):
    width: float = 1
    def term(self, distances):
        return bell(distances / self.width) * self.height()
    def height(self):
        return bell(0) * SCALES[1]

fd.register_depth("bell", Bell)
with Client(processes=False, n_workers=1, dashboard_address=None) as client:
    for name in {names}:
        job = dict(kind="study", name=name, data=dict(dataset="growth"), depths=["bell"], methods=["wmd"])
        print(fd.submit(job | dict(split=dict(scheme="k-fold")), client, quiet=True).state)
"""


@pytest.mark.slow
def test_a_depth_that_has_been_to_a_worker_and_back_is_unchanged(tmp_path):
    for names in (["first", "second"], ["second", "first"]):
        (tmp_path / "script.py").write_text(_TWO_STUDIES.format(names=names))
        done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
        assert done.stdout.split() == ["done", "done"], done.stderr
