"""fd.plot draws the right numbers, on the caller's Axes."""

import io

import definitions
import numpy as np
import pandas as pd
import pytest
from helpers import awkward_curves, multi40
from matplotlib import pyplot
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_hex

import fdepth_dask as fd
from fdepth_dask.reports.drawing.calendar import calendar_figure
from fdepth_dask.reports.drawing.canvas import ALERT, NAMES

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
    tick = axes.get_xticklabels()[0]
    assert (axes.get_xlabel(), tick.get_text()) == (
        "day",
        str(np.datetime64(int(tick.get_position()[0]), "D")),
    )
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


def band_of(axes):
    """The lower and the upper edge of a panel's first shaded band."""
    shaded = next(own for own in axes.collections if isinstance(own, PolyCollection))
    corners = pd.DataFrame(shaded.get_paths()[0].vertices).groupby(0)[1]
    return np.array([corners.min(), corners.max()])


def test_no_flagged_curve_shapes_the_band_that_explains_it():
    curves = np.random.default_rng(0).normal(size=(60, 20))
    curves[:5, 8:12] += 30 + 5 * np.arange(5)[:, None]
    found = fd.outliers(curves)
    axes = fd.plot.outliers(curves, found, "why")[0]
    assert found.flagged[:5].all()
    np.testing.assert_allclose(band_of(axes), np.quantile(curves[~found.flagged], [0.05, 0.95], axis=0))
    (stretch,) = axes.patches
    assert (stretch.get_x(), stretch.get_width()) == (7.5, 4)


def test_in_a_context_the_band_is_that_of_the_same_weekday():
    dates = pd.date_range("2025-01-06", periods=84)
    days = pd.DataFrame(
        np.random.default_rng(0).normal(size=(84, 12)) + 100 * dates.day_of_week.values[:, None], dates
    )
    days.iloc[37] -= 100  # a Wednesday that looks like a Tuesday
    found = fd.outliers(days, "multiview", context="calendar")
    axes = np.ravel(fd.plot.outliers(days, found, "why"))[0]
    assert axes.get_title().startswith("2025-02-12")
    np.testing.assert_allclose(lines(axes, ALERT)[0], days.iloc[37])
    np.testing.assert_allclose(band_of(axes), 200, atol=4)
    new = days[28:42]
    found = fd.outliers(new, "multiview", context="calendar", reference=days.drop(new.index))
    with pytest.raises(fd.InputError, match="Give those as `reference`"):
        fd.plot.outliers(new, found, "why")


def test_the_band_is_the_prediction_band_and_what_leaves_it_is_red():
    reference, new = CURVES[10:], CURVES[:10]
    axes = fd.plot.band(new, 0.9, reference=reference)
    lower, upper = fd.prediction_band(reference, 0.9)
    np.testing.assert_allclose(band_of(axes), [lower, upper])
    np.testing.assert_array_equal(lines(axes, ALERT), new[((new < lower) | (new > upper)).any(axis=1)])


def test_filled_stretches_are_dashed():
    gapped = CURVES.copy()
    gapped[3, 2:5] = np.nan
    with pytest.warns(fd.DepthWarning, match="filled in"):
        dashed, solid = fd.plot.curves(gapped, missing="reconstruct").collections
    assert (dashed.get_linestyle()[0][1] is not None, solid.get_linestyle()[0][1]) == (True, None)
    dashed_values, solid_values = (
        np.array([path.vertices[:, 1] for path in own.get_paths()]) for own in (dashed, solid)
    )
    assert np.isnan(solid_values).sum() == 3
    assert np.isfinite(dashed_values[np.isnan(solid_values)]).all()


@pytest.mark.parametrize(("first", "panels"), [("2014-07-01", 1), ("2013-12-30", 3)])
def test_a_calendar_has_each_day_in_the_row_of_its_weekday(first, panels):
    days = pd.date_range(first, "2015-01-31")
    figure, shown = calendar_figure(days.to_numpy(), ["red"] * len(days), list(days))
    assert (len(figure.axes), shown) == (panels, len(days))
    for axes in figure.axes:
        (squares,) = axes.collections
        own = pd.DatetimeIndex(NAMES[squares])
        columns, rows = np.array([path.vertices[:4].mean(axis=0) for path in squares.get_paths()]).round().T
        np.testing.assert_array_equal(rows, own.day_of_week)
        np.testing.assert_array_equal(np.diff(columns), own.day_of_week[1:] == 0)
        assert 0 <= columns.min() <= columns.max() < axes.get_xlim()[1]
