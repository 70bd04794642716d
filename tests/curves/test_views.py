import dask.array as da
import multiview_definition
import numpy as np
import pytest
from helpers import DEPTHS, awkward_curves, uneven_grid
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import trapezoid
from scipy.signal import savgol_filter

import fdepth_dask as fd
from fdepth_dask.curves.views import View

pytestmark = pytest.mark.filterwarnings("error", "ignore:Percentile")

VIEWS = [
    "raw",
    "smooth",
    "derivative",
    "derivative2",
    "difference",
    "centred",
    "standardised",
    "spectrum",
    "sorted",
    "quarters",
    "texture",
    "strengths",
    "shapes",
    "derivative+sorted",
]


@pytest.mark.parametrize(
    ("name", "degree", "order"), [("smooth", 2, 0), ("derivative", 2, 1), ("derivative2", 3, 2)]
)
@pytest.mark.parametrize(
    ("points", "given", "window"),
    [(5, None, 5), (149, None, 5), (150, None, 7), (610, None, 25), (40, 11, 11)],
)
def test_filters_equal_scipys(name, degree, order, points, given, window):
    curves = awkward_curves("walks", 4, points, 0)
    found = fd.view(curves, name, 3 + 0.25 * np.arange(points), window=given)
    np.testing.assert_allclose(found.values, savgol_filter(curves, window, degree, order, 0.25), atol=1e-10)


def test_filters_are_exact_for_quadratics_on_an_uneven_grid():
    grid = uneven_grid(30, 0) + 1e4
    t = grid - 1e4
    curve = [3 - 2 * t + 0.5 * t**2]
    for name, expected in (("smooth", curve[0]), ("derivative", t - 2), ("derivative2", np.ones(30))):
        np.testing.assert_allclose(fd.view(curve, name, grid).values[0], expected, atol=1e-9)


def test_simple_views_follow_their_definitions():
    curves, grid = awkward_curves("walks", 3, 12, 0), uneven_grid(12, 0)
    length, even = grid[-1] - grid[0], np.linspace(grid[0], grid[-1], 12)
    centred = curves - trapezoid(curves, grid)[:, None] / length
    evened = [np.interp(even, grid, curve) for curve in curves]
    for name, values, points in (
        ("difference", np.diff(curves) / np.diff(grid), (grid[1:] + grid[:-1]) / 2),
        ("centred", centred, grid),
        ("standardised", centred / np.sqrt(trapezoid(centred**2, grid) / length)[:, None], grid),
        ("spectrum", abs(np.fft.fft(evened))[:, :7] ** 0.5, np.arange(7) * 11 / 12 / length),
        ("sorted", np.sort(curves), np.linspace(0, 1, 12)),
        ("centred+sorted", np.sort(centred), np.linspace(0, 1, 12)),
        ("quarters", np.sort(curves.reshape(3, 4, 3)).reshape(3, 12), np.linspace(0, 4, 12)),
    ):
        found = fd.view(curves, name, grid)
        np.testing.assert_allclose(found.values, values, atol=1e-12)
        np.testing.assert_allclose(found.grid, points)


@pytest.mark.parametrize("name", ["derivative", "derivative2", "centred", "standardised", "texture"])
def test_a_flat_curve_gives_exact_zeros(name):
    assert not fd.view(np.full((1, 20), 0.1), name, uneven_grid(20, 0)).values.any()


def test_texture_sees_a_shape_wherever_it_is():
    bumps = np.zeros((3, 40))
    bumps[0, 10:16], bumps[1, 24:30], bumps[2, 10:16] = (
        [1, 2, 3, 3, 2, 1],
        [1, 2, 3, 3, 2, 1],
        [3, 1, 3, 1, 2, 2],
    )
    early, late, other = fd.view(bumps, "texture").values
    assert np.allclose(early, late) and abs(early - other).max() > 0.5


@pytest.mark.parametrize("name", VIEWS)
def test_equal_curves_stay_equal_wherever_they_stand(name):
    curves = np.tile(awkward_curves("walks", 1, 37, 0), (1003, 1))
    assert len(np.unique(fd.view(curves, name, uneven_grid(37, 0)).values, axis=0)) == 1


@given(
    st.sampled_from(DEPTHS),
    st.sampled_from(VIEWS),
    st.sampled_from([None, "balanced"]),
    st.integers(1, 3),
    st.integers(3, 12),
    st.booleans(),
    st.integers(0, 999),
)
def test_blockwise_equals_in_memory_with_views_and_channels(
    name, view, weights, channels, block_size, lazy, seed
):
    curves, grid = (
        awkward_curves("duplicates", 14, 10 * channels, seed).reshape(14, 10, -1),
        uneven_grid(10, seed),
    )
    seen, options = fd.view(curves, view, grid, channel_axis=2), {"channel_weights": weights or "equal"}
    held = da.from_array(curves, chunks=(5, 4, 2)) if lazy else curves
    found = fd.depth(held, name, held[:9], grid, view=view, channel_axis=2, block_size=block_size, **options)
    np.testing.assert_allclose(found, fd.depth(seen, name, seen[:9], **options), atol=1e-9)


def test_results_are_in_the_view_and_in_the_callers_order():
    growth = fd.load_dataset("growth")
    slopes = fd.view(growth, "derivative")
    assert (slopes.ids.tolist(), slopes.labels.tolist()) == (growth.ids.tolist(), growth.labels.tolist())
    median = fd.depth_median(growth.values[:, ::-1], grid=growth.grid[::-1], view="derivative")
    assert median[::-1].tolist() == fd.depth_median(slopes).tolist()
    assert np.array_equal(fd.pairwise_distances(growth, view="derivative"), fd.pairwise_distances(slopes))


@pytest.mark.parametrize(
    ("view", "points", "message"),
    [
        ("derivativ", 9, "Did you mean 'derivative'"),
        ("raw+", 9, "unknown view ''"),
        ({"name": "smooth", "window": 11}, 10, "an odd one from 3 to 9"),
        ({"name": "derivative2", "window": 3}, 10, "an odd one from 5 to 9"),
        ({"name": "smooth", "window": 4}, 9, "Use 5"),
        ({"name": "sorted", "window": 5}, 9, "has no window"),
        ({"name": "smooth", "width": 5}, 9, "a view is a name"),
        ("derivative", 4, "needs 5 points a curve, and there are 4. Use the view difference"),
    ],
)
def test_a_bad_view_names_its_cure(view, points, message):
    with pytest.raises(fd.InputError, match=message):
        fd.depth(awkward_curves("walks", 5, points, 0), "mbd", view=view)


@pytest.mark.parametrize("name", ["strengths", "shapes"])
def test_local_shapes_follow_their_definitions(name):
    curves = awkward_curves("walks", 3, 40, 0)
    expected = [getattr(multiview_definition, name)(curve, 3) for curve in curves]
    np.testing.assert_allclose(fd.view(curves, f"{name}3").values, expected, atol=1e-9)


def test_strengths_of_a_long_curve_miss_neither_its_rhythm_nor_one_spike():
    points = 4 * 4096 + 8
    curve = np.tile([0.0, 3, 1, 7], points // 4) + np.random.default_rng(0).normal(scale=0.1, size=points)
    curve[9999] = 500
    found = fd.view(curve[None], "strengths").values[0]
    expected = multiview_definition.strengths(curve, 1)
    np.testing.assert_allclose(found * abs(found), expected * abs(expected), atol=0.03)


def test_a_view_says_what_it_shows():
    assert View.of("derivative+sorted").meaning == "the range of the slope"
    assert View.of("shapes4").meaning == "the frequency of local shapes 33 points wide"
