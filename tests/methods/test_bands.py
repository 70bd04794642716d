"""Prediction bands."""

import numpy as np
import pandas as pd
import pytest

import fdepth_dask as fd
from fdepth_dask.curves.space import Space
from fdepth_dask.engine.dense import DenseEngine
from fdepth_dask.methods.bands.prediction import PredictionBands


def walks(count, seed, points=12):
    return np.random.default_rng(seed).normal(size=(count, points)).cumsum(axis=1)


def share_held(band, curves):
    lower, upper = band
    return ((lower <= curves) & (curves <= upper)).reshape(len(curves), -1).all(axis=1).mean()


def plain_shape(curves, floors):
    """A hundred copies of each curve make every share of the sorted values a whole number of them."""
    ordered = np.sort(np.repeat(curves, 100, axis=0), axis=0)
    low, centre, high = (
        ordered[start * len(curves) : stop * len(curves)].mean(axis=0)
        for start, stop in ((4, 25), (25, 75), (75, 96))
    )
    return centre, np.maximum(centre - low, floors[0]), np.maximum(high - centre, floors[1])


def test_the_band_reaches_to_a_rank_of_the_left_out_scores():
    curves = np.exp(walks(25, 0) / 2)
    offsets = curves - np.median(curves, axis=0)
    floors = [0.05 * np.median(peaks[peaks > 0]) for peaks in (-offsets.min(axis=1), offsets.max(axis=1))]
    scores = []
    for index, curve in enumerate(curves):
        centre, below, above = plain_shape(np.delete(curves, index, axis=0), floors)
        scores.append(max(((centre - curve) / below).max(), ((curve - centre) / above).max()))
    reach = sorted(scores)[21 - 1]  # ⌈26 × 0.8⌉
    centre, below, above = plain_shape(curves, floors)
    expected = [centre - reach * below, centre + reach * above]
    np.testing.assert_allclose(fd.prediction_band(curves, 0.8), expected, atol=1e-7)


@pytest.mark.parametrize(("size", "draws"), [(40, 80), (5000, 1)])
@pytest.mark.parametrize("law", [np.asarray, np.exp, lambda curves: np.maximum(curves - 3, 0)])
def test_bands_hold_their_share_of_new_curves(law, size, draws):
    new = law(walks(4000, 1000))
    held = [share_held(fd.prediction_band(law(walks(size, seed)), 0.9), new) for seed in range(draws)]
    assert 0.885 < np.mean(held) < 0.94


def test_channels_are_held_together_in_their_own_units():
    def curves(count, seed):
        return np.stack([walks(count, seed), 1000 * walks(count, seed + 1)], axis=2)

    band = fd.prediction_band(curves(1500, 0), 0.9, channel_axis=2)
    assert share_held(band, curves(4000, 2)) == pytest.approx(0.9, abs=0.025)
    widths = (band[1] - band[0]).mean(axis=0)
    assert widths[1] / widths[0] == pytest.approx(1000, rel=0.1)


def test_a_wild_reference_curve_hardly_moves_the_band():
    curves = walks(300, 0)
    spoilt = np.vstack([curves, np.full(12, 1e9)])
    np.testing.assert_allclose(fd.prediction_band(spoilt, 0.9), fd.prediction_band(curves, 0.9), rtol=0.1)


def test_equal_curves_are_their_own_band_and_rain_is_never_negative():
    assert (fd.prediction_band(np.full((20, 3), 0.1)) == 0.1).all()
    lower, upper = fd.prediction_band(np.maximum(walks(200, 0) - 3, 0))
    assert (lower == 0).all()
    assert (upper > 0).all()


def test_a_small_reference_is_told_the_size_needed():
    with pytest.raises(fd.InputError, match=r"95% needs a reference of at least 19 curves.*has 18.* 0\.94"):
        fd.prediction_band(walks(18, 0), 0.95)
    assert np.isfinite(fd.prediction_band(walks(9, 0), 0.9)).all()
    for level in (0, 1, 95, "high", np.nan):
        with pytest.raises(fd.InputError, match="between 0 and 1"):
            fd.prediction_band(walks(30, 0), level)


def test_excursions_name_the_worst_stretch():
    values = np.random.default_rng(0).uniform(-1, 1, size=(203, 20))
    values[200:] = 0
    values[201, 13:17] = [-9, -9, -20, -9]
    values[201, 2] = 9
    values[202, :2] = 9
    engine = DenseEngine(values, {}, Space.on(np.arange(10.0), "uniform", channel_weights=(1, 1)))
    bands = PredictionBands.fit(engine, np.arange(200), [0.9])
    found = bands.excursions(engine, np.arange(200, 203))
    assert found.outside[:, 0].tolist() == [False, True, True]
    assert found.share[:, 0].tolist() == [0, 0.25, 0.1]
    stretches = np.hstack([found.channel, found.first, found.last, found.side])[1:]
    assert stretches.tolist() == [[1, 3, 6, -1], [0, 0, 1, 1]]


def test_trials_of_a_subject_count_as_one():
    subjects = np.repeat(range(12), 5)
    new = walks(2000, 1000)
    references = [walks(12, seed)[subjects] + walks(60, seed + 100) / 100 for seed in range(30)]
    by_subject = np.mean(
        [share_held(fd.prediction_band(own, 0.9, groups=subjects), new) for own in references]
    )
    by_curve = np.mean([share_held(fd.prediction_band(own, 0.9), new) for own in references])
    assert by_subject > 0.88
    assert by_curve < 0.75
    with pytest.raises(fd.InputError, match="at least 19 subjects, and this one has 12"):
        fd.prediction_band(references[0], 0.95, groups=subjects)


def test_a_context_gives_each_curve_the_band_of_its_like():
    temperature = np.random.default_rng(0).uniform(0, 30, 1600)
    values = 3 * temperature[:, None] + walks(1600, 1)
    days = fd.Curves(values, covariates={"temperature": temperature})
    band = fd.prediction_band(days[:600], 0.9, context="temperature", curves=days[600:])
    assert share_held(band, values[600:]) == pytest.approx(0.9, abs=0.035)
    assert np.ptp(band, axis=0).mean() < np.ptp(fd.prediction_band(days[:600], 0.9), axis=0).mean() / 3
    assert fd.prediction_band(values, 0.9, context={"temperature": temperature}).shape == (2, 1600, 12)
    with pytest.raises(fd.InputError, match="needs a `context`"):
        fd.prediction_band(days, curves=days[:3])


def test_a_sunday_gets_the_band_of_sundays():
    dates = pd.date_range("2025-01-06", periods=147)
    frame = pd.DataFrame(walks(147, 0) + 100 * (dates.day_of_week == 6)[:, None], dates)
    with pytest.warns(fd.DepthWarning, match="7 curve.* after the reference ends"):
        lower, upper = fd.prediction_band(frame[:140], 0.9, context="calendar", curves=frame[140:])
    assert upper[:6].max() < 50 < lower[6].min()
