"""Time zones, clock changes, hours from 1 to 24, and dates that are written as numbers."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from helpers import REPOSITORY

import fdepth_dask as fd
from fdepth_dask.curves.clock_changes import USUAL_ZONES, clock_changes
from fdepth_dask.curves.period_ids import split_period_ids
from fdepth_dask.errors import collect_notices

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")

INPUTS = REPOSITORY / "tests" / "inputs"
THREE_DAYS = ["2021-01-04", "2021-01-05", "2021-01-06"]
HOURS = pd.date_range("2021-01-04", periods=72, freq="h")


@pytest.fixture
def read(tmp_path):
    """Gives the days of a table's columns, and the notes as one text."""

    def reading(columns, **options):
        pd.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False)
        with collect_notices() as notices:
            curves = fd.read(tmp_path / "a.csv", **{"period": "day"} | options)
        return curves, "\n".join(notice.text for notice in notices.values())

    return reading


def test_r_keeps_its_time_zone():
    days = fd.read(INPUTS / "posixct_tz.rds", period="day")
    assert (days.ids.tolist(), days.values.tolist()) == (THREE_DAYS, [np.arange(0.5, 24).tolist()] * 3)
    assert fd.read(INPUTS / "posixct_tz.rds", period="day", time_zone="UTC").values[0, 0] == 19.5


@pytest.mark.parametrize("zone", ["America/New_York", "Asia/Kolkata", "Australia/Lord_Howe", "Etc/GMT+3"])
def test_time_zone_cuts_days_where_pandas_does(zone, read, tmp_path):
    utc = pd.date_range("2021-03-10", "2021-04-08", freq="30min", tz="UTC")
    use, local = np.arange(len(utc)) * 1.0, utc.tz_convert(zone).tz_localize(None)
    expected = pd.Series(use, local).groupby(level=0).mean().asfreq("30min").interpolate()
    expected = expected["2021-03-11":"2021-04-06"].to_numpy().reshape(-1, 48)
    xr.Dataset({"use": ("time", use)}, {"time": utc.tz_localize(None)}).to_netcdf(tmp_path / "a.nc")
    for days in (
        read({"time": utc.tz_convert("Asia/Tokyo"), "use": use}, time_zone=zone)[0],
        read({"time": utc.as_unit("s").astype("int64"), "use": use}, time_zone=zone)[0],
        read({"datetime_utc": utc.tz_localize(None), "use": use}, time_zone=zone)[0],
        read({"time": utc.tz_convert(zone), "use": use})[0],
        fd.read(tmp_path / "a.nc", period="day", time_zone=zone),
    ):
        np.testing.assert_allclose(days[(days.ids >= "2021-03-11") & (days.ids <= "2021-04-06")], expected)


def test_bare_stamps_stay_on_their_clock(read):
    days, notes = read({"time": HOURS, "use": HOURS.hour}, time_zone="Asia/Tokyo")
    assert (days.values[0].tolist(), "name no zone" in notes) == (list(range(24)), True)
    with pytest.raises(fd.InputError, match="time zone"):
        read({"time": HOURS, "use": HOURS.hour}, time_zone="new york")


def test_empty_cells_on_sundays_are_gaps():
    assert fd.read(INPUTS / "sunday_na.csv", period="day").shape == (13, 24)
    with pytest.raises(fd.InputError, match="'2021-04-11' has no value at 00:00"):
        fd.read(INPUTS / "sunday_na.csv", period="day", missing="error")


@pytest.mark.parametrize("hour", [0, 1, 2, 3])
def test_an_outage_on_every_sunday_is_no_clock_change(hour, read):
    times = pd.date_range("2021-03-01", "2021-05-02 23:00", freq="h")
    times = times[(times.day_of_week != 6) | (times.hour != hour)]
    days, notes = read({"time": times, "use": times.hour})
    assert (len(days), "clock change" in notes) == (9 * 6, False)


@pytest.mark.parametrize("zone", ["Europe/London", "America/Chicago", "Australia/Perth", "America/Sao_Paulo"])
@pytest.mark.parametrize("lag", ["0h", "1h"])
def test_only_the_changes_of_one_zone_are_mended(zone, lag, read):
    times = pd.date_range("2018-01-01", "2018-12-31 23:00", freq="h", tz=zone).tz_localize(None)
    # New Zealand alone skipped this hour.
    lost = times == "2018-09-30 02:00"
    times = times[~lost] + pd.Timedelta(lag)
    # Perth has no summer time, so only its name tells that gap from a change.
    days, notes = read({"time": times, "use": 1.0}, **({"time_zone": zone} if "Perth" in zone else {}))
    assert set(pd.date_range("2018-01-02", "2018-12-31").astype(str)) - set(days.ids) == {"2018-09-30"}
    assert "repeat a time stamp" not in notes


def test_clock_changes_are_those_of_pandas():
    for zone in USUAL_ZONES[::3]:
        hours = pd.date_range("2013-01-01", "2016-01-01", freq="h")
        odd = hours[hours.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").isna()]
        changes = clock_changes(zone, hours[0].timestamp(), hours[-1].timestamp())
        assert [change.start for change in changes] == [hour.timestamp() for hour in odd]


def test_ids_name_the_meter_and_the_start():
    found = split_period_ids(["hall 2 2021-01-04", "2021-01-04 08:00:00+01:00", "7", "m 2001-02-30"])
    assert found.meters.tolist() == ["hall 2", "", "", "m"]
    assert found.starts.astype(str).tolist() == ["2021-01-04T00:00:00", "2021-01-04T08:00:00", "NaT", "NaT"]


@pytest.mark.parametrize(
    "columns",
    [
        {"Date": HOURS.date, "Time": [f"{hour + 1:02}:00" for hour in HOURS.hour]},
        {"Date": HOURS.date, "Hour Ending": HOURS.hour + 1},
        {"YYYYMMDD": HOURS.strftime("%Y%m%d"), "HH": HOURS.hour + 1},
        {"date": HOURS.date, "hour": 100 * (HOURS.hour + 1)},
        {"year": 2021, "month": 1, "day": HOURS.day, "hour": HOURS.hour + 1},
        {"time": [f"{time:%Y%m%d}{time.hour + 1:02}" for time in HOURS]},
    ],
)
def test_hour_24_ends_its_day(columns, read):
    days, notes = read(columns | {"use": np.arange(72.0)})
    assert (days.ids.tolist(), days.grid.tolist(), notes) == (THREE_DAYS, list(range(1, 25)), "")
    assert days.values.ravel().tolist() == list(range(72))


@pytest.mark.parametrize(("period", "count"), [("week", 7), ("month", 28), ("year", 365), ("12h", 0.5)])
def test_hour_24_ends_other_periods_too(period, count, read):
    times = pd.date_range("2024-01-01", "2024-12-31 18:00", freq="6h")
    curves, _ = read({"date": times.date, "hour": times.hour + 6, "use": range(len(times))}, period=period)
    kept = np.flatnonzero((times.month != 2) | (times.day != 29))
    assert (curves.values[0].tolist(), curves.ids[0][:10]) == (kept[: int(4 * count)].tolist(), "2024-01-01")


def test_the_file_of_hours_that_end_at_24():
    days = fd.read(INPUTS / "hour_ending.csv", period="day")
    assert (days.shape, days.values[0, [0, -1]].tolist(), days.grid[-1]) == ((3, 24), [401, 424], 24)


SERIALS = 44200 + np.arange(72) / 24


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"time": HOURS.strftime("%Y%m%d%H")}, {}),
        ({"MESS_DATUM": HOURS.strftime("%Y%m%d%H")}, {}),
        ({"TIMESTAMP_START": HOURS.strftime("%Y%m%d%H%M")}, {}),
        ({"when": HOURS.strftime("%Y%m%dT%H%M%S")}, {"time": "when"}),
        ({"time(UTC)": HOURS.strftime("%Y%m%d:%H%M")}, {}),
        ({"Date": SERIALS.round(5)}, {}),
        ({"Date": SERIALS // 1, "Time": SERIALS % 1}, {}),
        ({"Date": (SERIALS // 1).astype(int), "Time": HOURS.strftime("%H:%M")}, {}),
        ({"Date": (SERIALS // 1).astype(int), "Hour": HOURS.hour}, {}),
        ({"Date": SERIALS - 1462}, {"date_format": "excel1904"}),
    ],
)
def test_dates_that_are_written_as_numbers(columns, options, read):
    days, notes = read(columns | {"use": np.arange(72.0)}, **options)
    assert (days.ids.tolist(), days.values.ravel().tolist()) == (THREE_DAYS, list(range(72)))
    assert "between the grid's points" not in notes


def test_serial_dates_in_a_workbook_and_in_a_header(tmp_path):
    book = openpyxl.Workbook()
    for row in [("timestamp", "use"), *zip(SERIALS.tolist(), range(72), strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    with pytest.warns(fd.DepthWarning, match="serial dates, from 2021-01-04"):
        assert fd.read(tmp_path / "a.xlsx", period="day").ids.tolist() == THREE_DAYS
    (tmp_path / "a.csv").write_text("id,44200,44201,44202\na,1.5,2,3\n")
    curves = fd.read(tmp_path / "a.csv", date_format="excel")
    assert [curves.axes.text(point) for point in curves.grid] == THREE_DAYS


def test_a_heart_rate_is_no_hour(read):
    days = pd.date_range("2021-01-04", periods=14)
    weeks, _ = read({"date": days.date, "HR": np.arange(40, 180, 10), "steps": 1}, period="week")
    assert (weeks.shape, weeks.channels) == ((2, 7, 2), ("HR", "steps"))


def test_months_as_six_digits(read):
    months = pd.date_range("2019-01-01", periods=24, freq="MS")
    years, _ = read({"date": months.strftime("%Y%m"), "use": np.arange(24.0)}, period="year")
    assert (years.ids.tolist(), years.values[1, 0]) == (["2019-01-01", "2020-01-01"], 12)


@pytest.mark.parametrize("step", ["D", "6h"])
def test_a_month_has_its_first_28_days(step, read):
    times = pd.date_range("2023-12-01", "2024-03-31 23:00", freq=step)
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(-30, 30, len(times)), "s")
    for stamps in (times, times + jitter):
        months, notes = read({"time": stamps, "use": np.arange(len(times))}, period="month")
        assert months.ids.tolist() == ["2023-12-01", "2024-01-01", "2024-02-01", "2024-03-01"]
        assert months.values.ravel().tolist() == np.flatnonzero(times.day <= 28).tolist()
        assert (months.grid[0], f"{(times.day > 28).sum()} reading(s) after the 28th" in notes) == (1, True)


def test_meters_in_columns_keep_the_clock_of_their_stamps(read):
    times = pd.date_range("2021-10-30", periods=73, freq="h", tz="Europe/Berlin")
    columns = {"time": times, "north": times.hour, "south": 1.5}
    assert read(columns, layout="columns")[0].values[:3].tolist() == [list(range(24))] * 3
    assert read(columns, layout="columns", time_zone="UTC")[0].values[0, 0] == 2


def test_compact_stamps_are_a_grid_of_dates(read):
    curves, _ = read({"time": HOURS.strftime("%Y%m%d%H"), "north": 0.5, "south": 1.5}, period=None)
    assert [curves.axes.text(point) for point in curves.grid[[1, 24]]] == ["2021-01-04 01:00", "2021-01-05"]
