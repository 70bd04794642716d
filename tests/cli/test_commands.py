"""From a file to an answer in one command."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from helpers import awkward_curves, in_process, record_of, write_curves

import fdepth_dask as fd
from fdepth_dask.estimators import DepthClassifier, DepthOutlierDetector

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")

LABELS = np.array(["=a", "b"] * 20)
CURVES = awkward_curves("walks", 40, 12, 0) + 3 * (LABELS == "b")[:, None]


@pytest.fixture
def ask(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_curves(tmp_path / "curves.csv", CURVES, LABELS)

    def asked(*arguments, status=0):
        result = in_process(
            *arguments, *["--scheduler", client.scheduler.address] * (arguments[0] != "predict")
        )
        assert result.exit_code == status, result.stderr
        return result

    return asked


def test_the_odd_day_of_a_meter(ask, tmp_path):
    stamps = pd.date_range("2025-01-01", periods=24 * 60, freq="h")
    load = np.sin(stamps.hour / 4) + np.random.default_rng(0).normal(scale=0.1, size=len(stamps))
    pd.DataFrame({"time": stamps, "kWh": load + 2 * (stamps.day_of_year == 33)}).to_csv(
        "my meter.csv", index=False
    )
    lines = ask("outliers", "my meter.csv", "--period", "day").stdout.splitlines()
    assert next(line.split()[:3:2] for line in lines if line.startswith("2025")) == ["2025-02-02", "level"]
    assert "12:00" in (tmp_path / "runs" / "my meter-outliers" / "report.html").read_text()


@pytest.mark.slow
def test_asking_again_replaces_only_what_was_asked(ask, tmp_path):
    directory = tmp_path / "runs" / "curves-depth"
    ask("depth", "curves.csv")
    np.testing.assert_allclose(fd.open_run(directory).depths["kfsd"], fd.depth(CURVES, "kfsd"))
    assert "already done" in ask("submit", directory / "job.yaml").stderr
    (directory / "job.yaml").write_text(edited := (directory / "job.yaml").read_text() + "alpha: 0.3\n")
    ask("depth", "curves.csv", "--depth", "ed", "--view", "centred")
    np.testing.assert_allclose(fd.open_run(directory).depths["ed"], fd.depth(CURVES, "ed", view="centred"))
    assert (directory / "job-edited-1.yaml").read_text() == edited
    ask("submit", directory / "job-edited-1.yaml", "--fresh")
    for extra in ([], ["--fresh"]):
        assert "--name" in ask("depth", "curves.csv", *extra, status=2).stderr
    assert record_of(directory)["job"]["alpha"] == 0.3


def test_classify_then_predict(ask, tmp_path):
    table = pd.DataFrame(CURVES).assign(fat=10 + 20 * (LABELS == "b"))
    table[:30].to_csv("train.csv", index=False)
    table[30:].drop(columns="fat").to_csv("new.csv", index=False)
    ask("classify", "train.csv", "new.csv", "--label", "fat", "--cut", 20, "--header")
    predictions = fd.open_run("runs/train-classify").predictions
    expected = DepthClassifier("multiview").fit(CURVES[:30], LABELS[:30]).predict_proba(CURVES[30:])
    np.testing.assert_allclose(
        predictions[["multiview:at most 20", "multiview:over 20"]], expected, atol=1e-6
    )
    printed = ask("predict", "runs/train-classify", "new.csv", "--header").stdout
    pd.testing.assert_frame_equal(
        pd.read_csv(io.StringIO(printed), dtype={"id": str}), predictions, atol=1e-6, check_dtype=False
    )
    assert (
        ask("predict", "runs/train-classify", "new.csv", "--header", "--label", "fat", "--cut", 20).stdout
        == printed
    )


def test_the_advice_for_another_grid_works(ask, tmp_path):
    finer = np.arange(0, 11.5, 0.5)
    write_curves(
        tmp_path / "finer.csv", np.array([np.interp(finer, range(12), curve) for curve in CURVES]), grid=finer
    )
    DepthClassifier("knn", grid=np.arange(12)[::-1]).fit(CURVES[:, ::-1], LABELS).save("model.zarr")
    for arguments in (
        ["classify", "curves.csv", "finer.csv", "--method", "knn", "--method", "wad+mbd"],
        ["predict", "model.zarr", "finer.csv"],
    ):
        refused = ask(*arguments, status=2)
        assert (refused.stdout, "--same-grid" in refused.stderr) == ("", True)
        printed = ask(*arguments, "--same-grid").stdout
    expected, table = (
        DepthClassifier("knn").fit(CURVES, LABELS).predict(CURVES).tolist(),
        fd.open_run("runs/curves-classify").predictions,
    )
    assert (table["knn"].tolist(), "wad+mbd" in table) == (expected, True)
    assert pd.read_csv(io.StringIO(printed))["knn"].str.lstrip("'").tolist() == expected


def test_a_labelled_reference_serves_a_file_without_labels(ask, tmp_path):
    write_curves(tmp_path / "bare.csv", CURVES)
    ask("depth", "bare.csv", "--reference", "curves.csv", "--label", "label", "--classes", "b")
    np.testing.assert_allclose(
        fd.open_run("runs/bare-depth").depths["mbd"], fd.depth(CURVES, "mbd", CURVES[1::2])
    )


def test_measurements_as_labels_get_the_hint_to_cut(ask, tmp_path):
    write_curves(tmp_path / "fat.csv", CURVES, np.arange(40) / 2)
    assert "set `cut`" in ask("compare", "fat.csv", status=2).stderr


def test_predict_with_a_detector_keeps_text_as_text(ask):
    (detector := DepthOutlierDetector().fit(CURVES[::2])).save("normal.zarr")
    table = pd.read_csv(io.StringIO(ask("predict", "normal.zarr", "curves.csv").stdout))
    assert (table["label"][0], table["outlier"].tolist()) == ("'=a", (detector.predict(CURVES) < 0).tolist())


@pytest.mark.slow
def test_compare(ask):
    ask("compare", "curves.csv", "--set", "split.replications=2")
    summary = fd.open_run("runs/curves-compare").summary.query("percentile in ['', 'cv']")
    assert (summary["method"].tolist(), set(summary["tested"])) == (
        ["multiview", "wmd", "wad", "knn", "svc"],
        {80},
    )


@pytest.mark.slow
def test_a_large_collection_gets_landmarks_and_is_told(ask, tmp_path):
    np.save("large.npy", np.random.default_rng(0).normal(size=(12_000, 4)))
    chosen, exact = (ask("depth", "large.npy", "--dry-run", *extra) for extra in ([], ["--landmarks", 0]))
    assert ("1,024 landmarks approximate kfsd" in chosen.stderr, "kfsd-landmarks" in chosen.stdout) == (
        True,
        True,
    )
    assert "landmarks" not in exact.output
    ask("depth", "large.npy", "--landmarks", 64)
    record = json.loads((tmp_path / "runs" / "large-depth" / "run.json").read_text())
    assert 0 < record["landmark_errors"]["kfsd"] < 0.05


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["depth", "absent.csv"], "absent.csv: does not exist"),
        (["depth", "curves.csv", "--depth", "mdb"], "Choose from"),
        (["depth", "curves.csv", "--view", "raw", "--view", "sorted"], "only `compare`"),
        (["outliers", "curves.csv", "--false-alarms", "0.01"], "reference"),
        (["compare", "curves.csv", "--label", "none", "--ignore", "label"], "has no labels"),
        (["classify", "curves.csv", "--method", "wdm+kfsd"], "Choose from"),
        (["predict", "curves.csv", "curves.csv"], "no saved model"),
    ],
)
def test_refusals(arguments, cure, ask, tmp_path):
    assert cure in ask(*arguments, status=2).stderr
    assert not (tmp_path / "runs").exists()


def test_depth_says_when_its_depths_disagree_and_keeps_names_apart(tmp_path):
    values = np.linspace(-1, 1, 30)[:, None] + np.zeros(20)
    values[15, 10] = 50
    names = [f"Town, {index}" for index in range(30)]
    pd.DataFrame(values, index=pd.Index(names, name="id")).to_csv(tmp_path / "towns.csv")
    printed = " ".join(in_process("depth", tmp_path / "towns.csv", "--out", tmp_path).stdout.split())
    assert "By kfsd, the least typical is Town, 15." in printed
    assert "Town, 15; Town, " in printed


def test_a_missing_line_end_is_folded_away_from_the_answer(tmp_path):
    path = tmp_path / "open.csv"
    write_curves(path, np.random.default_rng(0).normal(size=(12, 6)))
    path.write_text(path.read_text().rstrip())
    assert "line end" in in_process("info", path).stderr
    assert "line end" not in in_process("depth", path, "--out", tmp_path).output
    page = (tmp_path / "open-depth" / "report.html").read_text()
    assert page.index("Further notes") < page.index("no final line end")
