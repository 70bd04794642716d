"""Long series, cut into periods."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import in_process
from hypothesis import given
from hypothesis import strategies as st

import fdepth_dask as fd
from fdepth_dask.errors import collect_notices
from fdepth_dask.io.formats import delimited, text
from fdepth_dask.io.opening import open_curves
from fdepth_dask.io.options import ReadOptions


def series(start, count, step, **options):
    return pd.DataFrame(
        {"time": pd.date_range(start, periods=count, freq=step, **options), "use": np.arange(count) * 1.5}
    )


@pytest.fixture
def read(tmp_path):
    """Gives the curves, and the notes as one text."""

    def reading(frame, **options):
        frame.to_csv(tmp_path / "a.csv", index=False)
        with collect_notices() as notices:
            return fd.read(tmp_path / "a.csv", **options), "\n".join(
                notice.text for notice in notices.values()
            )

    return reading


@pytest.mark.parametrize(
    ("start", "step", "period", "grid", "ids", "shown"),
    [
        ("2021-03-01 00:30", "6h", "day", [0.5, 6.5, 12.5, 18.5], ["2021-03-01", "2021-03-02"], "06:30"),
        ("2021-03-01", "D", "week", range(7), ["2021-03-01", "2021-03-08"], "Tue"),
        ("2021-03-01 08:00", "2h", "8h", [0, 2, 4, 6], ["2021-03-01 08:00", "2021-03-01 16:00"], "02:00"),
        ("1969-01-01", "MS", "year", range(1, 13), ["1969-01-01", "1970-01-01"], "Feb"),
        ("2021-01-01", "QE", "year", [3, 6, 9, 12], ["2021-01-01", "2022-01-01"], "Jun"),
        ("2021-01-01", "D", "year", range(1, 366), ["2021-01-01", "2022-01-01"], "Jan 2"),
        ("2021-01-04", "W-MON", "year", range(1, 360, 7), ["2021-01-01", "2022-01-01"], "Jan 8"),
        ("2021-03-01 07:00", "5min", 3, range(3), ["2021-03-01 07:00", "2021-03-01 07:15"], "1"),
    ],
)
def test_periods(start, step, period, grid, ids, shown, read):
    frame = series(start, 2 * len(grid), step)
    curves, notes = read(frame, period=period)
    assert (curves.values.ravel().tolist(), curves.grid.tolist()) == (frame.use.tolist(), list(grid))
    assert (curves.ids.tolist(), curves.axes.text(curves.grid[1]), curves.axes.values, notes) == (
        ids,
        shown,
        "use",
        "",
    )


DAYS = series("2021-01-13", 8, "6h")
TIME = DAYS.time.dt


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"when": TIME.strftime("%m/%d/%Y %I:%M %p")}, {}),
        ({"when": TIME.strftime("%Y-%m-%dT%H:%M:%S.000+05:30")}, {}),
        ({"when": TIME.strftime("%d %b %Y %H:%M:%S")}, {}),
        ({"Date": TIME.strftime("%d.%m.%Y"), "Time": TIME.strftime("%H:%M")}, {}),
        ({"date": TIME.strftime("%Y%m%d"), "hour": TIME.hour}, {}),
        ({"No": range(8), "year": TIME.year, "month": TIME.month, "day": TIME.day, "hour": TIME.hour}, {}),
        ({"timestamp": TIME.as_unit("ms").astype("int64")}, {}),
        ({"time": TIME.strftime("%y%m%d%H")}, {"date_format": "%y%m%d%H"}),
        ({"time": TIME.strftime("%y/%d/%m %H:%M")}, {"date_format": "%y/%d/%m %H:%M"}),
        ({"time": DAYS.time.astype(str).replace("2021-01-14 00:00:00", "2021-01-13 24:00:00")}, {}),
    ],
)
def test_spellings_of_time(columns, options, read):
    curves, _ = read(pd.DataFrame(columns | {"use": DAYS.use})[::-1], period="day", **options)
    assert (curves.values.ravel().tolist(), curves.ids.tolist()) == (
        DAYS.use.tolist(),
        ["2021-01-13", "2021-01-14"],
    )


def test_a_number_of_points_needs_no_dates(read):
    curves, notes = read(DAYS[["use"]], period=3)
    assert (curves.values.tolist(), curves.ids.tolist()) == ([[0, 1.5, 3], [4.5, 6, 7.5]], ["1", "4"])
    assert "1 incomplete period(s) were left out: '7'" in notes
    lost, _ = read(DAYS.assign(time=np.arange(8) / 10).drop(index=1), period=4)
    assert (lost.values.tolist(), lost.ids.tolist()) == ([[6, 7.5, 9, 10.5]], ["0.4"])


def test_meters_channels_labels_and_groups(read):
    both = pd.concat([DAYS.assign(meter="n", sun=1, kind="x"), DAYS.assign(meter="s", sun=2, kind="y")])
    curves, _ = read(both, period="day", label="kind", group="id")
    assert curves.ids.tolist() == ["n 2021-01-13", "n 2021-01-14", "s 2021-01-13", "s 2021-01-14"]
    assert (curves.channels, curves.values[3, 0].tolist()) == (("use", "sun"), [6, 2])
    assert ("".join(curves.labels), "".join(curves.groups)) == ("xxyy", "nnss")
    with pytest.raises(fd.InputError, match="most times have several readings"):
        read(both[["time", "sun"]], period="day")
    with pytest.raises(fd.InputError, match="period '2021-01-13' has two labels"):
        read(DAYS.assign(label=range(8)), period="day")


def test_a_column_of_meters_is_known_by_its_name_and_its_runs(read):
    later = DAYS.assign(time=DAYS.time + pd.Timedelta(days=2), MeterID=8)
    curves, _ = read(pd.concat([DAYS.assign(MeterID=7), later]), period="day")
    assert (curves.ids[[0, -1]].tolist(), curves.channels) == (["7 2021-01-13", "8 2021-01-16"], None)
    curves, notes = read(pd.concat([DAYS.assign(room="a"), DAYS.assign(room="b")]), period="day")
    assert (curves.ids[-1], "'room' was taken to tell several series apart" in notes) == (
        "b 2021-01-14",
        True,
    )
    assert read(DAYS.assign(sensor=[1, 2] * 4), period="day")[0].channels == ("use", "sensor")


def test_a_first_column_that_counts_the_rows_is_no_channel(read):
    frame = series("2021-01-01", 8, "6h").reset_index(names="instant")
    curves, notes = read(frame, period="day")
    assert (curves.values[1].tolist(), "left out 'instant'" in notes) == ([6, 7.5, 9, 10.5], True)


def test_a_period_that_has_only_begun_keeps_its_grid(tmp_path):
    series("2021-01-01", 9, "1h").to_csv(tmp_path / "a.csv", index=False)
    options = ReadOptions(period="day", missing="reconstruct", unfinished=True)
    today = open_curves(str(tmp_path / "a.csv"), options).stream.load()
    assert (today.shape, today.observed.sum()) == ((1, 24), 9)


def test_missing_and_repeated_stamps(read):
    frame = series("2021-01-01 18:00", 14, "6h")
    frame = pd.concat([frame.drop(index=5), frame[2:3].assign(use=5.0)])
    curves, notes = read(frame, period="day")
    assert curves.values.tolist() == [[1.5, 4, 4.5, 6], [13.5, 15, 16.5, 18]]
    for count in (
        "3 incomplete period(s)",
        "interpolate to keep 1",
        "1 time stamp(s) are missing",
        "1 reading(s) repeat",
    ):
        assert count in notes
    curves, notes = read(frame, period="day", missing="interpolate")
    assert (curves.values[1].tolist(), "1 missing value(s)" in notes) == ([7.5, 9, 10.5, 12], True)
    with pytest.raises(fd.InputError, match="'2021-01-03' has no value at 00:00"):
        read(frame, period="day", missing="error")


@pytest.mark.parametrize(("stamps", "is_kept"), [(12, True), (11, False)])
def test_a_day_is_interpolated_only_from_half_of_its_stamps(stamps, is_kept, read):
    frame = series("2021-01-01", 72, "1h").drop(index=range(25, 49 - stamps))
    curves, _ = read(frame, period="day", missing="interpolate")
    assert ("2021-01-02" in curves.ids) == is_kept


def test_wavering_stamps_and_office_hours(read):
    frame = series("2021-01-04", 48, "h")
    late = frame.assign(
        time=frame.time + pd.to_timedelta(np.random.default_rng(0).integers(-40, 40, 48), "s")
    )
    curves, notes = read(late, period="day")
    assert (curves.values.ravel().tolist(), curves.grid.tolist()) == (frame.use.tolist(), list(range(24)))
    assert "between the grid's points" in notes
    office = frame[frame.time.dt.hour.between(9, 16)]
    with pytest.raises(fd.InputError, match="from 09:00 to 16:00: set `domain`"):
        read(office, period="day")
    assert (
        read(office, period="day", domain=["09:00", "16:00"])[0].values.ravel().tolist()
        == office.use.tolist()
    )


@pytest.mark.parametrize("zoned", [True, False])
def test_clock_changes(zoned, read):
    spring, autumn = (
        series(day, hours, "h", tz="Europe/Berlin") for day, hours in (("2021-03-28", 23), ("2021-10-31", 25))
    )
    frame = pd.concat([spring, autumn])
    curves, notes = read(frame if zoned else frame.assign(time=frame.time.dt.tz_localize(None)), period="day")
    assert (curves.values[:, :4] / 1.5).tolist() == [[0, 1, 1.5, 2], [0, 1, 2.5, 4]]
    assert "1 point(s) fall in the hour that a clock change skips" in notes
    assert "1 reading(s) fall in the hour that a clock change repeats" in notes


def test_leap_days(read):
    frame = series("2020-01-01", 2 * 366, "12h")
    curves, notes = read(frame, period="year")
    assert curves.values[0].tolist() == frame.use.drop([118, 119]).tolist()
    assert (curves.axes.text(curves.grid[118]), "2 reading(s) on leap days" in notes) == ("Mar 1", True)


@pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")
def test_other_formats(tmp_path):
    DAYS.assign(time=TIME.tz_localize("Asia/Tokyo")).to_parquet(tmp_path / "a.parquet")
    np.savez(tmp_path / "a.npz", time=DAYS.time.to_numpy(), use=DAYS.use.to_numpy()[None])
    for name in ("a.parquet", "a.npz"):
        curves = fd.read(tmp_path / name, period="day")
        assert (curves.values.ravel().tolist(), curves.ids[1]) == (DAYS.use.tolist(), "2021-01-14")


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (DAYS, [], "`--period`"),
        (pd.concat([DAYS, DAYS[:1]]), [], "twice.*`period`"),
        (DAYS.assign(value=1), [], "`--period`"),
        (DAYS, ["--period", "fortnight"], "write day, week"),
        (DAYS, ["--period", "6h"], "every 6:00:00.*Choose a `period`"),
        (DAYS[["use"]], ["--period", "day"], "has no dates"),
        (
            DAYS.astype(str).replace("2021-01-13 12:00:00", "noon"),
            ["--period", "day"],
            "line 4, column 1: 'noon'",
        ),
    ],
)
def test_messages(frame, options, message, tmp_path):
    frame.to_csv(tmp_path / "a.csv", index=False)
    assert re.search(message, in_process("info", tmp_path / "a.csv", *options).stderr)


@given(st.sampled_from(["meter", "time", "nothing"]), st.integers(40, 900), st.integers(0, 99))
def test_streaming_gives_what_pandas_does(tmp_path_factory, order, block, seed):
    random = np.random.default_rng(seed)
    meters = [series("2021-01-04", 41, "6h").assign(meter=name, use=random.normal(size=41)) for name in "ab"]
    # No two neighbours are lost, so every gap can be bridged.
    frame = pd.concat([one.drop(index=random.choice(range(1, 40, 2), 4, replace=False)) for one in meters])
    frame = (
        frame.sample(frac=1, random_state=seed)
        if order == "nothing"
        else frame.sort_values(order, kind="stable")
    )
    frame.to_csv(path := tmp_path_factory.getbasetemp() / "series.csv", index=False)
    with pytest.MonkeyPatch.context() as patch, collect_notices() as notices:
        patch.setattr(text, "HEAD_BYTES", 400)
        patch.setattr(text, "BLOCK_BYTES", block)
        patch.setattr(delimited, "ARROW_FROM_BYTES", 0)
        curves = fd.read(path, period="day", id="meter", missing="interpolate")
    expected = frame.pivot(index="time", columns="meter", values="use").asfreq("6h").interpolate()[:40]
    np.testing.assert_allclose(curves.values[np.argsort(curves.ids)], expected.to_numpy().T.reshape(20, 4))
    assert any("8 time stamp(s) are missing" in note for note in notices)


def test_a_period_is_given_before_the_series_ends(tmp_path, monkeypatch):
    series("2021-01-04", 400, "6h").to_csv(tmp_path / "a.csv", index=False)
    monkeypatch.setattr(text, "HEAD_BYTES", 400)
    monkeypatch.setattr(text, "BLOCK_BYTES", 400)
    sizes = list(map(len, open_curves(str(tmp_path / "a.csv"), ReadOptions(period="day")).stream.batches()))
    assert (sum(sizes), max(sizes) < 8) == (100, True)


def test_days_without_any_reading_are_named(tmp_path):
    series = pd.Series(1.5, pd.date_range("2025-01-01", periods=24 * 9, freq="h", name="time"), name="use")
    series[~series.index.day.isin([3, 4, 7])].to_csv(tmp_path / "outage.csv")
    with pytest.warns(fd.DepthWarning) as caught:
        assert len(fd.read(tmp_path / "outage.csv", period="day")) == 6
    assert "3 period(s) have no reading at all: '2025-01-03 to 2025-01-04', '2025-01-07'." in str(
        caught[0].message
    )
