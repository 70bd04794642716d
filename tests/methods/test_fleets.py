"""The context peers, and lasting changes."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from fleets import DAY_SHAPE, as_curves, date, fleet, write
from helpers import in_process

import fdepth_dask as fd
from fdepth_dask.estimators import DepthOutlierDetector
from fdepth_dask.methods.fleets import arrays, survey

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")


@pytest.mark.filterwarnings("ignore:All-NaN")
def test_quantiles_are_numpys():
    values = np.random.default_rng(0).normal(size=(30, 5, 3))
    values[values > 0] = np.nan
    np.testing.assert_allclose(arrays.quantile(values, 0.8, 1), np.nanquantile(values, 0.8, axis=1))


@pytest.mark.parametrize("kind", ["plain", "signed", "channels", "gaps", "small panel"])
def test_a_holiday_is_no_fault_and_hides_none(kind, monkeypatch):
    values = fleet(12, holidays=[51])
    values[3, 51, 10:14] *= 2
    values[5, 70, 8:14] = values[5, 70, 8]
    if kind == "signed":
        values -= values.mean(axis=(1, 2), keepdims=True)
    elif kind == "channels":
        values = np.stack([fleet(12, seed=1), values], axis=3)
    elif kind == "gaps":
        values[:, ::5, 2:6] = values[7, 20:30] = np.nan
    elif kind == "small panel":
        monkeypatch.setattr(survey, "_PANEL_SIZES", (6, 6))
    found = fd.outliers(as_curves(values), "multiview", context="peers").to_frame()
    on_holiday = found[found.index.str.endswith(date(51))]
    assert on_holiday.index[on_holiday["outlier"]].tolist() == [f"m3 {date(51)}"]
    assert "10 to 13" in on_holiday.loc[f"m3 {date(51)}", "outlier_detail"]
    assert found.loc[f"m5 {date(70)}", "outlier_reason"] == "stuck"
    assert found["outlier"].mean() < 0.02


def test_a_covariate_called_peers_keeps_its_meaning(tmp_path):
    values, peers = np.random.default_rng(0).normal(size=(40, 6)), np.array(["a", "b"] * 20)
    scores = [fd.outliers(values, "multiview", context={name: peers}).score for name in ("peers", "site")]
    np.testing.assert_array_equal(*scores)
    pd.DataFrame(values).assign(peers=peers).to_csv(tmp_path / "x.csv", index_label="id")
    assert in_process("outliers", tmp_path / "x.csv", "--context", "peers", "--out", tmp_path).exit_code == 0
    np.testing.assert_allclose(fd.open_run(tmp_path / "x-outliers").depths["outlier_score"], scores[0])


def with_changes():
    values = fleet(14, 140)
    values[0, 80:] *= 3
    values[1, 40:] *= np.linspace(1, 0.6, 100)[:, None]
    values[2, 60:] = np.roll(values[2, 60:], 2, axis=1)
    values[3, 90:, :5] *= 2.5
    values[4, 100:], values[5, 120:], values[6, :130] = 0, np.nan, np.nan
    return values


def test_each_kind_of_change_is_named_and_dated():
    found = fd.changes(as_curves(with_changes()))
    assert found["kind"].tolist() == ["step", "drift", "clock", "night", "dead", "silent", *[""] * 8]
    assert found["changed"].tolist() == [True] * 6 + [False] * 8
    dated = found["since"].iloc[[0, 2, 3, 4, 5]].dt.strftime("%F").tolist()
    assert dated == [date(day) for day in (80, 60, 90, 100, 120)]
    times = float(found.loc["m0", "detail"].removeprefix("a step: ").split(" times")[0])
    assert times == pytest.approx(3, rel=0.05)
    assert "2 later" in found.loc["m2", "detail"]


def test_a_meter_that_drifted_and_then_stopped_is_told_by_its_stop():
    values = fleet(8, 200)
    values[0, :120] *= np.linspace(1, 2, 120)[:, None]
    values[0, 120:] = np.nan
    found = fd.changes(as_curves(values)).loc["m0"]
    assert (found["kind"], str(found["since"].date())) == ("silent", date(120))


def test_habits_are_no_stoppages():
    values = fleet(6, 111)
    values[0, 5::7] = values[0, 6::7] = 0
    values[1, 5::7] = values[1, 6::7] = np.nan
    values[2, :, 18:] = np.nan
    values[3] *= DAY_SHAPE > 0.5
    curves = as_curves(values)
    assert not fd.changes(curves)["changed"].any()
    assert "stuck" not in fd.outliers(curves, "multiview", context="peers").reason


@pytest.mark.slow
def test_the_command_starts_with_the_meters_and_its_model_judges_a_night(tmp_path):
    values = np.concatenate([with_changes(), fleet(14, 1, holidays=[0]) * np.nan], axis=1)
    values[:, 72] *= 0.5
    path = write(tmp_path / "x.csv", values, prefix="<b>")
    result = in_process(
        "outliers", path, "--period", "day", "--out", tmp_path, "--json", "--fail-on-outliers"
    )
    assert result.exit_code == 3, result.stderr
    answer, run = json.loads(result.stdout), fd.open_run(tmp_path / "x-outliers")
    assert answer["conclusion"].startswith("6 of the 14 meters need a visit: 1 silent, 1 dead and 4 changed.")
    assert answer["rows"][0]["meter"] == "<b>5"
    assert "<b>5" not in run.report.read_text()
    assert run.table("meters")["state"].tolist()[3:8] == ["changed", "dead", "silent", "new", "normal"]
    assert date(72) in run.table("shared_days")["date"].tolist()
    assert run.depths.iloc[0][["meter", "date"]].tolist() == ["<b>0", date(0)]
    in_python = fd.outliers(fd.read(path, period="day"), "multiview", context="peers")
    np.testing.assert_allclose(run.depths["outlier_score"], in_python.score, atol=1e-3)

    values[:, 140] = 0.5 * values[:, 133]
    values[9, 140] *= 2
    night = in_process("predict", run.path, write(tmp_path / "night.csv", values, 140, prefix="<b>"))
    table = pd.read_csv(io.StringIO(night.stdout)).set_index("meter")
    assert (table["outlier"][["<b>8", "<b>9"]].tolist(), table["outlier_reason"]["<b>6"]) == (
        [False, True],
        "new",
    )
    alone = in_process(
        "predict", run.path, write(tmp_path / "one.csv", values[:1], 140, prefix="<b>"), "--json"
    )
    assert any("judged by the calendar" in note for note in json.loads(alone.stdout)["notes"])
    strangers = in_process("predict", run.path, write(tmp_path / "others.csv", values, 140))
    assert (strangers.exit_code, "only meters that the fleet lacks" in strangers.stderr) == (2, True)


def test_a_saved_estimator_judges_as_the_function_does(tmp_path):
    values = fleet()
    old, new = as_curves(values[:, :100]), as_curves(values[:, 100:], 100)
    DepthOutlierDetector(context="peers", false_alarms=0.1).fit(old).save(tmp_path / "m")
    found = fd.outliers(new, "multiview", reference=old, context="peers", false_alarms=0.1)
    np.testing.assert_allclose(fd.load_model(tmp_path / "m").explain(new).p_value, found.p_value)
    assert 0.02 < found.flagged.mean() < 0.2


def test_too_few_meters_are_refused(tmp_path):
    result = in_process(
        "outliers",
        write(tmp_path / "x.csv", fleet(3)),
        "--period",
        "day",
        "--context",
        "peers",
        "--out",
        tmp_path / "runs",
    )
    assert (result.exit_code, "Use the context calendar" in result.stderr) == (2, True)
    assert not (tmp_path / "runs").exists()


def test_patterns_sort_the_meters_whatever_their_size(tmp_path):
    values = fleet(16, 14)
    values[::2] = np.roll(values[::2], 8, axis=2)
    path = write(tmp_path / "x.csv", values)
    assert in_process("patterns", path, "--period", "day", "--by", "meter", "--out", tmp_path).exit_code == 0
    patterns = fd.open_run(tmp_path / "x-patterns").table("patterns")
    assert patterns["id"].tolist() == [f"m{meter}" for meter in range(16)]
    assert patterns["pattern"].tolist() in ([0, 1] * 8, [1, 0] * 8)


def test_a_period_starts_where_it_is_told(tmp_path):
    values = fleet(1, 4)
    path = write(tmp_path / "x.csv", values, 0.25, 3.25)
    curves = fd.read(path, period="day", period_start="06:00")
    assert (curves.ids[0], curves.grid[[0, -1]].tolist()) == (f"m0 {date(0)}", [6, 29])
    np.testing.assert_array_equal(curves.values.ravel(), values.ravel()[6:78])
    with pytest.warns(fd.DepthWarning, match="whole days from 06:00 on: `period_start`"):
        fd.read(path, period="day")


def test_running_totals_become_uses_through_a_rollover_and_a_new_meter(tmp_path):
    uses = fleet(3, 5).reshape(3, -1).round(1)
    totals = 99_900 + np.insert(uses.cumsum(axis=1), 0, 0, axis=1)
    totals[0] %= 100_000
    totals[1, 30:] -= totals[1, 30]
    totals[2, 50:] += 5e6
    curves = fd.read(write(tmp_path / "x.csv", totals), period="day", cumulative=True, missing="reconstruct")
    uses[1, 29] = uses[2, 49] = np.nan
    np.testing.assert_allclose(
        np.where(curves.observed, curves.values, np.nan).reshape(3, -1), uses, atol=1e-6
    )


def test_a_meter_that_runs_backwards_is_told_by_its_readings():
    values = fleet(8, 100)
    values[0, 90:] *= -1
    detail = fd.changes(as_curves(values)).loc["m0", "detail"]
    now = float(re.search(r"step: (\S+) against", detail)[1])
    assert now == pytest.approx(np.median(values[0, 90:], axis=0).mean(), rel=0.01)
