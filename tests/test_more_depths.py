"""Band depth, extremal depth and the epigraph index."""

import dask.array as da
import definitions
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SHAPES, awkward_curves, expected_table

import fdepth_dask as fd
from fdepth_dask.estimators import DepthTransformer
from fdepth_dask.methods.depths import extremes as extremal

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("case", ["smooth60", "ties25"])
@pytest.mark.parametrize("column", ["bd", "bd_reference", "ed", "ed_reference", "mei"])
def test_other_packages(case, column):
    curves, (name, _, against) = expected_table(f"{case}.curves"), column.partition("_")
    found = fd.depth(curves, name, curves[::2] if against else None, quadrature="uniform")
    np.testing.assert_allclose(found, expected_table(f"{case}.depths")[column], atol=1e-9, rtol=0)


@pytest.mark.parametrize("name", ["bd", "ed"])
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
