"""The regressor: its definition, its promises, and its saved model."""

import pickle
import warnings

import dask.array
import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist
from sklearn.cross_decomposition import PLSRegression
from sklearn.metrics import r2_score
from sklearn.utils.estimator_checks import check_estimator

import fdepth_dask as fd
from fdepth_dask.curves.space import Space
from fdepth_dask.engine.blockwise import in_process
from fdepth_dask.engine.rows import ArrayRows
from fdepth_dask.estimators import MultiviewRegressor
from fdepth_dask.methods.regression import make_regressor
from fdepth_dask.methods.regression.intervals import half_width
from fdepth_dask.methods.regression.regressor import Examples

GRID = np.linspace(0, 1, 20)
QUICK = {"views": ["raw", "derivative"]}


def peaks(count, seed, noise=0.05):
    """Peaks on a sloping line, whose height sets the target."""
    random = np.random.default_rng(seed)
    height, slope, offset = random.uniform(0, 2, (3, count, 1))
    curves = height * np.exp(-50 * (GRID - 0.5) ** 2) + slope * GRID + offset
    curves += 0.005 * random.normal(size=curves.shape)
    return curves, height[:, 0] ** 2 + noise * random.normal(size=count)


def rmse(model, curves, target):
    return np.sqrt(np.mean((model.predict(curves) - target) ** 2))


def fitted_once(name, curves, target, queries, groups=None, **parameters):
    """Predictions without the cross-validation that intervals need."""
    engine = in_process(Space.on(GRID, "uniform"))
    regressor = make_regressor(name, **parameters)
    fitted = regressor.fit(Examples(engine, ArrayRows(curves), target, groups))
    return regressor.predict(engine, fitted, ArrayRows(queries))


def by_definition(curves, target, queries, groups):
    """The formulas of the manual in the raw view, with a new solve for each group that is left out."""
    both = np.vstack([curves, queries])
    points = (both - np.median(curves, axis=0)) / np.sqrt(np.median(pdist(curves, "sqeuclidean")))
    trained = points[: len(curves)]
    offsets = target - target.mean()

    def ridge(kernel, penalty, used):
        return kernel[:, used] @ np.linalg.solve(
            kernel[np.ix_(used, used)] + penalty * np.eye(len(used)), offsets[used]
        )

    def loss(kernel, penalty):
        sizes = np.empty(len(curves))
        for group in set(groups):
            own = np.flatnonzero(groups == group)
            sizes[own] = np.abs(offsets[own] - ridge(kernel, penalty, np.flatnonzero(groups != group))[own])
        knee = np.quantile(sizes, 0.9)
        return np.where(sizes < knee, sizes**2, 2 * knee * sizes - knee**2).mean()

    linear = [2 * points @ trained.T + 1]
    gaussian = [width * np.exp(-cdist(points, trained, "sqeuclidean") / width) for width in (1, 10, 100)]
    losses, predictions = [], []
    for kernels in (linear, gaussian):
        tried = [(kernel, penalty) for kernel in kernels for penalty in 10 ** np.arange(-9, 4.1, 0.5)]
        best = min(tried, key=lambda pair: loss(*pair))
        losses.append(loss(*best))
        predictions.append(ridge(*best, np.arange(len(curves)))[len(curves) :])
    weights = (min(losses) / np.array(losses)) ** 4
    assert weights.min() > 0.005, "both members should count in this test"
    return target.mean() + weights @ np.array(predictions) / weights.sum()


@pytest.mark.parametrize("groups", [np.arange(18), np.array([0, 0, 0, 1, 1, 2, 3, 3, 4] * 2)])
def test_the_fit_equals_its_definition(groups):
    curves, target = peaks(18, 0, noise=0.3)
    queries, _ = peaks(5, 1)
    found = fitted_once("multiview", curves, target, queries, groups, views=["raw"])
    assert found == pytest.approx(by_definition(curves, target, queries, groups), abs=1e-7)


def test_pls_is_scikit_learns():
    curves, target = peaks(30, 0)
    queries, truth = peaks(50, 1)
    expected = PLSRegression(3, scale=False).fit(curves, target).predict(queries)
    assert fitted_once("pls", curves, target, queries, components=3) == pytest.approx(expected)
    # One component sees mostly the offset, so cross-validation must take more.
    assert r2_score(truth, fitted_once("pls", curves, target, queries, components=1)) < 0.5
    assert r2_score(truth, fitted_once("pls", curves, target, queries)) > 0.85


@pytest.fixture(scope="module")
def model():
    return MultiviewRegressor(**QUICK).fit(*peaks(120, 0))


def test_intervals_hold_their_share(model):
    curves, target = peaks(2000, 1)
    assert rmse(model, curves, target) < 0.065
    for level in (0.5, 0.9):
        lower, upper = model.predict_interval(curves, level)
        assert np.mean((lower <= target) & (target <= upper)) == pytest.approx(level, abs=0.08)


def test_an_interval_reaches_to_the_conformal_rank():
    errors = np.random.default_rng(0).permutation(np.arange(1.0, 20))
    assert [half_width(errors, level) for level in (0.5, 0.9, 0.91, 0.95)] == [10, 18, 19, 19]
    with pytest.warns(fd.DepthWarning, match="needs 24 training curves"):
        assert half_width(errors, 0.96) == np.inf
    with pytest.raises(fd.InputError, match=r"Use 0\.9"):
        half_width(errors, 90)


def test_curves_outside_the_training_curves_are_marked(model):
    curves, _ = peaks(500, 1)
    assert model.outside(curves).mean() < 0.04
    spiked = curves[:20] + 2 * (np.arange(20) == 3)
    assert model.outside(np.vstack([curves[:20] + 8, -5 * curves[:20] - 3, spiked])).all()


def test_units_do_not_matter(model):
    curves, target = peaks(120, 0)
    queries = peaks(30, 1)[0] * np.linspace(1, 2, 30)[:, None]
    other = MultiviewRegressor(**QUICK, grid=400 + 50 * GRID).fit(1e-9 * curves + 1e-7, -1e6 * target + 3e7)
    lower, upper = (3e7 - np.array(other.predict_interval(1e-9 * queries + 1e-7))) / 1e6
    assert np.array([upper, lower]) == pytest.approx(np.array(model.predict_interval(queries)), abs=1e-5)
    marked = model.outside(queries)
    assert 0 < marked.sum() < 30
    assert (other.outside(1e-9 * queries + 1e-7) == marked).all()


@pytest.mark.parametrize("fault", ["target", "scale", "spike"])
def test_one_bad_training_curve_does_not_spoil_the_fit(fault):
    curves, target = peaks(40, 2)
    queries, truth = peaks(300, 1)
    clean = np.sqrt(np.mean((fitted_once("multiview", curves, target, queries, **QUICK) - truth) ** 2))
    target[7] = 9999 if fault == "target" else target[7]
    curves[7] *= 1e6 if fault == "scale" else 1
    curves[7, 10] += 500 * (fault == "spike")
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        spoilt = MultiviewRegressor(**QUICK).fit(curves, target)
    assert rmse(spoilt, queries, truth) < 1.3 * clean
    lower, upper = spoilt.predict_interval(queries)
    assert (upper - lower).max() < 10 * clean
    assert spoilt.outside(queries + 8).all()
    if fault != "spike":
        assert np.flatnonzero(spoilt.set_aside_).tolist() == [7]
        assert "row 7" in str(notes[0].message)


def test_rare_large_targets_that_can_be_predicted_are_kept():
    curves, _ = peaks(200, 3)
    is_storm = np.arange(200) % 20 == 0
    curves[~is_storm] *= 0.01
    target = np.where(is_storm, curves.sum(axis=1), 0)
    predicted = fitted_once("multiview", curves[:160], target[:160], curves[160:], **QUICK)
    assert r2_score(target[160:], predicted) > 0.9


@pytest.mark.parametrize(("count", "every"), [(60, 12), (1200, 300)])
def test_targets_that_are_mostly_zero_keep_the_others(count, every, monkeypatch):
    monkeypatch.setattr("fdepth_dask.methods.regression.multiview.SEARCHED_ON", 60)
    random = np.random.default_rng(0)
    target = random.uniform(1, 3, count) * (np.arange(count) % every == 0)
    engine = in_process(Space.on(GRID, "uniform"))
    examples = Examples(engine, ArrayRows(peaks(count, 0)[0]), target)
    assert not make_regressor("multiview", views=["raw"], landmarks=60).fit(examples)["set_aside"].any()


@pytest.mark.parametrize("landmarks", [None, 30])
@pytest.mark.parametrize("repeats", ["none", "subjects", "copies"])
def test_random_targets_give_no_skill(repeats, landmarks):
    random = np.random.default_rng(0)
    times = 1 if repeats == "none" else 3
    subjects = np.repeat(np.arange(105 // times), times)
    curves = random.normal(size=(105, 20))[subjects]
    if repeats == "subjects":
        curves += 0.01 * random.normal(size=curves.shape)
    target = random.normal(size=105)[subjects]
    model = MultiviewRegressor(views=["raw"], landmarks=landmarks)
    model.fit(curves, target, groups=subjects if repeats == "subjects" else None)
    assert model.rmse_ > 0.95 * target.std()
    # It should not make a pattern up either.
    assert model.predict(random.normal(size=(200, 20))).std() < 0.5 * target.std()


def test_channels_add_up_whatever_their_units():
    first, height = peaks(260, 0)
    second, other_height = peaks(260, 1)
    noise = np.random.default_rng(2).normal(size=first.shape)
    curves, target = np.stack([first, 1e-6 * second, 1e6 * noise], axis=2), height - other_height
    model = MultiviewRegressor(views=["derivative"], channel_axis=2).fit(curves[:110], target[:110])
    assert model.score(curves[110:], target[110:]) > 0.9
    assert model.importances_.to_numpy().sum() == pytest.approx(1)
    assert model.importances_.to_numpy()[0, 2] < 0.05


@pytest.mark.parametrize("landmarks", [None, 60])
def test_a_large_collection_is_used_whole_but_for_its_bad_curves(landmarks, monkeypatch):
    monkeypatch.setattr("fdepth_dask.methods.regression.multiview.SEARCHED_ON", 30)
    curves, target = peaks(400, 0, noise=0.2)
    queries, truth = peaks(300, 1, noise=0)
    target[5], curves[9] = 1e7, 1e7 * curves[9]
    predicted = fitted_once("multiview", curves, target, queries, landmarks=landmarks, **QUICK)
    few = fitted_once("multiview", curves[10:40], target[10:40], queries, **QUICK)
    assert np.std(predicted - truth) < 0.6 * np.std(few - truth)


def test_a_saved_or_pickled_model_predicts_alike(model, tmp_path):
    queries = 1.5 * peaks(20, 1)[0]
    model.save(tmp_path / "first.zarr")
    fd.load_model(tmp_path / "first.zarr").save(tmp_path / "second.zarr")
    for again in (fd.load_model(tmp_path / "second.zarr"), pickle.loads(pickle.dumps(model))):
        assert np.array_equal(again.predict_interval(queries, 0.8), model.predict_interval(queries, 0.8))
        assert np.array_equal(again.outside(queries), model.outside(queries))
        assert again.importances_.equals(model.importances_)


@pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")
def test_gaps_are_filled_in_training_and_by_the_saved_model(tmp_path):
    curves, target = peaks(160, 0)
    curves[np.random.default_rng(0).random(curves.shape) < 0.2] = np.nan
    model = MultiviewRegressor(views=["raw"], missing="reconstruct").fit(curves[:110], target[:110])
    assert model.score(curves[110:], target[110:]) > 0.95
    model.save(tmp_path / "model.zarr")
    loaded = fd.load_model(tmp_path / "model.zarr")
    assert loaded.predict(curves[110:]) == pytest.approx(model.predict(curves[110:]))


def test_dask_arrays_give_what_arrays_give(model):
    curves, target = peaks(120, 0)
    queries, _ = peaks(9, 1)
    lazy = MultiviewRegressor(**QUICK).fit(dask.array.from_array(curves, chunks=(50, 20)), target)
    found = lazy.predict_interval(dask.array.from_array(queries, chunks=(4, 20)))
    assert np.array(found) == pytest.approx(np.array(model.predict_interval(queries)))


def test_curves_that_are_all_equal_give_the_mean():
    model = MultiviewRegressor().fit(np.ones((12, 20)), np.arange(12.0))
    assert model.predict(np.ones((1, 20))).tolist() == [5.5]


@pytest.mark.parametrize(
    ("target", "groups", "cure"),
    [
        ([2.5] * 6, None, "is 2.5 for every curve"),
        (list("abcabc"), None, "use DepthClassifier"),
        ([1, 2, 3, 4, 5, np.nan], None, "y contains NaN"),
        (range(6), ["a"] * 6, "single subject"),
    ],
)
def test_targets_that_cannot_be_learnt_are_refused(target, groups, cure):
    with pytest.raises(ValueError, match=cure):
        MultiviewRegressor().fit(peaks(6, 0)[0], target, groups=groups)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_checks():
    check_estimator(MultiviewRegressor(views=["raw"]))
