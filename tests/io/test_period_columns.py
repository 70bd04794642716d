"""Covariates and targets of series and arrays, and periods that keep their gaps."""

import numpy as np
import pandas as pd
import pytest
import rdata
import xarray as xr
from helpers import SHARED_DATA, needs_shared_data
from scipy.io import savemat

import fdepth_dask as fd
from fdepth_dask.io.formats import delimited, text
from fdepth_dask.io.opening import open_curves
from fdepth_dask.io.options import ReadOptions

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")

TIMES = pd.date_range("2021-01-04", periods=24, freq="6h")


def meter(name, seed):
    random = np.random.default_rng(seed)
    use, heat, price = random.normal(size=(3, len(TIMES))).round(3)
    heat[[1, 8, 9, 10, 11]] = np.nan
    sky = ["sun", "rain", "rain", ""] * 3 + ["", "", "", "fog"] * 3
    return pd.DataFrame({"time": TIMES, "site": name, "use": use, "heat": heat, "sky": sky, "price": price})


METERS = pd.concat([meter("north", 0), meter("south", 1)])
MEANS = METERS.groupby(["site", METERS.time.dt.date])[["heat", "price"]].mean()


@pytest.mark.parametrize("form", ["by meter", "by time", "parquet", "folder"])
def test_numbers_are_averaged_over_each_period_and_categories_kept(form, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "HEAD_BYTES", 1500)
    monkeypatch.setattr(text, "BLOCK_BYTES", 200)
    monkeypatch.setattr(delimited, "ARROW_FROM_BYTES", 0)
    path = tmp_path / "meters"
    if form == "folder":
        path.mkdir()
        for name, rows in METERS.groupby("site"):
            rows.to_csv(path / f"{name}.csv", index=False)
    elif form == "parquet":
        METERS.to_parquet(path, index=False)
    else:
        METERS.sort_values("site" if form == "by meter" else "time", kind="stable").to_csv(path, index=False)
    days = fd.read(path, period="day", covariates=["heat", "sky", "site"], target="price")
    days = days[np.argsort(days.ids)]
    assert (days.channels, days.values.ravel().tolist()) == (None, METERS.use.tolist())
    np.testing.assert_allclose(np.column_stack([days.covariates["heat"], days.target]), MEANS)
    assert days.covariates["sky"].tolist() == (["rain"] * 3 + ["fog"] * 3) * 2
    assert days.covariates["site"].tolist() == ["north"] * 6 + ["south"] * 6


def test_covariates_of_a_netcdf_series(tmp_path):
    dataset = METERS.set_index(["time", "site"])[["use", "heat"]].to_xarray()
    dataset = dataset.assign(price=("time", METERS.price[:24]), height=("site", [5, 80]))
    dataset.to_netcdf(tmp_path / "a.nc")
    days = fd.read(tmp_path / "a.nc", period="day", covariates=["heat", "height", "site"], target="price")
    assert (days.ids[6], days.values.ravel().tolist()) == ("south 2021-01-04", METERS.use.tolist())
    np.testing.assert_allclose(days.covariates["heat"], MEANS.heat)
    np.testing.assert_allclose(days.target, np.tile(MEANS.price[:6], 2))
    assert (days.covariates["height"][[5, 6]].tolist(), days.covariates["site"][6]) == ([5, 80], "south")
    dataset[["use", "heat"]].isel(site=0, drop=True).to_netcdf(tmp_path / "one.nc")
    one = fd.read(tmp_path / "one.nc", period="day", covariates="heat")
    assert one.shape == (6, 4)
    np.testing.assert_allclose(one.covariates["heat"], MEANS.heat[:6])


VALUES, FAT, SITES = np.arange(12.0).reshape(3, 4) ** 2, [1.5, 0.5, 9], ["a", "b", "a"]
ARRAYS = {
    "a.npz": lambda path: np.savez(path, X=VALUES, y=FAT, site=SITES),
    "turned.npz": lambda path: np.savez(path, X=VALUES.T, y=FAT, site=SITES),
    "a.mat": lambda path: savemat(path, {"X": VALUES.T, "y": FAT, "site": np.array(SITES, object)}),
    "a.rda": lambda path: rdata.write_rda(
        path, {"X": VALUES, "about": pd.DataFrame({"y": FAT, "site": pd.Categorical(SITES)})}
    ),
    "a.nc": lambda path: xr.Dataset(
        {"X": (("a", "b"), VALUES), "y": ("a", FAT), "site": ("a", SITES)}
    ).to_netcdf(path),
    "a.parquet": lambda path: pd.DataFrame({"X": list(VALUES), "y": FAT, "site": SITES}).to_parquet(path),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_vectors_beside_an_array(name, tmp_path):
    ARRAYS[name](tmp_path / name)
    curves = fd.read(tmp_path / name, target="y", covariates="site")
    assert (curves.values.tolist(), curves.labels) == (VALUES.tolist(), None)
    assert (curves.target.tolist(), curves.covariates["site"].tolist()) == (FAT, SITES)
    with pytest.raises(fd.InputError, match=r"`covariates` names 'sight'.*site"):
        fd.read(tmp_path / name, covariates="sight")


@needs_shared_data
def test_targets_of_public_r_files():
    assert fd.read(SHARED_DATA / "gasoline.RData", target="octane").target[:2].tolist() == [85.3, 85.25]
    assert fd.read(SHARED_DATA / "tecator.rda", target="Fat").target[:2].tolist() == [22.5, 40.1]


HOURLY = pd.DataFrame({"time": pd.date_range("2021-01-04", periods=72, freq="h"), "use": np.arange(72.0)})


@pytest.mark.parametrize(("lost", "kept"), [(12, 3), (13, 2)])
def test_interpolation_needs_half_of_a_periods_stamps(lost, kept, tmp_path):
    HOURLY.drop(index=range(30, 30 + lost)).to_csv(tmp_path / "a.csv", index=False)
    assert len(fd.read(tmp_path / "a.csv", period="day", missing="interpolate")) == kept


def test_reconstruction_gets_the_periods_with_their_gaps(tmp_path):
    lost = [0, 1, *range(26, 46), 71]
    HOURLY.drop(index=lost).to_csv(tmp_path / "a.csv", index=False)
    days = open_curves(
        str(tmp_path / "a.csv"), ReadOptions(period="day", missing="reconstruct")
    ).stream.load()
    np.testing.assert_array_equal(days.values.ravel(), HOURLY.use.mask(HOURLY.index.isin(lost)))


@pytest.mark.parametrize("future", ["absent", "empty"])
def test_a_day_in_progress_has_its_hours_so_far(future, tmp_path):
    frame = HOURLY.drop(index=5).assign(use=HOURLY.use.where(HOURLY.index < 51))
    (frame.dropna() if future == "absent" else frame).to_csv(tmp_path / "a.csv", index=False)
    options = ReadOptions(period="day", unfinished=True)
    days = open_curves(str(tmp_path / "a.csv"), options, keep_gaps=True).stream.load()
    assert days.ids.tolist() == ["2021-01-05", "2021-01-06"]
    np.testing.assert_array_equal(days.values[1], [48, 49, 50, *[np.nan] * 21])
    assert fd.read(tmp_path / "a.csv", period="day").ids.tolist() == ["2021-01-05"]
