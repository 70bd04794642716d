"""Depth, classify and pairwise jobs on a real cluster, their plans, and their run directories."""

import json
import re
import shutil

import definitions
import numpy as np
import pytest
import zarr
from helpers import DEPTHS, awkward_curves, in_process, record_of, uneven_grid, write_curves
from scipy.spatial.distance import cdist

import fdepth_dask as fd
from fdepth_dask.estimators import DepthClassifier
from fdepth_dask.runs.computation import Computation

pytestmark = pytest.mark.filterwarnings("ignore:Percentile", "ignore:Low-rank")

CURVES, GRID = awkward_curves("duplicates", 45, 6, 0), uneven_grid(6, 0)
LABELS = np.array(["b", "a", "c"] * 15)


@pytest.fixture
def data(tmp_path):
    return {"path": write_curves(tmp_path / "data.csv", CURVES, LABELS, GRID)}


@pytest.fixture
def first_30(tmp_path):
    return {"path": write_curves(tmp_path / "first.csv", CURVES[:30], LABELS[:30], GRID)}


@pytest.mark.parametrize("by_class", [False, True])
@pytest.mark.parametrize("against", [False, True])
@pytest.mark.slow
def test_depth_jobs(by_class, against, run, data, first_30):
    extra = [{"name": "kfsd", "percentile": [33.3, 50], "as": "k"}, {"name": "kfsd", "rank": 5, "as": "fast"}]
    job = {
        "kind": "depth",
        "data": data,
        "depths": DEPTHS + extra,
        "by_class": by_class,
        "block_size": 11,
        "seed": 4,
    }
    done = run(job | ({"reference": first_30} if against else {}))
    columns = {name: (name, {}) for name in DEPTHS} | {
        f"k{p}": ("kfsd", {"percentile": p}) for p in (33.3, 50)
    }
    columns["fast"] = ("kfsd", {"rank": 5})
    assert list(done.depths) == ["id", "label", *columns]
    assert done.depths["id"].tolist() == [f"c{index}" for index in range(45)]
    for own in [label == LABELS for label in "abc"] if by_class else [np.full(45, True)]:
        reference = CURVES[:30][own[:30]] if against else None
        for column, (name, options) in columns.items():
            expected = fd.depth(CURVES[own], name, reference, GRID, seed=4, **options)
            np.testing.assert_allclose(
                done.depths[column][own], expected, atol=1e-6 if "rank" in options else 1e-10, rtol=0
            )
            assert done.results[column].values.tolist() == done.depths[column].tolist()
    assert f"{record_of(done.path)['low_rank_error']:.1e}" in " ".join(done.notes)
    if not against:
        central = done.results.sel(group="c" if by_class else "all", depth="fsd")
        assert central["median"].values.tolist() == fd.depth_median(CURVES[own], "fsd", grid=GRID).tolist()
        np.testing.assert_allclose(central["trimmed_mean"], fd.trimmed_mean(CURVES[own], "fsd", grid=GRID))


@pytest.mark.slow
def test_classify_job(run, data, first_30):
    done = run(
        {
            "kind": "classify",
            "train": first_30,
            "data": data,
            "depths": ["hmd", "kfsd"],
            "methods": ["dtm", "wad", "wmd", "ddg", "knn"],
            "block_size": 16,
        }
    )
    assert len(done.predictions.columns) == 2 + 9 + 3 * 3
    for column in done.predictions.columns[2:11]:
        fitted = DepthClassifier(*column.split("+"), grid=GRID).fit(CURVES[:30], LABELS[:30])
        assert done.predictions[column].tolist() == fitted.predict(CURVES).tolist()
        assert (
            fd.load_model(done.path / "model.zarr", column).predict(CURVES).tolist()
            == done.predictions[column].tolist()
        )
        if not column.startswith(("dtm", "wad", "wmd")):
            probabilities = done.predictions[[f"{column}:{label}" for label in "abc"]]
            np.testing.assert_allclose(probabilities, fitted.predict_proba(CURVES), atol=1e-6)
        own = done.results.sel(classifier=column)
        assert own["error"] == pytest.approx(100 * (done.predictions[column] != LABELS).mean())
        if column.endswith("kfsd"):
            assert own["chosen_percentile"] == fitted.percentile_


@pytest.mark.parametrize("against", [False, True])
@pytest.mark.parametrize("matrix", ["distance", {"name": "kernel", "percentile": 40}])
def test_pairwise_jobs(against, matrix, run, data, first_30):
    done = run(
        {"kind": "pairwise", "data": data, "matrix": matrix, "block_size": 11}
        | ({"reference": first_30} if against else {})
    )
    columns, w = CURVES[:30] if against else CURVES, definitions.weights(GRID)
    expected = cdist(CURVES, columns, w=w)
    if matrix == "distance":
        assert record_of(done.path)["progress"]["units_computed"] == 15
    else:
        expected = np.exp(-((expected / definitions.bandwidth(columns, w, 40, False)) ** 2))
    stored = done.results["distance" if matrix == "distance" else "kernel"]
    np.testing.assert_allclose(stored, expected, rtol=1e-10)
    assert stored.sel(row="c40", column="c3") == pytest.approx(expected[40, 3])
    np.testing.assert_allclose(np.load(done.path / "preview.npz")["heat_map"], expected, rtol=1e-10)


def test_chunks_of_zeros_are_stored_and_the_heat_map_is_reduced(run, tmp_path):
    curves = np.repeat([[0.0, 0], [3, 4]], 200, axis=0)
    zarr.create_array(
        tmp_path / "bare.zarr",
        data=curves,
        chunks=(64, 2),
        zarr_format=2,
        config={"write_empty_chunks": True},
    )
    done = run(
        {
            "kind": "pairwise",
            "data": {"path": tmp_path / "bare.zarr"},
            "quadrature": "uniform",
            "block_size": 150,
        }
    )
    np.testing.assert_allclose(done.results["distance"], cdist(curves, curves))
    np.testing.assert_allclose(
        np.load(done.path / "preview.npz")["heat_map"], cdist(curves[::2], curves[::2])
    )
    assert not (done.path / "curves").exists()


def test_other_grids_are_refused_or_resampled(run, data, tmp_path):
    lines = {
        "path": write_curves(
            tmp_path / "lines.csv", np.outer([1, -1], np.linspace(0, 20, 6)), grid=np.linspace(0, 20, 6)
        )
    }
    job = {"kind": "pairwise", "data": lines, "reference": data}
    with pytest.raises(fd.InputError, match=r"curve 'c0' .* another grid.*resample: \{to: reference\}"):
        run(job)
    done = run(job | {"data": lines | {"resample": {"to": "reference"}}})
    np.testing.assert_allclose(
        done.results["distance"], cdist(np.outer([1, -1], GRID), CURVES, w=definitions.weights(GRID))
    )
    with pytest.raises(fd.InputError, match="never extrapolated"):
        run(
            {
                "kind": "pairwise",
                "name": "b",
                "reference": lines,
                "data": data | {"resample": {"to": "reference"}},
            }
        )


def test_a_changed_job_or_file_asks_for_fresh(run, data, tmp_path):
    job = {"kind": "depth", "data": data, "depths": ["mbd"]}
    first = run(job)
    (first.path / "my notes.txt").write_text("mine")
    with pytest.raises(fd.InputError, match=r"(?s)depths: was \[mbd\], is now \[fsd\].*--fresh"):
        run(job | {"depths": ["fsd"]})
    shutil.copy(data["path"], tmp_path / "moved.csv")
    finished = record_of(first.path)
    assert record_of(run(job | {"data": {"path": tmp_path / "moved.csv"}}).path) == finished
    (first.path / "depths.csv").unlink()
    assert len(run(job).depths) == 45
    write_curves(tmp_path / "data.csv", CURVES + 1, LABELS, GRID)
    with pytest.raises(fd.InputError, match=r"content of .*data.csv has changed"):
        run(job)
    assert not (
        run({"kind": "pairwise", "name": "depth", "data": data}, fresh=True).path / "depths.csv"
    ).exists()
    assert (first.path / "my notes.txt").read_text() == "mine"
    with pytest.raises(fd.InputError, match="inside the run that would replace it"):
        run(job | {"data": {"path": first.path / "curves" / "data.zarr"}}, fresh=True)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("thesis.tex", "x"),
        ("run.json", "{}"),
        ("run.json", '{"format": 3, "versions": {"fdepth-dask": "9"}}'),
    ],
)
def test_other_directories_are_left_alone(name, content, run, data, tmp_path):
    (folder := tmp_path / "runs" / "depth").mkdir(parents=True)
    (folder / name).write_text(content)
    with pytest.raises(fd.InputError, match=r"left alone|not a run|Upgrade"):
        run({"kind": "depth", "data": data, "depths": ["mbd"]}, fresh=True)
    assert [(path.name, path.read_text()) for path in folder.iterdir()] == [(name, content)]


def test_equal_curves_fail_the_run_with_the_cure(run, tmp_path):
    with pytest.raises(fd.InputError, match=r"class 'a': all curves .* equal.*`bandwidth`"):
        run(
            {
                "kind": "depth",
                "data": {"path": write_curves(tmp_path / "c.csv", np.ones((4, 3)), "aaaa")},
                "depths": ["hmd"],
                "by_class": True,
            }
        )
    assert record_of(tmp_path / "runs" / "depth")["state"] == "failed"


def dry_run(tmp_path, job, per_class):
    data = {"simulate": {"model": "cgp2", "per_class": per_class, "points": 2}}
    (path := tmp_path / "job.yaml").write_text(json.dumps({"data": data} | job))
    result = in_process(
        "submit", path, "--dry-run", "--workers", 2, "--memory-limit", "1GB", "--out", tmp_path / "runs"
    )
    assert not (tmp_path / "runs").exists()
    return result


def test_plans_warn_and_refuse(tmp_path):
    slow = dry_run(tmp_path, {"kind": "depth", "depths": ["kfsd"]}, 100_000)
    assert (slow.exit_code, "`rank`" in slow.stderr, "`landmarks`" in slow.stderr) == (0, True, True)
    assert re.search(r"kfsd-exact +[\d,]+ +\d+ MB", slow.stdout)
    assert (
        dry_run(tmp_path, {"kind": "depth", "depths": [{"name": "kfsd", "rank": 256}]}, 100_000).stderr == ""
    )
    wide = dry_run(tmp_path, {"kind": "depth", "depths": ["kfsd"], "block_size": 20_000}, 10_000)
    assert (wide.exit_code, "block_size" in wide.stderr) == (2, True)


def test_plans_count_files(tmp_path, monkeypatch):
    job = {"kind": "pairwise", "block_size": 10}
    assert "about 1,501,600 files. Check that against your quota" in dry_run(tmp_path, job, 5_000).stderr
    monkeypatch.setattr("fdepth_dask.runs.plan.free_files", lambda folder: 1000)
    assert "has room for 1,000 more" in dry_run(tmp_path, job, 5_000).stderr


def test_a_matrix_larger_than_the_disk_is_refused(tmp_path):
    curves = int((shutil.disk_usage(tmp_path).free / 8) ** 0.5)
    result = dry_run(tmp_path, {"kind": "pairwise"}, curves)
    assert (result.exit_code, "Free some space" in result.stderr) == (2, True)


@pytest.mark.parametrize("fault", ["absent", "changed"])
def test_a_task_fails_on_curves_that_are_not_what_was_fingerprinted(fault, run, tmp_path, monkeypatch):
    array = zarr.create_array(tmp_path / "bare.zarr", data=CURVES, chunks=(10, 6))
    rows_at = Computation.rows_at

    def after_all_checks(kind, paths):
        if fault == "absent":
            (tmp_path / "bare.zarr" / "c" / "2" / "0").unlink()
        else:
            array[20] = -CURVES[20]
        return rows_at(kind, paths)

    monkeypatch.setattr(Computation, "rows_at", after_all_checks)
    with pytest.raises(fd.RunError, match=r"bare.zarr: on .*, curve 21 is absent or is not what it was"):
        run({"kind": "depth", "data": {"path": tmp_path / "bare.zarr"}, "depths": ["mbd"]})
