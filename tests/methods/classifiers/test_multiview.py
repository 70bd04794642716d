"""The multiview classifier, and the scores and probabilities of all methods."""

import multiview_definition
import numpy as np
import pytest
from helpers import awkward_curves
from sklearn.calibration import CalibratedClassifierCV
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsClassifier

import fdepth_dask as fd
from fdepth_dask.curves.space import Space
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.dense import DenseEngine
from fdepth_dask.engine.rows import ArrayRows
from fdepth_dask.engine.runners.base import Runner
from fdepth_dask.engine.sizing import Runtime, Sizing
from fdepth_dask.estimators import DepthClassifier
from fdepth_dask.methods.classifiers import make_method
from fdepth_dask.methods.classifiers.training import Training

pytestmark = pytest.mark.filterwarnings("error", "ignore:Percentile", "ignore:.* landmarks:")

GROWTH = fd.load_dataset("growth")


def rough_and_smooth(count, seed=0):
    """Random walks, of which the second class has a little noise on top."""
    random, labels = np.random.default_rng(seed), np.arange(count) % 2
    return random.normal(size=(count, 30)).cumsum(axis=1) + 1.5 * labels[:, None] * random.normal(
        size=(count, 30)
    ), labels


@pytest.mark.parametrize("by_subject", [False, True])
def test_it_follows_its_definition(by_subject):
    random = np.random.default_rng(0)
    labels = np.arange(24) // 2 % 3
    curves = random.normal(size=(24, 30)).cumsum(axis=1) + labels[:, None] * random.normal(size=(24, 30))
    curves[3] *= 9
    subjects = np.arange(18) // 2 if by_subject else np.arange(18)
    weights = random.uniform(0.5, 2, 18) if by_subject else np.ones(18)
    model = DepthClassifier("multiview", views=["raw", "sorted", "strengths", "shapes"], quadrature="uniform")
    model.fit(curves[:18], labels[:18], subjects if by_subject else None, weights)
    expected = multiview_definition.probabilities(curves[:18], labels[:18], curves[18:], weights, subjects)
    assert np.ptp(expected) > 0.3
    np.testing.assert_allclose(model.predict_proba(curves[18:]), expected, atol=1e-5)


def test_many_small_classes_that_are_out_of_step():
    """Each class is a repeated beat of its own, recorded twice from a random start and at a random level."""
    random = np.random.default_rng(0)
    harmonics = np.arange(1, 7)
    sizes = random.uniform(0.8, 1.2, (20, 6)) / harmonics
    phases = random.uniform(0, 1, (20, 6))
    labels = np.arange(80) % 20
    times = np.arange(200) * random.uniform(0.09, 0.11, (80, 1)) + random.uniform(0, 7, (80, 1))
    waves = np.sin(times[:, :, None] * harmonics + phases[labels, None])
    curves = (waves * sizes[labels, None]).sum(axis=2) * random.uniform(0.5, 2, (80, 1))
    curves += random.normal(scale=3, size=(80, 1))
    assert DepthClassifier("multiview").fit(curves[:40], labels[:40]).score(curves[40:], labels[40:]) > 0.85


@pytest.mark.parametrize("landmarks", [None, 60])
def test_it_finds_the_view_and_the_channel_that_matter(landmarks):
    (curves, labels), noise = rough_and_smooth(400), awkward_curves("walks", 400, 30, 9)
    both = fd.Curves(np.stack([1e6 * noise, curves], axis=2), channels=["noise", "signal"])
    model = DepthClassifier("multiview", landmarks=landmarks).fit(both[:200], labels[:200])
    assert model.score(both[200:], labels[200:]) > 0.95
    assert model.importances_["signal"].sum() > 0.95 and model.importances_.to_numpy().sum() == pytest.approx(
        1
    )
    assert model.importances_.loc["raw", "signal"] < 0.01
    small = fd.Curves(both.values * [1e-6, 1e3], channels=both.channels)
    rescaled = DepthClassifier("multiview", landmarks=landmarks).fit(small[:200], labels[:200])
    np.testing.assert_allclose(
        rescaled.predict_proba(small[200:]), model.predict_proba(both[200:]), atol=1e-6
    )


@pytest.mark.parametrize(("share", "priors"), [(0.5, "sample"), (0.15, "sample"), (0.15, "equal")])
def test_random_labels_give_chance(share, priors):
    curves, labels = awkward_curves("walks", 1200, 20, 0), np.random.default_rng(1).random(1200) < share
    model = DepthClassifier("multiview", priors=priors).fit(curves[:200], labels[:200])
    predicted, truth = model.predict(curves[200:]), labels[200:]
    assert np.mean([predicted[truth].mean(), 1 - predicted[~truth].mean()]) == pytest.approx(0.5, abs=0.06)
    if priors == "sample":
        assert (predicted != truth).mean() == pytest.approx(share, abs=0.05)
        assert model.predict_proba(curves[200:])[:, 1].mean() == pytest.approx(share, abs=0.06)


@pytest.mark.parametrize("landmarks", [None, 25])
def test_engines_blocks_and_other_test_curves_do_not_matter(landmarks):
    (curves, labels), space = rough_and_smooth(70), Space.on(np.arange(30.0), "trapezoid")
    method, changed = (
        make_method("multiview", landmarks=landmarks),
        curves * np.where(np.arange(70) < 60, 1, 1e3)[:, None],
    )

    def scores(engine, rows):
        return method.decide(
            Training(engine, rows.take(np.arange(50)), labels[:50]), [], rows.take(np.arange(50, 70))
        ).scores[..., :10]

    in_blocks = BlockEngine(Runtime(Runner(), Sizing(2**28, 3, block_size=7), space))
    expected = scores(DenseEngine(curves, {}, space), np.arange(70))
    with pytest.warns(fd.DepthWarning, match="10 of 20"):
        np.testing.assert_allclose(scores(in_blocks, ArrayRows(changed)), expected, atol=1e-7)


@pytest.mark.parametrize("method", ["multiview", "ddg", "knn"])
def test_equal_priors_help_the_small_class(method):
    labels = np.arange(1500) % 10 == 0
    curves = np.random.default_rng(0).normal(size=(1500, 4)) + 0.7 * labels[:, None]
    plain, equal = (
        DepthClassifier(method, "fsd", priors=priors)
        .fit(curves[:500], labels[:500])
        .predict(curves[500:])[labels[500:]]
        .mean()
        for priors in ("sample", "equal")
    )
    assert equal > plain + 0.2


@pytest.mark.parametrize("method", ["multiview", "ddg", "knn", "dtm", "wad", "wmd"])
@pytest.mark.filterwarnings("ignore:WMD")
def test_scores_serve_roc_auc_and_calibration(method):
    model = DepthClassifier(method, percentile=25)
    assert cross_val_score(model, GROWTH, GROWTH.labels, scoring="roc_auc", cv=2).min() > 0.85
    calibrated = CalibratedClassifierCV(model, cv=2).fit(GROWTH.values, GROWTH.labels)
    assert calibrated.score(GROWTH.values, GROWTH.labels) > 0.8
    assert hasattr(model, "predict_proba") == (method in ("multiview", "ddg", "knn"))


def test_knn_gives_the_shares_of_the_votes():
    curves, labels = awkward_curves("walks", 80, 5, 0), np.arange(60) % 3
    model = DepthClassifier("knn", k=4, quadrature="uniform").fit(curves[:60], labels)
    found = model.predict_proba(curves[60:])
    np.testing.assert_allclose(
        found, KNeighborsClassifier(4).fit(curves[:60], labels).predict_proba(curves[60:]), atol=1e-9
    )
    assert found.argmax(axis=1).tolist() == model.predict(curves[60:]).tolist()


def test_a_note_says_when_the_size_of_a_class_decides_wmd():
    labels = np.arange(210) >= 200
    curves = np.random.default_rng(0).normal(size=(210, 20)) + 3 * labels[:, None]
    model = DepthClassifier(percentile=15).fit(curves, labels)
    model.predict(curves)
    with pytest.warns(fd.DepthWarning, match="2 of 3 curve.* far from every class"):
        assert model.predict(curves[-3:] + np.array([[0], [50], [60]])).tolist() == [True, False, False]


def test_tecator_needs_its_derivatives():
    meat = fd.load_dataset("tecator")
    fatty = meat.labels.astype(float) > 20
    assert DepthClassifier("multiview").fit(meat[::2], fatty[::2]).score(meat[1::2], fatty[1::2]) > 0.95


def test_curves_in_other_units_get_a_note():
    meat = fd.load_dataset("tecator")
    model = DepthClassifier("multiview").fit(meat.values[:160], meat.labels[:160].astype(float) > 20)
    with pytest.warns(fd.DepthWarning, match="2 of 5 curve.s. are unlike every training curve"):
        model.predict(meat.values[160:165] * [[1], [100], [1], [100], [1]])


def test_gaps_are_filled_in_training_and_new_curves(tmp_path):
    curves, labels = rough_and_smooth(80)
    curves += 40 * labels[:, None]
    curves[::3, 5:12] = np.nan
    with pytest.raises(fd.InputError, match="missing"):
        DepthClassifier("multiview").fit(curves, labels)
    model = DepthClassifier("multiview", views=["raw"], missing="reconstruct")
    with pytest.warns(fd.DepthWarning, match="20 of 60 curves, were filled in"):
        model.fit(curves[:60], labels[:60]).save(tmp_path / "model.zarr")
    loaded = fd.load_model(tmp_path / "model.zarr")
    assert loaded.missing == "reconstruct"
    with pytest.warns(fd.DepthWarning, match="7 of 20 curves, were filled in"):
        assert loaded.predict(curves[60:]).tolist() == labels[60:].tolist()
