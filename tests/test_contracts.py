"""Every method gives one answer: as a function, an estimator, a job, a study's split and a saved model.

A curve gets it alone as in a batch, whatever its subjects are called, and new curves teach a model nothing.
"""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from front_ends import Case, job_output, predicted
from sklearn.base import clone

import fdepth_dask as fd
from fdepth_dask.estimators import (
    DepthClassifier,
    DepthOutlierDetector,
    DepthTransformer,
    MultiviewClusterer,
    MultiviewRegressor,
)
from fdepth_dask.kinds.study.classifiers.design import ClassifierDesign
from fdepth_dask.methods.classifiers import METHODS
from fdepth_dask.methods.depths import DEPTHS
from fdepth_dask.methods.outliers import OUTLIER_RULES

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")
FEATURES = ("gaps", "subjects", "channels", "view")
# A method's own views learn too.
VIEWS = ["raw", "difference+msc"]
RULES = {name: {"method": name} for name in OUTLIER_RULES} | {
    "bootstrap": {"method": "bootstrap", "resamples": 10},
    "by distance": {"method": "boxplot", "depth": "fsd"},
    "at a rate": {"method": "multiview", "false_alarms": 0.1, "views": VIEWS},
    "aligning": {"method": "multiview", "views": ["raw", "aligned", "timing"]},
    "by an elastic distance": {"method": "boxplot", "depth": "amplitude"},
    "in context": {"method": "multiview", "context": "calendar"},
}
QUICK_RULES = ("multiview", "boxplot", "at a rate", "in context")
CLASSIFIERS = [name for name, method in METHODS.items() if method.can_be_saved]
PERCENTILES = [15, 50, 85]


@pytest.fixture(
    scope="module",
    params=[FEATURES, *(pytest.param((feature,), marks=pytest.mark.slow) for feature in FEATURES)],
    ids="+".join,
)
def case(request):
    return Case.of(*request.param)


def assert_same(expected, found):
    """Two tables, in the columns of the first."""
    for name in expected:
        wanted, own = np.asarray(expected[name]), np.asarray(found[name])
        if wanted.dtype.kind == "f":
            np.testing.assert_allclose(own, wanted, rtol=1e-7, atol=1e-9, err_msg=name)
        else:
            assert own.tolist() == wanted.tolist(), name


def check_estimator(estimator, answer, case, folder, target=None):
    """Returns what `answer(model, curves)` gives of the new curves, having checked it in every form."""
    model = clone(estimator).fit(case.training, target)
    expected = pd.DataFrame(answer(model, case.new))
    copies = [pickle.loads(pickle.dumps(model))]
    if hasattr(model, "save"):
        model.save(folder / "saved.zarr", overwrite=True)
        loaded = fd.load_model(folder / "saved.zarr")
        copies += [loaded, clone(loaded).fit(case.renamed.training, target)]
    for copy in copies:
        assert_same(expected, answer(copy, case.new))
    for row in (0, 1, len(case.new) - 1):
        alone = pd.DataFrame(answer(model, case.new[row]))
        assert_same(alone.drop(columns="outlier_event", errors="ignore"), expected[row : row + 1])
    return expected


def check_job(job, role, table, case, folder):
    """Returns the job's table, having checked that its model learns nothing from the new curves."""
    job = job | case.options
    others = replace(case.new[::2], values=7 * case.new.values[::2])
    output = job_output(job | {role: case.training, "data": case.new}, folder / "job")
    job_output(job | {role: case.renamed.training, "data": others}, folder / "other")
    models = [json.loads((folder / name / "model.zarr/zarr.json").read_text()) for name in ("job", "other")]
    assert models[0]["attributes"]["sha256"] == models[1]["attributes"]["sha256"]
    return output.tables[table]


@pytest.mark.slow
def test_depths(case, tmp_path):
    job = {"kind": "depth", "depths": list(DEPTHS), "reference": case.training, "data": case.new}
    in_job = job_output(job | case.options, tmp_path).tables["depths.csv"]
    for name in DEPTHS:
        expected = {name: fd.depth(case.new, name, case.training, **case.options)}
        assert_same(expected, in_job)
        transformer = DepthTransformer(name, **case.options)
        found = check_estimator(
            transformer, lambda model, new: pd.DataFrame(model.transform(new)), case, tmp_path
        )
        assert_same(expected, {name: found[0]})


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[] if name in QUICK_RULES else pytest.mark.slow) for name in RULES]
)
def test_outlier_rules(name, case, tmp_path):
    rule = RULES[name]
    found = fd.outliers(case.new, reference=case.training, **rule, **case.options)
    expected = found.to_frame()
    own = {key: rule[key] for key in ("method", "context") if key in rule}
    parameters = {key: value for key, value in rule.items() if key not in own}
    detector = DepthOutlierDetector(**own, parameters=parameters, **case.options)
    explained = check_estimator(detector, lambda model, new: model.explain(new).to_frame(), case, tmp_path)
    assert list(explained) == list(expected)
    assert_same(expected, explained)
    job = {"kind": "outliers", "outliers": rule}
    assert_same(expected, check_job(job, "reference", "depths.csv", case, tmp_path))
    assert_same(expected, predicted(tmp_path / "job" / "model.zarr", case.new))
    if found.fences is not None:
        np.testing.assert_allclose(detector.fit(case.training).explain(case.new).fences, found.fences)


def classifier(name, case):
    return DepthClassifier(name, "kfsd", percentile=PERCENTILES, views=VIEWS, **case.options)


def classifying(name):
    method = {"name": name, "views": VIEWS} if name == "multiview" else name
    return {"methods": [method], "depths": [{"name": "kfsd", "percentile": PERCENTILES}]}


def verdict(model, curves):
    return {"class": model.predict(curves), "score": model.decision_function(curves)}


@pytest.mark.parametrize("name", CLASSIFIERS)
def test_classifiers(name, case, tmp_path):
    expected = check_estimator(classifier(name, case), verdict, case, tmp_path, case.training.labels)
    in_job = check_job({"kind": "classify"} | classifying(name), "train", "predictions.csv", case, tmp_path)
    assert list(in_job.values())[2].tolist() == expected["class"].tolist()
    assert_same(expected, verdict(fd.load_model(tmp_path / "job"), case.new))
    assert_same(in_job, predicted(tmp_path / "job" / "model.zarr", case.new))


def test_classifiers_with_a_metric(case, tmp_path):
    metric = {"name": "elastic", "steepest": 3}
    estimator = DepthClassifier("wad", "hmd", metric=metric, **case.options)
    expected = check_estimator(estimator, verdict, case, tmp_path, case.training.labels)
    entries = {"methods": [{"name": "wad", "metric": metric}], "depths": [{"name": "hmd", "metric": metric}]}
    check_job({"kind": "classify"} | entries, "train", "predictions.csv", case, tmp_path)
    assert_same(expected, verdict(fd.load_model(tmp_path / "job"), case.new))


def test_a_split_of_classifiers_is_the_estimator_of_its_training_curves(case, tmp_path, monkeypatch):
    splits, test = [], ClassifierDesign._test
    monkeypatch.setattr(ClassifierDesign, "_test", lambda *given: splits.append(given) or test(*given))
    job = {"kind": "study", "data": case.training, "split": {"scheme": "holdout", "train": 12}}
    output = job_output(job | classifying("multiview") | case.options, tmp_path)
    _, training, queries, tested, *_ = splits[-1]
    rest, new = case.training[np.delete(np.arange(len(case.training)), tested)], case.training[tested]
    model = classifier("multiview", case).fit(rest, rest.labels)
    (method, _), own = *model._model.chosen.values(), model._model.training
    scores = method.decide(training, [], queries).scores[0]
    np.testing.assert_allclose(scores[1] - scores[0], model.decision_function(new), rtol=1e-7)
    np.testing.assert_allclose(training.engine.space.weights, own.engine.space.weights)
    np.testing.assert_equal(training.groups, own.groups)
    missed = new.ids[model.predict(new) != new.labels]
    assert output.tables["misclassified.csv"]["id"].tolist() == missed.tolist()


def intervals(model, curves):
    lower, upper = model.predict_interval(curves)
    return {
        "predicted": model.predict(curves),
        "lower": lower,
        "upper": upper,
        "outside": model.outside(curves),
    }


@pytest.mark.slow
def test_the_regressor(case, tmp_path):
    regressor = MultiviewRegressor(views=VIEWS, **case.options)
    expected = check_estimator(regressor, intervals, case, tmp_path, case.training.target)
    job = {"kind": "regress", "views": VIEWS}
    assert_same(expected, check_job(job, "train", "predictions.csv", case, tmp_path))
    assert_same(expected, predicted(tmp_path / "job" / "model.zarr", case.new))


def test_a_split_of_regressors_is_the_estimator_of_its_training_curves(case, tmp_path):
    job = {"kind": "study", "regressors": [{"name": "multiview", "views": VIEWS}], "data": case.training}
    job["split"] = {"scheme": "holdout", "train": 30}
    in_study = job_output(job | case.options, tmp_path).tables["cross_validation.csv"]
    is_tested = np.isin(case.training.ids, in_study["id"].tolist())
    rest = case.training[~is_tested]
    model = MultiviewRegressor(views=VIEWS, **case.options).fit(rest, rest.target)
    assert_same({"predicted": model.predict(case.training[is_tested])}, in_study)


def test_patterns(case, tmp_path):
    clusterer = MultiviewClusterer(2, views=VIEWS, **case.options)
    expected = check_estimator(clusterer, lambda model, new: model.to_frame(new), case, tmp_path)
    job = {"kind": "patterns", "count": 2, "views": VIEWS, "data": case.renamed.training}
    output = job_output(job | case.options, tmp_path / "job")
    assert_same(expected, predicted(tmp_path / "job" / "model.zarr", case.new))
    clusterer.fit(case.training)
    assert_same({"pattern": clusterer.labels_, "depth": clusterer.depths_}, output.tables["patterns.csv"])
    np.testing.assert_allclose(output.arrays["central_region"][1], clusterer.central_regions_)


def test_group_tests(case, tmp_path):
    options = case.options | {"permutations": 99, "views": VIEWS}
    expected = fd.group_test(case.training, method="all", **options).p_value
    tests = job_output({"kind": "differ", "data": case.renamed.training} | options, tmp_path).tables[
        "tests.csv"
    ]
    assert tests["adjusted_p_value"].min() == expected


def test_bands_and_distances(case, tmp_path):
    pair = {"reference": case.renamed.training, "data": case.new}
    output = job_output({"kind": "depth", "bands": 0.8} | pair | case.options, tmp_path / "bands")
    unweighted = {key: value for key, value in case.options.items() if key != "channel_weights"}
    np.testing.assert_allclose(
        output.arrays["band"][1][0, 0], fd.prediction_band(case.training, 0.8, **unweighted)
    )
    unseeded = {key: value for key, value in case.options.items() if key != "seed"}
    output = job_output({"kind": "pairwise"} | pair | unseeded, tmp_path / "distances")
    expected = fd.pairwise_distances(case.new, case.training, **unseeded)
    np.testing.assert_allclose(output.preview["heat_map"], expected, rtol=1e-6)


def test_the_draws_do_not_follow_the_size_of_the_batch():
    case = Case.of("gaps")
    crowd = np.vstack([case.new.values[:1], np.random.default_rng(0).normal(size=(12_000, 12))])
    in_crowd = fd.depth(crowd, "mbd", case.training, missing="reconstruct")[0]
    assert in_crowd == pytest.approx(fd.depth(case.new[0], "mbd", case.training)[0], abs=1e-12)


def test_curves_may_be_their_own_reference():
    curves = Case.of("subjects").training
    found, of_copy = (
        fd.outliers(curves, "multiview", reference=own, false_alarms=0.1) for own in (curves, curves[:])
    )
    assert_same(of_copy.to_frame(), found.to_frame())
    for name in DEPTHS:
        np.testing.assert_allclose(
            fd.depth(curves, name, curves), fd.depth(curves, name, curves[:]), atol=1e-7
        )


def test_a_day_that_the_reference_has_too_is_not_compared_with_itself():
    days = Case.of().training
    days.values[20, 3:9] += 5
    found = fd.outliers(days[20], "boxplot", reference=days, context="calendar")
    assert sorted(found._evidence["comparables"][0].tolist()) == [-1, -1, -1, 6, 13, 27, 34, 41]


@pytest.mark.parametrize("nothing", [None, np.nan, pd.NA, ""])
def test_a_missing_subject_is_refused_alike(nothing, tmp_path):
    curves = Case.of("subjects").training
    curves = replace(curves, groups=[*curves.groups[:-1].tolist(), nothing])
    calls = [
        lambda: DepthClassifier("knn").fit(curves, curves.labels),
        lambda: DepthClassifier("knn").fit(curves.values, curves.labels, curves.groups),
        lambda: MultiviewRegressor().fit(curves, curves.target),
        lambda: MultiviewClusterer().fit(curves),
        lambda: DepthOutlierDetector().fit(curves),
        lambda: fd.outliers(curves[:5], "multiview", reference=curves),
        lambda: fd.prediction_band(curves, 0.8),
        lambda: fd.group_test(curves),
        lambda: job_output({"kind": "differ", "data": curves}, tmp_path),
    ]
    for call in calls:
        with pytest.raises(fd.InputError, match="groups, row 41: the entry is missing"):
            call()
