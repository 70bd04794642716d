"""Modes of variation against NumPy's SVD, as a function, a job and a plot."""

import definitions
import numpy as np
import pytest
from elastic_reference import moving_peaks
from helpers import uneven_grid
from scipy.optimize import minimize

import fdepth_dask as fd


def waves(count, points, seed=0):
    random = np.random.default_rng(seed)
    shapes = np.sin(np.pi * np.arange(1, 7)[:, None] * np.linspace(0, 1, points))
    sizes = random.normal(size=(count, 6)) * [4, 2, 1, 0.4, 0.2, 0.1]
    return 100 + sizes @ shapes + 0.05 * random.normal(size=(count, points))


def by_svd(offsets, weights):
    _, sizes, axes = np.linalg.svd(offsets * np.sqrt(weights), full_matrices=False)
    return axes / np.sqrt(weights), sizes**2 / np.sum(sizes**2)


def cosines(first, second, weights):
    return np.abs((first * second) @ weights)


@pytest.mark.parametrize(("count", "points", "block_size"), [(60, 25, None), (60, 25, 7), (40, 1300, 16)])
def test_plain_modes_are_those_of_the_svd(count, points, block_size):
    curves, grid = waves(count, points), uneven_grid(points, 1)
    weights = definitions.weights(grid)
    offsets = curves - curves.mean(axis=0)
    axes, shares = by_svd(offsets, weights)
    found = fd.modes(curves, 4, grid=grid, block_size=block_size)
    signs = np.sign((found.curves * axes[:4]) @ weights)
    np.testing.assert_allclose(found.centre, curves.mean(axis=0))
    np.testing.assert_allclose(found.curves, signs[:, None] * axes[:4], atol=1e-7)
    np.testing.assert_allclose(found.shares, shares[:4])
    np.testing.assert_allclose(found.scores, (offsets * weights) @ found.curves.T, atol=1e-8)
    np.testing.assert_allclose(found.deviations, found.scores.std(axis=0, ddof=1))
    assert (found.curves.max(axis=1) >= -found.curves.min(axis=1)).all()


def test_robust_modes_are_those_of_the_signs():
    curves = waves(80, 8) - 100
    median = minimize(lambda at: np.linalg.norm(curves - at, axis=1).sum(), curves.mean(axis=0), tol=1e-10).x
    offsets = curves - median
    axes, _ = by_svd(offsets / np.linalg.norm(offsets, axis=1, keepdims=True), np.ones(8))
    found = fd.modes(curves, robust=True, quadrature="uniform")
    np.testing.assert_allclose(cosines(found.curves, axes[:3], np.ones(8)), 1, atol=1e-6)
    scores = offsets @ axes.T
    variances = np.median(np.abs(scores - np.median(scores, axis=0)), axis=0) ** 2
    np.testing.assert_allclose(found.shares, variances[:3] / variances.sum(), rtol=1e-3)


@pytest.mark.parametrize("together", [False, True])
def test_a_tenth_of_gross_outliers_hardly_moves_the_robust_ones(together):
    clean = waves(300, 50)
    dirty = clean.copy()
    dirty[:30] += 100 * np.random.default_rng(1).normal(size=(1 if together else 30, 50))
    weights = definitions.weights(np.arange(50.0))
    truth = fd.modes(clean)
    robust, plain = fd.modes(dirty, robust=True), fd.modes(dirty)
    assert cosines(robust.curves, truth.curves, weights).min() > 0.9
    assert cosines(robust.curves, truth.curves, weights)[:2].min() > 0.98
    np.testing.assert_allclose(robust.shares, truth.shares, atol=0.08)
    assert cosines(plain.curves, truth.curves, weights).max() < 0.5


@pytest.mark.parametrize("robust", [False, True])
def test_what_does_not_vary_has_modes_of_zero(robust):
    flat = fd.modes(np.ones((5, 4)), 2, robust=robust)
    assert not flat.curves.any()
    assert not flat.shares.any()
    line = fd.modes(np.outer(np.arange(6), [1, 2, 3]), 2, robust=robust)
    np.testing.assert_allclose(line.shares, [1, 0], atol=1e-12)
    assert not line.curves[1].any()
    with pytest.raises(fd.InputError, match="have only 1 mode"):
        fd.modes(np.eye(2), 2, robust=robust)


def test_channels_keep_their_axis_and_a_falling_grid_its_order():
    curves = np.stack([waves(30, 12), waves(30, 12, seed=1)], axis=2)
    keys = {"count": 23, "channel_axis": 2, "channel_weights": [1, 4], "grid": -np.arange(12.0)}
    found = fd.modes(curves, **keys)
    rebuilt = found.centre + np.tensordot(found.scores, found.curves, 1)
    np.testing.assert_allclose(rebuilt, curves, atol=0.1)
    panels = fd.plot.modes(fd.modes(curves, **keys | {"count": 2}))
    assert [len(axes.collections[0].get_paths()) for axes in panels] == [3] * 4
    np.testing.assert_allclose(panels[1].collections[0].get_paths()[1].vertices[::-1, 1], found.centre[:, 1])


@pytest.mark.parametrize("modes", [2, {"count": 2, "robust": True}])
@pytest.mark.slow
def test_a_job_writes_the_modes_and_the_share_of_timing(run, modes):
    curves = moving_peaks(40)
    done = run(
        {"kind": "depth", "data": fd.Curves(curves), "view": "aligned", "modes": modes, "block_size": 15}
    )
    expected = fd.modes(curves, 2, robust=modes != 2, view="aligned")
    np.testing.assert_allclose(done.results["mode_curve"][0], expected.curves, atol=1e-7)
    np.testing.assert_allclose(done.results["mode_share"][0], expected.shares)
    np.testing.assert_allclose(done.depths[["mode1", "mode2"]], expected.scores, atol=1e-7)
    weights = definitions.weights(np.arange(60.0))
    share = 1 - fd.view(curves, "aligned").values.var(axis=0) @ weights / (curves.var(axis=0) @ weights)
    assert float(done.results["timing_share"][0]) == pytest.approx(share)
    page = (done.path / "report.html").read_text()
    assert f"{share:.0%} in timing" in page
    assert "Modes of variation" in page
