"""Covariates beside the curve, in classifiers and regressors, through every front end."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import in_process

import fdepth_dask as fd
from fdepth_dask.estimators import DepthClassifier, MultiviewRegressor

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")


def children(count=300):
    """A curve's level tells the class and the target only beside the age. The site is noise."""
    random = np.random.default_rng(0)
    age, excess = random.uniform(5, 15, count), random.normal(size=count)
    values = (age + excess)[:, None] + 0.1 * random.normal(size=(count, 10))
    covariates = {"age": age, "site": random.choice(["north", "south"], count)}
    return fd.Curves(
        values, labels=np.where(excess > 0, "tall", "short"), target=excess, covariates=covariates
    )


@pytest.mark.parametrize("landmarks", [None, 40])
@pytest.mark.parametrize("kind", ["classes", "numbers"])
def test_named_covariates_count_and_a_saved_model_asks_for_them(tmp_path, kind, landmarks):
    curves = children()
    y = curves.labels if kind == "classes" else curves.target
    model = (
        DepthClassifier("multiview") if kind == "classes" else MultiviewRegressor(views=["raw", "derivative"])
    )
    model.set_params(landmarks=landmarks)
    assert model.fit(curves[:120], y[:120]).score(curves[120:], y[120:]) < 0.72
    model.set_params(covariates=["age", "site"]).fit(curves[:120], y[:120]).save(tmp_path / "m")
    model = fd.load_model(tmp_path / "m")
    assert model.score(curves[120:], y[120:]) > 0.88
    shares = model.covariate_importances_
    assert shares["age"] > 0.3 > 0.1 > shares["site"]
    assert shares.sum() + model.importances_.to_numpy().sum() == pytest.approx(1)
    with pytest.raises(fd.InputError, match="no covariate 'age'"):
        model.predict(curves.values)


@pytest.mark.parametrize(
    ("command", "answer"),
    [("classify", "--label"), ("regress", "--target"), ("compare", "--label"), ("compare", "--target")],
)
@pytest.mark.slow
def test_the_commands_take_them_also_with_gaps(tmp_path, command, answer):
    curves = children(60)
    y = curves.labels if answer == "--label" else curves.target
    table = pd.DataFrame(curves.values).assign(y=y, age=curves.covariates["age"])
    table.iloc[:5, 3] = np.nan
    table.to_csv(tmp_path / "x.csv", index_label="id")
    few = ["--set", "split.replications=1", "--set", "split.folds=2"] * (command == "compare")
    options = [answer, "y", "--covariates", "age", "--missing", "reconstruct", "--out", tmp_path, *few]
    result = in_process(command, tmp_path / "x.csv", *options)
    assert result.exit_code == 0, result.stderr
    run = fd.open_run(tmp_path / f"x-{command}")
    if (command, answer) == ("compare", "--target"):
        assert (run.summary.set_index("method")["r2"][["multiview", "pls"]] > 0.8).all()
        return
    assert run.table("importances").query("view == 'covariate' and channel == 'age'")["share"].item() > 0.2
    assert "the covariate age" in run.report.read_text()
    if command == "compare":
        assert any("saw the curves alone" in note for note in run.notes)
        return
    predicted = pd.read_csv(io.StringIO(in_process("predict", run.path, tmp_path / "x.csv").stdout))
    assert (
        (predicted["multiview"] == y).mean() > 0.85
        if command == "classify"
        else np.std(predicted["predicted"] - y) < 0.2
    )
    table.drop(columns="age").to_csv(tmp_path / "bare.csv", index_label="id")
    refused = in_process("predict", run.path, tmp_path / "bare.csv")
    assert (refused.exit_code, "'age'" in refused.stderr) == (2, True)
