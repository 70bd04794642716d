"""What earlier releases wrote still opens. The archives are never regenerated."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import REPOSITORY, in_process

import fdepth_dask as fd

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")

STORED = REPOSITORY / "tests" / "stored"


@pytest.mark.parametrize(
    ("archive", "kind"),
    [
        *(("format-1", kind) for kind in ("study", "depth", "classify", "pairwise")),
        *(("runs-2", kind) for kind in ("study", "depth", "classify")),
    ],
)
@pytest.mark.slow
def test_stores_jobs_and_finished_runs(archive, kind, client, tmp_path):
    shutil.unpack_archive(STORED / f"{archive}.tar.gz", tmp_path, filter="data")
    assert fd.read(tmp_path / "curves.zarr").ids[:2].tolist() == ["c1", "c2"]
    before = (tmp_path / "runs" / kind / "run.json").read_text()
    stored = fd.submit(tmp_path / f"{kind}.yaml", client, out=tmp_path / "runs", quiet=True)
    assert (stored.path / "run.json").read_text() == before
    assert in_process("report", stored.path).exit_code == 0
    fresh = fd.submit(tmp_path / f"{kind}.yaml", client, out=tmp_path / "again", quiet=True).results
    later = set(fresh.variables) - set(stored.results.variables)
    expected, found = stored.results, fresh.drop_vars(later)
    if (archive, kind) == ("runs-2", "classify"):
        # New fits of multiview and of landmarks are more accurate. The saved ones are tested below.
        refitted = ["multiview", "small", *(f"{method}+kfsd" for method in ("dtm", "wad", "wmd", "ddg"))]
        names = [name for name in expected.data_vars if name.removesuffix("_probability") in refitted]
        expected, found = (own.drop_vars(names).drop_sel(classifier=refitted) for own in (expected, found))
    xr.testing.assert_allclose(expected, found)


@pytest.mark.slow
def test_a_study_of_format_1_goes_on_to_more_replications(client, tmp_path):
    shutil.unpack_archive(STORED / "format-1.tar.gz", tmp_path, filter="data")
    before = fd.open_run(tmp_path / "runs" / "study").results["error"].values
    arguments = [
        "--out",
        tmp_path / "runs",
        "--scheduler",
        client.scheduler.address,
        "--set",
        "split.replications=12",
    ]
    assert in_process("submit", tmp_path / "study.yaml", *arguments).exit_code == 0
    after = fd.open_run(tmp_path / "runs" / "study").results["error"].values
    assert (after.shape[1], after[:, : before.shape[1]].tolist()) == (12, before.tolist())


def test_saved_models_give_the_scores_that_they_gave(tmp_path):
    shutil.unpack_archive(STORED / "runs-2.tar.gz", tmp_path, filter="data")
    curves, scores = fd.read(tmp_path / "new.zarr"), np.load(tmp_path / "scores.npz")
    assert len(scores) == 12
    for name in scores:
        model = (
            fd.load_model(tmp_path / "detector.zarr")
            if name == "detector"
            else fd.load_model(tmp_path / "runs" / "classify", name)
        )
        np.testing.assert_allclose(model.decision_function(curves), scores[name], atol=1e-5)


def test_models_of_format_2_give_the_results_that_they_gave(tmp_path):
    shutil.unpack_archive(STORED / "models-2.tar.gz", tmp_path, filter="data")
    new, results = np.load(tmp_path / "new.npz"), np.load(tmp_path / "results.npz")
    assert set(results) == {"classifier", "landmarks", "gaps", "regressor", "clusterer", "detector"}
    whole = fd.Curves(new["whole"], covariates={"heat": new["heat"]})
    for name, expected in results.items():
        model = fd.load_model(tmp_path / f"{name}.zarr")
        apply = model.predict if name in ("regressor", "clusterer") else model.decision_function
        np.testing.assert_allclose(apply(new["gapped"] if name == "gaps" else whole), expected, atol=1e-5)


def test_models_that_warp_give_the_results_that_they_gave(tmp_path):
    shutil.unpack_archive(STORED / "models-3-timing.tar.gz", tmp_path, filter="data")
    new, results = np.load(tmp_path / "new.npy"), np.load(tmp_path / "results.npz")
    assert set(results) == {"elastic", "aligned", "shifted", "detector"}
    for name, expected in results.items():
        found = fd.load_model(tmp_path / f"{name}.zarr").decision_function(new)
        # Another processor may choose the other of two nearly tied warps.
        np.testing.assert_allclose(found, expected, atol=0.01 * np.ptp(expected))


def test_models_of_format_3_give_the_results_that_they_gave(tmp_path):
    shutil.unpack_archive(STORED / "models-3.tar.gz", tmp_path, filter="data")
    new, results = fd.Curves(**np.load(tmp_path / "new.npz")), np.load(tmp_path / "results.npz")
    assert set(results) == {"classifier", "regressor", "clusterer", "detector", "tvdmss"}
    for name, expected in results.items():
        model = fd.load_model(tmp_path / f"{name}.zarr")
        apply = model.predict if name in ("regressor", "clusterer") else model.decision_function
        np.testing.assert_allclose(apply(new), expected, atol=1e-5)
    # A run whose rerun failed. Its model knows how to read a single visit.
    run = tmp_path / "runs" / "visits"
    assert (
        in_process("predict", run, tmp_path / "one.csv").stdout
        == (tmp_path / "one.predicted.csv").read_text()
    )
    assert (in_process("report", run).exit_code, fd.open_run(run).job["methods"][0]["name"]) == (0, "knn")


def test_models_of_format_4_and_a_study_of_scenarios(tmp_path):
    shutil.unpack_archive(STORED / "models-4.tar.gz", tmp_path, filter="data")
    given, results = np.load(tmp_path / "new.npz"), np.load(tmp_path / "results.npz")
    assert set(results) == {"later", "subjects", "thinned", "intervals"}
    new = fd.Curves(given["values"], ids=given["ids"], covariates={"age": given["age"]})
    for name, expected in results.items():
        model = fd.load_model(tmp_path / f"{name}.zarr")
        apply = model.predict_interval if name == "intervals" else model.decision_function
        np.testing.assert_allclose(apply(new), expected, atol=1e-5)
    run = tmp_path / "runs" / "power"
    assert (in_process("report", run).exit_code, len(fd.open_run(run).measures)) == (0, 2)


@pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")
def test_a_folder_of_watch_goes_on_and_a_fleets_model_judges_as_it_did(tmp_path):
    shutil.unpack_archive(STORED / "watch-1.tar.gz", tmp_path, filter="data")
    assert (
        in_process("watch", tmp_path / "fleet", tmp_path / "night.csv", "--fail-on-outliers").exit_code == 3
    )
    meters = pd.read_csv(tmp_path / "fleet/meters.csv")
    assert meters["state"].tolist() == ["changed", "silent", *["normal"] * 4]
    assert (meters["since"][0], meters["days"].max()) == ("2024-02-05", 71)
    night = fd.read(tmp_path / "night.csv", period="day")
    found = fd.load_model(tmp_path / "peers.zarr").decision_function(night)
    np.testing.assert_allclose(found, np.load(tmp_path / "scores.npy"), atol=1e-3)
