"""Stated rates where subjects, dates, gaps and zeros meet. `make promises` measures them more closely."""

import numpy as np
import pytest
from helpers import in_process, write_curves
from scipy.signal import lfilter

import fdepth_dask as fd
from fdepth_dask.estimators import DepthClassifier, DepthOutlierDetector, MultiviewRegressor

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")

SHAPE = np.sin(np.linspace(0, np.pi, 16))


def walks(random, count):
    return random.normal(size=(count, 16)).cumsum(axis=1) / 4


def days(count, first=0):
    return (np.datetime64("2022-01-01") + first + np.arange(count)).astype(str)


def held(band, values):
    return ((band[0] <= values) & (values <= band[1])).all(axis=-1).mean()


def children(random, count):
    subjects = np.arange(5 * count) // 5
    age = random.uniform(5, 18, count)[subjects]
    values = age[:, None] * SHAPE + walks(random, count)[subjects] + 0.05 * walks(random, 5 * count)
    return fd.Curves(values, groups=subjects, covariates={"age": age})


def test_a_subjects_own_trials_are_not_its_comparable_curves(tmp_path):
    rates, shares = [], []
    for seed in range(6):
        random = np.random.default_rng(seed)
        reference, new = children(random, 100), children(random, 100)
        found = fd.outliers(new, "multiview", reference=reference, context="age", false_alarms=0.05)
        rates.append(found.flagged.mean())
        shares.append(held(fd.prediction_band(reference, 0.9, context="age", curves=new), new.values))
    assert 0.01 < np.mean(rates) < 0.09
    assert 0.85 < np.mean(shares) < 0.96
    DepthOutlierDetector(method="multiview", context="age", false_alarms=0.05).fit(reference).save(
        tmp_path / "m"
    )
    np.testing.assert_allclose(fd.load_model(tmp_path / "m").explain(new).score, found.score)


def test_too_few_subjects_in_a_context_get_a_note():
    with pytest.warns(fd.DepthWarning, match="other trials of their own subject"):
        fd.prediction_band(children(np.random.default_rng(0), 3), 0.9, context="age")


def rain(random, count):
    return np.maximum(lfilter([0.6], [1, -0.8], random.normal(size=(count, 40)))[:, -16:] - 0.6, 0)


def test_dry_days_are_not_stuck_but_a_dead_solar_panel_is():
    random = np.random.default_rng(0)
    dry = rain(random, 300)
    assert 0.1 < (dry.max(axis=1) == 0).mean() < 0.25
    assert "stuck" not in fd.outliers(dry, "multiview").reason
    solar = np.maximum(SHAPE - 0.8, 0) * random.uniform(1, 2, (100, 1))
    solar[7] = 0
    assert fd.outliers(solar, "multiview").reason[7] == "stuck"


def test_a_stated_rate_holds_where_the_reference_has_flat_curves_here_and_there():
    random = np.random.default_rng(0)
    reference, new = (walks(random, count) * (random.random((count, 1)) > 0.15) for count in (300, 600))
    with pytest.warns(fd.DepthWarning, match="flat curves count as normal"):
        found = fd.outliers(new, "multiview", reference=reference, false_alarms=0.05)
    assert found.flagged.mean() < 0.09


def test_a_band_allows_for_what_the_gaps_of_its_reference_hide():
    random = np.random.default_rng(0)
    reference, new = (random.standard_t(3, (count, 16)) for count in (600, 3000))
    starts = random.integers(0, 9, (500, 1))
    reference[:500][(starts <= np.arange(16)) & (np.arange(16) < starts + 8)] = np.nan
    assert 0.87 < held(fd.prediction_band(reference, 0.9, missing="reconstruct"), new) < 0.94


def test_a_load_that_follows_the_weather_in_summer_alone_keeps_the_rate_of_chance():
    random = np.random.default_rng(0)
    temperature = 12 + 10 * np.sin(2 * np.pi * np.arange(2190) / 365.25) + random.normal(0, 3, 2190)
    values = (5 + 0.6 * np.maximum(temperature - 18, 0))[:, None] * SHAPE + 0.3 * walks(random, 2190)
    assert (
        fd.outliers(fd.Curves(values, ids=days(2190)), "multiview", context="calendar").flagged.mean() < 0.03
    )


def test_bands_hold_the_days_after_a_drifting_reference():
    shares = []
    for seed in range(8):
        random = np.random.default_rng(seed)
        values = 0.03 * np.arange(240)[:, None] + random.normal(size=(240, 16))
        curves = fd.Curves(values, ids=days(240))
        shares.append(
            held(fd.prediction_band(curves[:200], 0.9, context="calendar", curves=curves[200:]), values[200:])
        )
    assert 0.85 < np.mean(shares) < 0.98


def test_skewed_curves_are_told_that_chance_flags_more():
    values = walks(np.random.default_rng(0), 200)
    assert [fd.outliers(own, "multiview").by_chance for own in (values, np.exp(values))] == [4, 8]


def coverage(model, curves, target):
    lower, upper = model.predict_interval(curves)
    return ((lower <= target) & (target <= upper)).mean()


@pytest.mark.slow
def test_intervals_hold_for_days_that_resemble_the_day_before():
    shares = []
    for seed in range(10):
        random = np.random.default_rng(seed)
        values = lfilter([1], [1, -0.9], walks(random, 180), axis=0)
        target = values.mean(axis=1) + lfilter([0.5], [1, -0.9], random.normal(size=180))
        model = MultiviewRegressor(views=["raw"]).fit(fd.Curves(values[:120], ids=days(120)), target[:120])
        shares.append(coverage(model, values[120:], target[120:]))
    assert np.mean(shares) > 0.83


def test_subjects_count_equally_in_an_interval():
    random = np.random.default_rng(0)
    subjects = np.repeat(np.arange(563), [80] * 3 + [1] * 560)
    values = walks(random, 563)[subjects] + 0.1 * walks(random, len(subjects))
    target = values.mean(axis=1) + (subjects > 2) * random.normal(0, 0.5, len(subjects))
    model = MultiviewRegressor(views=["raw"]).fit(values[:300], target[:300], groups=subjects[:300])
    assert 0.83 < coverage(model, values[300:], target[300:]) < 0.99


def test_the_width_follows_the_curve(tmp_path):
    random = np.random.default_rng(0)
    amount = np.where(random.random(1500) < 0.75, 0, random.gamma(4, 0.5, 1500))
    values = 3 * amount[:, None] * SHAPE + 0.3 * walks(random, 1500)
    target = amount * random.lognormal(0, 0.3, 1500)
    MultiviewRegressor(views=["raw"]).fit(values[:300], target[:300]).save(tmp_path / "m")
    model, new, is_other = fd.load_model(tmp_path / "m"), values[300:], amount[300:] > 0
    assert coverage(model, new[is_other], target[300:][is_other]) > 0.83
    widths = np.subtract(*model.predict_interval(new)[::-1])
    assert widths[~is_other].mean() < widths[is_other].mean() / 4


@pytest.mark.parametrize("offset", [0, 0.1])
@pytest.mark.slow
def test_the_conclusion_says_when_new_curves_differ_as_a_group(tmp_path, offset):
    random = np.random.default_rng(0)
    scores = random.normal(size=(100, 3))
    values = scores @ np.array([SHAPE, SHAPE**2, np.ones(16)]) + random.normal(0, 0.002, (100, 16))
    values[70:] += offset * np.cos(np.arange(16))
    train = tmp_path / "train.csv"
    header = ",".join(["y", *map(str, range(16))])
    np.savetxt(
        train, np.column_stack([scores[:70, 0], values[:70]]), delimiter=",", header=header, comments=""
    )
    write_curves(tmp_path / "new.csv", values[70:])
    result = in_process("regress", train, tmp_path / "new.csv", "--target", "y", "--out", tmp_path)
    assert result.exit_code == 0, result.stderr
    conclusion = fd.open_run(tmp_path / "train-regress").conclusion
    assert ("intervals do not apply" in conclusion, "90% of cases" in conclusion) == (offset > 0, offset == 0)
    predicted = in_process("predict", tmp_path / "train-regress", tmp_path / "new.csv")
    assert ("do not apply" in " ".join(predicted.stderr.split())) == (offset > 0)


@pytest.mark.parametrize("schedule", ["few visits", "ends early"])
def test_gaps_do_not_give_the_class_away(tmp_path, schedule):
    random = np.random.default_rng(0)
    labels = np.arange(500) % 2
    values = walks(random, 500) + random.normal(size=(500, 16))
    is_lost = random.random((500, 16)).argsort(axis=1) > 3 if schedule == "few visits" else np.arange(16) > 7
    values[(labels == 1)[:, None] & is_lost] = np.nan
    with pytest.warns(fd.DepthWarning, match="gaps alone would predict"):
        model = DepthClassifier("multiview", missing="reconstruct").fit(values[:100], labels[:100])
    model.save(tmp_path / "m")
    model = fd.load_model(tmp_path / "m")
    assert 0.42 < model.score(values[100:], labels[100:]) < 0.58
    # A batch of whole curves is thinned as they were beside the others.
    assert (model.predict(values[100::2]) == model.predict(values[100:])[::2]).all()
    values += 3 * labels[:, None]
    model = DepthClassifier("multiview", missing="reconstruct").fit(values[:100], labels[:100])
    assert model.score(values[100:], labels[100:]) > 0.9
