"""The multiview kernel, and ridge regression on it."""

import numpy as np
import pytest
from helpers import awkward_curves
from scipy.spatial.distance import cdist, pdist
from sklearn.kernel_ridge import KernelRidge

from fdepth_dask.curves.space import Space
from fdepth_dask.curves.views.sets import fitting_view_maps
from fdepth_dask.engine.dense import DenseEngine
from fdepth_dask.methods.kernel.held_out import first_copies, held_out_groups
from fdepth_dask.methods.kernel.multiview import MultiviewKernel, whitening
from fdepth_dask.methods.kernel.ridge import Targets, exact_fits, fits_by_moments, moments


@pytest.mark.parametrize("groups", [None, np.arange(24) // 5])
@pytest.mark.parametrize("penalties", [[0.1], np.logspace(-4, 1, 9)])
def test_held_out_residuals_are_those_of_fitting_again(groups, penalties):
    random = np.random.default_rng(0)
    curves = awkward_curves("walks", 24, 4, 0)
    kernel = np.exp(-(cdist(curves, curves) ** 2) / 9) + 1
    targets = Targets(random.normal(size=(24, 2)), random.uniform(0.5, 2, 24), groups)
    features = np.linalg.cholesky(kernel)
    sums = moments(features, targets, 1 if groups is None else 5)
    dual = list(exact_fits(kernel, targets, penalties))
    primal = list(fits_by_moments(sums, features, targets, penalties))
    subjects = np.arange(24) if groups is None else groups
    for index in {0, len(penalties) - 1}:
        peer = KernelRidge(penalties[index], kernel="precomputed")
        fitted = peer.fit(kernel, targets.values, targets.weights).predict(kernel)
        np.testing.assert_allclose(kernel @ dual[index].coefficients, fitted, atol=1e-7)
        np.testing.assert_allclose(features @ primal[index].coefficients, fitted, atol=1e-7)
        for subject in set(subjects):
            own = subjects == subject
            peer.fit(kernel[~own][:, ~own], targets.values[~own], targets.weights[~own])
            wanted = targets.values[own] - peer.predict(kernel[own][:, ~own])
            np.testing.assert_allclose(dual[index].held_out[own], wanted, atol=1e-7)
            np.testing.assert_allclose(primal[index].held_out[own], wanted, atol=1e-7)


def test_the_kernel_is_a_mean_of_gaussians_and_survives_its_arrays():
    curves = awkward_curves("walks", 30, 12, 0)
    space = Space.on(np.arange(12.0), "uniform")
    view_maps = fitting_view_maps(None, ["raw", "sorted"], space)
    kernel, matrix = MultiviewKernel.fit(curves[:20], view_maps, space)
    wanted = sum(
        np.exp(-cdist(view, view[:20], "sqeuclidean") / np.median(pdist(view[:20], "sqeuclidean"))) / 2
        for view in (curves, np.sort(curves))
    )
    np.testing.assert_allclose(matrix, wanted[:20], atol=1e-12)
    restored = MultiviewKernel.from_arrays(kernel.arrays(), view_maps)
    np.testing.assert_allclose(restored(curves), wanted, atol=1e-12)
    features = kernel(curves) @ whitening(matrix, 1e-10)
    np.testing.assert_allclose(features @ features[:20].T, wanted, atol=1e-6)


def test_equal_curves_are_left_out_together():
    curves = awkward_curves("walks", 4, 5, 0)[[0, 1, 0, 2, 3, 1]]
    engine = DenseEngine(curves, {}, Space.on(np.arange(5.0), "uniform"))
    copies = first_copies(engine, np.arange(6))
    assert held_out_groups(copies, None).tolist() == [0, 1, 0, 2, 3, 1]
    assert held_out_groups(copies, np.array([0, 0, 1, 1, 2, 2])).tolist() == [0, 0, 0, 1, 2, 0]
    assert held_out_groups(first_copies(engine, np.array([0, 1, 3])), None) is None
