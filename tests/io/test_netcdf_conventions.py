"""Calendars and gaps of the CF conventions, beside cftime's dates and netCDF4's masks."""

import cftime
import netCDF4
import numpy as np
import pytest
import xarray as xr
from helpers import REPOSITORY, in_process

import fdepth_dask as fd
from fdepth_dask.io.intake import take_in

pytestmark = pytest.mark.filterwarnings(
    "ignore::fdepth_dask.DepthWarning", "ignore:Consolidated", "ignore::xarray.SerializationWarning"
)

CALENDARS = ["standard", "gregorian", "proleptic_gregorian", "julian", "noleap", "365_day"]
CALENDARS += ["all_leap", "366_day", "360_day"]
WRITERS = {
    "classic.nc": lambda dataset, path: dataset.to_netcdf(path, format="NETCDF3_64BIT"),
    "modern.nc": lambda dataset, path: dataset.to_netcdf(path, engine="netcdf4"),
    "a.zarr": lambda dataset, path: dataset.to_zarr(path),
}


def counted(counts, units, calendar):
    """Two stations, of which the first has its own time count as its value."""
    time = ("time", counts, {"units": units, "calendar": calendar})
    return xr.Dataset({"tas": (("time", "station"), np.outer(counts, [1.0, 2]))}, {"time": time})


def shown(date):
    return date.strftime("%Y-%m-%d %H:%M").removesuffix(" 00:00")


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize("since", ["0001-01-01", "1581-06-01 06:00", "1899-01-01", "12000-01-01"])
def test_dates_are_those_of_cftime(calendar, since, tmp_path):
    counts = np.unique(np.random.default_rng(0).integers(0, 3200, 60) * 6.0)
    counts = np.union1d(counts, 24.0 * np.arange(420, 428))  # the end of February 1900
    stored = counted(counts, f"hours since {since}", calendar)
    expected = [shown(date) for date in cftime.num2date(counts, f"hours since {since}", calendar)]
    name = list(WRITERS)[(CALENDARS.index(calendar) + len(since)) % 3]
    WRITERS[name](stored, tmp_path / name)
    for form in (fd.read(tmp_path / name), take_in(xr.decode_cf(stored).tas.T, "x").form):
        assert [form.axes.text(point) for point in form.grid] == expected
        assert (np.diff(form.grid) > 0).all()


@pytest.mark.parametrize("calendar", ["standard", "julian", "noleap", "all_leap", "360_day"])
@pytest.mark.parametrize("first_year", [850, 1899])
def test_domains_and_periods_follow_the_calendar(calendar, first_year, tmp_path):
    units = "days since 0800-01-01"
    start, end = (cftime.datetime(first_year + later, 1, 1, calendar=calendar) for later in (0, 3))
    counts = np.arange(*cftime.date2num([start, end], units, calendar)) + 0.5
    counted(counts, units, calendar).to_netcdf(path := tmp_path / "a.nc")
    dates = cftime.num2date(counts, units, calendar)
    year, month, day = np.array([(date.year, date.month, date.day) for date in dates]).T
    second = f"{first_year + 1:04}"

    within = fd.read(path, domain=[f"{second}-01-01", f"{second}-12-31 23:59"])
    assert within.values[0].tolist() == counts[year == first_year + 1].tolist()
    years = fd.read(path, period="year")[:3]
    kept = (month != 2) | (day != 29) | (calendar in ("all_leap", "360_day"))
    assert (years.values.ravel().tolist(), years.ids[1]) == (counts[kept].tolist(), f"1 {second}-01-01")
    assert years.axes.text(years.grid[-1]) == ("Dec 30" if calendar == "360_day" else "Dec 31")
    months = fd.read(path, period="month")[:36]
    days_kept = day <= {"all_leap": 29, "360_day": 30}.get(calendar, 28)
    assert (months.values.ravel().tolist(), months.ids[14]) == (
        counts[days_kept].tolist(),
        f"1 {second}-03-01",
    )


def test_february_30_survives_a_store(tmp_path):
    counted(np.arange(57, 61, 0.25), "days since 2001-01-01", "360_day").to_netcdf(tmp_path / "a.nc")
    assert in_process("import", tmp_path / "a.nc", tmp_path / "a.zarr").exit_code == 0
    days = fd.read(tmp_path / "a.zarr", period="day")[:4]
    assert days.ids.tolist() == ["1 2001-02-28", "1 2001-02-29", "1 2001-02-30", "1 2001-03-01"]
    assert (days.grid.tolist(), days.values[2].tolist()) == ([0, 6, 12, 18], [59, 59.25, 59.5, 59.75])


def test_counts_of_months(tmp_path):
    counted(np.arange(24) + 0.5, "months since 1960-01-01", "360").to_netcdf(tmp_path / "a.nc")
    years = fd.read(tmp_path / "a.nc", period="year")
    assert (years.ids[1], years.values[1, 0], len(years.grid)) == ("1 1961-01-01", 12.5, 12)
    counted(np.arange(24.0), "months since 1960-01-01", "standard").to_netcdf(tmp_path / "b.nc")
    with pytest.warns(fd.DepthWarning, match="gives no dates"):
        assert fd.read(tmp_path / "b.nc").grid.tolist() == list(range(24))


def test_three_years_without_leap_days():
    years = fd.read(REPOSITORY / "tests" / "inputs" / "noleap.nc", period="year")
    assert (years.shape, years.ids.tolist()) == ((3, 365), ["2001-01-01", "2002-01-01", "2003-01-01"])


def write_stored(path, numbers, dtype, attributes, form="NETCDF4"):
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.createDimension("station", len(numbers))
        file.createDimension("time", 2)
        fill = attributes.get("_FillValue")
        variable = file.createVariable("level", dtype, ("station", "time"), fill_value=fill)
        variable.setncatts({key: value for key, value in attributes.items() if key != "_FillValue"})
        variable.set_auto_maskandscale(False)
        variable[:] = np.repeat(np.array(numbers, dtype)[:, None], 2, axis=1)
    return path


@pytest.mark.parametrize(
    ("dtype", "numbers", "attributes"),
    [
        ("i2", [-9999, 0, 7, 500, 501], {"valid_range": np.int16([0, 500]), "scale_factor": np.float32(0.1)}),
        ("i2", [-9999, -3, 7], {"valid_min": np.int16(-3), "scale_factor": -0.7, "add_offset": 273.15}),
        ("i2", [1, 5000, 10001], {"valid_range": np.float32([0, 10000]), "scale_factor": 0.1}),
        ("f4", [0.1, 0.2, 1e20], {"valid_max": np.float32(0.2)}),
        ("f8", [-1, 2, 3, 9.969209968386869e36], {"missing_value": [-1.0, 3.0]}),
        ("i4", [-5, 1, 2, 9], {"_FillValue": 2, "valid_range": np.int32([0, 5]), "valid_max": np.int32(1)}),
        ("i1", [-1, -56, 3], {"_Unsigned": "true", "valid_range": np.int8([0, -6]), "_FillValue": -2}),
        ("u1", [0, 254, 255], {"_FillValue": 255}),
        ("u2", [0, 65534, 65535], {}),
        ("i8", [4, 2 - 2**63], {}),
    ],
)
def test_gaps_are_those_of_netcdf4(dtype, numbers, attributes, tmp_path):
    forms = ["NETCDF4"] if dtype in ("u1", "u2", "i8") else ["NETCDF4", "NETCDF3_CLASSIC"]
    paths = [write_stored(tmp_path / f"{form}.nc", numbers, dtype, attributes, form) for form in forms]
    with netCDF4.Dataset(paths[0]) as file:
        expected = file["level"][:, 0]
    assert expected.mask.any()
    for path in paths:
        curves = fd.read(path, missing="drop")
        assert curves.ids.astype(int).tolist() == (np.flatnonzero(~expected.mask) + 1).tolist()
        np.testing.assert_allclose(curves.values[:, 0], expected.compressed(), rtol=1e-6)


def test_a_valid_range_holds_in_zarr_and_in_xarray(tmp_path):
    attributes = {"valid_min": np.int16(-50), "scale_factor": 0.1}
    opened = xr.load_dataset(write_stored(tmp_path / "a.nc", [-9999, -50, 20], "i2", attributes))
    xr.load_dataset(tmp_path / "a.nc", decode_cf=False).to_zarr(tmp_path / "a.zarr")
    assert fd.read(tmp_path / "a.zarr", missing="drop").values[:, 0].tolist() == [-5, 2]
    for given in (opened, opened.level, opened.level.chunk(), opened.assign(twin=opened.level)):
        values = np.asarray(take_in(given, "x").values).reshape(3, -1)
        np.testing.assert_allclose(values[:, -1], [np.nan, -5, 2])
    assert take_in(opened.level[1:] - 100, "x").values[:, 0].tolist() == [-105, -98]


@pytest.mark.parametrize(("dtype", "numbers"), [("u1", [0, 254, 255]), ("i1", [-128, -127, 5])])
def test_bytes_have_no_default_fill_value(dtype, numbers, tmp_path):
    assert fd.read(write_stored(tmp_path / "a.nc", numbers, dtype, {})).values[:, 0].tolist() == numbers


def test_a_range_in_unpacked_units_as_old_reanalyses_have_it(tmp_path):
    attributes = {"valid_range": np.float32([-125, 160]), "scale_factor": 0.01, "add_offset": 187.65}
    curves = fd.read(write_stored(tmp_path / "a.nc", [-18765, -17765, 0], "i2", attributes), missing="drop")
    np.testing.assert_allclose(curves.values[:, 0], [0, 10], atol=1e-9)
