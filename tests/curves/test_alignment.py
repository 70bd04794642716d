"""The views that align, against warps and lags that are known, and the view log."""

import dask.array as da
import numpy as np
import pytest
from elastic_reference import moving_peaks

import fdepth_dask as fd

TIMES = np.linspace(0, 1, 100)
BENDS = np.linspace(-0.1, 0.1, 41)[:, None]


def shape(times):
    return sum(
        high * np.exp(-(((times - at) / 0.06) ** 2)) for high, at in ((1, 0.25), (-0.6, 0.5), (1.3, 0.75))
    )


# Each curve does at t + bend·sin(πt) what `shape` does at t.
DELAYS = BENDS * np.sin(np.pi * TIMES)
WARPED = np.array([shape(np.interp(TIMES, TIMES + own, TIMES)) for own in DELAYS])


def seen(curves, name, **keys):
    return fd.view(curves, name, **keys).values


def test_known_warps_are_found_in_the_grids_units():
    within_half_a_cell = np.abs(np.diff(shape(TIMES))).max() / 2
    assert np.abs(seen(WARPED, "aligned") - shape(TIMES)).max() < within_half_a_cell
    timing = seen(WARPED, "timing", grid=24 * TIMES)
    np.testing.assert_allclose(
        timing[:, 20:80], 24 * DELAYS[:, 20:80], atol=1.5 * 24 / 99
    )  # a warp is good to about a cell
    assert np.abs(timing.mean(axis=0)).max() < 0.02


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("reach", [0.03, 0.4])
def test_warps_run_forwards_keep_their_ends_and_stay_within_reach(seed, reach):
    random = np.random.default_rng(seed)
    points = [3, 9, 40, 150][seed]
    grid = np.sort(random.random(points))
    curves = random.normal(size=(20, points)).cumsum(axis=1)
    timing = seen(curves, {"name": "timing", "reach": reach}, grid=grid)
    assert np.diff(grid + timing).min() >= 0
    assert not timing[:, [0, -1]].any()
    assert np.abs(timing).max() <= reach * np.ptp(grid) * (1 + 1e-9)


@pytest.mark.parametrize("noise", [0, 0.05])
@pytest.mark.parametrize("view", ["aligned", "shifted"])
def test_the_trimmed_mean_keeps_a_moving_peak(view, noise):
    curves = moving_peaks(100, points=100, shift=0.15, noise=noise)
    assert fd.trimmed_mean(curves).max() < 0.65
    assert 0.95 < fd.trimmed_mean(curves, view=view).max() < 1.05


def test_shifted_takes_out_one_lag():
    curves = np.array([shape(TIMES - lag) for lag in np.linspace(-0.08, 0.08, 21)])
    assert np.abs(seen(curves, "shifted") - shape(TIMES)).max() < 0.03


@pytest.mark.parametrize("view", ["aligned", "timing", "shifted"])
def test_a_curve_is_aligned_by_the_training_curves_alone(view):
    new = WARPED[30:] * 2
    together = seen(new, view, reference=WARPED)
    np.testing.assert_allclose(seen(new[3:4], view, reference=WARPED), together[3:4], atol=1e-12)
    lazy = fd.depth(da.from_array(WARPED, (7, -1)), "fsd", view=view)
    np.testing.assert_allclose(lazy, fd.depth(seen(WARPED, view), "fsd"), atol=1e-9)


def test_one_warp_serves_all_channels_whatever_their_units():
    curves = np.stack([WARPED, np.tile(TIMES, (41, 1)) + WARPED**2], axis=2)
    timing = seen(curves, "timing", channel_axis=2)
    assert (timing[..., 0] == timing[..., 1]).all()
    np.testing.assert_allclose(seen(curves * [1, 1024], "timing", channel_axis=2), timing, atol=1e-9)


@pytest.mark.parametrize("view", ["aligned", "shifted"])
def test_flat_curves_two_points_and_one_curve_stay_as_they_are(view):
    for curves in (np.outer([1.0, 2, 3], np.ones(30)), np.array([[0.0, 1], [2, 4], [1, 3]]), WARPED[:1]):
        np.testing.assert_allclose(seen(curves, view), curves, atol=1e-9)
    with pytest.raises(fd.InputError, match="needs 2 points"):
        seen([[1.0], [2.0]], view)


def test_mostly_flat_curves_do_not_lead_the_template():
    curves = np.vstack([np.zeros((30, 100)), moving_peaks(12, points=100)])
    aligned = seen(curves, "aligned")
    assert not aligned[:30].any()
    assert np.ptp(aligned[30:].argmax(axis=1)) <= 1


def test_long_curves_are_aligned_on_a_coarser_grid_and_keep_their_points():
    with pytest.warns(fd.DepthWarning, match="onto 2,048 points"):
        aligned = seen(moving_peaks(6, points=5000), "aligned")
    assert aligned.shape == (6, 5000)
    assert np.ptp(aligned.argmax(axis=1)) < 25


def test_a_reach_belongs_to_a_view_that_aligns():
    with pytest.raises(fd.InputError, match="has no reach"):
        seen(WARPED, {"name": "smooth", "reach": 0.1})
    with pytest.raises(fd.InputError, match="reach must be"):
        seen(WARPED, {"name": "aligned", "reach": 5})


def test_log():
    np.testing.assert_allclose(seen(np.exp(WARPED), "log"), WARPED, atol=1e-12)
    with pytest.raises(fd.InputError, match="x: curve '2' has 0 at 1, and the view log needs positive"):
        seen([[1, 2, 3], [2, 0, 1]], "log")
    with pytest.raises(fd.InputError, match="got -1 at 0, from a curve, a filled gap or an earlier step"):
        seen([[1, 2, 3]], "centred+log")
