import definitions
import numpy as np
import pytest
from helpers import awkward_curves, expected_table, multi40, uneven_grid
from hypothesis import given
from hypothesis import strategies as st

import fdepth_dask as fd

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("case", ["smooth60", "ties25", "multi40"])
def test_the_median_of_another_package(case):
    found = fd.spatial_median(multi40() if case == "multi40" else expected_table(f"{case}.curves"))
    np.testing.assert_allclose(found.T.ravel(), expected_table(f"{case}.median")["median"], atol=1e-9, rtol=0)


@given(
    st.sampled_from(["walks", "ties", "duplicates", "clusters", "outlier"]),
    st.floats(-0.95, 0.95),
    st.integers(0, 99),
)
def test_a_quantile_has_the_mean_sign_that_was_asked(shape, level, seed):
    curves, grid = awkward_curves(shape, 41, 6, seed), uneven_grid(6, seed)
    w, direction = definitions.weights(grid), np.random.default_rng(seed).normal(size=6)
    quantile = fd.spatial_quantile(curves, direction, level, grid=grid)
    signs = [
        (quantile - y) / definitions.distance(quantile, y, w)
        for y in curves
        if definitions.distance(quantile, y, w) > 1e-9
    ]
    u = level * direction / definitions.distance(direction, 0, w)
    assert definitions.distance(np.sum(signs, axis=0) / 41, u, w) <= (41 - len(signs)) / 41 + 1e-8
    if len(signs) == 41:
        assert fd.depth(quantile, "fsd", curves, grid)[0] == pytest.approx(1 - abs(level), abs=1e-8)


def test_the_median_may_be_a_sample_curve_and_so_may_the_mean():
    # At 0 the signs of the others add up to 0.996, which its own weight of 1 barely holds.
    barely = np.array([[1, 1.74], [1, -1.74], [0, 0]])
    assert abs(fd.spatial_median(barely, quadrature="uniform")).max() < 1e-15
    with_mean = np.array([[0, 0], [3, 0], [3, 0], [3, 0], [-9, 0]])
    np.testing.assert_allclose(fd.spatial_median(with_mean), [3, 0], atol=1e-14)
    assert fd.spatial_median(np.full((4, 3), 0.1)).tolist() == [0.1] * 3


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_the_median_does_not_depend_on_units(scale):
    curves = awkward_curves("walks", 30, 5, 0)
    np.testing.assert_allclose(
        fd.spatial_median(curves * scale) / scale, fd.spatial_median(curves), atol=1e-10
    )


def test_central_regions_take_the_exact_ceiling():
    curves = awkward_curves("walks", 10, 6, 0)
    for share, count in ((0.3, 3), (0.31, 4), (1, 10)):
        deepest = curves[np.argsort(-fd.depth(curves, "fsd"))[:count]]
        assert np.array_equal(
            fd.central_region(curves, share, "fsd"), [deepest.min(axis=0), deepest.max(axis=0)]
        )
