"""The amplitude and phase distances against their definitions."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from elastic_reference import brute_force, moving_peaks

import fdepth_dask as fd

pytestmark = pytest.mark.filterwarnings("ignore:.*noise from point to point")
EXPECTED = Path(__file__).parents[1] / "expected"
METRICS = ["elastic", "phase"]


@pytest.mark.parametrize("steepest", [3, 7])
@pytest.mark.parametrize(("metric", "column"), [("elastic", "amplitude"), ("phase", "phase")])
def test_twelve_warped_curves(steepest, metric, column):
    curves = pd.read_csv(EXPECTED / "warped12.curves.csv", index_col=0)
    pairs = pd.read_csv(EXPECTED / "warped12.distances.csv").query(f"steepest == {steepest}")
    found = fd.pairwise_distances(curves.to_numpy(), metric={"name": metric, "steepest": steepest})
    rows, columns = (curves.index.get_indexer(pairs[side]) for side in ("first", "second"))
    assert len(pairs) >= 66
    np.testing.assert_allclose(found[rows, columns], pairs[column], atol=1e-5)


@pytest.mark.parametrize("points", [2, 3, 5, 9])
@pytest.mark.parametrize("kind", ["walks", "mostly zero", "channels"])
def test_short_curves_get_the_best_of_all_paths(points, kind):
    random = np.random.default_rng(points)
    curves = random.normal(size=(5, points, 2 if kind == "channels" else 1)).cumsum(axis=1)
    if kind == "mostly zero":
        curves *= random.random(curves.shape) < 0.25
    curves[0] = 3
    expected = np.array([[brute_force(x, y) for y in curves] for x in curves])
    for index, metric in enumerate(METRICS):
        found = fd.pairwise_distances(curves, metric=metric, channel_axis=2)
        np.testing.assert_allclose(found, expected[..., index], atol=2e-5)


@pytest.mark.parametrize("metric", METRICS)
def test_a_distance_depends_on_its_two_curves_alone(metric):
    curves = moving_peaks(70, noise=0.003)
    curves[5] = curves[40]
    whole = fd.pairwise_distances(curves, metric=metric)
    assert (whole == whole.T).all()
    assert np.argwhere(np.triu(whole == 0, 1)).tolist() == [[5, 40]] or metric == "phase"
    assert whole[5, 40] == 0
    assert not whole.diagonal().any()
    assert (fd.pairwise_distances(curves, metric=metric, block_size=9) == whole).all()
    assert (fd.pairwise_distances(curves[50:], curves[:33], metric=metric) == whole[50:, :33]).all()


def test_near_pairs_keep_their_digits():
    curve = np.random.default_rng(0).normal(size=50).cumsum()
    # A multiple c of a curve is at |√c − 1| times the root of its total variation.
    factors = np.array([1 + 1e-5, 1.001, 1.02, 1.5])
    expected = (np.sqrt(factors) - 1) * np.sqrt(np.abs(np.diff(curve)).sum())
    found = fd.pairwise_distances([curve], np.outer(factors, curve), metric="elastic")
    np.testing.assert_allclose(found[0], expected, rtol=1e-3)


@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_units_and_levels_do_not_matter(scale):
    curves = np.random.default_rng(1).normal(size=(6, 15)).cumsum(axis=1)
    levels = np.arange(6)[:, None]
    found = fd.pairwise_distances((curves + levels) * scale, grid=np.arange(15) * 7.0, metric="elastic")
    np.testing.assert_allclose(found / scale**0.5, fd.pairwise_distances(curves, metric="elastic"), rtol=1e-4)


def test_an_uneven_grid_is_made_even_and_channels_are_weighted():
    random = np.random.default_rng(2)
    grid = np.sort(random.random(7))
    curves = random.normal(size=(2, 7, 2))
    even = np.linspace(grid[0], grid[-1], 7)
    x, y = (np.column_stack([np.interp(even, grid, own) for own in curve.T]) * [1, 3] for curve in curves)
    found = fd.pairwise_distances(curves, grid=grid, channel_axis=2, channel_weights=[1, 9], metric="elastic")
    assert found[0, 1] == pytest.approx(brute_force(x, y)[0], rel=1e-5)


def test_long_curves_are_compared_on_a_coarser_grid_with_a_note():
    curves = moving_peaks(4, points=1500) * np.arange(1, 5)[:, None]
    with pytest.warns(fd.DepthWarning, match="from 1,500 onto 512 points"):
        coarse = fd.pairwise_distances(curves, metric="elastic")
    fine = fd.pairwise_distances(curves, metric={"name": "elastic", "points": 1500})
    np.testing.assert_allclose(coarse, fine, rtol=0.01)


def test_noise_gets_a_note_that_smoothing_ends(recwarn):
    curves = moving_peaks(12, points=200, noise=0.02)
    fd.pairwise_distances(curves, metric="elastic", view={"name": "smooth", "window": 21})
    assert not recwarn
    with pytest.warns(fd.DepthWarning, match="view: smooth"):
        fd.pairwise_distances(curves, metric="elastic")


@pytest.mark.parametrize(
    ("metric", "words"),
    [
        ("elastik", "elastic"),
        ({"name": "elastic", "steep": 3}, "a metric is a name"),
        ({"name": "elastic", "steepest": 0}, "steepest must be"),
        ({"name": "elastic", "steepest": 40}, "steepest must be"),
        ({"name": "l2", "steepest": 3}, "has no `steepest`"),
        (3, "a metric is a name"),
    ],
)
def test_a_bad_metric_is_refused(metric, words):
    with pytest.raises(fd.InputError, match=words):
        fd.pairwise_distances(moving_peaks(3), metric=metric)


def test_one_point_cannot_be_warped():
    with pytest.raises(fd.InputError, match="one point"):
        fd.pairwise_distances([[1.0], [2.0]], metric="elastic")
