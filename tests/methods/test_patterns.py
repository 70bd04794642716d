"""Sorting curves into patterns: the method and its estimator."""

import pickle

import dask.array
import numpy as np
import pandas as pd
import pytest
from helpers import SHAPES, SHARED_DATA, awkward_curves, needs_shared_data
from scipy import special
from scipy.spatial.distance import pdist, squareform
from sklearn.metrics import adjusted_rand_score
from sklearn.utils.estimator_checks import check_estimator

import fdepth_dask as fd
from fdepth_dask.estimators import MultiviewClusterer
from fdepth_dask.methods.patterns.separation import log_chance

GRID = np.linspace(0, 1, 24)
MEANS = np.array([np.sin(2 * np.pi * GRID), np.cos(2 * np.pi * GRID), 2 * GRID - 1])


def noise(count, seed):
    return np.random.default_rng(seed).normal(size=(count, len(GRID)))


def groups_of(*sizes, seed=0):
    """Curves about the first few `MEANS`, and their groups."""
    truth = np.repeat(range(len(sizes)), sizes)
    return MEANS[truth] + 0.2 * noise(len(truth), seed), truth


@pytest.mark.parametrize("count", [None, 3])
def test_groups_are_found_and_numbered_by_size(count):
    curves, truth = groups_of(15, 40, 25)
    model = MultiviewClusterer(count).fit(curves)
    assert (model.n_clusters_, model.separated_) == (3, True)
    assert model.labels_.tolist() == np.array([2, 0, 1])[truth].tolist()
    assert model.predict(groups_of(2, 2, 2, seed=1)[0]).tolist() == [2, 2, 0, 0, 1, 1]


ONE_GROUP = {
    "white": lambda normal: normal,
    "walks": lambda normal: normal.cumsum(axis=1),
    "rank 1": lambda normal: normal[:, :1] * MEANS[0],
    "rank 1 about a mean": lambda normal: normal[:, :1] * MEANS[0] + MEANS[2],
    "rank 2": lambda normal: normal[:, :2] @ MEANS[:2],
    "rounded": lambda normal: (normal[:, :1] + MEANS[0]).round(1),
    "counts": lambda normal: (2 + 1.4 * normal).round().clip(0),
    "skewed": lambda normal: np.exp(normal[:, :1]) * MEANS[0] + 0.05 * normal,
}


@pytest.mark.parametrize("size", [5, 60, pytest.param(300, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", ONE_GROUP)
def test_one_group_gives_one_pattern(kind, size):
    model = MultiviewClusterer().fit(ONE_GROUP[kind](noise(size, size)))
    assert (model.n_clusters_, model.separated_) == (1, False)


def test_a_drift_is_one_pattern_which_a_count_cuts_in_order():
    levels = np.linspace(0, 5, 100)
    curves = levels[:, None] * MEANS[0] + 0.2 * noise(100, 0)
    assert MultiviewClusterer().fit(curves).n_clusters_ == 1
    cut = MultiviewClusterer(2).fit(curves)
    assert not cut.separated_
    assert adjusted_rand_score(levels < 2.5, cut.labels_) > 0.6


@pytest.mark.slow
def test_phonemes_that_overlap_stay_together_and_the_others_come_apart():
    sounds = fd.load_dataset("phoneme")
    overlapping = np.isin(sounds.labels, ["aa", "ao"])
    found = MultiviewClusterer().fit_predict(sounds)
    assert adjusted_rand_score(np.where(overlapping, "a", sounds.labels), found) > 0.85


def test_groups_that_differ_only_in_their_rhythm_are_found():
    truth = np.arange(80) % 2
    phases = np.random.default_rng(0).uniform(size=(80, 1))
    curves = np.sin(2 * np.pi * ((2 + 3 * truth[:, None]) * GRID + phases)) + 0.2 * noise(80, 0)
    assert adjusted_rand_score(truth, MultiviewClusterer(2).fit_predict(curves)) == 1


def test_the_bound_on_a_gap_by_chance_is_the_beta_law_over_all_cuts():
    ranks = np.array([1, 2, 4])
    left = np.array([[0.02], [0.3]])
    exact = special.betainc((30 - ranks - 1) / 2, ranks / 2, left) * special.comb(30, 12) * 15
    ratios = np.exp(log_chance(left, ranks, 30, 12)) / exact
    assert (ratios > 1 - 1e-9).all()
    assert (ratios < 1.5).all()


@pytest.mark.parametrize("count", [None, 2])
@pytest.mark.parametrize(
    "odd",
    [8 + 0.2 * noise(3, 5), np.zeros((3, 24)), 5 * noise(6, 5).cumsum(axis=1), 1e9 * noise(1, 5)],
    ids=["a clump", "an outage", "wild", "huge"],
)
def test_outliers_form_no_pattern_and_are_the_least_deep(odd, count):
    curves, truth = groups_of(35, 30)
    model = MultiviewClusterer(count).fit(np.vstack([curves, odd]))
    assert model.n_clusters_ == 2
    assert adjusted_rand_score(truth, model.labels_[:65]) == 1
    assert model.outliers_.tolist() == [False] * 65 + [True] * len(odd)
    assert model.depths_[65:].max() < model.depths_[:65].min()


def test_a_count_above_the_groups_splits_a_group_and_not_off_the_outliers():
    curves = np.vstack([groups_of(35, 30)[0], 8 + 0.2 * noise(3, 5)])
    assert np.bincount(MultiviewClusterer(3).fit_predict(curves)[:65], minlength=3).min() > 3


def test_depths_deepest_curves_and_regions_follow_their_definitions():
    curves, truth = groups_of(21, 14)
    model = MultiviewClusterer(2, views=["raw"], quadrature="uniform").fit(curves)
    squared = pdist(curves, "sqeuclidean")
    distances = squareform(np.sqrt(squared / np.median(squared)))
    for pattern, half in ((0, 11), (1, 7)):
        own = np.flatnonzero(truth == pattern)
        depths = 1 / (1 + distances[np.ix_(own, own)].mean(axis=1))
        assert model.depths_[own] == pytest.approx(depths, abs=1e-7)
        assert model.deepest_[pattern] == own[depths.argmax()]
        central = curves[own[np.argsort(-depths)[:half]]]
        assert model.central_regions_[pattern].tolist() == [central.min(0).tolist(), central.max(0).tolist()]


@pytest.mark.parametrize("count", [None, 4])
def test_results_do_not_depend_on_the_units_of_channels_or_grid(count):
    curves = np.stack([groups_of(30, 20)[0], noise(50, 1).cumsum(axis=1)], axis=2)
    plain = MultiviewClusterer(count, grid=GRID, channel_axis=2).fit(curves)
    scaled = MultiviewClusterer(count, grid=7 + 3600 * GRID, channel_axis=2).fit(curves * [1e-9, 1e7])
    assert plain.n_clusters_ == (count or 2)
    assert scaled.labels_.tolist() == plain.labels_.tolist()
    assert scaled.depths_ == pytest.approx(plain.depths_, abs=1e-6)
    assert plain.central_regions_.shape == (count or 2, 2, 24, 2)


def test_the_repeated_trials_of_subjects_are_no_patterns():
    subjects = np.repeat(range(4), 15)
    trials = noise(4, 0).cumsum(axis=1)[subjects] + 0.1 * noise(60, 1)
    assert MultiviewClusterer().fit(trials).n_clusters_ == 4
    assert MultiviewClusterer().fit(fd.Curves(trials, groups=subjects)).n_clusters_ == 1


def test_patterns_within_a_few_subjects_are_found():
    curves, truth = groups_of(30, 20)
    assert MultiviewClusterer().fit(curves, groups=np.arange(50) % 2).labels_.tolist() == truth.tolist()


def test_landmarks_sort_all_curves_of_a_dask_array():
    curves, truth = groups_of(300, 200, 100)
    model = MultiviewClusterer(landmarks=80).fit(dask.array.from_array(curves, (150, -1)))
    assert model.labels_.tolist() == truth.tolist()


def test_rare_distinct_curves_join_the_landmarks_if_the_count_needs_them():
    curves = np.zeros((400, 24))
    curves[[7, 300]] = MEANS[:2]
    labels = MultiviewClusterer(3, landmarks=10).fit_predict(curves)
    assert np.flatnonzero(labels).tolist() == [7, 300]
    assert labels[7] != labels[300]


def test_equal_curves_are_one_pattern_without_outliers():
    model = MultiviewClusterer().fit(np.tile(MEANS[0], (20, 1)))
    assert (model.n_clusters_, model.outliers_.any()) == (1, False)


@pytest.mark.parametrize("shape", SHAPES)
def test_awkward_curves_give_as_many_patterns_as_were_asked_for(shape):
    for size, points in ((5, 9), (16, 2)):
        curves = awkward_curves(shape, size, points, seed=size)
        model = MultiviewClusterer(2).fit(curves)
        assert set(model.labels_) == {0, 1}
        assert ((model.depths_ > 0) & (model.depths_ <= 1)).all()
        assert model.predict(curves).tolist() == model.labels_.tolist()


def test_as_many_patterns_as_distinct_curves_and_no_more():
    curves = np.repeat(MEANS, [9, 5, 1], axis=0)
    assert MultiviewClusterer(3).fit_predict(curves).tolist() == [0] * 9 + [1] * 5 + [2]
    with pytest.raises(fd.InputError, match=r"only 3 distinct.*at most 3"):
        MultiviewClusterer(4).fit(curves)
    with pytest.raises(fd.InputError, match="tell only 1 kind"):
        MultiviewClusterer(2, views=["difference"]).fit(MEANS[0] + np.arange(8)[:, None])
    with pytest.raises(fd.InputError, match="n_clusters"):
        MultiviewClusterer(0).fit(curves)


@pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")
@pytest.mark.parametrize("sizes", [(90,), (50, 40)])
def test_gaps_make_no_pattern_and_hide_none(sizes):
    curves, truth = groups_of(*sizes)
    random = np.random.default_rng(0)
    for curve in curves[::2]:
        curve[random.permutation(24)[6:]] = np.nan
    model = MultiviewClusterer(missing="reconstruct").fit(curves)
    assert model.n_clusters_ == len(sizes)
    assert adjusted_rand_score(truth, model.labels_) > 0.9
    assert model.predict(curves[::-1]).tolist() == model.labels_[::-1].tolist()


def test_a_saved_or_pickled_model_sorts_as_before(tmp_path):
    model = MultiviewClusterer(view="smooth").fit(groups_of(15, 30)[0])
    new = pd.DataFrame(groups_of(2, 2, 1, seed=1)[0], index=list("abcde"))
    model.save(tmp_path / "model.zarr")
    expected = model.to_frame(new)
    assert expected["outlier"].to_dict() == {"a": False, "b": False, "c": False, "d": False, "e": True}
    for again in (fd.load_model(tmp_path / "model.zarr"), pickle.loads(pickle.dumps(model))):
        pd.testing.assert_frame_equal(again.to_frame(new), expected)
        assert (again.n_clusters_, again.separated_) == (2, True)


@needs_shared_data
@pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")
def test_the_taxis_weekdays_and_weekends_come_apart():
    days = fd.read(SHARED_DATA / "nyc_taxi.csv", period="day")
    is_weekend = pd.to_datetime(days.ids.tolist()).day_of_week >= 5
    table = pd.crosstab(MultiviewClusterer().fit_predict(days), is_weekend)
    assert table.max(axis=1).sum() > 0.9 * len(days)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_scikit_learns_checks():
    check_estimator(MultiviewClusterer())
