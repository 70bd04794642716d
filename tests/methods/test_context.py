"""Judging curves in their context, and the words for what is wrong."""

import numpy as np
import pandas as pd
import pytest
from days import daily_curves, dates
from helpers import SHARED_DATA, needs_shared_data

import fdepth_dask as fd
from fdepth_dask.curves.space import Space
from fdepth_dask.engine.blockwise import in_process
from fdepth_dask.engine.rows import ArrayRows
from fdepth_dask.errors import collect_notices
from fdepth_dask.methods.context import comparables
from fdepth_dask.methods.context.comparison import Comparison
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.numerics.ranking import group_quantiles

pytestmark = pytest.mark.filterwarnings("error", "ignore::fdepth_dask.DepthWarning")


def outliers(curves, **options):
    return fd.outliers(curves, "multiview", **options)


def with_holidays():
    """Wednesday 2024-02-14 and the Thursday after it look like Sundays."""
    days = daily_curves(140)
    days.values[[44, 45]] = daily_curves(14, seed=1).values[[6, 13]]
    return days


def test_a_holiday_is_odd_only_among_its_weekday():
    with pytest.warns(fd.DepthWarning, match="weekdays clearly differ.*`context` to calendar"):
        assert not outliers(with_holidays()).flagged[[44, 45]].any()
    with collect_notices() as notices:
        found = outliers(with_holidays(), context="calendar")
    assert not notices
    assert set(np.argsort(-found.score)[:2]) == {44, 45}
    assert found.flagged.sum() <= 5
    # Office hours have 10 in place of 4.
    assert found.detail[44].startswith("8 to 17: 6")
    assert "% below a usual Wednesday (" in found.detail[44]
    assert found.event[[44, 45]].tolist() == ["2024-02-14 to 2024-02-15"] * 2


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_a_frames_index_gives_the_dates(zone):
    days = with_holidays()
    frame = pd.DataFrame(days.values, pd.DatetimeIndex(days.ids, tz=zone))
    found, expected = (outliers(given, context="calendar") for given in (frame, days))
    assert found.to_frame().equals(expected.to_frame())


def test_the_usual_curve_is_the_median_of_the_eight_nearest_of_its_meter_and_weekday():
    values = np.random.default_rng(0).normal(size=(280, 5))
    ids = np.array([f"{meter} {day}" for meter in "ab" for day in dates(140)])
    described = CurveSet(ArrayRows(values), ids)
    engine = in_process(Space.on(np.arange(5.0), "uniform", 0, (1,)))
    comparison = Comparison.fit(engine, described.rows, described.circumstances(("calendar",)))
    usual, unit = np.hsplit(comparison.usual_and_unit().read(), 2)
    for row, weeks in {3: range(1, 9), 70: [-4, -3, -2, -1, 1, 2, 3, 4], 141: range(1, 9)}.items():
        np.testing.assert_allclose(usual[row], np.median(values[row + 7 * np.array(weeks)], axis=0))
    np.testing.assert_allclose(usual + unit * comparison.residuals().read(), values)


def test_each_meter_is_judged_among_its_own_days_in_any_order():
    small, large = with_holidays(), daily_curves(140, seed=2)
    ids = [f"{meter} {day}" for meter in ("shop", "mill") for day in small.ids]
    both = fd.Curves(np.vstack([small.values, 1000 * large.values]), ids=ids)
    found = outliers(both, context="calendar")
    assert set(found.ids[np.argsort(-found.score)[:2]]) == {"shop 2024-02-14", "shop 2024-02-15"}
    order = np.random.default_rng(0).permutation(280)
    np.testing.assert_allclose(outliers(both[order], context="calendar").score, found.score[order], atol=1e-6)


@pytest.mark.parametrize("kind", ["number", "category"])
def test_a_curve_that_does_not_suit_its_covariate_is_flagged(kind):
    random = np.random.default_rng(0)
    level = random.uniform(0, 10, 300) if kind == "number" else 5.0 * random.integers(3, size=300)
    values = level[:, None] + random.normal(scale=0.3, size=(300, 12))
    odd = level.argmin()
    values[odd] += 5
    table = pd.DataFrame({"heat": level if kind == "number" else [f"site {own}" for own in level]})
    assert not outliers(values).flagged[odd]
    found = outliers(values, context=table)
    assert found.score.argmax() == odd
    assert "a usual curve of its heat" in found.detail[odd]
    curves = fd.Curves(values, covariates=table)
    assert outliers(curves[[odd]], reference=curves[np.arange(300) != odd], context="heat").flagged[0]


def test_an_irrelevant_covariate_adds_no_false_alarms():
    random = np.random.default_rng(0)
    walks = random.normal(size=(600, 20)).cumsum(axis=1)
    without = outliers(walks).flagged.sum()
    for column in (random.normal(size=600), random.choice(["a", "b", "c"], 600)):
        assert outliers(walks, context={"noise": column}).flagged.sum() <= without + 2


@pytest.mark.parametrize(
    ("context", "words"),
    [
        ("calendar", "calendar needs dates.*`period`"),
        ("haet", "no covariate 'haet'.*heat"),
        ("wind", "1 curve.* no value of the covariate 'wind', such as '1'. Fill it in"),
        ("serial", "fewer than 3 others with their categories.*`context` to none"),
        ({"heat": [1, 2]}, "one value for each of the 30"),
        (["none", "heat"], "none beside other names"),
        (np.arange(30), "data frame or mapping"),
    ],
)
def test_a_context_that_cannot_serve_is_refused_with_its_cure(context, words):
    covariates = {"heat": range(30), "wind": [np.nan, *range(29)], "serial": [f"s{row}" for row in range(30)]}
    with pytest.raises(fd.InputError, match=words):
        outliers(fd.Curves(daily_curves(30).values, covariates=covariates), context=context)


def test_a_few_curves_without_comparable_ones_get_a_note():
    with pytest.warns(fd.DepthWarning, match="2 of 60 curve.* fewer than 3 others.*'new'"):
        outliers(daily_curves(60).values, context={"site": ["old"] * 58 + ["new"] * 2})


def test_weekends_and_holidays_together_are_no_long_fault():
    days = daily_curves(210)
    days.values[7:175:29] = daily_curves(42, seed=1).values[6::7]
    with collect_notices() as notices:
        assert outliers(days, context="calendar").flagged[7:150:29][:5].all()
    assert not notices


@pytest.mark.slow
@pytest.mark.parametrize("method", ["multiview", "tvdmss"])
def test_a_job_in_small_blocks_finds_what_python_finds(method, run):
    days = with_holidays()
    days.values[90:93] = 0
    rule = {"method": method, "context": "calendar"}
    table = run({"kind": "depth", "data": days, "outliers": rule, "block_size": 50}).depths.set_index("id")
    expected = fd.outliers(days, **rule).to_frame()
    np.testing.assert_allclose(table["outlier_score"], expected["outlier_score"], atol=1e-6)
    for column in ("outlier", "outlier_reason", "outlier_detail", "outlier_event"):
        assert table[column].tolist() == expected[column].tolist()


@needs_shared_data
def test_a_clock_change_is_named():
    found = outliers(fd.read(SHARED_DATA / "nyc_taxi.csv", period="day"), context="calendar").to_frame()
    assert found.index[found["outlier_reason"] == "clock change"].tolist() == ["2014-11-02"]
    assert found.loc["2014-11-02", "outlier_detail"].startswith("01:00 to 01:30: ")
    assert found.loc["2015-01-27", "outlier_event"] == "2015-01-26 to 2015-01-27"


def test_a_small_sample_gets_the_comparables_that_the_tree_would_give(monkeypatch):
    random = np.random.default_rng(0)
    for count in (3, 30, 300):
        # Whole numbers make many ties, and the last column holds the cells.
        days = np.sort(random.choice(400, count, replace=False))
        points = np.column_stack([days, days % 7 * 1e6])
        directly = comparables._nearest_points(points, points, 9)
        with monkeypatch.context() as patch:
            patch.setattr(comparables, "_COMPARED_DIRECTLY", 0)
            np.testing.assert_array_equal(comparables._nearest_points(points, points, 9), directly)
        for day, near in zip(days, directly, strict=True):
            alike = sorted((other for other in days if other % 7 == day % 7), key=lambda own: abs(own - day))
            assert days[near[near < count]].tolist() == alike[:9]


@pytest.mark.parametrize("share", [0, 0.25, 0.5, 0.9])
def test_one_group_has_the_quantile_that_it_has_among_several(share):
    values = np.random.default_rng(0).normal(size=41)
    groups = np.zeros(41, dtype=np.int64)
    expected = sorted(values)[int(share * 40)]
    assert (
        group_quantiles(values, groups, 1, share) == group_quantiles(values, groups, 2, share)[0] == expected
    )
