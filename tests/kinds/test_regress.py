"""The command `regress`, and studies of regressors."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import in_process
from methods.test_regression import GRID, QUICK, peaks, rmse
from scipy import stats
from sklearn.cross_decomposition import PLSRegression

import fdepth_dask as fd
from fdepth_dask.estimators import MultiviewRegressor

COLUMNS = ["predicted", "lower", "upper", "outside", "depth"]
RAW = {"name": "multiview", "views": ["raw"]}


def write(path, curves, target=None, **columns):
    table = pd.DataFrame(curves, [f"c{row}" for row in range(len(curves))], GRID)
    if target is not None:
        columns["size"] = target
    table.assign(**columns).to_csv(path, index_label="id")
    return str(path)


@pytest.mark.slow
def test_the_command_equals_the_estimator_and_predict(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    curves, target = peaks(30, 0)
    target[4] = -999
    queries, _ = peaks(6, 1)
    queries[2] += 9
    train, new = write(tmp_path / "train.csv", curves, target), write(tmp_path / "new.csv", queries)
    result = in_process("regress", train, new, "--target", "size", "--level", 0.8)
    assert result.exit_code == 0, result.output
    done = fd.open_run("runs/train-regress")
    assert done.conclusion.startswith("The curves predict size to within")
    assert "Curve 'c2' lies outside" in done.conclusion
    assert done.predictions.columns.tolist() == ["id", *COLUMNS]
    assert done.predictions["outside"].tolist() == [row == 2 for row in range(6)]
    validation = done.table("cross_validation")
    assert validation["id"][validation["set_aside"]].tolist() == ["c4"]
    assert done.table("importances")["share"].sum() == pytest.approx(1)

    with pytest.warns(fd.DepthWarning, match="row 4"):
        model = MultiviewRegressor(grid=GRID).fit(curves, target)
    expected = np.transpose(model.predict_interval(queries, 0.8))
    assert done.predictions[["lower", "upper"]].to_numpy() == pytest.approx(expected, rel=1e-5)
    applied = pd.read_csv(io.StringIO(in_process("predict", done.path, new).stdout))
    assert applied[COLUMNS].to_numpy(float) == pytest.approx(done.predictions[COLUMNS].to_numpy(float))


@pytest.mark.slow
def test_landmarks_and_subjects_on_a_cluster_in_small_blocks(run, tmp_path):
    curves, target = peaks(110, 0)
    subjects = [f"s{row // 2:02}" for row in range(110)]
    path = write(tmp_path / "train.csv", curves, target, who=subjects)
    queries, truth = peaks(40, 1)
    job = {
        "kind": "regress",
        "train": {"path": path, "target": "size", "group": "who"},
        "data": {"path": write(tmp_path / "new.csv", queries, truth), "target": "size"},
        "landmarks": 25,
        "block_size": 40,
        **QUICK,
    }
    done = run(job)
    model = MultiviewRegressor(grid=GRID, landmarks=25, **QUICK).fit(curves, target, groups=subjects)
    assert done.predictions["upper"].to_numpy() == pytest.approx(model.predict_interval(queries)[1], abs=1e-4)
    assert f"(RMSE {rmse(model, queries, truth):.3g}" in done.conclusion


@pytest.mark.parametrize("command", ["regress", "compare"])
@pytest.mark.parametrize(
    ("target", "cure"),
    [
        ([7] * 8, "is 7 for every curve"),
        ([1, 2, 3, None, 5, 6, 7, 8], "such as 'c3'. Give them one, or"),
        ([None] * 8, "size"),
        (["low", "high"] * 4, "low"),
    ],
)
def test_a_target_that_cannot_be_learnt_is_exit_2(command, target, cure, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = in_process(command, write(tmp_path / "a.csv", peaks(8, 0)[0], target), "--target", "size")
    assert result.exit_code == 2
    assert cure in " ".join(result.output.split())


def test_messages_lead_to_the_target(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = write(tmp_path / "a.csv", *peaks(30, 0))
    for arguments in (["regress", path, "--ignore", "size"], ["compare", path, "--label", "size"]):
        result = in_process(*arguments)
        assert result.exit_code == 2
        assert "--target" in result.output


@pytest.mark.slow
def test_a_study_of_regressors_scores_held_out_curves(run, tmp_path):
    curves, target = peaks(21, 0)
    target[20] = np.nan
    data = {"path": write(tmp_path / "a.csv", curves, target), "target": "size", "missing": "drop"}
    regressors = [RAW, {"name": "pls", "components": 3}, "mean"]
    done = run(
        {"kind": "study", "data": data, "split": {"scheme": "leave-one-out"}, "regressors": regressors}
    )
    expected = []
    for row in range(20):
        others = np.delete(np.arange(20), row)
        pls = PLSRegression(3, scale=False).fit(curves[others], target[others])
        expected.append([pls.predict(curves[[row]])[0], target[others].mean()])
    squares = np.square(np.array(expected) - target[:20, None])
    summary = done.summary.set_index("method")
    assert summary["rmse"][["pls", "mean"]].tolist() == pytest.approx(np.sqrt(squares.mean(axis=0)))
    assert summary["against_pls"]["multiview"] < 0.5
    assert done.conclusion.startswith("MULTIVIEW predicts size best")
    assert "clearly better than the next, PLS" in done.conclusion

    tests = done.table("cross_validation").query("method == 'multiview'")
    more = squares[:, 0] - np.square(tests["predicted"] - tests["measured"]).to_numpy()
    half = stats.t.ppf(0.975, 19) * np.sqrt((1 / 20 + 1 / 19) * more.var(ddof=1))
    low = (more.mean() - half) / summary["rmse"][["pls", "multiview"]].sum()
    assert f"| {low:.3g}" in (done.path / "tables" / "differences.md").read_text()


@pytest.mark.slow
def test_a_study_finds_no_skill_in_subjects_with_random_targets(run, tmp_path):
    random = np.random.default_rng(0)
    subjects = np.repeat(np.arange(25), 3)
    curves = random.normal(size=(25, 20))[subjects] + 0.01 * random.normal(size=(75, 20))
    path = write(tmp_path / "a.csv", curves, random.normal(size=25)[subjects], who=subjects)
    data = {"path": path, "target": "size", "group": "who"}
    done = run({"kind": "study", "data": data, "split": {"scheme": "k-fold"}, "regressors": [RAW, "pls"]})
    assert done.summary["r2"].max() < 0.05
    assert done.conclusion.startswith("No regressor predicts size")


@pytest.mark.slow
def test_views_sizes_and_gaps_in_one_task_or_spread(run, tmp_path, monkeypatch):
    curves, target = peaks(40, 0)
    curves[np.random.default_rng(0).random(curves.shape) < 0.1] = np.nan
    job = {
        "kind": "study",
        "data": {
            "path": write(tmp_path / "a.csv", curves, target),
            "target": "size",
            "missing": "reconstruct",
        },
        "split": {"scheme": "holdout", "train": [20, 30]},
        "view": ["raw", "derivative"],
        "regressors": [RAW],
    }
    usual = run(job | {"name": "usual"}).summary
    monkeypatch.setattr("fdepth_dask.kinds.study.fan_out._LONGEST_REPLICATION", 0)
    assert run(job | {"name": "spread"}).summary["rmse"].tolist() == pytest.approx(usual["rmse"], rel=1e-5)
    assert usual[["view", "train", "tested"]].to_numpy().tolist()[1:3] == [
        ["raw", "30", 10],
        ["derivative", "20", 20],
    ]
    assert usual["r2"].min() > 0.9


def test_classifiers_are_refused_beside_a_target(tmp_path):
    data = {"path": write(tmp_path / "a.csv", *peaks(8, 0)), "target": "size"}
    with pytest.raises(fd.InputError, match="under `regressors`"):
        fd.submit({"kind": "study", "data": data, "split": {"scheme": "k-fold"}, "methods": ["pls"]})
