"""`watch`, night by night."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from fleets import date, fleet, write
from helpers import in_process

from fdepth_dask.runs.locking import locked
from fdepth_dask.watch import night, store


@pytest.fixture
def call(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def watch(values, start, stop, *options, **written):
        path = write(tmp_path / "night.csv", values, start, stop, **written)
        return in_process(
            "watch", "w", path, *["--period", "day"] * (start == 0), "--fail-on-outliers", *options
        )

    return watch


def meters():
    return pd.read_csv("w/meters.csv", keep_default_na=False).set_index("meter")


def stored(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {
        path: path.read_bytes()
        for path in files
        if path.suffix not in (".html", ".npz") or "state" in path.name
    }


def test_every_meter_has_a_state_from_the_first_night_of_its_fault(call):
    values = fleet(10, 64, holidays=[60])
    values[0, 61:], values[1, 61:], values[2, 61, 8:], values[2, 62:], values[9, :61] = (
        np.nan,
        0,
        np.nan,
        np.nan,
        np.nan,
    )
    call(values, 0, 60)
    assert call(values, 60, 61).exit_code == 0
    assert pd.read_csv("w/shared_days.csv")["date"].tolist() == [date(60)]
    for day in (61, 62):
        result = call(values, day, day + 1, "--json")
        assert (result.exit_code, len(json.loads(result.stdout)["rows"])) == (3, 3)
        assert meters()["state"].tolist() == ["silent", "dead", "silent", *["normal"] * 6, "new"]
        assert meters()["since"].iloc[:3].tolist() == [date(61)] * 3
    assert call(values, 63, 64, "--accept", "m0", "--accept", "m1", "--accept", "m2").exit_code == 0


@pytest.mark.parametrize("count", [1, 6])
@pytest.mark.slow
def test_a_change_is_not_learnt_until_it_is_accepted(call, count):
    values = fleet(count, 100)
    values[0, 70:] *= 3
    call(values, 0, 70)
    for day in range(70, 91, 7):
        assert call(values, day, day + 7).exit_code == 3
        assert pd.read_csv("w/depths.csv").query("meter == 'm0'")["outlier"].all()
    assert meters().loc["m0", ["state", "since"]].tolist() == ["changed", date(70)]
    assert in_process("watch", "w", "--accept", "m0").exit_code == 0
    assert call(values, 91, 93).exit_code == 0
    assert meters().loc["m0", "state"] == "normal"


@pytest.mark.slow
def test_a_large_fleet_learns_its_meters_in_turn_and_misses_no_fault(call, monkeypatch):
    monkeypatch.setattr(night, "_LEARNT_A_CALL", 1)
    monkeypatch.setattr(night, "_RECENT_DAYS", 40)
    values = fleet(12, 80)
    values[5, 71, 9:13] *= 2
    values[7, 71:] = np.nan
    call(values, 0, 70)
    assert [call(values, day, day + 1).exit_code for day in (70, 71)] == [0, 3]
    assert pd.read_csv("w/depths.csv").query("outlier")["meter"].tolist() == ["m5"]
    assert meters().loc["m7", ["state", "since"]].tolist() == ["silent", date(71)]


def test_readings_are_merged_and_the_same_night_changes_nothing(call, tmp_path):
    values = fleet(6, 45)
    call(values, 0, 40.25)
    faulty = values.copy()
    faulty[2, 40, 10:14] *= 3
    assert call(faulty, 40.25, 41.25).exit_code == 3
    assert pd.read_csv("w/depths.csv").query("meter == 'm0'")["observed"].tolist() == [1, 0.25]
    before = stored(tmp_path / "w")
    again = call(faulty, 40.25, 41.25)
    assert (again.exit_code, "144 reading(s) were there already" in again.stderr) == (3, True)
    assert stored(tmp_path / "w") == before
    corrected = call(values, 40, 41)
    assert (corrected.exit_code, "4 reading(s) differ from stored ones" in corrected.stderr) == (0, True)
    call(values, 43, 44)
    assert "252 reading(s) came late" in call(values, 41, 43).stderr
    assert (meters()["days"] == 44).all()


@pytest.mark.parametrize("dies_in", ["written_beside", "write_atomically"])
def test_a_call_that_dies_leaves_the_last_whole_state(call, tmp_path, monkeypatch, dies_in):
    values = fleet(7, 42)
    values[6, :40] = np.nan
    call(values, 0, 40)
    shutil.copytree("w", "spared")
    with monkeypatch.context() as patched:
        patched.setattr(store, dies_in, lambda *arguments: (_ for _ in ()).throw(KeyboardInterrupt))
        assert call(2 * values, 39, 42).exit_code == 130
    call(values, 40, 41)
    in_process("watch", "spared", "night.csv")
    for name in ("watch.json", "meters.csv", "depths.csv"):
        assert (tmp_path / "w" / name).read_text() == (tmp_path / "spared" / name).read_text()


def test_what_does_not_fit_is_refused_and_changes_nothing(call, tmp_path):
    values = fleet(2, 400)
    call(values, 0, 30)
    before = stored(tmp_path / "w")
    halves = pd.DataFrame(
        {"meter": "m0", "time": pd.date_range(date(30), periods=48, freq="30min"), "use": range(48)}
    )
    halves.to_csv("halves.csv", index=False)
    with locked(tmp_path / "w"):
        refusals = {"another `watch`": call(values, 30, 31)}
    refusals |= {
        "only meters that the folder lacks": call(values, 30, 31, prefix="x"),
        "time step": in_process("watch", "w", "halves.csv"),
        "another --period": call(values, 30, 31, "--period", "week"),
        "Did you mean 'm1'": call(values, 30, 31, "--accept", "m11"),
        "too far": call(values, 399, 400),
        "no folder of `watch`": in_process("watch", ".", "night.csv"),
        "learnt nothing yet": in_process("watch", "other"),
    }
    assert [
        words for words, result in refusals.items() if result.exit_code != 2 or words not in result.stderr
    ] == []
    assert (stored(tmp_path / "w"), (tmp_path / "other").exists()) == (before, False)
    shutil.rmtree(tmp_path / "w/readings.zarr/values/c/5")
    assert "readings are lost" in call(values, 30, 31).stderr


@pytest.mark.slow
def test_a_late_night_moves_the_date_of_a_stop_and_shared_days_stay_drawn(call):
    values = fleet(8, 53, holidays=[37])
    values[0, 50:], values[1, 51:] = 0, np.nan
    call(values, 0, 50)
    assert f"no readings between {date(49)} and {date(52)}" in call(values, 52, 53).stderr
    assert meters()["since"].iloc[:2].tolist() == [date(52), date(50)]
    call(values, 50, 52)
    assert meters()["since"].iloc[:2].tolist() == [date(50), date(51)]
    with np.load("w/preview.npz") as preview:
        is_shared = (preview["fleet_calendar"] == 2).any(axis=0)
        assert date(37) in preview["fleet_dates"][is_shared]
