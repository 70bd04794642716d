"""The user's own generators, classifiers and rules: from Python, and through `--plugin`."""

import numpy as np
import pandas as pd
import pytest
from helpers import command, in_process, write_curves
from sklearn.neighbors import NearestCentroid

import fdepth_dask as fd
from fdepth_dask.curves.generators import planted, shifted

pytestmark = pytest.mark.usefixtures("own_depths")

PLUGIN = """
import numpy as np
import fdepth_dask as fd
from beside import SIZE

def walks(random, drift=0.0):
    labels = np.repeat([0, 1], SIZE)
    steps = random.normal(drift * labels[:, None], size=(2 * SIZE, 12))
    return fd.Curves(steps.cumsum(axis=1), labels=labels)

def farthest(curves, reference, above=10):
    scores = np.abs(curves - np.median(reference, axis=0)).max(axis=1)
    return scores > above, scores

fd.register_generator("walks", walks)
fd.register_rule("farthest", farthest)
"""


def farthest(curves, reference):
    return np.abs(curves - np.median(reference, axis=0)).max(axis=1)


def nearest_mean(train, labels, new, power=2):
    means = np.array([train[labels == label].mean(axis=0) for label in np.unique(labels)])
    return (np.abs(new[:, None] - means) ** power).sum(axis=2).argmin(axis=1)


@pytest.mark.slow
def test_a_rule_from_a_plugin_serves_a_command_its_report_and_predict(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    (tmp_path / "beside.py").write_text("SIZE = 10")
    values = np.random.default_rng(0).normal(size=(30, 12))
    values[7] += 20
    write_curves(tmp_path / "x.csv", values)
    asked = ["outliers", "x.csv", "--method", "farthest", "--workers", 1, "--dashboard", "none"]
    refused = command(*asked, cwd=tmp_path)
    assert refused.returncode == 2
    assert "--plugin" in refused.stderr
    done = command(*asked, "--plugin", "mine.py", cwd=tmp_path)
    assert "1 of the 30 curves is unusual" in done.stdout, done.stderr
    table = fd.open_run(tmp_path / "runs/x-outliers").depths
    np.testing.assert_allclose(table["outlier_score"], farthest(values, values))
    predicted = command("predict", "runs/x-outliers", "x.csv", "--plugin", "mine.py", cwd=tmp_path)
    assert [line.split(",")[1] for line in predicted.stdout.splitlines()].count("true") == 1


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        (None, "mine.py: is no file"),
        ("x = 1\ny = 1 / 0", "ZeroDivisionError: division by zero, in mine.py, line 2"),
        ("x = 1\ndef f(:", "mine.py, line 2"),
        ("raise SystemExit(0)", "failed to load"),
        ("import fdepth_dask as fd\nfd.register_rule('boxplot', max)", "cannot name a new rule"),
        ("import fdepth_dask as fd\nfd.register_generator('g', lambda: 0)", "must be a function of (random)"),
    ],
)
def test_a_plugin_that_fails_to_load_is_named(tmp_path, code, expected):
    if code is not None:
        (tmp_path / "mine.py").write_text(code)
    result = in_process("submit", "job.yaml", "--dry-run", "--plugin", tmp_path / "mine.py")
    assert result.exit_code == 2
    assert expected in result.stderr


def test_scores_alone_are_flagged_above_the_fence_of_the_reference():
    fd.register_rule("farthest", farthest)
    reference, new = np.random.default_rng(1).standard_t(3, size=(2, 80, 9))
    lower, upper = np.percentile(farthest(reference, reference), [25, 75])
    found = fd.outliers(new, "farthest", reference=reference)
    assert found.flagged.any()
    assert (found.flagged == (farthest(new, reference) > upper + 1.5 * (upper - lower))).all()


@pytest.mark.parametrize("returned", [None, np.ones(3), np.full(20, np.nan), (np.ones(20), np.ones(20))])
def test_a_rule_must_give_a_verdict_on_each_curve(returned):
    fd.register_rule("wrong", lambda curves, reference: returned)
    with pytest.raises(fd.InputError, match="wrong did not give a verdict on each of 20 curves"):
        fd.outliers(np.random.default_rng(0).normal(size=(20, 9)), "wrong")


@pytest.mark.filterwarnings("ignore:self.within_class_std_dev_")
def test_classifiers_keep_the_names_that_they_are_given(run):
    fd.register_classifier("by-mean", nearest_mean)
    fd.register_classifier("centroid", NearestCentroid)
    methods = [
        "by-mean",
        {"name": "by-mean", "power": 1, "as": "By sum"},
        "centroid",
        {"estimator": NearestCentroid(), "as": "Rocchio"},
        "knn",
    ]
    job = {"kind": "study", "data": {"dataset": "growth"}, "split": {"scheme": "k-fold"}, "methods": methods}
    done = run(job)
    wrong = dict(zip(done.summary["method"], done.summary["misclassified"], strict=True))
    assert wrong["by-mean"] == wrong["centroid"] == wrong["Rocchio"] != wrong["By sum"]
    assert all(f"{name} " in repr(done) for name in ("by-mean", "By sum", "Rocchio", "KNN"))


@pytest.mark.parametrize("shape", ["level", "bump", "slope"])
def test_shifted_moves_the_mean_by_so_many_deviations(shape):
    curves = shifted(np.random.default_rng(0), 20_000, shift=0.7, shape=shape, spread=2, points=11)
    by_class = pd.DataFrame(curves.values).groupby(curves.labels)
    assert by_class.mean().diff().iloc[1].max() == pytest.approx(0.7, abs=0.05)
    np.testing.assert_allclose(by_class.std(), [[1] * 11, [2] * 11], rtol=0.03)


@pytest.mark.parametrize("kind", ["magnitude", "peak", "partial", "shape", "amplitude", "noise", "timing"])
def test_planted_changes_only_its_outliers(kind):
    clean = planted(np.random.default_rng(3), contamination=0)
    dirty = planted(np.random.default_rng(3), contamination=0.1, kind=kind)
    is_changed = (clean.values != dirty.values).any(axis=1)
    assert is_changed.sum() == 10
    assert (is_changed == (dirty.labels == "outlier")).all()
