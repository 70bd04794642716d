"""Filling gaps from Python: the formulas, the promises on Gaussian curves, and the refusals."""

from types import SimpleNamespace

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

import fdepth_dask as fd
from fdepth_dask.estimators import DepthClassifier, DepthOutlierDetector, DepthTransformer
from fdepth_dask.methods.gaps.conditioning import CentredGaussian, GapPatterns
from fdepth_dask.methods.gaps.covariance import MomentLearner, Shrinkage
from fdepth_dask.methods.gaps.knots import bridged

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")

GRID = np.linspace(0, 1, 20)
MEAN = np.sin(6 * GRID)
LAGS = np.abs(GRID[:, None] - GRID)
COVARIANCES = {
    "rough": np.exp(-LAGS / 0.3),
    "smooth": np.exp(-np.square(LAGS / 0.25)) + 1e-9 * np.eye(20),
    "noisy": np.exp(-np.square(LAGS / 0.25)) + 0.05 * np.eye(20),
}


def gaussian(count, process="rough", pattern="stretch", seed=0):
    """Whole curves, and the same with gaps in every second one."""
    random = np.random.default_rng(seed)
    whole = random.multivariate_normal(MEAN, COVARIANCES[process], count, method="cholesky")
    gapped = whole.copy()
    for curve in gapped[::2]:
        if pattern == "stretch":
            size = random.integers(2, 11)
            start = np.clip(random.integers(-size, 20), 0, 20 - size)
            curve[start : start + size] = np.nan
        else:
            lost = random.integers(2, 11) if pattern == "scattered" else random.integers(14, 18)
            curve[random.choice(20, lost, replace=False)] = np.nan
    return whole, gapped


def conditional_law(covariance, centred):
    """The mean and the covariance of a centred vector's NaN entries, from the textbook."""
    gaps = np.isnan(centred)
    slopes = np.linalg.solve(covariance[~gaps][:, ~gaps], covariance[~gaps][:, gaps]).T
    return slopes @ centred[~gaps], covariance[gaps][:, gaps] - slopes @ covariance[~gaps][:, gaps]


def error_in_gaps(filled, whole, gapped):
    return np.sqrt(np.mean(np.square(filled - whole)[np.isnan(gapped)]))


@pytest.mark.parametrize("pattern", ["stretch", "visits"])
def test_conditioning_follows_the_textbook(pattern):
    rows = gaussian(30, pattern=pattern)[1] - MEAN
    weights = np.linspace(0.5, 1, 30)
    law, patterns = CentredGaussian(COVARIANCES["noisy"]), GapPatterns(~np.isnan(rows))
    means, variances, scatter = rows.copy(), np.zeros(rows.shape), np.zeros((20, 20))
    for index, row in enumerate(rows):
        gaps = np.isnan(row)
        means[index, gaps], covariance = conditional_law(law.covariance, row)
        variances[index, gaps] = np.diag(covariance)
        scatter[np.ix_(gaps, gaps)] += weights[index] * covariance
    np.testing.assert_allclose(law.completed(rows, patterns), means, atol=1e-10)
    np.testing.assert_allclose(law.variances(patterns), variances, atol=1e-10)
    np.testing.assert_allclose(law.expected_scatter(rows, patterns, weights)[1], scatter, atol=1e-10)


def test_em_without_shrinkage_reaches_the_maximum_likelihood():
    """Where only the second of two values is ever missing, that is a regression on the first."""
    random = np.random.default_rng(0)
    rows = random.normal(size=(60, 2)).cumsum(axis=1)
    rows[40:, 1] = np.nan
    slope, intercept = np.polyfit(*rows[:40].T, 1)
    first_variance = rows[:, 0].var()
    second_variance = np.var(rows[:40, 1] - slope * rows[:40, 0]) + slope**2 * first_variance
    found = MomentLearner(np.arange(2.0), rows, random).improve(Shrinkage(0, 0), 40)
    np.testing.assert_allclose(found.mean[1], intercept + slope * rows[:, 0].mean(), atol=1e-7)
    expected = [slope * first_variance, second_variance]
    np.testing.assert_allclose(found.covariance[1], expected, atol=1e-7)


def test_a_bridge_is_the_conditional_mean_of_an_autoregression():
    rows = gaussian(20, pattern="visits")[1]
    covariance = 0.8 ** np.abs(np.arange(20)[:, None] - np.arange(20))
    for row, found in zip(rows, bridged(rows, np.full(20, 0.8)), strict=True):
        np.testing.assert_allclose(found[np.isnan(row)], conditional_law(covariance, row)[0], atol=1e-12)


@pytest.mark.parametrize(
    ("process", "pattern"),
    [
        ("rough", "stretch"),
        ("noisy", "visits"),
        pytest.param("smooth", "scattered", marks=pytest.mark.slow),
        pytest.param("smooth", "stretch", marks=pytest.mark.slow),
        pytest.param("rough", "visits", marks=pytest.mark.slow),
        pytest.param("noisy", "scattered", marks=pytest.mark.slow),
    ],
)
def test_the_promises_on_clean_gaussian_curves(process, pattern):
    whole, gapped = gaussian(800, process, pattern)
    gaps = np.isnan(gapped)
    filled = fd.reconstruct(gapped)
    assert (filled.values == whole)[~gaps].all()
    assert (filled.observed == ~gaps).all()

    best = gapped.copy()
    for curve in best[::2]:
        curve[np.isnan(curve)] = (
            MEAN[np.isnan(curve)] + conditional_law(COVARIANCES[process], curve - MEAN)[0]
        )
    assert error_in_gaps(filled.values, whole, gapped) < 1.05 * error_in_gaps(best, whole, gapped) + 0.01

    lower, upper = fd.reconstruction_band(gapped, 0.9)
    assert 0.85 <= np.mean((lower <= whole) & (whole <= upper), where=gaps) <= 0.95
    assert (lower == upper)[~gaps].all()

    # The whole curves' own correlation with the share is chance, and is taken off.
    by_share = [spearmanr(fd.depth(x, "mbd"), gaps.mean(axis=1)).statistic for x in (filled, whole)]
    assert abs(by_share[0] - by_share[1]) < 0.07

    # A low threshold gives enough flags to compare.
    flagged = fd.outliers(filled, "multiview", threshold=2).flagged
    assert flagged[1::2].sum() >= 10
    assert flagged[::2].sum() <= 2 * flagged[1::2].sum()


def test_estimates_alone_would_make_sparse_curves_central():
    whole, gapped = gaussian(400, pattern="visits")
    filled = fd.reconstruct(gapped)

    def gain(curves):
        return np.mean((fd.depth(curves, "mbd") - fd.depth(whole, "mbd"))[::2])

    assert gain(filled.values) > 0.02
    assert abs(gain(filled)) < 0.008


@pytest.mark.slow
@pytest.mark.parametrize("method", ["multiview", "msplot", "outliergram", "boxplot", "tvdmss"])
def test_no_rule_flags_a_curve_for_its_gaps(method):
    _, gapped = gaussian(3000)
    flagged = fd.outliers(gapped, method, missing="reconstruct").flagged
    assert flagged[::2].sum() <= 2 * max(flagged[1::2].sum(), 1)


def test_an_outlier_with_a_gap_is_still_found():
    _, gapped = gaussian(100)
    gapped[0] += 8
    found = fd.outliers(gapped, "multiview", missing="reconstruct")
    assert found.score.argmax() == 0
    np.testing.assert_allclose(found.observed, np.mean(~np.isnan(gapped), axis=1))


def test_complete_curves_give_the_same_results():
    whole, _ = gaussian(30)
    labels = np.arange(30) % 2
    assert fd.reconstruct(whole).observed is None
    for name in ("mbd", "kfsd"):
        assert (fd.depth(whole, name, missing="reconstruct") == fd.depth(whole, name)).all()
    plain, filling = (DepthTransformer(missing=missing) for missing in ("error", "reconstruct"))
    assert (plain.fit_transform(whole, labels) == filling.fit_transform(whole, labels)).all()


def test_new_curves_have_no_part_in_the_fit():
    reference, new = gaussian(40)[1], gaussian(30, seed=1)[1]
    among_others = np.concatenate([new[:1], 50 + 9 * new[1:]])
    for draw in (False, True):
        alone = fd.reconstruct(new[:1], reference, draw=draw).values
        assert (fd.reconstruct(among_others, reference, draw=draw).values[:1] == alone).all()
    # Nor do estimates that were made from all the curves together.
    together = fd.reconstruct(np.concatenate([reference, among_others]))
    assert fd.depth(together[40:41], "fsd", together[:40]) == fd.depth(
        new[:1], "fsd", reference, missing="reconstruct"
    )


def test_order_units_and_direction_change_nothing():
    _, gapped = gaussian(40)
    filled = fd.reconstruct(gapped).values
    np.testing.assert_array_equal(fd.reconstruct(gapped[::-1]).values[::-1], filled)
    backwards = fd.reconstruct(gapped[:, ::-1], grid=np.arange(20)[::-1]).values
    np.testing.assert_array_equal(backwards[:, ::-1], filled)
    # Other values hide other points in the trials, so these agree only roughly.
    for scale, shift in ((1e-60, 0), (1, 1e9)):
        rescaled = (fd.reconstruct(scale * gapped + shift).values - shift) / scale
        assert error_in_gaps(rescaled, filled, gapped) < 0.2


def test_lazy_curves_are_filled_alike():
    _, gapped = gaussian(24)
    lazy = fd.depth(da.from_array(gapped, chunks=(13, 20)), "mbd", missing="reconstruct")
    np.testing.assert_allclose(lazy.compute(), fd.depth(gapped, "mbd", missing="reconstruct"))


@pytest.mark.parametrize(
    ("estimator", "method"),
    [(DepthClassifier("multiview"), "predict_proba"), (DepthOutlierDetector(), "score_samples")],
)
def test_a_saved_model_fills_new_curves(estimator, method, tmp_path):
    whole, _ = gaussian(40)
    new = gaussian(6, seed=1)[1]
    labels = whole[:, 5] > MEAN[5]
    with pytest.raises(fd.InputError, match=r"row 0, column \d+: a value is missing.*reconstruct"):
        estimator.fit(whole, labels).predict(new)
    estimator.set_params(missing="reconstruct").fit(whole, labels).save(tmp_path / "model.zarr")
    loaded = fd.load_model(tmp_path / "model.zarr")
    assert loaded.missing == "reconstruct"
    np.testing.assert_allclose(getattr(loaded, method)(new), getattr(estimator, method)(new), rtol=1e-9)


def test_channels_inform_each_other():
    first, _ = gaussian(60)
    noise = np.random.default_rng(1).normal(size=first.shape)
    whole = np.stack([first, 1000 * first + noise], axis=2)
    gapped = whole.copy()
    gapped[:15, :, 0] = np.nan
    # Without the second channel, nothing would beat the mean curve.
    error_of_the_mean = error_in_gaps(np.nanmean(gapped, axis=0), whole, gapped)
    filled = fd.reconstruct(gapped, channel_axis=2).values
    assert error_in_gaps(filled, whole, gapped) < error_of_the_mean / 5


def test_irregular_visits_are_put_on_a_grid_and_filled():
    random = np.random.default_rng(0)
    lines = random.normal(size=(80, 2))
    times = random.uniform(0, 1, (80, 4))
    # What an FDataIrregular has.
    visits = SimpleNamespace(
        start_indices=np.arange(0, 320, 4),
        points=times.reshape(-1, 1),
        values=(lines[:, :1] + lines[:, 1:] * times).reshape(-1, 1),
    )
    filled = fd.reconstruct(visits, grid=GRID)
    truth = lines[:, :1] + lines[:, 1:] * GRID
    assert filled.observed.sum(axis=1).max() == 4
    assert np.sqrt(np.mean(np.square(filled.values - truth))) < 0.15
    assert spearmanr(fd.depth(visits, "mbd"), fd.depth(truth, "mbd")).statistic > 0.9
    assert DepthClassifier("knn").fit(visits, lines[:, 0] > 0).score(visits, lines[:, 0] > 0) > 0.85


@pytest.mark.slow
def test_long_curves_keep_their_narrow_peaks_and_their_roughness():
    random = np.random.default_rng(0)
    grid = np.linspace(0, 1, 1500)
    shapes = np.array([np.ones(1500), grid, np.sin(9 * grid)])
    shapes[0, 700:703] = 8
    noise = 0.05
    whole = random.normal(size=(80, 3)) @ shapes + noise * random.normal(size=(80, 1500))
    gapped = whole.copy()
    gapped[:20, 600:900] = np.nan
    filled, drawn = (fd.reconstruct(gapped, draw=draw).values for draw in (False, True))
    assert np.abs(filled - whole)[:, 700:703].max() < 1
    assert error_in_gaps(filled, whole, gapped) < 2 * noise
    assert np.diff(drawn[:20, 720:880]).std() == pytest.approx(np.diff(whole[:20, 720:880]).std(), rel=0.15)


def test_rain_is_never_negative_and_a_dry_day_stays_dry():
    whole, gapped = (np.maximum(curves, 0) for curves in gaussian(100))
    gapped[30:] *= 0
    for draw in (False, True):
        filled = fd.reconstruct(gapped, draw=draw).values
        assert filled.min() == 0
        assert np.mean(filled[30:].max(axis=1) < 0.05 * whole.max()) > 0.95


def test_a_gross_outlier_spoils_no_other_curve():
    whole, gapped = gaussian(60)
    clean_error = error_in_gaps(fd.reconstruct(gapped).values, whole, gapped)
    gapped[1] *= 1e6
    assert error_in_gaps(fd.reconstruct(gapped).values, whole, gapped) < 1.2 * clean_error


def test_the_note_says_how_much_was_filled_and_how_well():
    whole, _ = gaussian(200)
    gapped = whole.copy()
    gapped[:100, -8:] = np.nan
    with pytest.warns(fd.DepthWarning, match="20% of the values, in 100 of 200 curves") as notes:
        filled = fd.reconstruct(pd.DataFrame(gapped, index=[f"c{row}" for row in range(200)]))
    stated = float(str(notes[0].message).partition("to within ")[2].split()[0])
    assert stated == pytest.approx(error_in_gaps(filled.values, whole, gapped), abs=0.12)
    assert filled.ids[3] == "c3"


def test_the_note_owns_that_short_fragments_test_only_their_own_neighbourhood():
    whole, _ = gaussian(200, "noisy")
    starts = np.arange(200)[:, None] % 17
    gapped = np.where((np.arange(20) >= starts) & (np.arange(20) < starts + 4), whole, np.nan)
    with pytest.warns(fd.DepthWarning, match="The real gaps are harder") as notes:
        filled = fd.reconstruct(gapped)
    stated = float(str(notes[0].message).partition("expect about ")[2].split()[0])
    assert stated == pytest.approx(error_in_gaps(filled.values, whole, gapped), abs=0.15)


@pytest.mark.parametrize(
    ("count", "lost", "message"),
    [
        (30, np.s_[3], "x, row 3: the curve has no value at all"),
        (30, np.s_[:, 8:12], "none of the 30 curves .* has a value from 8 to 11"),
        (30, np.s_[:, 19], "none of the 30 curves .* has a value at 19"),
        (4, np.s_[0, 0], "4 curve.s. with two or more values are too few"),
    ],
)
def test_what_cannot_be_filled_is_refused(count, lost, message):
    curves, _ = gaussian(count)
    curves[lost] = np.nan
    with pytest.raises(fd.InputError, match=message):
        fd.reconstruct(curves)


@pytest.mark.parametrize(
    ("lost", "message"),
    [(np.s_[:, 8], "no curve has a value at 1 point"), (np.s_[2:, 15:], "fewer than 3 curves .* 15 to 19")],
)
def test_what_rests_on_little_gets_a_note(lost, message):
    curves, _ = gaussian(12)
    curves[lost] = np.nan
    with pytest.warns(fd.DepthWarning, match=message):
        fd.reconstruct(curves)
