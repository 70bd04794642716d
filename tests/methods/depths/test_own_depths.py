"""A user's own depth, in jobs on worker processes and in the estimators."""

import os
import runpy

import definitions
import numpy as np
import pandas as pd
import pytest
from helpers import awkward_curves, command, write_curves
from scipy.spatial.distance import cdist

import fdepth_dask as fd
from fdepth_dask.estimators import DepthClassifier

CURVES, LABELS = awkward_curves("walks", 30, 6, 0), np.array(["a", "b"] * 15)
DISTANCES = cdist(CURVES, CURVES, w=definitions.weights(np.arange(6)))
CODE = """
import numpy as np
import fdepth_dask as fd

def soften(distances):
    return 1 / (1 + distances)

class Soft(fd.DistanceDepth):
    power: float = 1

    def term(self, distances):
        return soften(distances) ** self.power

class NearMean(fd.SampleDepth):
    def depths(self, curves, sample, weights):
        return 1 / (1 + np.square(curves - sample.mean(axis=0)) @ weights)
"""


@pytest.fixture
def register(tmp_path, own_depths):
    def from_code(code=CODE):
        (tmp_path / "mine.py").write_text(code)
        defined = runpy.run_path(str(tmp_path / "mine.py"))
        fd.register_depth("soft", defined["Soft"])
        fd.register_depth("near-mean", defined["NearMean"])

    return from_code


@pytest.mark.slow
def test_it_runs_on_workers_and_an_edit_is_noticed(register, run):
    job = {"kind": "depth", "data": CURVES, "depths": [{"name": "soft", "power": 2}], "block_size": 8}
    register()
    np.testing.assert_allclose(run(job).depths["soft"], ((1 + DISTANCES) ** -2).mean(axis=1))
    register(f"# only a comment\n{CODE}")
    run(job)
    register(CODE.replace("1 / (1 + distances)", "1 / (2 + distances)"))
    with pytest.raises(fd.InputError, match="your own soft has changed"):
        run(job)
    np.testing.assert_allclose(run(job, fresh=True).depths["soft"], ((2 + DISTANCES) ** -2).mean(axis=1))
    with pytest.raises(fd.InputError, match="Did you mean 'power'"):
        run(job | {"depths": [{"name": "soft", "powr": 2}]})


@pytest.mark.slow
def test_studies_and_estimators_agree(register, run):
    register()
    job = {"kind": "study", "data": fd.Curves(CURVES, labels=LABELS), "split": {"scheme": "leave-one-out"}}
    done = run(job | {"depths": [{"name": "soft", "power": 3}, "near-mean"], "methods": "wmd"})
    models = [DepthClassifier("wmd", "soft", parameters={"power": 3}), DepthClassifier("wmd", "near-mean")]
    wrong = [
        sum(
            model.fit(np.delete(CURVES, at, 0), np.delete(LABELS, at)).predict(CURVES[[at]])[0] != LABELS[at]
            for at in range(30)
        )
        for model in models
    ]
    assert done.summary["misclassified"].tolist() == wrong


@pytest.mark.slow
def test_an_entry_point_serves_the_command(tmp_path):
    (tmp_path / "mine.py").write_text(CODE)
    (package := tmp_path / "mine-1.0.dist-info").mkdir()
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text("[fdepth_dask.depths]\nsoft = mine:Soft\n")
    write_curves(tmp_path / "curves.csv", CURVES)
    (tmp_path / "job.yaml").write_text("kind: depth\ndata: curves.csv\ndepths: [{name: soft, power: 2}]\n")
    result = command(
        "submit", "job.yaml", "--workers", 1, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)}
    )
    assert result.returncode == 0, result.stderr
    depths = pd.read_csv(tmp_path / "runs" / "job" / "depths.csv")["soft"]
    np.testing.assert_allclose(depths, ((1 + DISTANCES) ** -2).mean(axis=1))
