"""Outliers among curves that are out of step, and curves that are only late."""

import subprocess
import sys

import numpy as np
import pytest

import fdepth_dask as fd
from fdepth_dask.errors import collect_notices
from fdepth_dask.estimators import DepthOutlierDetector
from fdepth_dask.methods.outliers.aspects import DEFAULT_VIEWS

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")
TIMES = np.linspace(0, 1, 80)


def two_peaks(lags, second=0.6, seed=0):
    random = np.random.default_rng(seed)
    times = TIMES - np.asarray(lags)[:, None]
    heights = 1 + 0.03 * random.normal(size=(len(times), 1))
    peaks = np.exp(-(((times - 0.35) / 0.06) ** 2)) + second * np.exp(-(((times - 0.6) / 0.05) ** 2))
    return heights * peaks + 0.01 * random.normal(size=times.shape)


OUT_OF_STEP = two_peaks(np.random.default_rng(1).uniform(-0.08, 0.08, 120))
LOW = two_peaks([0.06], second=0.42, seed=2)


def test_a_low_peak_among_moving_ones_is_found_unasked_and_placed_in_its_own_time():
    curves = np.vstack([LOW, OUT_OF_STEP])
    with pytest.warns(fd.DepthWarning, match="out of step"):
        found = fd.outliers(curves, "multiview")
    assert found.score.argmax() == 0
    assert found.flagged[0]
    assert found.flagged.sum() <= 3
    assert found.detail[0].endswith("once aligned")
    first, last = found._evidence["stretch"][0, 1:]
    assert 0.5 < TIMES[first] < 0.66 < TIMES[last] < 0.8


def test_aligning_ranks_faults_above_curves_that_are_only_on_odd_clocks():
    random = np.random.default_rng(6)
    clocks = TIMES ** np.exp(random.normal(0, 0.25, (100, 1)))
    second = np.where(np.arange(100) < 4, 0.4, 0.6)[:, None]
    curves = np.exp(-(((clocks - 0.35) / 0.06) ** 2)) + second * np.exp(-(((clocks - 0.6) / 0.05) ** 2))
    curves *= 1 + 0.03 * random.normal(size=(100, 1))
    unasked, unaligned = (fd.outliers(curves, "multiview", views=own) for own in (None, list(DEFAULT_VIEWS)))
    assert unasked.flagged[:4].all()
    assert unasked.score[:4].min() > unasked.score[4:].max()
    assert unasked.score[:4].min() > unaligned.score[:4].min()


@pytest.mark.parametrize("jitter", [0, 0.003, 0.015])
@pytest.mark.parametrize(("lag", "word"), [(0.08, "later"), (-0.08, "earlier")])
def test_a_curve_that_is_only_late_is_called_so(jitter, lag, word):
    lags = np.random.default_rng(3).normal(0, jitter, 100)
    lags[0] = lag
    curves = two_peaks(lags)
    curves[1] *= 1.6
    found = fd.outliers(curves, "multiview")
    assert found.flagged[:2].all()
    assert (found.reason[0], found.detail[0]) == ("timing", f"its peaks come 8% {word}")
    assert found.reason[1] != "timing"


def test_so_it_is_among_views_of_the_users_choice():
    found = fd.outliers(np.vstack([two_peaks([0.2]), OUT_OF_STEP]), "multiview", views=["raw", "aligned"])
    assert (found.flagged[0], found.view[0], found.reason[0]) == (True, "raw", "timing")


def test_a_saved_detector_aligns_new_curves_as_it_did(tmp_path):
    detector = DepthOutlierDetector(method="multiview").fit(OUT_OF_STEP)
    new = np.vstack([LOW, two_peaks([0, 0.2], seed=4)])
    assert detector.predict(new).tolist() == [-1, 1, -1]
    detector.save(tmp_path / "model")
    loaded = fd.load_model(tmp_path / "model")
    np.testing.assert_allclose(loaded.score_samples(new), detector.score_samples(new))


def test_gaps_and_channels_raise_no_false_alarms():
    curves = np.stack([OUT_OF_STEP, 50 * OUT_OF_STEP**2], axis=2)
    for row, start in zip(range(0, 120, 3), np.random.default_rng(5).integers(74, size=40), strict=True):
        curves[row, start : start + 6] = np.nan
    curves[1] = np.stack([LOW[0], 50 * LOW[0] ** 2], axis=1)
    found = fd.outliers(curves, "multiview", channel_axis=2, missing="reconstruct")
    assert found.flagged[1]
    assert found.detail[1].endswith("once aligned")
    assert found.flagged.sum() <= 5


def test_curves_in_step_do_not_wait_for_the_compiler():
    code = (
        "import sys, numpy as np, fdepth_dask as fd\n"
        "found = fd.outliers(np.random.default_rng(0).standard_t(3, (200, 50)).cumsum(1), 'multiview')\n"
        "sys.exit('numba' in sys.modules or not found.flagged.any())"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.slow
def test_clean_peaks_that_only_move_are_seldom_flagged_and_form_no_group():
    random, grid = np.random.default_rng(0), np.linspace(0, 20, 161)
    shares = []
    with collect_notices() as notices:
        for _ in range(10):
            times = grid - random.normal(0, 0.8, (50, 1))
            peaks = 10 * np.exp(-np.square(times - 6)) + 6 * np.exp(-np.square((times - 13) / 1.3))
            shares.append(fd.outliers(random.normal(peaks, 0.02), "multiview").flagged.mean())
    assert np.mean(shares) < 0.03
    assert not any("form a group" in notice.text for notice in notices.values())
