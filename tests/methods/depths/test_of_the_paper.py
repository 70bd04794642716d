from itertools import permutations

import definitions
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import DEPTHS, REPOSITORY, SHAPES, awkward_curves, uneven_grid
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.stats import rankdata

import fdepth_dask as fd
from fdepth_dask.curves.space import Space
from fdepth_dask.numerics.counts import counts_within

pytestmark = pytest.mark.filterwarnings("error", "ignore:Percentile")

EXPECTED_COLUMNS = {
    "hmd": ("hmd", {}),
    "fsd": ("fsd", {}),
    "kfsd15": ("kfsd", {"percentile": 15}),
    "kfsd50": ("kfsd", {"percentile": 50}),
    "fmd_uniform": ("fmd", {"quadrature": "uniform"}),
    "mbd_uniform": ("mbd", {"quadrature": "uniform"}),
}


@pytest.mark.parametrize("case", ["duplicates", "ties", "uneven"])
def test_depths_of_other_packages(case):
    curves, reference, expected = (
        pd.read_csv(REPOSITORY / "tests" / "expected" / f"{case}.{part}.csv", index_col="id")
        for part in ("curves", "reference", "depths")
    )
    assert len(expected.columns) >= 4
    for column in expected:
        name, options = EXPECTED_COLUMNS[column]
        np.testing.assert_allclose(
            fd.depth(curves, name, reference, **options), expected[column], atol=1e-9, rtol=0
        )


@pytest.mark.parametrize("name", DEPTHS)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("count", "quadrature"), [(2, "trapezoid"), (7, "uniform"), (12, "trapezoid")])
def test_definitions(name, shape, count, quadrature):
    curves, grid = awkward_curves(shape, count + 4, 5, count), uneven_grid(5, count)
    sample, w = curves[:count], definitions.weights(grid, quadrature)
    directions = Space.on(grid, quadrature).directions(50)
    expected = definitions.depths(name, curves, sample, w, directions)
    np.testing.assert_allclose(fd.depth(curves, name, sample, grid, quadrature), expected, atol=1e-10, rtol=0)
    np.testing.assert_allclose(
        fd.depth(sample, name, None, grid, quadrature), expected[:count], atol=1e-10, rtol=0
    )


@pytest.mark.parametrize("gap", [1e-3, 1e-4, 1e-6, 1e-9, 1e-14])
@pytest.mark.parametrize("block_size", [None, 1, 4])
def test_kfsd_keeps_its_digits_for_nearly_equal_curves(gap, block_size):
    curves = awkward_curves("walks", 9, 4, 0)
    curves[[5, 8]] = curves[1] + gap * np.random.default_rng(1).normal(size=(2, 4))
    expected = [definitions.kfsd(x, curves, np.ones(4), 2.0) for x in curves]
    found = fd.depth(curves, "kfsd", quadrature="uniform", bandwidth=2.0, block_size=block_size)
    np.testing.assert_allclose(found, expected, atol=1e-11, rtol=0)


def test_rtd_mean_and_number_of_projections():
    curves, grid = awkward_curves("duplicates", 15, 6, 0), uneven_grid(6, 0)
    directions = Space.on(grid, "trapezoid", seed=3).directions(7)
    expected = [definitions.rtd(x, curves, directions, np.mean) for x in curves]
    np.testing.assert_allclose(
        fd.depth(curves, "rtd", grid=grid, projections=7, aggregate="mean", seed=3), expected
    )


def test_directions_are_brownian_paths():
    grid = np.array([1.0, 1.5, 4.0, 4.1])
    paths = Space.on(grid, "uniform").directions(100_000)
    np.testing.assert_allclose(np.cov(paths.T), np.minimum.outer(grid, grid) - 0.5, rtol=0.03)


def test_mbd_counts_ties_exactly_in_any_order():
    curves, expected = np.array([[0, 0], [0, 0], [0, 0], [1, 1]]), np.array([1, 1, 1, 0.5])
    for order in map(list, permutations(range(4))):
        assert fd.depth(curves[order], "mbd").tolist() == expected[order].tolist()


def test_values_that_differ_in_their_last_bit_and_signed_zeros():
    steps = np.random.default_rng(0).integers(-3, 4, size=(40, 1))
    for curves in (1 + steps * 2.0**-52, -1 + steps * 2.0**-52, steps * 0.0, steps * 5e-324):
        curves = np.hstack([curves, np.ones((40, 1))])
        np.testing.assert_allclose(
            fd.depth(curves, "mbd"), definitions.depths("mbd", curves, curves, np.ones(2))
        )


def test_many_curves_do_not_overflow():
    n = 70_000
    ranks = np.random.default_rng(0).permutation(n)
    curves = np.stack([ranks, ranks], axis=1).astype(np.int32)
    bands = np.array([int(r) * (n - 1 - int(r)) + n - 1 for r in ranks])
    np.testing.assert_allclose(fd.depth(curves, "mbd"), bands / (n * (n - 1) // 2), atol=1e-14)
    np.testing.assert_allclose(fd.depth(curves, "idd"), (ranks + 1.0) * (n - ranks) / n**2, atol=1e-14)
    np.testing.assert_allclose(
        fd.depth(curves[:999], "mbd", curves), bands[:999] / (n * (n - 1) // 2), atol=1e-14
    )


@pytest.mark.parametrize("name", DEPTHS)
def test_equal_curves_get_identical_depths(name):
    curves = awkward_curves("walks", 601, 37, 0)
    curves[7, 3] = 0.0
    curves[[300, 555, 600]] = curves[7]
    curves[600, 3] = -0.0
    assert len(set(fd.depth(curves, name)[[7, 300, 555, 600]])) == 1
    assert len(set(fd.depth(curves, name, curves[:400], block_size=130)[[7, 300, 555, 600]])) == 1


@given(st.sampled_from(DEPTHS), st.integers(0, 999), st.floats(-50, 50), st.sampled_from([1e-30, 0.5, 1e30]))
def test_order_shift_and_scale_do_not_matter(name, seed, shift, scale):
    curves, order = awkward_curves("duplicates", 20, 5, seed), np.random.default_rng(seed).permutation(20)
    moved = fd.depth((curves[order] + shift) * scale, name)
    np.testing.assert_allclose(moved, fd.depth(curves, name)[order], atol=1e-9)


@pytest.mark.parametrize("name", DEPTHS)
def test_a_lone_curve_between_two_clusters(name):
    noise = np.random.default_rng(0).normal(scale=0.1, size=(21, 50)).cumsum(axis=1)
    depths = fd.depth(noise + np.array([0] * 10 + [10] * 10 + [5])[:, None], name)
    assert (depths[20] < depths[:20].min()) if name in ("hmd", "kfsd") else (depths[20] > depths[:20].max())


@pytest.mark.parametrize("shape", SHAPES)
def test_distances(shape):
    curves, grid = awkward_curves(shape, 700, 9, 0), uneven_grid(9, 0)
    w = definitions.weights(grid)
    within = fd.pairwise_distances(curves, grid=grid, block_size=400)
    np.testing.assert_allclose(within, cdist(curves, curves, w=w), rtol=1e-10, atol=0)
    assert (within == within.T).all()
    between = fd.pairwise_distances(curves[:300], curves, grid)
    np.testing.assert_allclose(between, cdist(curves[:300], curves, w=w), rtol=1e-10, atol=0)


def test_a_zero_percentile_warns_and_equal_curves_ask_for_a_bandwidth():
    with pytest.warns(fd.DepthWarning, match="positive distances only"):
        fd.depth(awkward_curves("walks", 5, 3, 0), "hmd")
    with pytest.raises(fd.InputError, match=r"all curves .* equal.*bandwidth"):
        fd.depth(np.ones((4, 3)), "kfsd")
    assert fd.depth(np.ones((4, 3)), "kfsd", bandwidth=1).tolist() == [1] * 4
    assert fd.depth(np.ones((4, 3)), "fsd").tolist() == [1] * 4


def test_containers_bring_their_grid():
    curves, grid = awkward_curves("walks", 9, 4, 0), uneven_grid(4, 0)
    expected = fd.depth(curves, "rtd", grid=grid)
    for held in (
        pd.DataFrame(curves, columns=grid),
        pd.DataFrame(curves, columns=[f"age{point}" for point in grid]),
        xr.DataArray(curves, dims=("curve", "point"), coords={"time": ("point", grid)}),
        pd.DataFrame(curves[:, ::-1], columns=grid[::-1].astype(str)),
        xr.DataArray(curves, dims=("curve", "t"), coords={"t": grid}),
        fd.Curves(curves, grid, np.arange(9).astype(object)),
    ):
        assert fd.depth(held, "rtd").tolist() == expected.tolist()
    assert fd.depth(curves[2], "rtd", curves, grid).tolist() == [expected[2]]


GOOD = np.arange(12.0).reshape(4, 3) ** 2


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((GOOD, "kfds"), {}, "Did you mean 'kfsd'"),
        ((GOOD, "kfsd"), {"percentil": 3}, "Did you mean 'percentile'"),
        ((GOOD, "kfsd"), {"percentile": 150}, "from 0 to 100"),
        ((GOOD, "kfsd"), {"percentile": 5, "bandwidth": 1}, "not both"),
        ((GOOD, "hmd"), {"bandwidth": 0}, "bandwidth must be"),
        ((GOOD, "mbd"), {"percentile": 5}, "takes none"),
        ((GOOD, "rtd"), {"aggregate": "max"}, "min, mean"),
        ((GOOD, "mbd"), {"grid": [0, 1]}, "grid must be 3 numbers"),
        ((GOOD, "mbd"), {"grid": [0, 2, 1]}, "strictly increasing"),
        ((GOOD, "mbd"), {"quadrature": "simpson"}, "trapezoid, uniform"),
        ((GOOD[:1], "mbd"), {}, "at least two curves"),
        ((GOOD[0], "mbd"), {}, "a curve in each row"),
        ((GOOD * 1j, "mbd"), {}, "real numbers"),
        ((GOOD * 1e200, "fsd"), {}, "Rescale"),
        ((GOOD * 1e-200, "fsd"), {}, "Rescale"),
        (([[1, 2], [3]], "mbd"), {}, "table of numbers"),
        ((np.where(GOOD == 25, np.nan, GOOD), "mbd"), {}, "row 1, column 2: a value is missing"),
        ((np.ma.masked_equal(GOOD, 25), "mbd"), {}, "row 1, column 2: a value is missing"),
        ((pd.DataFrame(GOOD, columns=["id", "1", "2"]), "mbd"), {}, "'id', which is no point"),
        (
            (pd.DataFrame(GOOD, columns=[*"abc"]), "mbd", pd.DataFrame(GOOD, columns=[*"cba"])),
            {},
            "another order",
        ),
        (
            (pd.Series(GOOD[0], [3, 2, 1]), "mbd", pd.DataFrame(GOOD, columns=[1, 2, 3])),
            {},
            "different grids",
        ),
        ((GOOD, "mbd", GOOD[:, :2]), {}, "one grid"),
        (
            (pd.DataFrame(GOOD, columns=[1, 2, 3]), "mbd", pd.DataFrame(GOOD, columns=[1, 2, 4])),
            {},
            "different grids",
        ),
    ],
)
def test_bad_input_is_explained(arguments, options, message):
    with pytest.raises(fd.InputError, match=message):
        fd.depth(*arguments, **options)


@pytest.mark.parametrize("tied", [0, 40, 2000])
def test_counts_with_few_ties_and_with_many(tied):
    random = np.random.default_rng(0)
    sample = random.normal(size=(3, 4000))
    nudges = 1 + random.integers(-2, 3, size=tied) * 2.0**-52
    sample[:, :tied] = sample[:, random.integers(3990, 4000, size=tied)] * nudges
    sample[:, -2:], sample[1, 50] = [0.0, -0.0], sample[0].max()
    below, above = counts_within(sample)
    assert np.array_equal(below, rankdata(sample, "min", axis=1) - 1)
    assert np.array_equal(above, 4000 - rankdata(sample, "max", axis=1))
