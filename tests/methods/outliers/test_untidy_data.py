"""Outliers of untidy data: outages, clumps, rain, drift, subjects, gaps and long curves."""

import tracemalloc

import numpy as np
import pytest
from days import daily_curves, dates
from helpers import awkward_curves

import fdepth_dask as fd
from fdepth_dask.errors import collect_notices
from fdepth_dask.estimators import DepthOutlierDetector

pytestmark = pytest.mark.filterwarnings("error", "ignore::fdepth_dask.DepthWarning")

HOURS = np.arange(24)


def outliers(curves, **options):
    """What multiview finds, and all that it notes."""
    with collect_notices() as notices:
        found = fd.outliers(curves, "multiview", **options)
    return found, " ".join(notice.text for notice in notices.values())


def solar():
    random = np.random.default_rng(0)
    strength = (1 - 0.4 * np.cos(2 * np.pi * np.arange(365) / 365)) * random.uniform(0.4, 1, 365)
    sun = np.maximum(0, np.sin((HOURS - 6) / 12 * np.pi))
    return fd.Curves(np.outer(strength, sun) * random.uniform(0.85, 1, (365, 24)), ids=dates(365))


def rain(count, seed):
    random = np.random.default_rng(seed)
    wet = (random.random((count, 1)) < 0.12) & (random.random((count, 24)) < 0.3)
    return wet * random.exponential(size=(count, 24))


@pytest.mark.parametrize("context", ["none", "calendar"])
@pytest.mark.parametrize(("length", "level", "noise"), [(40, 0, 0), (40, 0.3, 0), (120, 0, 0.002)])
def test_a_long_outage_is_flagged(context, length, level, noise):
    days, dead = solar(), slice(150, 150 + length)
    days.values[dead] = np.random.default_rng(1).normal(level, noise, (length, 24))
    found, _ = outliers(days, context=context)
    assert found.flagged[dead].all()
    assert set(found.reason[dead]) == {"stuck"}
    assert found.detail[150].startswith(f"flat at {level:.2f} throughout")
    assert len(set(found.event[dead])) == 1
    assert found.flagged.sum() <= length + 12


def test_an_outage_in_the_reference_hides_no_later_one():
    days = solar()
    days.values[100:140] = days.values[364] = 0
    found, notes = outliers(days[360:], reference=days[:360], false_alarms=0.01)
    assert found.flagged.tolist() == [False] * 4 + [True]
    assert "40 curve(s) of the reference are flat" in notes


@pytest.mark.parametrize(
    ("length", "fault", "words"),
    [
        (200, lambda days: 0, "200 of the 365 curves are flat: '2024-05-30'"),
        (40, lambda days: days[0], "40 of the 365 curves are exact copies"),
        (120, lambda days: 8 * days, "120 of the 365 curves form a group far from the rest: '2024-05-30'"),
        (60, lambda days: days * (HOURS < 11), "60 of the 365 curves form a group far from the rest"),
    ],
)
def test_a_clump_that_passes_for_normal_is_named(length, fault, words):
    days, faulty = solar(), slice(150, 150 + length)
    days.values[faulty] = fault(days.values[faulty])
    assert words in outliers(days)[1]


def test_a_meter_that_reads_a_tenth_for_weeks_is_named_under_the_calendar():
    days = solar()
    assert not outliers(days, context="calendar")[1]
    days.values[150:210] /= 10
    assert "60 of the 365 curves form a group" in outliers(days, context="calendar")[1]


@pytest.mark.parametrize("points", [1, 3, 40])
def test_clean_curves_get_no_note(points):
    curves = awkward_curves("walks", 300, points, 0)
    assert not outliers(curves)[1]
    assert not outliers(curves[:50], reference=curves[50:], false_alarms=0.02)[1]


@pytest.mark.parametrize("context", ["none", "calendar"])
def test_closed_weekends_are_no_outliers(context):
    days, weekend = daily_curves(140), np.arange(140) % 7 >= 5
    days.values[weekend] = 0
    found, notes = outliers(days, context=context)
    assert not found.flagged[weekend].any()
    assert bool(notes) == (context == "none")


def test_a_heater_that_is_off_on_hot_days_is_not_stuck():
    random = np.random.default_rng(0)
    heat = random.uniform(0, 22, 300)
    use = np.maximum(18 - heat, 0)[:, None] * random.uniform(0.8, 1.2, (300, 12))
    assert outliers(use, context={"heat": heat})[0].flagged[heat > 19].sum() == 0


def test_a_fifth_of_gross_outliers_is_found():
    curves = awkward_curves("walks", 200, 30, 0)
    curves[:40] *= 20
    found, _ = outliers(curves)
    assert found.flagged[:40].all()
    assert found.flagged[40:].sum() <= 5


def test_a_flood_outranks_drizzle():
    days = rain(400, 0)
    days[5] = np.random.default_rng(1).exponential(30, 24)
    for options in ({}, {"reference": rain(400, 2), "false_alarms": 0.02}):
        found, _ = outliers(days, **options)
        assert found.flagged[5]
        assert found.score[5] > 3 * np.delete(found.score, 5).max()
        assert found.flagged.sum() <= 16


def test_a_rain_channel_hides_no_fault_in_another():
    values = np.stack([rain(300, 0), np.random.default_rng(1).normal(size=(300, 24))], axis=2)
    values[7, 10, 1] += 50
    found, _ = outliers(fd.Curves(values, channels=["rain", "flow"]))
    assert found.score.argmax() == 7
    assert found.detail[7].startswith("flow, at 10: ")


def test_a_drifting_reference_and_its_gross_curves_are_named():
    curves = awkward_curves("walks", 300, 12, 0)
    drifting = curves + 0.1 * np.arange(300)[:, None]
    _, notes = outliers(drifting[200:], reference=drifting[:200], false_alarms=0.02)
    assert "The reference changes from its first curves to its last" in notes
    assert "as a whole they are unlike the reference" in notes
    curves[17] *= 100
    assert "are gross outliers among the rest: '18'" in outliers(curves[200:], reference=curves[:200])[1]


def test_the_rate_holds_for_new_subjects():
    random = np.random.default_rng(0)

    def trials(subjects, each):
        own = np.repeat(random.normal(size=(subjects, 20)).cumsum(axis=1), each, axis=0)
        return own + 0.1 * random.normal(size=own.shape)

    known, new, groups = trials(25, 20), trials(300, 1), np.repeat(np.arange(25), 20)
    detector = DepthOutlierDetector(false_alarms=0.1)
    assert detector.fit(known).explain(new).flagged.mean() > 0.5
    by_subject = detector.fit(known, groups=groups).explain(new)
    assert by_subject.flagged.mean() < 0.15
    assert detector.predict(new[:1] + 50) == -1
    found, _ = outliers(new, reference=fd.Curves(known, groups=groups), false_alarms=0.1)
    assert found.p_value.tolist() == by_subject.p_value.tolist()


def test_filled_curves_are_neither_odd_nor_central():
    random = np.random.default_rng(0)
    whole = awkward_curves("walks", 300, 24, 0) + random.normal(scale=0.5, size=(300, 24))
    whole[0, 2:12] += 40
    first = random.integers(17, size=(300, 1))
    first[0] = 8
    hidden = (first <= HOURS) & (first + 8 > HOURS) & (np.arange(300)[:, None] < 150)
    found, _ = outliers(np.where(hidden, np.nan, whole), missing="reconstruct")
    change = found.score - outliers(whole)[0].score
    assert abs(change[1:150].mean() - change[150:].mean()) < 0.25
    assert found.detail[0].startswith("2 to 7: ")
    assert found.to_frame()["observed"].iloc[0] == pytest.approx(2 / 3)


def test_a_day_of_which_only_the_night_was_measured_is_not_stuck():
    days = solar()[:120]
    days.values[10, 5:20] = np.nan
    days.values[20] = np.where(HOURS == 12, np.nan, 0)
    detector = DepthOutlierDetector(missing="reconstruct").fit(days[30:])
    assert (detector.explain(days[[10, 20]]).reason == "stuck").tolist() == [False, True]


@pytest.mark.slow
def test_long_curves_need_little_memory():
    curves = np.random.default_rng(0).normal(size=(20, 50_000))
    curves[3, 500:520] += 30
    tracemalloc.start()
    found, _ = outliers(curves)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.detail[3].startswith("500 to 519: ")
    assert peak < 2**29


def test_a_jump_within_the_usual_range_is_named_as_a_jump():
    random = np.random.default_rng(0)
    curves = random.normal(0, 5, (200, 1)) + random.normal(0, 0.05, (200, 50)) - 0.1 * np.arange(50)
    curves[7] = -0.1 * np.arange(50) + 3.1 * (np.arange(50) > 20)
    found = fd.outliers(curves, "multiview", grid=np.arange(50))
    assert found.detail[7].startswith("20 to 21: a rise of 3.0, against a fall of 0.1 in the usual curve")
