"""fd.plot draws the right numbers, on the caller's Axes."""

import io

import definitions
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.collections import LineCollection
from matplotlib.colors import to_hex
from support import awkward_curves, multi40

import fdepth_dask as fd
from fdepth_dask.reports.drawing.canvas import ALERT

CURVES, WEIGHTS = awkward_curves("walks", 40, 8, 0), definitions.weights(np.arange(8))
CURVES[7] += 40


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


def lines(axes, colour=None):
    drawn = [own for own in axes.collections if isinstance(own, LineCollection)]
    drawn = [own for own in drawn if colour is None or {*map(to_hex, own.get_colors())} == {colour}]
    return np.array([segment[:, 1] for segment in drawn[0].get_segments()])


def test_curves_by_depth_on_the_callers_axes():
    _, axes = pyplot.subplots()
    assert fd.plot.curves(CURVES, depth="fsd", ax=axes) is axes
    depths = definitions.depths("fsd", CURVES, CURVES, WEIGHTS)
    np.testing.assert_allclose(lines(axes), CURVES[np.argsort(depths)])
    np.testing.assert_allclose(axes.collections[0].get_array(), np.sort(depths))


def test_each_channel_has_a_panel_in_the_view():
    curves = multi40()
    panels = fd.plot.curves(curves, view="centred", quadrature="uniform")
    assert tuple(axes.get_title() for axes in panels) == curves.channels
    expected = curves.values[:, :, 2] - curves.values[:, :, 2].mean(axis=1, keepdims=True)
    np.testing.assert_allclose(np.sort(lines(panels[2]), axis=0), np.sort(expected, axis=0), atol=1e-12)
    with pytest.raises(fd.InputError, match="3 Axes, one for each channel"):
        fd.plot.boxplot(curves, ax=pyplot.gca())


def test_dates_and_names_are_drawn_as_they_were_given():
    frame = pd.DataFrame(CURVES, columns=pd.date_range("2025-01-01", periods=8, name="day"))
    axes = fd.plot.curves(frame, labels=[r"$\bad{$", "_b"] * 20)
    axes.figure.savefig(io.BytesIO())
    assert (axes.get_xlabel(), axes.get_xticklabels()[0].get_text()) == ("day", "2025-01-01")
    assert [text.get_text().strip() for text in axes.get_legend().get_texts()] == [r"$\bad{$", "_b"]


def test_the_boxplot_and_the_outliers_are_red():
    np.testing.assert_array_equal(lines(fd.plot.boxplot(CURVES, factor=3), ALERT), CURVES[[7]])
    found = fd.outliers(CURVES, "multiview")
    np.testing.assert_array_equal(lines(fd.plot.outliers(CURVES, found), ALERT)[0], CURVES[7])
    assert np.ravel(fd.plot.outliers(CURVES, found, "why"))[0].get_title().startswith("8: ")
    with pytest.raises(fd.InputError, match="no plot 'statistics'"):
        fd.plot.outliers(CURVES, found, "statistics")


def test_the_outliergram_has_the_papers_parabola():
    axes = fd.plot.outliers(CURVES, fd.outliers(CURVES, "outliergram"))
    mei, height = axes.lines[0].get_data()
    np.testing.assert_allclose(height, -2 / (40 * 39) + 2 * 41 / 39 * mei - 2 * 40 / 39 * mei**2, atol=1e-9)


def test_the_dd_plot_leaves_each_curve_out_of_its_class():
    dots = fd.plot.dd(CURVES, np.arange(40) % 2, "fsd").collections[0].get_offsets()
    expected = [definitions.fsd(CURVES[0], sample, WEIGHTS) for sample in (CURVES[2::2], CURVES[1::2])]
    np.testing.assert_allclose(dots[0], expected)


def test_the_spike_that_gave_a_long_curve_away_is_drawn():
    curves = np.random.default_rng(0).normal(size=(30, 2000))
    curves[4] *= 1.3
    curves[4, 1001] = 90
    axes = np.ravel(fd.plot.outliers(curves, fd.outliers(curves), "why"))[0]
    assert lines(axes, ALERT).max() == 90
