"""What Python users hold. Every container gives what the same table gives in pandas."""

from types import SimpleNamespace

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
import zarr

import fdepth_dask as fd
from fdepth_dask.io.containers.scikit_fda import irregular_contents
from fdepth_dask.io.intake import matched, take_in, with_index

CUBE = np.random.default_rng(0).normal(size=(5, 4, 2))
VALUES, GRID, IDS, CHANNELS = CUBE[..., 0], [1, 2, 4.5, 8], [*"abcde"], ["hip", "knee"]
FRAME = pd.DataFrame(VALUES, IDS, [f"{point}nm" for point in GRID])
ARRAY = xr.DataArray(CUBE, {"child": IDS, "time": GRID, "joint": CHANNELS})
WIDE = pd.concat({name: pd.DataFrame(CUBE[..., at], IDS, GRID) for at, name in enumerate(CHANNELS)}, axis=1)

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")


@pytest.mark.parametrize(
    "given",
    [
        FRAME,
        FRAME.astype("Float64"),
        dd.from_pandas(FRAME, npartitions=2),
        pa.Table.from_pandas(FRAME),
        pd.concat({"level": FRAME}, axis=1),
        xr.DataArray(FRAME),
        xr.DataArray(FRAME).T.rename(dim_1="wavelength"),
        ARRAY.to_dataset("joint")[["hip"]],
        ARRAY[..., :1].transpose("child", "joint", "time"),
        fd.Curves(CUBE[..., :1], GRID, IDS),
    ],
)
def test_one_channel_with_its_grid_and_index(given):
    held = take_in(given, "x")
    assert (np.asarray(held.values).tolist(), held.form.grid.tolist()) == (VALUES.tolist(), GRID)
    labelled = with_index(np.arange(5), held.index, "depth")
    assert (held.form.channels, labelled.name, int(labelled.loc["d"])) == (None, "depth", 3)


@pytest.mark.parametrize(
    "given",
    [
        ARRAY,
        ARRAY.transpose("child", "joint", "time").chunk(child=2),
        ARRAY.transpose("time", "child", "joint").rename(child="subject"),
        ARRAY.to_dataset("joint"),
        WIDE,
        WIDE.swaplevel(axis=1).sort_index(axis=1),
        ARRAY.to_dataset("joint").to_dataframe().iloc[[3, 2, 1, 0, *range(4, 20)]],
        SimpleNamespace(data_matrix=CUBE, grid_points=(GRID,), coordinate_names=CHANNELS, sample_names=IDS),
    ],
)
def test_channels(given):
    held = take_in(given, "x")
    assert np.asarray(held.values).tolist() == CUBE.tolist()
    assert (held.form.grid.tolist(), list(held.form.channels), list(np.asarray(held.index))) == (
        GRID,
        CHANNELS,
        IDS,
    )
    like = take_in(ARRAY[..., ::-1], "reference").form
    assert np.asarray(matched(held, like, "x", "reference").values).tolist() == CUBE[..., ::-1].tolist()


def test_a_bare_cube_needs_its_channel_axis():
    with pytest.raises(fd.InputError, match="`channel_axis`"):
        take_in(CUBE, "x")
    assert np.array_equal(take_in(CUBE.swapaxes(1, 2), "x", 1).values, CUBE)
    assert np.array_equal(take_in(VALUES[:, None], "x").values, VALUES)
    numbered = WIDE.set_axis(pd.MultiIndex.from_product([range(2), range(4)]), axis=1)
    with pytest.raises(fd.InputError, match="`channel_axis`"):
        take_in(numbered, "x")
    assert np.array_equal(take_in(numbered, "x", 1).values, CUBE)


def test_rows_stay_the_curves_unless_their_dimension_is_a_time():
    seasons = ["spring", "summer", "autumn", "winter"]
    for rows, columns, shape in (
        ("year", "season", (5, 4)),
        ("date", "station", (4, 5)),
        ("time", "town", (4, 5)),
    ):
        with pytest.warns(fd.DepthWarning, match=f"'{rows}' was read as"):
            assert (
                take_in(xr.DataArray(VALUES, {rows: range(5), columns: seasons}), "x").values.shape == shape
            )


def test_each_cell_of_a_map_is_a_curve():
    held = take_in(xr.DataArray(CUBE, {"time": range(5), "lat": GRID, "lon": [7, 9]}), "x")
    assert np.array_equal(held.values, CUBE.reshape(5, 8).T)
    assert with_index(np.arange(8), held.index, "depth").unstack().sel(lat=2, lon=9) == 3


MASKED = np.ma.masked_equal([[1, 2, -999], [4, 5, 6]], -999)


@pytest.mark.parametrize(
    "given",
    [
        MASKED,
        list(MASKED),
        da.from_array(MASKED, chunks=1),
        da.from_delayed(dask.delayed(MASKED), (2, 3), dtype=int),
        fd.Curves(MASKED),
        pd.DataFrame([[1, 2, None], [4, 5, 6]], dtype="Int64"),
        zarr.create_array({}, data=MASKED.data, attributes={"_FillValue": -999}),
    ],
)
def test_masked_values_are_gaps(given):
    np.testing.assert_array_equal(take_in(given, "x").values, [[1, 2, np.nan], [4, 5, 6]])


def test_an_unwritten_chunk_of_a_zarr_array_is_no_zero():
    stored = zarr.create_array({}, shape=(5, 4), chunks=(2, 4), dtype="f8")
    stored[:4] = VALUES[:4]
    with pytest.raises(fd.InputError, match=r"rows 5 to 5. is missing"):
        fd.depth(stored, "mbd").compute()
    stored[4] = VALUES[4]
    assert fd.depth(stored, "mbd").compute() == pytest.approx(fd.depth(VALUES, "mbd"))


PLAIN, WORDED = pd.DataFrame(VALUES), FRAME.set_axis(["spring", "summer", "autumn", "winter"], axis=1)


@pytest.mark.parametrize(
    ("given", "reference"),
    [
        (PLAIN.iloc[:, ::-1], PLAIN),
        (PLAIN, PLAIN[[1, 0, 2, 3]]),
        (xr.DataArray(WORDED).sortby("dim_1"), xr.DataArray(WORDED)),
        (dd.from_pandas(WORDED.iloc[:, ::-1], npartitions=1), WORDED),
        (pa.Table.from_pandas(WORDED.iloc[:, ::-1]), WORDED),
    ],
)
def test_points_in_another_order_are_never_paired(given, reference):
    with pytest.raises(fd.InputError, match="another order"):
        fd.depth(given, "mbd", reference)


def test_default_column_numbers_fit_any_names():
    assert fd.depth(PLAIN, "mbd", WORDED).tolist() == fd.depth(VALUES, "mbd").tolist()


def test_a_year_among_the_columns_is_no_point():
    with pytest.raises(fd.InputError, match="'YEAR', which is no point"):
        take_in(FRAME.set_axis(["YEAR", "JAN", "FEB", "MAR"], axis=1), "x")
    with pytest.warns(fd.DepthWarning, match="'Latitude', which was read as a point"):
        take_in(WORDED.assign(Latitude=50), "x")


def test_dates_keep_their_kind():
    form = take_in(FRAME.set_axis(pd.date_range("2025-01-01", periods=4, name="day"), axis=1), "x").form
    assert (form.grid[0], form.axes.grid, form.axes.text(form.grid[0])) == (20089, "day", "2025-01-01")


def test_irregular_visits_stand_on_one_grid_with_gaps_between_them():
    seen = np.ones((5, 4), dtype=bool)
    seen[[0, 2, 2, 4], [1, 0, 3, 2]] = False
    given = SimpleNamespace(
        start_indices=np.cumsum([0, *seen.sum(axis=1)[:-1]]),
        points=np.tile(GRID, (5, 1))[seen][:, None],
        values=CUBE[seen],
        coordinate_names=CHANNELS,
        sample_names=IDS,
    )
    contents = irregular_contents(given, "x")
    np.testing.assert_array_equal(contents.values, np.where(seen[..., None], CUBE, np.nan))
    assert (contents.grid.tolist(), contents.channels, contents.index) == (GRID, tuple(CHANNELS), IDS)
    nearby = irregular_contents(given, "x", np.array([1, 2.1, 4, 8]))
    np.testing.assert_array_equal(nearby.values, contents.values)
