"""Raw exports, the check of what was read, and the options with which users say what they mean."""

import csv
import json
import random
import re
import traceback
from contextlib import suppress

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from helpers import REPOSITORY, SHARED_DATA, in_process, needs_shared_data

import fdepth_dask as fd
from fdepth_dask.errors import collect_notices
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.sources import Source

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")
EXPORTS = REPOSITORY / "tests/inputs/exports"
WALKS = np.random.default_rng(0).normal(size=(12, 30)).cumsum(axis=1)
ALARMS = (
    r"\S+: (?:the value \S+ .{0,40}far from all|"
    r"the values .{0,40}only rise|its first curve has even|may have been read the|\S+ stamp.s. from)"
)
# By file: the shape, a place and its value, and what must be said. Of a refused file, only that.
RIGHT = {
    "sentinel_9999.csv": ((3, 24), (0, 1), 10.5, "set `gaps` to -9999"),
    "start_end_stamps.csv": ((3, 24), (0, 1), 10.5, "left out 'TIMESTAMP_END'"),
    "cycles_dotted_names.csv": ((6, 20), (0, 7), 3.5, ""),
    "header_rows_names_lost.csv": ((10, 8), (1, 1), 0.14, ""),
    "heights_in_names.csv": ((3, 24, 5), (0, 1, 2), 10.5, ""),
    "plate_header_block.csv": ((8, 5), (0, 1), 0.06, ""),
    "year_day_hour.csv": ((3, 48, 2), (0, 1, 0), 10.5, ""),
    "no_header_date_parts.dat": ((3, 24, 4), (0, 1, 0), 10.5, ""),
    "zone_name_in_brackets.csv": ((3, 24, 2), (0, 1, 0), 10.5, ""),
    "ambiguous_stamp_advice.csv": ((2, 72), (0, 1), 10.5, ""),
    "event_log_rows.txt": ((3, 24), (0, 1), 10.5, ""),
    "quantities_as_meters.csv": ((3, 24, 2), (0, 1, 1), 10.5, ""),
    "record_types.csv": ((6, 24), (0, 1), 10.5, ""),
    "ragged_preamble.epw": ((3, 24, 6), (0, 1, 0), 10.5, ""),
    "counts_with_marks.AWD": ((3, 24), (1, 6), 30, ""),
    "same_day_twice.csv": ((8, 4), (0, 2), 16, "averaged"),
    "well_by_well_times.txt": ((12, 10), (0, 1), 0.06, ""),
    "xy_no_header.txt": ((1, 40), (0, 0), 0.2, ""),
    "blank_tail_rows.csv": ((10, 6), (0, 1), 0.12, "'p', 'q'"),
    "visits.dta": ((4, 3), (1, 2), 63, ""),
    "visits.xpt": ((4, 3), (1, 2), 63, ""),
    "monitor.json": ((3, 24), (0, 1), 10.5, ""),
    "cube.hdr": "ENVI",
    "one.spc": "SPC",
    "rounding_differs.csv": ((24, 30), (0, 0), 0.3, ""),
    "running_total.csv": ((3, 24), (0, 1), 10.5, "fell back"),
    "six_to_six.csv": ((3, 24), (0, 1), 10.5, ""),
    "clock_reset.csv": ((4, 24), (0, 1), 10.5, "24 stamp(s) from 2000-01-01"),
    "hour_ranges.csv": ((3, 24, 2), (0, 1, 0), 10.5, ""),
}
with (EXPORTS / "cases.csv").open(encoding="utf-8") as cases:
    OPTIONS = {row["file"]: json.loads(row["options"]) for row in csv.DictReader(cases)}


def read(source, **options):
    """The curves, at once or by the first cure, and the notes."""
    with collect_notices() as notices:
        try:
            curves = fd.read(source, **options)
        except fd.InputError as refusal:
            if not refusal.cures:
                raise
            curves = fd.read(source, **refusal.cures[0])
    return curves, " ".join(notice.text for notice in notices.values())


@pytest.mark.parametrize("name", OPTIONS)
def test_each_export_is_right_at_once_or_by_its_first_cure(name):
    if isinstance(RIGHT[name], str):
        with pytest.raises(fd.InputError, match=RIGHT[name]):
            read(EXPORTS / name)
        return
    shape, place, value, words = RIGHT[name]
    curves, notes = read(EXPORTS / name, **OPTIONS[name])
    assert (curves.shape, curves.values[place], words in notes) == (shape, pytest.approx(value), True)


def test_the_start_stamps_a_reading_wherever_its_column_stands():
    table = pd.read_csv(EXPORTS / "start_end_stamps.csv").iloc[:, ::-1]
    assert fd.read(table, period="day").values[0, :2].tolist() == [10, 10.5]


def test_what_the_notes_lead_to():
    assert "set `cumulative`" in read(EXPORTS / "running_total.csv", period="day")[1]
    assert read(EXPORTS / "sentinel_9999.csv", period="day", gaps=-9999)[0].shape == (2, 24)
    assert "mut-1 0.03" in read(EXPORTS / "header_rows_names_lost.csv")[0].ids
    assert read(EXPORTS / "ambiguous_stamp_advice.csv")[0].ids[0] == "2024-05-06"


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (np.vstack([np.arange(30) / 2, WALKS]), "If it is the grid"),
        (np.vstack([np.arange(30) / 2, WALKS]).T, "wrong way round"),
        (np.random.default_rng(0).normal(size=(150, 12)).cumsum(axis=0), "wrong way round"),
        (np.where(WALKS > 4, np.float32(9.96921e36), WALKS), "set `gaps` to 9.96921e+36"),
        (np.where(WALKS > 4, 99, 40 + 10 * WALKS).clip(0, 99), ""),
        (WALKS, ""),
    ],
)
def test_arrays_are_checked_too(values, words, tmp_path):
    np.save(tmp_path / "a.npy", values)
    notes = read(tmp_path / "a.npy")[1]
    assert (words in notes, bool(notes)) == (True, bool(words))


def test_a_channel_of_stamps_is_kept_only_on_request(tmp_path):
    stamps = np.tile(1.7e9 + 60 * np.arange(30), (12, 1))
    array = xr.DataArray(
        np.dstack([stamps, WALKS]), dims=("curve", "time", "channel"), coords={"channel": ["at", "x"]}
    )
    array.to_dataset(name="a").to_netcdf(tmp_path / "a.nc")
    np.testing.assert_array_equal(read(tmp_path / "a.nc")[0].values, WALKS)
    assert fd.read(tmp_path / "a.nc", channels=["at", "x"]).shape == (12, 30, 2)


def long_table(curves=3):
    curve, time = np.divmod(np.arange(30 * curves), 30)
    return pd.DataFrame({"id": curve, "time": time, "value": WALKS[curve % 12, time], "Stage": 1 + curve % 3})


@pytest.mark.parametrize("kind", ["csv", "large csv", "parquet", "pandas", "polars", "arrow"])
def test_where_and_every_other_option_serve_any_table(kind, tmp_path):
    table = long_table(3000 if kind == "large csv" else 6).sort_values("Stage", kind="stable")
    source = {"pandas": table, "polars": pl.from_pandas(table), "arrow": pa.table(table)}.get(
        kind, tmp_path / "a"
    )
    if "csv" in kind:
        table.to_csv(source, index=False)
    elif kind == "parquet":
        table.to_parquet(source)
    curves = fd.read(source, where={"Stage": [2.0, 3]}, label="Stage", domain=[0, 9])
    assert (len(curves), set(curves.labels)) == (2 * len(table) // 90, {"2", "3"})
    np.testing.assert_allclose(curves.values[0], WALKS[1, :10])
    with pytest.raises(fd.InputError, match="no row is as `where` asks"):
        fd.read(source, where={"Stage": 7})


def test_a_frame_keeps_its_index_and_gets_cures():
    times = pd.date_range("2025-01-01", periods=48, freq="h", tz="Asia/Tokyo")
    assert fd.read(pd.DataFrame({"use": WALKS.ravel()[:48]}, times), period="day").ids[0] == "2025-01-01"
    wide = pd.DataFrame(WALKS, index=[*"abcdefghijkl"]).mask(np.eye(12, 30, 3) > 0)
    curves, _ = read(wide)
    assert (curves.ids[-1], curves.values[0, 3]) == ("l", pytest.approx(WALKS[0, [2, 4]].mean()))


@pytest.mark.parametrize("orient", ["records", "split", "columns", "lines", "nested", "arrays"])
def test_json_in_its_usual_shapes(orient, tmp_path):
    path, table = tmp_path / "a.json", long_table().drop(columns="Stage")
    if orient == "nested":
        path.write_text(json.dumps({"items": [{"id": f"c{at}", "y": WALKS[at].tolist()} for at in range(3)]}))
    elif orient == "arrays":
        path.write_text(json.dumps({"grid": list(range(30)), "curves": WALKS[:3].tolist()}))
    else:
        table.to_json(path, orient=orient.replace("lines", "records"), lines=orient == "lines")
    np.testing.assert_allclose(fd.read(path).values, WALKS[:3], atol=1e-9)


def test_missing_codes_and_value_labels_of_spss(tmp_path):
    import pyreadstat

    table = long_table().rename(columns={"Stage": "label"})
    table.loc[4, "value"] = 77
    labels = {"label": {1: "low", 2: "mid", 3: "high"}}
    pyreadstat.write_sav(
        table, tmp_path / "a.sav", variable_value_labels=labels, missing_ranges={"value": [77]}
    )
    curves = fd.read(tmp_path / "a.sav", missing="interpolate")
    assert (curves.labels.tolist(), curves.values[0, 4]) == (
        ["low", "mid", "high"],
        pytest.approx(WALKS[0, [3, 5]].mean()),
    )


def test_a_reading_is_kept_for_the_next_file(tmp_path):
    saved, log = tmp_path / "log.yaml", EXPORTS / "event_log_rows.txt"
    first = in_process(
        "info", log, "--period", "day", "--value", "Sugar", "--where", "Kind=reading", "--save", saved
    )
    assert first.stdout.startswith(in_process("info", log, "--options", saved).stdout.split("\n\n")[0])
    assert "6 (" in in_process("info", log, "--options", saved, "--period", "12h").stdout
    saved.write_text("period: day\nwere: 1\n")
    for options, words in (
        (("--options", saved), "line 2"),
        (("--period", "day", "--where", "Kind"), "COLUMN=VALUE"),
    ):
        result = in_process("info", log, *options)
        assert (result.exit_code, words in result.stderr) == (2, True)
    assert "left alone" in in_process("info", EXPORTS / "visits.dta", "--save", saved).stderr


@pytest.mark.slow
@needs_shared_data
def test_the_check_raises_no_alarm_on_public_files():
    alarms, count = [], 0
    for path in sorted([*SHARED_DATA.iterdir(), *(SHARED_DATA.parent / "benchmarks").rglob("*.np[yz]")]):
        arrays = np.load(path) if path.suffix == ".npz" else {}
        for options in [{"variable": name} for name in arrays if arrays[name].ndim > 1] or [{}]:
            with suppress(fd.InputError):
                alarms += re.findall(ALARMS, read(path, **options)[1])
                count += 1
    assert (alarms, count > 50) == ([], True)


def damaged(content, lots):
    for _ in range(lots.randint(1, 4)):
        at, other = lots.randrange(len(content) + 1), lots.randrange(len(content) + 1)
        insert = lots.choice(
            [
                b"",
                b"\n",
                b",",
                b'"',
                b"-",
                b"\0",
                b"9" * 30,
                b"1e999",
                b"[",
                b":",
                b"\xff",
                content[other : other + 20],
            ]
        )
        content = content[:at] + insert + content[at + lots.choice([0, 1, 5, 60, len(content)]) :]
    return content


@pytest.mark.slow
def test_damaged_files_give_nothing_but_input_errors(tmp_path):
    endings = (
        ".csv",
        ".tsv",
        ".txt",
        ".ts",
        ".tsf",
        ".arff",
        ".jdx",
        ".json",
        ".dat",
        ".epw",
        ".AWD",
        ".hdr",
    )
    crashes = []
    for path in sorted(
        own for own in EXPORTS.parent.rglob("*") if own.suffix in endings and own.name != "cases.csv"
    ):
        lots, copy = random.Random(path.name), tmp_path / path.name
        for attempt in range(60):
            copy.write_bytes(damaged(path.read_bytes(), lots))
            try:
                # Without the trial of cures, which reads each file dozens of times.
                Source(DataSettings(path=str(copy), **OPTIONS.get(path.name, {}))).open_file().stream.load()
            except fd.InputError:
                continue
            except Exception as error:
                crashes.append(
                    (path.name, attempt, repr(error)[:80], traceback.extract_tb(error.__traceback__)[-1][:2])
                )
    assert not crashes, "\n".join(map(str, crashes))


@pytest.mark.parametrize("key", ["covariates", "target"])
def test_a_code_in_a_column_is_named_and_can_be_a_gap(key, tmp_path):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(4, 5))).assign(age=[31, -999, 52, 47])
    table.to_csv(tmp_path / "a.csv", index_label="id")
    with pytest.warns(fd.DepthWarning, match="-999 of 'age' lies far"):
        fd.read(tmp_path / "a.csv", **{key: "age"})
    curves = fd.read(tmp_path / "a.csv", gaps=-999, **{key: "age"})
    np.testing.assert_equal(curves.covariates.get("age", curves.target), [31, np.nan, 52, 47])
