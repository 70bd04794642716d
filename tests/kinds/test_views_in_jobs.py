"""Views, channels and the newer statistics in every kind of job."""

import numpy as np
import pandas as pd
import pytest
from helpers import expected_table, in_process, multi40
from scipy.spatial.distance import cdist

import fdepth_dask as fd
from fdepth_dask.estimators import DepthClassifier

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")

CURVES = multi40()
LABELLED = fd.Curves(CURVES.values, CURVES.grid, CURVES.ids, ["a", "b"] * 20, CURVES.channels)
SEEN = {"view": "derivative", "channel_weights": "balanced"}


def long_table(path, channels=CURVES.channels):
    table = expected_table("multi40.curves")
    table[["time", *channels]].rename_axis("id").to_csv(path)
    return {"path": str(path), "layout": "long", "value": list(channels)}


@pytest.mark.slow
def test_a_depth_job_gives_what_the_functions_give(run):
    done = run(
        {"kind": "depth", "data": CURVES, "depths": ["mbd", "kfsd", "ed"], "block_size": 12}
        | {"regions": [0.5, 0.9], "quantiles": 0.5}
        | SEEN
    )
    results = done.results.sel(group="all")
    for name in ("mbd", "kfsd", "ed"):
        np.testing.assert_allclose(done.depths[name], fd.depth(CURVES, name, **SEEN), atol=1e-9)
    np.testing.assert_allclose(results["median"].sel(depth="kfsd"), fd.depth_median(CURVES, "kfsd", **SEEN))
    np.testing.assert_allclose(
        results["region"].sel(depth="ed", share=0.9), fd.central_region(CURVES, 0.9, "ed", **SEEN)
    )
    np.testing.assert_allclose(results["spatial_median"], fd.spatial_median(CURVES, **SEEN), atol=1e-6)
    assert (results["level"].values.tolist(), tuple(results["channel"].values)) == (
        [-0.5, 0, 0.5],
        CURVES.channels,
    )
    seen = fd.view(CURVES, "derivative")
    quantiles = fd.Curves(results["spatial_quantile"].values, seen.grid, channels=seen.channels)
    np.testing.assert_allclose(
        fd.depth(quantiles, "fsd", seen, channel_weights="balanced"), [0.5, 1, 0.5], atol=1e-6
    )
    assert {"regions.svg", "quantiles.svg"} < {path.name for path in (done.path / "figures").iterdir()}


@pytest.mark.parametrize("rule", ["boxplot", "multiview", "outliergram", "msplot"])
@pytest.mark.parametrize("reference", [None, CURVES[np.arange(10, 40)]])
@pytest.mark.slow
def test_outlier_rules_in_jobs(rule, reference, run):
    job = {"kind": "depth", "data": CURVES, "outliers": rule, "block_size": 15}
    done, found = (
        run(job | ({"reference": reference} if reference else {})),
        fd.outliers(CURVES, rule, reference=reference),
    )
    table = done.depths
    assert (table["outlier"].tolist(), table["outlier_reason"].tolist()) == (
        found.flagged.tolist(),
        found.reason.tolist(),
    )
    np.testing.assert_allclose(table["outlier_score"], found.score, rtol=1e-6, atol=1e-9)
    assert ("outlier_p" in table) == (rule == "multiview" and reference is not None)
    listed = [
        line.split()[1]
        for line in (done.path / "tables" / "outliers.md").read_text().splitlines()[4:]
        if line[:1] == "|"
    ]
    assert (
        listed
        == table[table["outlier"]].sort_values("outlier_score", ascending=False, kind="stable")["id"].tolist()
    )


def test_a_pairwise_job_in_a_view(run):
    done = run(
        {
            "kind": "pairwise",
            "data": CURVES,
            "view": "centred",
            "quadrature": "uniform",
            "channel_weights": [1, 4, 9],
        }
    )
    rows = ((CURVES.values - CURVES.values.mean(axis=1, keepdims=True)) * [1, 2, 3]).reshape(40, -1)
    distances, expected = done.results["distance"].values, cdist(rows, rows)
    np.testing.assert_allclose(distances / distances.max(), expected / expected.max(), atol=1e-9)


@pytest.mark.slow
def test_a_classify_job_saves_what_the_estimator_fits(run):
    train, new = LABELLED[np.arange(30)], LABELLED[np.arange(25, 40)]
    done = run(
        {"kind": "classify", "train": train, "data": new, "methods": ["multiview", "wmd"], "depths": "fsd"}
        | SEEN
    )
    for name, method in (("multiview", "multiview"), ("wmd+fsd", "wmd")):
        fitted = DepthClassifier(method, "fsd", **SEEN).fit(train, train.labels)
        loaded = fd.load_model(done.path / "model.zarr", name)
        np.testing.assert_allclose(loaded.decision_function(new), fitted.decision_function(new), atol=1e-6)
        assert done.predictions[name].tolist() == fitted.predict(new).tolist()
    assert pd.read_csv(done.path / "importances.csv")["share"].sum() == pytest.approx(1)
    assert any("5 of the 15 curves of data are also training curves" in note for note in done.notes)


def test_a_classify_job_needs_no_new_curves(run):
    done = run({"kind": "classify", "train": LABELLED, "methods": "knn"})
    expected = DepthClassifier("knn").fit(LABELLED, LABELLED.labels).predict(CURVES)
    assert fd.load_model(done.path / "model.zarr").predict(CURVES).tolist() == expected.tolist()


def test_channels_are_matched_by_name(run, tmp_path):
    data, reference = long_table(tmp_path / "a.csv", CURVES.channels[::-1]), long_table(tmp_path / "b.csv")
    done = run({"kind": "depth", "data": data, "reference": reference, "depths": "fsd"})
    np.testing.assert_allclose(done.depths["fsd"], fd.depth(CURVES, "fsd"), atol=1e-9)


@pytest.mark.parametrize(
    ("extra", "cure"),
    [
        ("view: derivativ", "Did you mean 'derivative'"),
        ("view: {name: smooth, window: 101}", "window"),
        ("view: derivative2\nreference: {path: a.csv, value: CHANNELS, domain: [0, 0.5]}", "another grid"),
        ("view: [raw, sorted]", "view"),
        ("channel_weights: [1, 2]", "3 channel(s)"),
        ("reference: {path: a.csv, value: FEWER}", "`channels`"),
        ("outliers: {method: multiview, false_alarms: 0.01}", "needs a `reference`"),
        ("outliers: {method: msplot, depth: mbd}", "uses no depth"),
        ("regions: [2]", "less than or equal to 1"),
    ],
)
def test_refusals_name_the_line_and_the_cure(extra, cure, tmp_path):
    long_table(tmp_path / "a.csv")
    text = f"kind: depth\ndata: {{path: a.csv, value: CHANNELS}}\n{extra}\n"
    for word, channels in (("CHANNELS", CURVES.channels), ("FEWER", CURVES.channels[:2])):
        text = text.replace(word, str(list(channels)))
    (tmp_path / "job.yaml").write_text(text)
    result = in_process("submit", tmp_path / "job.yaml", "--out", tmp_path / "runs")
    assert (result.exit_code, (tmp_path / "runs").exists()) == (2, False)
    assert "job.yaml, line " in result.stderr
    assert cure in result.stderr


def test_too_few_points_for_a_derivative(run):
    with pytest.raises(fd.InputError, match="derivative2 needs 5 points"):
        run({"kind": "depth", "data": np.eye(3), "view": "derivative2"})
