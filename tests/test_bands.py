"""Prediction bands."""

import numpy as np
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


@pytest.mark.parametrize(("size", "draws"), [(40, 80), (6000, 2)])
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
    engine = DenseEngine(values, None, Space.on(np.arange(10.0), "uniform", channel_weights=(1, 1)))
    bands = PredictionBands.fit(engine, np.arange(200), [0.9])
    found = bands.excursions(engine, np.arange(200, 203))
    assert found.outside[:, 0].tolist() == [False, True, True]
    assert found.share[:, 0].tolist() == [0, 0.25, 0.1]
    stretches = np.hstack([found.channel, found.first, found.last, found.side])[1:]
    assert stretches.tolist() == [[1, 3, 6, -1], [0, 0, 1, 1]]
