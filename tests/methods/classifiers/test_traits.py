"""What each classification method declares of itself, weights, subjects and copies of curves."""

import pickle
from dataclasses import dataclass, field

import numpy as np
import pytest
from helpers import awkward_curves
from sklearn.utils.validation import has_fit_parameter

import fdepth_dask as fd
from fdepth_dask.curves.space import Space
from fdepth_dask.engine.dense import DenseEngine
from fdepth_dask.estimators import DepthClassifier
from fdepth_dask.methods.classifiers import METHODS, make_method
from fdepth_dask.methods.classifiers.choosing import Classifier, choose
from fdepth_dask.methods.classifiers.paper import Dtm
from fdepth_dask.methods.classifiers.training import Training
from fdepth_dask.methods.depths import make_depth

pytestmark = pytest.mark.filterwarnings("error", "ignore:Percentile")

CURVES = awkward_curves("walks", 40, 12, 0)
LABELS = np.arange(30) % 2
FEW_VIEWS = ["raw", "difference", "sorted"]


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.filterwarnings("ignore:multiview")
def test_a_method_does_what_its_traits_declare(name, tmp_path):
    method = make_method(name, **({"estimator": "GaussianNB"} if name == "sklearn" else {}))
    space = Space.on(np.arange(6.0), "uniform", channel_weights=(1, 1))

    def decide(curves=CURVES, depth="fsd", weights=None):
        training = Training(DenseEngine(curves, {}, space), np.arange(30), LABELS, None, weights)
        return method.decide(training, [make_depth(depth)], np.arange(30, 40)), training

    def changes_with(**change):
        return not np.allclose(decide(**change)[0].scores, decision.scores, atol=1e-5)

    decision, training = decide()
    assert method.uses_depth == changes_with(depth="mbd")
    assert method.takes_weights == changes_with(weights=np.linspace(1, 9, 30))
    assert method.compares_channels == changes_with(curves=CURVES * np.repeat([1, 30], 6))
    assert method.gives_probabilities == (decision.probabilities is not None)
    assert method.has_dd_plot == (("training depths", make_depth("fsd")) in training.fitted)
    assert method.importances(training).shape == (len(method.view_names(space)), 2)
    assert method.importances(training).sum() == pytest.approx(float(method.weighs_views))
    if not method.can_be_saved:
        with pytest.raises(fd.InputError, match="unknown method"):
            DepthClassifier(name).fit(CURVES[:30], LABELS)
        return
    model = DepthClassifier(name, "fsd", views=FEW_VIEWS).fit(CURVES[:30], LABELS)
    assert method.takes_weights == has_fit_parameter(model, "sample_weight")
    pickle.loads(pickle.dumps(model)).save(tmp_path / "first.zarr")
    assert method.needs_curves == (tmp_path / "first.zarr" / "curves").exists()
    fd.load_model(tmp_path / "first.zarr").save(tmp_path / "second.zarr")
    again = fd.load_model(tmp_path / "second.zarr")
    assert np.array_equal(again.decision_function(CURVES), model.decision_function(CURVES))


@pytest.mark.parametrize("method", ["multiview", "knn", "dtm"])
def test_a_weight_counts_as_so_many_copies(method):
    labels = np.arange(30) % 3
    weights = np.where(labels == 1, 0, np.arange(30) % 4)
    model = DepthClassifier(method, "fsd", priors="equal")
    expected = model.fit(CURVES[:30].repeat(weights, 0), labels.repeat(weights)).decision_function(CURVES)
    model.fit(CURVES[:30], labels, sample_weight=weights)
    assert model.classes_.tolist() == [0, 2]
    np.testing.assert_allclose(model.decision_function(CURVES), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("weights", "message"),
    [([1.5] * 30, "whole number"), ([1e9] * 30, "smaller"), ([np.nan] * 30, "row 0"), (["a"] * 30, "groups")],
)
def test_bad_weights_are_refused(weights, message):
    with pytest.raises(fd.InputError, match=message):
        DepthClassifier("knn").fit(CURVES[:30], LABELS, sample_weight=weights)


def test_groups_that_look_like_weights_get_a_warning():
    for weights in (np.linspace(0.5, 2, 30), np.ones(30)):
        with pytest.warns(fd.DepthWarning, match="look like weights"):
            DepthClassifier("knn").fit(CURVES[:30], LABELS, weights)
    DepthClassifier("knn").fit(CURVES[:30], LABELS, np.arange(30.0) // 3)


def trials(subjects, each, noise, seed):
    """Curves that are all but copies of their subject's own curve, and the subjects."""
    groups = np.arange(subjects * each) // each
    jitter = np.random.default_rng(seed).normal(size=(len(groups), 12))
    return awkward_curves("walks", subjects, 12, seed)[groups] + noise * jitter, groups


@pytest.mark.parametrize("landmarks", [None, 40])
@pytest.mark.parametrize("copies", [False, True])
def test_subjects_and_copies_give_no_confidence_in_random_labels(landmarks, copies):
    curves, groups = trials(60, 6, 0 if copies else 0.02, 0)
    model = DepthClassifier("multiview", landmarks=landmarks, views=FEW_VIEWS)
    model.fit(curves, groups % 2, None if copies else groups)
    assert model.predict_proba(awkward_curves("walks", 100, 12, 1)).max(axis=1).mean() < 0.62


@pytest.mark.parametrize("landmarks", [None, 20])
def test_one_subject_in_each_class_still_tells_them_apart(landmarks):
    curves, groups = trials(2, 30, 0.1, 0)
    model = DepthClassifier("multiview", landmarks=landmarks, views=FEW_VIEWS)
    with pytest.warns(fd.DepthWarning, match="only one subject"):
        model.fit(curves[::2], groups[::2], groups[::2])
    assert model.predict_proba(curves[1::2])[np.arange(30), groups[1::2]].min() > 0.85


@pytest.mark.parametrize("landmarks", [None, 20])
def test_a_class_of_equal_curves_leaves_the_model_sure(landmarks):
    labels = np.arange(90) % 3
    curves = (awkward_curves("walks", 90, 12, 0) + 30 * labels[:, None]) * (labels[:, None] > 0)
    model = DepthClassifier("multiview", landmarks=landmarks, views=FEW_VIEWS).fit(curves[:60], labels[:60])
    assert model.predict_proba(curves[60:])[np.arange(30), labels[60:]].mean() > 0.9


def test_the_folds_that_choose_a_percentile_divide_no_subject():
    @dataclass(frozen=True, eq=False)
    class Recording(Dtm):
        folds: list = field(default_factory=list)

        def decide(self, training, depths, queries):
            self.folds.append((training.curves, queries))
            return super().decide(training, depths, queries)

    curves, groups = trials(10, 4, 0.1, 0)
    space = Space.on(np.arange(12.0), "uniform")
    training = Training(DenseEngine(curves, {}, space), np.arange(40), groups % 2, groups)
    method = Recording()
    choose(training, [Classifier(method, tuple(make_depth("kfsd", percentile=p) for p in (15, 85)))], space)
    assert sorted(np.concatenate([held for _, held in method.folds])) == list(range(40))
    for trained, held in method.folds:
        assert not set(groups[trained]) & set(groups[held])
