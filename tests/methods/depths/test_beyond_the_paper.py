"""The depths beyond the paper's seven, and the epigraph index."""

import dask.array as da
import definitions
import numpy as np
import pytest
from helpers import SHAPES, awkward_curves, expected_table, uneven_grid
from hypothesis import given
from hypothesis import strategies as st

import fdepth_dask as fd
from fdepth_dask.curves.space import Space
from fdepth_dask.engine.blockwise import in_process
from fdepth_dask.engine.rows import ArrayRows
from fdepth_dask.estimators import DepthTransformer
from fdepth_dask.methods.depths import extremal, make_depth
from fdepth_dask.methods.depths.families import Membership
from fdepth_dask.methods.depths.samples import sample_on

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("case", ["smooth60", "ties25"])
@pytest.mark.parametrize(
    "column", ["bd", "bd_reference", "ed", "ed_reference", "mei", "hrd", "mhrd", "linf", "erl", "tvd"]
)
def test_other_packages(case, column):
    curves, (name, _, against) = expected_table(f"{case}.curves"), column.partition("_")
    found = fd.depth(curves, name, curves[::2] if against else None, quadrature="uniform")
    expected = expected_table(f"{case}.depths").join(expected_table(f"{case}.more-depths"))
    np.testing.assert_allclose(found, expected[column], atol=1e-9, rtol=0)


@pytest.mark.parametrize("name", ["bd", "ed", "hrd", "erl"])
@given(
    st.sampled_from(SHAPES),
    st.sampled_from([2, 5, 64, 70]),
    st.integers(2, 24),
    st.booleans(),
    st.integers(0, 99),
)
def test_brute_force(name, shape, points, count, own, seed):
    # Few distinct columns, so that long curves still form bands and tie.
    curves = awkward_curves(shape, count + 4, 3, seed)[
        :, np.random.default_rng(seed).integers(3, size=points)
    ]
    sample, asked = curves[:count], curves[:count] if own else curves
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(extremal, "_KEPT_AT_ONCE", 0)
        found = fd.depth(asked, name, None if own else sample, block_size=7)
    np.testing.assert_allclose(found, [getattr(definitions, name)(x, sample) for x in asked], atol=1e-12)


@pytest.mark.parametrize("name", ["bd", "ed"])
def test_channels_count_as_points_and_dask_input_is_lazy(name):
    curves = awkward_curves("walks", 30, 6, 0)
    lazy = fd.depth(da.from_array(curves.reshape(30, 3, 2), chunks=(9, 3, 1)), name, channel_axis=2)
    assert lazy.compute().tolist() == fd.depth(curves, name).tolist()


def test_a_curve_left_out_of_its_own_bands():
    curves = awkward_curves("ties", 12, 2, 0)
    expected = [definitions.bd(x, np.delete(curves, row, axis=0)) for row, x in enumerate(curves)]
    np.testing.assert_allclose(DepthTransformer("bd", leave_out=True).fit_transform(curves)[:, 0], expected)


def test_the_epigraph_index_is_no_depth():
    for function in (fd.depth_median, fd.trimmed_mean, fd.outliers):
        with pytest.raises(fd.InputError, match="mei orders curves from high to low"):
            function(np.eye(5), depth="mei")


@pytest.mark.parametrize("name", ["hrd", "mhrd", "linf", "erl", "tvd"])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_membership_against_brute_force(name, shape):
    curves, grid = awkward_curves(shape, 17, 4, 3), uneven_grid(4, 3)
    members, w = curves[:12], definitions.weights(grid)
    # Two more new curves, which are above and below all others.
    new = np.vstack([curves[9:], curves.max(axis=0) + 1, curves.min(axis=0) - 1])

    def brute_force(x, among):
        if name == "erl":
            return definitions.erl(x, members, among)
        return getattr(definitions, name)(x, among, *([w] if name in ("mhrd", "tvd") else []))

    sample = sample_on(in_process(Space.on(grid, "trapezoid")), ArrayRows(members))
    cases = [
        (None, Membership.AS_GIVEN, [brute_force(x, members) for x in members]),
        (
            None,
            Membership.LEFT_OUT,
            [brute_force(x, np.delete(members, i, 0)) for i, x in enumerate(members)],
        ),
        (ArrayRows(new), Membership.AS_GIVEN, [brute_force(x, members) for x in new]),
        (ArrayRows(new), Membership.JOINED, [brute_force(x, np.vstack([members, x])) for x in new]),
    ]
    for queries, membership, expected in cases:
        (found,) = sample.depths([make_depth(name)], queries, membership)
        np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-13)


@pytest.mark.parametrize("name", ["hrd", "linf"])
def test_several_tiles_of_long_curves(name):
    random = np.random.default_rng(0)
    curves = random.integers(12, size=(300, 1)) + (random.random((300, 50)) < 0.02) * 3.0
    expected = [getattr(definitions, name)(x, curves) for x in curves[::7]]
    np.testing.assert_allclose(fd.depth(curves, name)[::7], expected, rtol=1e-12)


def test_linf_scales_each_channel_by_the_root_of_its_weight():
    curves = np.random.default_rng(0).normal(size=(9, 5, 2))
    scaled = (curves * [2, 3]).reshape(9, -1)
    found = fd.depth(curves, "linf", channel_axis=2, channel_weights=[4, 9])
    np.testing.assert_allclose(found, [definitions.linf(x, scaled) for x in scaled])
