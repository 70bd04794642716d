"""The command `patterns`, its job and its report."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import in_process, write_curves
from methods.test_patterns import GRID, MEANS, groups_of, noise

import fdepth_dask as fd
from fdepth_dask.estimators import MultiviewClusterer

COLUMNS = ["pattern", "depth", "outlier"]


@pytest.mark.slow
def test_the_command_equals_the_estimator_and_predict_and_has_a_calendar(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days = pd.date_range("2024-01-01", periods=70)
    curves = MEANS[(days.day_of_week >= 5).astype(int)] + 0.2 * noise(70, 0)
    curves[9] += 9
    path = write_curves(tmp_path / "meter.csv", curves, grid=GRID, ids=days.strftime("%Y-%m-%d"))
    result = in_process("patterns", path)
    assert result.exit_code == 0, result.output
    done = fd.open_run("runs/meter-patterns")
    assert done.conclusion == (
        "The 70 curves fall into 2 patterns: 50 mostly on weekdays and 20 mostly on weekends. "
        "One curve is an outlier, far from its pattern: 2024-01-10."
    )
    table = done.table("patterns")
    model = MultiviewClusterer(grid=GRID).fit(curves)
    expected = model.to_frame(curves).to_numpy(float)
    assert table.columns.tolist() == ["id", *COLUMNS]
    assert table[COLUMNS].to_numpy(float) == pytest.approx(expected, abs=1e-6)
    assert done.summary["deepest"].tolist() == table["id"][model.deepest_].tolist()
    assert done.results["central_region"].to_numpy() == pytest.approx(model.central_regions_)
    applied = pd.read_csv(io.StringIO(in_process("predict", done.path, path).stdout))
    assert applied[COLUMNS].to_numpy(float) == pytest.approx(expected, abs=1e-6)
    calendar = (done.path / "figures" / "calendar.svg").read_text()
    assert "2024-01-06\npattern 1, depth" in calendar
    assert "2024-01-10\noutlier of pattern" in calendar


@pytest.mark.parametrize(
    ("curves", "options", "cure"),
    [
        (np.repeat(MEANS, 4, axis=0), ["--count", 4], "Ask for at most 3"),
        (noise(12, 0), ["--count", 6, "--landmarks", 5], "raise `landmarks`"),
        (noise(1, 0), [], "--period"),
    ],
)
def test_too_few_curves_get_exit_2_and_the_cure(tmp_path, monkeypatch, curves, options, cure):
    monkeypatch.chdir(tmp_path)
    result = in_process("patterns", write_curves(tmp_path / "few.csv", curves), *options)
    assert result.exit_code == 2
    assert cure in " ".join(result.output.split())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "said"), [(None, "are one group: no clear gap"), (12, "were cut into 12 patterns")]
)
def test_one_group_is_said_to_be_one(run, tmp_path, count, said):
    path = write_curves(tmp_path / "one.csv", noise(60, 0), ids=[f"<b>{row}" for row in range(60)])
    done = run({"kind": "patterns", "data": {"path": path}, "count": count})
    assert said in done.conclusion
    assert "<b>" not in (done.path / "report.html").read_text()


@pytest.mark.slow
def test_channels_subjects_and_landmarks_on_a_cluster_in_small_blocks(run):
    values, truth = groups_of(120, 80, 40)
    values = np.stack([1e6 * noise(240, 1), values], axis=2)
    curves = fd.Curves(values, GRID, labels=truth, channels=["noise", "signal"], groups=np.arange(240) // 2)
    done = run({"kind": "patterns", "data": curves, "landmarks": 100, "block_size": 50})
    assert done.table("patterns")["pattern"].tolist() == truth.tolist()
    model = MultiviewClusterer(landmarks=100).fit(curves)
    assert done.table("patterns")["depth"].to_numpy() == pytest.approx(model.depths_, abs=1e-6)
    assert done.results["deepest"].to_numpy() == pytest.approx(values[model.deepest_])
    assert "some of its curves, in signal" in (done.path / "report.html").read_text()
