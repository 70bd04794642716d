"""Filters with wide windows, which take running sums."""

import tracemalloc

import numpy as np
import pytest
from scipy.signal import savgol_filter

import fdepth_dask as fd

FILTERS = [("smooth", 0, 2), ("derivative", 1, 2), ("derivative2", 2, 3)]


@pytest.mark.parametrize(("view", "order", "degree"), FILTERS)
@pytest.mark.parametrize(("points", "window"), [(43, 43), (86, 43), (500, 51), (1001, 333)])
def test_an_even_grid_gives_savitzky_and_golay(view, order, degree, points, window):
    curves = np.random.default_rng(0).normal(size=(3, points)).cumsum(axis=1)
    expected = savgol_filter(curves, window, degree, order, delta=0.5)
    found = fd.view(curves, view, np.arange(points) / 2, window=window).values
    np.testing.assert_allclose(found, expected, atol=1e-9 * np.abs(expected).max())


@pytest.mark.parametrize(("view", "order", "degree"), FILTERS)
@pytest.mark.parametrize("spacing", ["random", "geometric", "with a hole"])
def test_any_grid_gives_the_local_polynomial(view, order, degree, spacing):
    random = np.random.default_rng(1)
    grid = {
        "random": 1e6 + random.uniform(0.1, 3, 200).cumsum(),
        "geometric": np.geomspace(1, 1e4, 200),
        "with a hole": np.append(np.arange(100.0), 300 + np.arange(100.0)),
    }[spacing]
    curve = 1e3 + random.normal(size=200).cumsum()
    expected = []
    for point, place in enumerate(grid):
        start = min(max(point - 22, 0), 200 - 45)
        fit = np.polynomial.Polynomial.fit(grid[start : start + 45], curve[start : start + 45] - 1e3, degree)
        expected.append(fit.deriv(order)(place) + (0 if order else 1e3))
    found = fd.view([curve], view, grid, window=45).values[0]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10 * np.ptp(expected))


def test_a_flat_stretch_has_no_slope_at_any_level():
    curve = np.append(np.random.default_rng(0).normal(size=300), np.full(300, 1e8 + 0.1))
    assert not fd.view([curve], "derivative", window=101).values[0, 350:].any()


def test_memory_does_not_grow_with_the_window():
    tracemalloc.start()
    fd.view(np.zeros((2, 100_000)), "derivative2")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
