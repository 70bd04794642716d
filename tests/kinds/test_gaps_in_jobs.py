"""Curves with gaps in files, stores, jobs and reports."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import SHARED_DATA, in_process, needs_shared_data, write_curves

import fdepth_dask as fd

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")


def walks_with_gaps(count, seed=0):
    """Two classes of 12 points. Every third curve lacks its first or its last quarter."""
    labels = np.arange(count) % 2
    values = np.random.default_rng(seed).normal(size=(count, 12)).cumsum(axis=1) + 12 * labels[:, None]
    values[::6, :3] = np.nan
    values[3::6, -3:] = np.nan
    return values, labels


def block_of(path, values, labels=None):
    return {"path": write_curves(path, values, labels), "missing": "reconstruct"}


@pytest.mark.slow
def test_a_depth_job_says_what_was_observed_and_draws_what_was_filled(run, tmp_path):
    values, _ = walks_with_gaps(30)
    finished = run({"kind": "depth", "data": block_of(tmp_path / "a.csv", values), "depths": ["mbd"]})
    table = pd.read_csv(finished.path / "depths.csv")
    assert table.columns[-1] == "observed"
    np.testing.assert_array_equal(table["observed"], np.mean(~np.isnan(values), axis=1))
    np.testing.assert_allclose(table["mbd"], fd.depth(values, "mbd", missing="reconstruct"), atol=1e-6)
    assert any("8.3% of the values, in 10 of 30 curves" in note for note in finished.notes)
    assert "What was filled in" in finished.report.read_text(encoding="utf-8")


def test_a_store_keeps_the_estimates_and_what_was_observed(tmp_path):
    values, _ = walks_with_gaps(30)
    source = write_curves(tmp_path / "a.csv", values)
    assert in_process("import", source, tmp_path / "a.zarr", "--missing", "reconstruct").exit_code == 0
    for curves in (fd.read(tmp_path / "a.zarr"), fd.read(source, missing="reconstruct")):
        np.testing.assert_array_equal(curves.values, fd.reconstruct(values).values)
        np.testing.assert_array_equal(curves.observed, ~np.isnan(values))


def test_days_with_gaps_are_kept(tmp_path):
    levels = np.random.default_rng(0).uniform(1, 2, 30)
    days = np.outer(levels, 2 + np.sin(np.arange(24) / 4))
    series = pd.Series(days.ravel(), pd.date_range("2024-01-01", periods=720, freq="h", name="time"))
    # An outage from one day's 16:00 to the next day's 15:00.
    series.drop(series.index[112:135]).rename("load").to_csv(tmp_path / "a.csv")
    assert len(fd.read(tmp_path / "a.csv", period="day")) == 28
    kept = fd.read(tmp_path / "a.csv", period="day", missing="reconstruct")
    assert kept.observed.sum(axis=1)[3:7].tolist() == [24, 16, 9, 24]
    np.testing.assert_allclose(kept.values, days, atol=0.02)


@pytest.mark.slow
def test_a_model_of_whole_curves_labels_new_ones_with_gaps(run, tmp_path):
    values, labels = walks_with_gaps(45)
    whole = ~np.isnan(values).any(axis=1)
    train = block_of(tmp_path / "train.csv", values[whole], labels[whole])
    new_values, new_labels = walks_with_gaps(12, seed=1)
    new = block_of(tmp_path / "new.csv", new_values)
    finished = run({"kind": "classify", "train": train, "data": new, "methods": ["knn"]})
    by_job = pd.read_csv(finished.path / "predictions.csv")
    assert by_job["knn"].tolist() == new_labels.tolist()
    assert by_job["observed"].tolist() == [0.75, 1, 1] * 4
    by_command = pd.read_csv(io.StringIO(in_process("predict", finished.path, new["path"]).stdout))
    pd.testing.assert_frame_equal(by_command, by_job)


@pytest.mark.slow
def test_a_fold_learns_the_gaps_from_its_own_training_curves(run, tmp_path):
    values, labels = walks_with_gaps(24)
    job = {"kind": "study", "split": {"scheme": "k-fold", "folds": 2}, "methods": ["knn"]}
    finished = run(job | {"name": "fine", "data": block_of(tmp_path / "a.csv", values, labels)})
    assert finished.summary["mean"].max() < 10
    # Only one curve has the last points, so the fold that tests it has nothing to learn them from.
    values[np.arange(24) != 1, -3:] = np.nan
    with pytest.raises(fd.InputError, match="a replication's curves: none of the 12 curves"):
        run(job | {"name": "lonely", "data": block_of(tmp_path / "b.csv", values, labels)})


@needs_shared_data
@pytest.mark.slow
def test_every_country_with_a_value_is_kept():
    countries = fd.read(SHARED_DATA / "worldbank_fert.csv", missing="reconstruct")
    table = pd.read_csv(SHARED_DATA / "worldbank_fert.csv", encoding="cp1252").loc[:, "1960":"2014"]
    given = table.dropna(how="all").to_numpy()
    np.testing.assert_allclose(np.where(countries.observed, countries.values, np.nan), given)
    assert 0.5 < countries.values.min() < countries.values.max() < 9.5
