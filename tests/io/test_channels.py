"""Files of several channels, and the store that keeps them."""

import shutil

import numpy as np
import pytest
import rdata
import xarray as xr
import zarr
from helpers import REPOSITORY, SHARED_DATA, in_process, needs_shared_data

import fdepth_dask as fd
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.sources import Source

pytestmark = pytest.mark.filterwarnings(
    "ignore::fdepth_dask.DepthWarning", "ignore:Consolidated", "ignore:The data type"
)

CUBE = np.arange(24.0).reshape(3, 4, 2) ** 2 / 4
GRID, IDS, CHANNELS = [0, 0.5, 2, 3], ["a", "b", "c"], ("hip", "knee")
ARRAY = xr.DataArray(CUBE, {"id": IDS, "time": GRID, "channel": list(CHANNELS)})
LONG = ARRAY.to_dataset("channel").to_dataframe().reset_index()


def write_ts(path):
    series = [[",".join(map("({},{})".format, GRID, channel)) for channel in curve.T] for curve in CUBE]
    path.write_text("@timeStamps true\n@data\n" + "".join(":".join(curve) + "\n" for curve in series))


WRITERS = {
    "long.csv": (lambda path: LONG[::-1].sort_values("id").to_csv(path, index=False), {}),
    "values.csv": (lambda path: LONG.assign(z=range(12)).to_csv(path, index=False), {"value": CHANNELS}),
    "tidy.csv": (lambda path: LONG.melt(["id", "time"]).to_csv(path, index=False), {}),
    "long.parquet": (LONG.to_parquet, {"channels": CHANNELS}),
    "cube.zarr": (
        lambda path: ARRAY.transpose("channel", "time", "id").to_dataset(name="angle").to_zarr(path),
        {},
    ),
    "variables.zarr": (
        lambda path: ARRAY.to_dataset("channel").to_zarr(path, encoding={"hip": {"chunks": (2, 4)}}),
        {"channels": CHANNELS},
    ),
    "a.ts": (write_ts, {}),
    "a.npz": (lambda path: np.savez(path, X=CUBE.swapaxes(1, 2), time=GRID, y=[1, 2, 1]), {}),
    "a.npy": (lambda path: np.save(path, CUBE), {"channel_axis": 2, "grid": GRID}),
    "a.rds": (
        lambda path: rdata.write_rds(path, CUBE.swapaxes(0, 1)),
        {"channel_axis": 2, "layout": "columns", "grid": GRID},
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_formats(name, tmp_path):
    write, options = WRITERS[name]
    write(tmp_path / name)
    curves = fd.read(tmp_path / name, **options)
    assert (curves.values.tolist(), curves.grid.tolist()) == (CUBE.tolist(), GRID)
    assert curves.channels == (("1", "2") if name.startswith("a.") else CHANNELS)
    one = fd.read(tmp_path / name, **options | {"channels": curves.channels[1]})
    assert (one.values.tolist(), one.channels) == (CUBE[..., 1].tolist(), None)


@pytest.fixture
def table(tmp_path):
    LONG.to_csv(tmp_path / "a.csv", index=False)
    return tmp_path / "a.csv"


def test_domain_resample_and_gaps_act_on_each_channel(table):
    moved = fd.read(table, domain=[0.5, 3], resample={"grid": [1.25, 2.5]})
    np.testing.assert_allclose(moved.values, (CUBE[:, 1:3] + CUBE[:, 2:]) / 2)
    LONG.assign(knee=LONG.knee.mask(LONG.index == 5)).to_csv(table, index=False)
    with pytest.raises(fd.InputError, match=r"at 0\.5 .curve 'b', channel 'knee'.: a value is missing"):
        fd.read(table)
    assert fd.read(table, missing="drop").ids.tolist() == ["a", "c"]
    expected = CUBE.copy()
    expected[1, 1, 1] = 0.75 * CUBE[1, 0, 1] + 0.25 * CUBE[1, 2, 1]
    np.testing.assert_allclose(fd.read(table, missing="interpolate").values, expected)
    LONG.drop(index=5).to_csv(table, index=False)
    assert fd.read(table, resample={"grid": [0, 2]}).values.tolist() == CUBE[:, ::2].tolist()


def test_the_store_keeps_channels_and_is_read_in_place(table, tmp_path):
    store = tmp_path / "a.zarr"
    assert (
        "3 curves of 2 channels"
        in in_process("import", table, store, "--value", "hip", "--value", "knee").stdout
    )
    assert "channels:   2 (hip, knee)" in in_process("info", store, "--sample", 2).stdout
    opened = xr.open_zarr(store)
    assert (opened["values"].dims, opened.attrs["fdepth_dask_format"]) == (("curve", "point", "channel"), 2)
    stream = Source(DataSettings(path=str(store))).open()
    assert (np.array_equal(zarr.open(stream.stored_at)[:], CUBE), stream.channels) == (True, CHANNELS)
    turned = Source(DataSettings(path=str(store), channels=[2, "hip"])).open()
    assert (turned.stored_at, turned.load().values.tolist()) == (None, CUBE[..., ::-1].tolist())
    with pytest.raises(fd.InputError, match=r"no channel 'kne'\. Did you mean 'knee'"):
        fd.read(store, channels="kne")
    in_process("import", store, tmp_path / "one.zarr", "--channels", "knee")
    assert zarr.open(tmp_path / "one.zarr").attrs["fdepth_dask_format"] == 1
    assert fd.read(tmp_path / "one.zarr").axes == fd.read(table, value="knee").axes


def test_what_format_2_stored_still_opens(tmp_path):
    shutil.unpack_archive(REPOSITORY / "tests" / "stored" / "format-2.tar.gz", tmp_path, filter="data")
    curves = fd.read(tmp_path / "channels.zarr")
    assert (curves.values.tolist(), curves.grid.tolist(), curves.channels) == (CUBE.tolist(), GRID, CHANNELS)
    assert ["".join(texts) for texts in (curves.ids, curves.labels, curves.groups)] == ["abc", "xyx", "ppq"]
    assert (curves.axes.grid, curves.axes.text(0.5)) == ("time", "00:30")


@needs_shared_data
def test_public_files():
    path = SHARED_DATA.parent / "expected" / "more" / "multi40.curves.csv"
    expected = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(2, 3, 4)).reshape(40, -1, 3)
    assert np.array_equal(fd.read(path).values, expected)
    gait = fd.read(SHARED_DATA / "gait.rda")
    assert (gait.shape, gait.channels, gait.ids[0], gait.grid[0]) == (
        (39, 20, 2),
        ("Hip Angle", "Knee Angle"),
        "boy1",
        0.025,
    )
    assert gait.values[0, :2].tolist() == [[37, 10], [36, 15]]
    motions = fd.read(SHARED_DATA / "BasicMotions_TRAIN.ts")
    assert (motions.shape, motions.values[0, 2, 0], motions.labels[0]) == (
        (40, 100, 6),
        -0.903497,
        "Standing",
    )
