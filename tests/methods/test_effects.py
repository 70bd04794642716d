"""The linear model behind `envelope`, against plain least squares."""

import numpy as np
import pandas as pd
import pytest
from helpers import in_process
from scipy import stats

import fdepth_dask as fd
from fdepth_dask.methods.group_tests.linear import flipping

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")

RANDOM = np.random.default_rng(0)
AGE = RANDOM.normal(50, 10, 45)
SEX = RANDOM.choice(["f", "m"], 45)
SITE = np.array(list("abc" * 15))
Y = 1000 + RANDOM.normal(size=(45, 7)).cumsum(axis=1) + 0.1 * AGE[:, None]


def least_squares(y, tested, *others):
    """The coefficients, t and F of the tested columns, at each point from the curves that have it."""
    found = []
    for column in y.T:
        seen = ~np.isnan(column)
        nuisance = np.column_stack([np.ones(len(y)), *others])[seen]
        design = np.column_stack([nuisance, np.column_stack(tested)[seen]])
        coefficients, (squares,), *_ = np.linalg.lstsq(design, column[seen])
        variance = squares / (len(design) - design.shape[1])
        t = coefficients / np.sqrt(variance * np.diag(np.linalg.inv(design.T @ design)))
        f = (np.linalg.lstsq(nuisance, column[seen])[1][0] - squares) / len(tested) / variance
        found.append([coefficients[-1], t[-1], f])
    return np.array(found).T


@pytest.mark.parametrize("has_gaps", [False, True])
@pytest.mark.parametrize(
    ("asked", "part", "sign", "columns"),
    [
        ({"effect": "age", "covariates": "sex"}, "age", 1, ([AGE], SEX == "m")),
        ({"labels": SITE, "covariates": ["age"]}, "a − c", -1, ([SITE == "b", SITE == "c"], AGE)),
        ({"effect": "age:sex"}, "(m − f) × (age)", 1, ([AGE * (SEX == "m")], AGE, SEX == "m")),
    ],
)
def test_coefficients_t_and_f_are_those_of_least_squares(asked, part, sign, columns, has_gaps):
    y = np.where(has_gaps & (np.random.default_rng(1).random(Y.shape) < 0.15), np.nan, Y)
    curves = fd.Curves(y, covariates={"age": AGE, "sex": SEX}, observed=~np.isnan(y))
    coefficients, t, f = least_squares(y, *columns)
    for statistic, expected in ((None, sign * coefficients), ("t", sign * t), ("f", f)):
        test = fd.group_test(curves, **asked, statistic=statistic, permutations=99)
        observed = test.observed[0 if statistic == "f" else test.parts.index(part)]
        np.testing.assert_allclose(observed, expected, rtol=1e-9, atol=1e-11)
    table = test.to_frame("effect").query("part == @part")
    np.testing.assert_allclose(table[["estimate", "t", "f"]].T, [sign * coefficients, sign * t, f], rtol=1e-9)


def test_one_sample_has_students_t_and_the_exact_p_value_of_its_signs():
    y = np.random.default_rng(0).normal(0.6, size=(10, 1))
    test = fd.group_test(y + 5, against=5, statistic="t")
    exact = stats.permutation_test([y[:, 0]], np.mean, permutation_type="samples").pvalue
    assert (test.observed[0, 0], test.p_value) == pytest.approx(
        (stats.ttest_1samp(y[:, 0], 0).statistic, exact)
    )
    assert fd.group_test(y + np.arange(3), against=np.arange(3)).p_value == pytest.approx(exact)


def before_and_after(random, effect):
    trials = random.integers(1, 4, (24, 2))
    trials[::5, 1] = 0
    subjects, visit = np.divmod(np.repeat(np.arange(48), trials.ravel()), 2)
    arm = subjects >= 9
    y = (
        5 * random.normal(size=(24, 1))[subjects]
        + random.normal(size=(len(arm), 6))
        + (3 * arm + visit)[:, None]
    )
    y[:, 2:4] += effect * (arm * visit)[:, None]
    table = {"who": subjects, "arm": np.where(arm, "treated", "control")}
    return pd.DataFrame(y).assign(**table, visit=np.array(["pre", "post"])[visit])


def test_arm_and_visit_interact_through_each_subjects_own_change(tmp_path):
    table = before_and_after(np.random.default_rng(0), effect=4)
    table.to_csv(tmp_path / "trial.csv", index_label="id")
    result = in_process(
        "differ", tmp_path / "trial.csv", "--effect", "arm:visit", "--group", "who", "--out", tmp_path
    )
    assert result.exit_code == 0, result.stderr
    run = fd.open_run(tmp_path / "trial-differ")
    means = table.groupby(["visit", "arm", "who"]).mean()
    changes = (means.loc["post"] - means.loc["pre"]).dropna()
    treated, control = changes.loc["treated"], changes.loc["control"]
    np.testing.assert_allclose(run.table("effect")["estimate"], treated.mean() - control.mean())
    np.testing.assert_allclose(run.table("effect")["t"], stats.ttest_ind(treated, control).statistic)
    assert "the difference post − pre is" in run.conclusion
    assert "higher in treated than in control, from 2 to 3" in run.conclusion
    curves = fd.Curves(table[[*range(6)]].to_numpy(), covariates=table[["arm", "visit"]])
    assert fd.group_test(curves, effect="arm:visit", groups=table["who"]).conclusion in run.conclusion


def test_a_confounder_is_adjusted_for_only_where_it_is_named(tmp_path):
    random = np.random.default_rng(0)
    pain = np.arange(80) % 2
    is_man = random.random(80) < np.where(pain, 0.85, 0.15)
    table = pd.DataFrame(random.normal(size=(80, 5)) + 3 * is_man[:, None])
    table.assign(pain=pain, sex=np.where(is_man, "m", "f")).to_csv(tmp_path / "x.csv", index_label="id")
    carried = fd.read(tmp_path / "x.csv", label="pain", covariates=["sex"])
    assert fd.group_test(carried).p_value < 0.001
    assert (
        in_process(
            "differ", tmp_path / "x.csv", "--label", "pain", "--covariates", "sex", "--out", tmp_path
        ).exit_code
        == 0
    )
    conclusion = fd.open_run(tmp_path / "x-differ").conclusion
    assert conclusion.startswith("Adjusted for sex, no difference found")
    assert "not spread and kernel" in conclusion


def test_the_band_holds_a_strong_effect_whole_and_is_not_wide():
    held, widths = [], []
    for seed in range(100):
        random = np.random.default_rng(seed)
        speed = random.normal(size=30)
        y = 10 * speed[:, None] + random.normal(size=(30, 8)) * (0.5 + np.abs(speed))[:, None]
        table = fd.group_test(y, effect=speed, permutations=199).to_frame("effect")
        held.append(((table["lower"] < 10) & (table["upper"] > 10)).all())
        widths.append((table["upper"] - table["lower"]).mean())
    assert np.mean(held) >= 0.88
    assert np.mean(widths) < 4


def test_no_estimate_depends_on_how_the_work_is_cut(monkeypatch):
    y = np.stack([Y, -Y], axis=2)
    y[:4, :3] = np.nan
    asked = {"effect": AGE, "groups": np.arange(45) // 3, "channel_axis": 2, "permutations": 2**15}
    whole = fd.group_test(y, **asked)
    monkeypatch.setattr(flipping, "_CHUNK_CURVES", 7)
    monkeypatch.setattr(flipping, "_SLAB_NUMBERS", 2**17)
    cut = fd.group_test(y, **asked)
    assert (cut.p_value, cut.observed.shape) == (pytest.approx(whole.p_value, abs=1e-4), (1, 7, 2))
    np.testing.assert_allclose([cut.observed, cut.upper], [whole.observed, whole.upper], rtol=1e-3)


@pytest.mark.parametrize("method", ["envelope", "all"])
@pytest.mark.parametrize("kept", [3, 8])
def test_a_group_that_ends_early_does_not_differ_by_that(method, kept):
    rejected = []
    for seed in range(25):
        random = np.random.default_rng(seed)
        counts = random.poisson(np.linspace(20, 2, 12) * random.lognormal(0, 0.3, (60, 1))).astype(float)
        counts[30:, kept:] = np.nan
        test = fd.group_test(counts, np.arange(60) // 30, method, permutations=99, missing="reconstruct")
        rejected.append(test.p_value <= 0.05)
    assert sum(rejected) <= 4
    assert np.isnan(test.to_frame("effect")["estimate"][kept:]).all()
    assert ("Only the means" in test.conclusion) == (method == "all")


def test_few_visits_give_the_size_of_a_difference():
    growth = fd.load_dataset("growth")
    is_seen = np.random.default_rng(0).random(growth.values.shape).argsort(axis=1) < 4
    test = fd.group_test(np.where(is_seen, growth.values, np.nan), growth.labels, grid=growth.grid)
    truth = growth.values[growth.labels == "boy"].mean(axis=0) - growth.values[growth.labels == "girl"].mean(
        axis=0
    )
    assert test.p_value < 0.01
    assert np.nanmax(np.abs(test.observed[0] - truth)) < 5


def test_rounding_is_no_difference():
    y = np.random.default_rng(0).normal(size=(24, 6))
    labels = np.arange(24) // 9 > 0
    level, rounded = y.copy(), y.copy()
    level[:, 0], rounded[:, 0] = 0.3, np.where(labels, 0.1 + 0.2, 0.3)
    for asked in ({"method": "all"}, {"variances": "equal"}, {"covariates": AGE[:24]}):
        assert (
            fd.group_test(rounded, labels, **asked).p_value
            == fd.group_test(level, labels, **asked).p_value
            > 0.05
        )


def test_three_groups_of_one_size_are_studentised_if_their_variances_clearly_differ():
    y, labels = np.random.default_rng(0).normal(size=(60, 6)), np.arange(60) // 20
    for deviation, expected in ((1, "equal"), (3, "unequal")):
        own = y * np.where(labels, 1, deviation)[:, None]
        assert fd.group_test(own, labels).p_value == fd.group_test(own, labels, variances=expected).p_value


def test_the_p_value_of_consecutive_days_is_said_to_be_too_small():
    days = (np.datetime64("2024-01-01") + np.arange(60)).astype(str)
    for labels, is_said in ((np.arange(60) // 30, True), (np.arange(60) % 2, False)):
        curves = fd.Curves(np.random.default_rng(0).normal(size=(60, 4)) + 2 * labels[:, None], ids=days)
        assert ("too small" in fd.group_test(curves, labels).conclusion) == is_said


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"labels": SEX, "covariates": {"twin": SEX}}, "cannot be told from the other terms: twin"),
        ({"effect": "agee"}, "Did you mean 'age'"),
        ({"effect": np.ones(45)}, "for every curve"),
        ({"effect": np.where(AGE > 60, np.nan, AGE)}, "have no value of the covariate"),
        ({"effect": "age", "against": 0}, "not both"),
        ({"effect": "age:"}, "lacks a name"),
        ({"effect": "age", "method": "kernel"}, "only envelope takes"),
        ({"against": [1, 2]}, "one curve of the shape"),
        ({"against": np.nan}, "against must"),
        ({"covariates": "age"}, "no labels"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(asked, message):
    with pytest.raises(fd.InputError, match=message):
        fd.group_test(fd.Curves(Y, covariates={"age": AGE}), **asked)


def test_a_job_tests_against_the_curve_of_a_file(tmp_path):
    pd.DataFrame(Y).to_csv(tmp_path / "x.csv", index_label="id")
    for shift, words in ((0, "No difference"), (9, "lower than the given curve")):
        pd.DataFrame([Y.mean(axis=0) + shift]).to_csv(tmp_path / "norm.csv", index_label="id")
        result = in_process(
            "differ", tmp_path / "x.csv", "--against", tmp_path / "norm.csv", "--out", tmp_path
        )
        assert words in fd.open_run(tmp_path / "x-differ").conclusion, result.stderr


def test_the_p_value_of_one_skewed_sample_is_said_to_be_too_small():
    y = np.random.default_rng(0).normal(2, size=(30, 8))
    assert ["skewed" in fd.group_test(own, against=0).conclusion for own in (y, np.exp(y))] == [False, True]
