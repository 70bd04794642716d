import numpy as np
import pandas as pd
import pytest
from helpers import DEPTHS, awkward_curves, expected_table, multi40, uneven_grid
from scipy.spatial.distance import cdist

import fdepth_dask as fd

pytestmark = pytest.mark.filterwarnings("error", "ignore:Percentile")

MULTI = multi40()


@pytest.mark.parametrize(
    ("column", "options"),
    [
        ("hmd", {}),
        ("hmd_reference", {"reference": MULTI[::2]}),
        ("fsd", {}),
        ("kfsd", {}),
        ("mbd_uniform", {"quadrature": "uniform"}),
        ("mbd_uniform_532", {"quadrature": "uniform", "channel_weights": [5, 3, 2]}),
        (
            "mbd_uniform_532",
            {"quadrature": "uniform", "channel_weights": {"ch3": 0.2, "ch1": 0.5, "ch2": 0.3}},
        ),
    ],
)
def test_depths_of_other_packages(column, options):
    found = fd.depth(MULTI, column.partition("_")[0], **options)
    np.testing.assert_allclose(found, expected_table("multi40.depths")[column], atol=1e-9, rtol=0)


@pytest.mark.parametrize("name", DEPTHS)
def test_one_channel_in_three_dimensions_is_the_plain_case(name):
    curves, grid = awkward_curves("walks", 12, 6, 0), uneven_grid(6, 0)
    for held in (curves[:, :, None], curves[:, None, :]):
        found = fd.depth(held, name, grid=grid, channel_weights="balanced")
        assert found.tolist() == fd.depth(curves, name, grid=grid).tolist()


@pytest.mark.parametrize("name", DEPTHS)
@pytest.mark.parametrize("view", [None, "derivative"])
def test_balanced_depths_do_not_depend_on_units(name, view):
    def depths(values):
        return fd.depth(
            values, name, values[:30], MULTI.grid, view=view, channel_axis=2, channel_weights="balanced"
        )

    np.testing.assert_allclose(depths(MULTI.values * [1, 1000, 1]), depths(MULTI.values), atol=1e-10)


def test_balancing_divides_by_the_variance_of_the_reference():
    rows = (MULTI.values / np.sqrt(MULTI.values[:9].var(axis=0).sum(axis=0))).reshape(40, -1)
    found = fd.pairwise_distances(MULTI, MULTI[:9], quadrature="uniform", channel_weights="balanced")
    np.testing.assert_allclose(found, cdist(rows, rows[:9]))


def test_a_channel_that_drowns_the_others_is_named():
    loud = fd.Curves(MULTI.values * [1, 1000, 1], channels=MULTI.channels)
    with pytest.warns(fd.DepthWarning, match="'ch2' has 100% of the variance.*balanced"):
        fd.depth(loud, "fsd")
    fd.depth(loud, "mbd"), fd.depth(loud, "fsd", channel_weights="equal")  # any warning is an error here


def test_channels_are_matched_by_name_or_refused():
    turned = fd.Curves(MULTI.values[..., [2, 0, 1]], MULTI.grid, channels=["ch3", "ch1", "ch2"])
    assert fd.depth(turned, "mbd", MULTI).tolist() == fd.depth(MULTI, "mbd").tolist()
    for other in (fd.Curves(MULTI.values, MULTI.grid, channels=[*"abc"]), MULTI.values[..., 0]):
        with pytest.raises(fd.InputError, match="reference has the channels ch1, ch2, ch3"):
            fd.depth(other, "mbd", MULTI)
    with pytest.raises(fd.InputError, match="`channel_axis`"):
        fd.depth(MULTI.values, "mbd")
    with pytest.raises(fd.InputError, match="a positive number for each of the 3"):
        fd.depth(MULTI, "mbd", channel_weights=[1, 2])


def test_central_curves_and_the_boxplot_have_channels():
    depths = fd.depth(MULTI.values.swapaxes(1, 2), "mbd", grid=MULTI.grid, channel_axis=1)
    order = np.argsort(-depths)
    assert np.array_equal(fd.depth_median(MULTI), MULTI.values[order[0]])
    np.testing.assert_allclose(fd.trimmed_mean(MULTI), MULTI.values[order[:32]].mean(axis=0))
    found, half = fd.outliers(MULTI), MULTI.values[order[:20]]
    assert np.array_equal(found.envelope, [half.min(axis=0), half.max(axis=0)])
    assert "c05" in MULTI.ids[found.flagged]


def test_labelled_depths_keep_the_index():
    frame = pd.DataFrame(MULTI.values[..., 0], pd.Index(MULTI.ids, name="child"))
    found = fd.depth(frame, "mbd", labelled=True)
    assert found.index.equals(frame.index) and found.tolist() == fd.depth(frame, "mbd").tolist()
    assert fd.depth(MULTI, "mbd", labelled=True).index.tolist() == MULTI.ids.tolist()
