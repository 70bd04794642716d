"""`outliers` judges a series in its context and saves a detector, and `predict` watches what follows."""

import io
import os
import pty
import subprocess

import numpy as np
import pandas as pd
import pytest
from helpers import COMMAND, in_process, write_curves

import fdepth_dask as fd
from fdepth_dask.estimators import DepthClassifier, DepthOutlierDetector, MultiviewRegressor

HOLIDAY = "2025-02-11"
OUTAGE = ["2025-03-05", "2025-03-06", "2025-03-07"]


def office(first, last, seed=0):
    """Hourly load, which is high by day from Monday to Friday."""
    time = pd.date_range(first, last, freq="h", name="time")
    at_work = (time.day_of_week < 5) & (time.hour >= 8) & (time.hour < 18)
    return pd.Series(10 + 30 * at_work + np.random.default_rng(seed).normal(size=len(time)), time, name="kW")


def predicted(*arguments, status=0):
    result = in_process("predict", *arguments)
    assert result.exit_code == status, result.stderr
    table = pd.read_csv(io.StringIO(result.stdout), index_col="id", keep_default_na=False)
    return table, result.stderr


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    """The run of `outliers` on an office's load, and what it printed."""
    folder = tmp_path_factory.mktemp("office")
    load = office("2025-01-06", "2025-04-06 23:00")
    load[f"{HOLIDAY} 08:00" : f"{HOLIDAY} 17:00"] -= 30
    load[OUTAGE[0] : OUTAGE[-1]] = 0
    load.to_frame().assign(volts=230).to_csv(folder / "office.csv")
    result = in_process(
        "outliers", folder / "office.csv", "--period", "day", "--value", "kW", "--out", folder
    )
    assert result.exit_code == 0, result.stderr
    return fd.open_run(folder / "office-outliers"), result.stdout


def new_readings(folder, load):
    load.to_frame().assign(volts=230).to_csv(folder / "new.csv")
    return folder / "new.csv"


def test_dated_curves_are_judged_by_the_calendar_and_it_says_so(watched):
    run, printed = watched
    table = run.depths.set_index("id") if "id" in run.depths else run.depths
    assert table["outlier"][[HOLIDAY, *OUTAGE]].all()
    assert table["outlier_detail"][HOLIDAY].startswith("08:00 to 17:00: 7")
    assert "% below a usual Tuesday" in table["outlier_detail"][HOLIDAY]
    assert set(table["outlier_event"][OUTAGE]) == {"2025-03-05 to 2025-03-07"}
    assert list(table)[:4] == ["mbd", "outlier", "outlier_score", "outlier_reason"]
    words = " ".join(printed.split())
    assert words.startswith(f"{table['outlier'].sum()} of the 91 days are unusual, in ")
    assert ("calendar" in words, "Chance alone" in words, "mbd" in words) == (True, True, False)
    # The outage takes one row.
    assert sum(line.startswith("2025-03-0") and "stuck" in line for line in printed.splitlines()) == 1
    assert {path.stem for path in (run.path / "figures").iterdir()} >= {"why", "calendar", "scores"}


def test_the_detector_remembers_its_file_and_signals_by_its_status(watched, tmp_path):
    run, _ = watched
    load = office("2025-04-07", "2025-04-10 23:00", seed=1)
    table, _ = predicted(run.path, new_readings(tmp_path, load), "--fail-on-outliers")
    assert table["outlier"].tolist() == [False] * 4
    load["2025-04-08":"2025-04-09"] += 8
    file = new_readings(tmp_path, load)
    table, _ = predicted(run.path, file, "--fail-on-outliers", status=3)
    assert table["outlier_event"].tolist() == ["", *["2025-04-08 to 2025-04-09"] * 2, ""]
    in_python = fd.load_model(run.path).explain(fd.read(file, period="day", value="kW"))
    np.testing.assert_allclose(table["outlier_score"], in_python.score)
    assert predicted(run.path, file)[0].equals(table)


@pytest.mark.parametrize("first", ["2025-04-07", "2025-04-08"])
def test_a_day_in_progress_is_judged_on_its_hours_so_far(watched, tmp_path, first):
    run, _ = watched
    load = office(first, "2025-04-08 10:00", seed=1)
    table, notes = predicted(run.path, new_readings(tmp_path, load), "--fail-on-outliers")
    assert table["observed"]["2025-04-08"] == pytest.approx(11 / 24)
    assert "'2025-04-08': judged on the readings so far, up to 10:00" in notes
    load["2025-04-08 08:00":] -= 30
    table, _ = predicted(run.path, new_readings(tmp_path, load), "--fail-on-outliers", status=3)
    assert table["outlier_detail"]["2025-04-08"].startswith("so far, 08:00 to 10:00: 7")


def test_a_day_that_has_hardly_begun_waits(watched, tmp_path):
    table, notes = predicted(
        watched[0].path, new_readings(tmp_path, office("2025-04-07", "2025-04-08 00:00"))
    )
    assert (table.index.tolist(), "'2025-04-08'" in notes) == (["2025-04-07"], True)


def test_a_file_of_another_layout_is_read_afresh(watched, tmp_path):
    run, _ = watched
    series = new_readings(tmp_path, office("2025-04-07", "2025-04-09 23:00", seed=1))
    days = fd.read(series, period="day", value="kW")
    table, notes = predicted(run.path, write_curves(tmp_path / "wide.csv", days.values, ids=days.ids))
    np.testing.assert_allclose(table["outlier_score"], predicted(run.path, series)[0]["outlier_score"])
    assert "read afresh" in notes


def sites(path, count, seed):
    """Curves whose level is that of their site. The first has the level of the other site."""
    site = np.array(["north", "south"] * (count // 2))
    level = np.where(site == "north", 0, 20)
    level[0] = 20
    values = level[:, None] + np.random.default_rng(seed).normal(size=(count, 6))
    table = pd.DataFrame(values, index=pd.Index([f"c{index}" for index in range(count)], name="id"))
    table.insert(0, "site", site)
    table.to_csv(path)
    return path


def test_a_column_of_the_context_need_not_be_listed(run, tmp_path):
    data = str(sites(tmp_path / "sites.csv", 60, seed=0))
    done = run({"kind": "depth", "data": data, "outliers": {"method": "multiview", "context": "site"}})
    assert done.depths["outlier_score"].to_numpy().argmax() == 0
    table, _ = predicted(done.path, sites(tmp_path / "new.csv", 4, seed=1))
    assert table["outlier"].tolist() == [True, False, False, False]
    refused = in_process("predict", done.path, write_curves(tmp_path / "bare.csv", np.ones((2, 6))))
    assert (refused.exit_code, "site" in refused.stderr) == (2, True)


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        (["--context", "calendar"], "needs dates"),
        (["--context", "sight"], "Did you mean 'site'"),
        (["--context", "none", "--context", "site"], "one or the other"),
        (["--context", "id"], "context"),
        (["--false-discoveries", 0.1], "reference"),
    ],
)
def test_a_bad_context_is_refused_with_the_cure(options, cure, tmp_path):
    result = in_process(
        "outliers", sites(tmp_path / "sites.csv", 40, 0), *options, "--out", tmp_path / "runs"
    )
    assert (result.exit_code, cure in result.stderr) == (2, True), result.stderr
    assert not (tmp_path / "runs").exists()


@pytest.mark.slow
def test_a_job_keeps_its_default_and_a_short_series_gets_no_calendar(run, tmp_path):
    office("2025-01-06", "2025-03-30 23:00").to_csv(tmp_path / "long.csv")
    job = {
        "kind": "depth",
        "data": {"path": str(tmp_path / "long.csv"), "period": "day"},
        "outliers": "multiview",
    }
    assert "The weekdays clearly differ" in run(job).report.read_text()
    office("2025-01-06", "2025-01-19 23:00").to_csv(tmp_path / "short.csv")
    result = in_process("outliers", tmp_path / "short.csv", "--period", "day", "--out", tmp_path)
    assert (result.exit_code, "too few share a meter and a weekday" in result.stderr) == (0, True)


@pytest.mark.slow
def test_false_discoveries_are_benjamini_and_hochbergs(tmp_path):
    from scipy.stats import false_discovery_control

    curves = np.random.default_rng(0).normal(size=(700, 8))
    curves[:20] += np.linspace(1, 4, 20)[:, None]
    data, reference = (
        write_curves(tmp_path / name, own)
        for name, own in (("new.csv", curves[:100]), ("old.csv", curves[100:]))
    )
    result = in_process(
        "outliers", data, "--reference", reference, "--false-discoveries", 0.1, "--out", tmp_path
    )
    assert "At most 10% of the flags are expected to be false." in result.stdout
    table = fd.open_run(tmp_path / "new-outliers").depths
    assert table["outlier"].tolist() == (false_discovery_control(table["outlier_p"]) <= 0.1).tolist()
    assert table["outlier"].sum() >= 10


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [["--false-alarms", 0.05], ["--method", "boxplot", "--view", "derivative"], ["--method", "outliergram"]],
    ids=lambda options: str(options[1]),
)
def test_the_saved_detector_judges_as_its_run_did(options, tmp_path):
    office("2025-01-06", "2025-03-30 23:00").to_csv(tmp_path / "normal.csv")
    load = office("2025-03-31", "2025-04-06 23:00", seed=1)
    load["2025-04-02 08:00":"2025-04-02 17:00"] -= 30
    load.to_csv(tmp_path / "new.csv")
    files = [tmp_path / "new.csv", "--reference", tmp_path / "normal.csv"]
    assert in_process("outliers", *files, "--period", "day", *options, "--out", tmp_path).exit_code == 0
    expected = pd.read_csv(tmp_path / "new-outliers" / "depths.csv", index_col="id", keep_default_na=False)
    table, _ = predicted(tmp_path / "new-outliers", tmp_path / "new.csv")
    pd.testing.assert_frame_equal(
        table.drop(columns="observed", errors="ignore"), expected.drop(columns="mbd")
    )


def test_bands_in_a_job(run):
    curves = np.random.default_rng(0).normal(size=(90, 6)).cumsum(axis=1)
    reference, new = curves[:50], curves[50:]
    done = run({"kind": "depth", "data": new, "reference": reference, "bands": [0.8, 0.95]})
    for level in (0.8, 0.95):
        lower, upper = fd.prediction_band(reference, level)
        np.testing.assert_allclose(done.results["band"].sel(band_level=level)[0], [lower, upper])
        outside = ((new < lower) | (new > upper)).any(axis=1)
        assert done.depths[f"outside_band_{level}"].tolist() == outside.tolist()
    assert repr(done).startswith(f"{outside.sum()} of the 40 curves leave")
    with pytest.raises(fd.InputError, match="at least 99 curves"):
        run({"kind": "depth", "data": reference, "bands": 0.99})


@pytest.mark.slow
def test_balancing_the_channels_changes_no_band(run):
    curves = fd.Curves(np.random.default_rng(0).normal(size=(30, 5, 2)) * [1, 100])
    done = run({"kind": "depth", "data": curves, "bands": 0.9, "channel_weights": "balanced"})
    np.testing.assert_allclose(done.results["band"][0, 0], fd.prediction_band(curves, 0.9))


@pytest.mark.slow
@pytest.mark.parametrize("has_reference", [False, True])
def test_in_a_context_each_curve_has_the_band_of_comparable_ones(run, tmp_path, has_reference):
    data = str(sites(tmp_path / "sites.csv", 60, seed=0))
    job = {
        "kind": "depth",
        "data": data,
        "bands": 0.95,
        "outliers": {"method": "multiview", "context": "site"},
    }
    if has_reference:
        job["reference"] = str(sites(tmp_path / "normal.csv", 100, seed=1))
    done = run(job)
    # A band of both sites together would hold the first curve.
    outside = done.depths["outside_band_0.95"].to_numpy()
    assert (outside[0], outside.mean() < 0.15) == (True, True)
    assert "leaves its band" in (done.path / "figures" / "bands.svg").read_text()


@pytest.mark.slow
def test_a_job_warns_of_calendar_bands_beyond_the_reference(run):
    values = np.random.default_rng(0).normal(size=(130, 6))
    days = fd.Curves(values, ids=(np.datetime64("2025-01-01") + np.arange(130)).astype(str))
    outliers = {"method": "multiview", "context": "calendar"}
    job = {"kind": "depth", "data": days[120:], "reference": days[:120], "bands": 0.9, "outliers": outliers}
    assert any("10 curve(s) come after the reference ends" in note for note in run(job).notes)


def test_predict_applies_a_regressor_and_only_a_detector_can_fail(tmp_path):
    curves = np.random.default_rng(0).normal(size=(30, 5))
    regressor = MultiviewRegressor(views=["raw"]).fit(curves, curves.sum(axis=1))
    regressor.save(tmp_path / "model.zarr")
    arguments = (tmp_path / "model.zarr", write_curves(tmp_path / "new.csv", curves[:4] + 0.1))
    np.testing.assert_allclose(predicted(*arguments)[0].iloc[:, 0], regressor.predict(curves[:4] + 0.1))
    refused = in_process("predict", *arguments, "--fail-on-outliers")
    assert (refused.exit_code, "no outlier detector" in refused.stderr) == (2, True)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")
def test_a_model_that_has_learnt_gaps_fills_those_of_a_file(tmp_path):
    curves = np.random.default_rng(0).normal(size=(40, 8)).cumsum(axis=1)
    detector = DepthOutlierDetector(missing="reconstruct").fit(curves)
    detector.save(tmp_path / "model.zarr")
    new = curves[:3] + 0.1
    new[1, 2:4] = np.nan
    table, _ = predicted(tmp_path / "model.zarr", write_curves(tmp_path / "new.csv", new))
    assert table["observed"].tolist() == [1, 0.75, 1]
    np.testing.assert_allclose(table["outlier_score"], detector.explain(new).score)


@pytest.mark.slow
def test_no_control_character_of_an_id_reaches_a_terminal(tmp_path):
    curves, name = np.eye(4), "a\x1b[2Jb"
    DepthClassifier("knn", k=1).fit(curves, ["x", "x", "y", "y"]).save(tmp_path / "model.zarr")
    arguments = [
        "predict",
        tmp_path / "model.zarr",
        write_curves(tmp_path / "new.csv", curves, ids=[name, *"bcd"]),
    ]
    assert name.encode() in in_process(*arguments).stdout_bytes
    ours, theirs = pty.openpty()
    try:
        subprocess.run([COMMAND, *arguments], stdout=theirs, check=True, timeout=100)
        shown = os.read(ours, 4096).decode()
    finally:
        os.close(ours)
        os.close(theirs)
    assert ("\x1b" in shown, "a\ufffd[2Jb,x" in shown) == (False, True)


@pytest.mark.slow
def test_a_page_of_many_meters_stays_small(run):
    """Every part of this page is as long as it can get."""
    days = pd.date_range("2024-01-01", periods=366).strftime("%Y-%m-%d")
    ids = [f"substation {meter} {day}" for meter in range(12) for day in days]
    random = np.random.default_rng(0)
    values = random.standard_t(2, size=(len(ids), 1)) * random.normal(size=(len(ids), 96))
    outliers = {"method": "msplot", "context": "calendar"}
    job = {"kind": "depth", "data": fd.Curves(values, ids=ids), "depths": "mbd", "outliers": outliers}
    assert run(job | {"regions": 0.5, "bands": 0.9}).report.stat().st_size < 2e6
