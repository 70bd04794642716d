"""`fd.group_test`, against R's GET, SciPy and brute force."""

import pickle
from collections import Counter
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from helpers import REPOSITORY, expected_table
from scipy import stats

import fdepth_dask as fd
from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.space import Space
from fdepth_dask.curves.views import View, ViewMap
from fdepth_dask.methods.group_tests import design, permutations, sums
from fdepth_dask.methods.kernel.multiview import MultiviewKernel

MORE = REPOSITORY / "tests" / "expected" / "more"
GET_TESTS = pd.read_csv(MORE / "smooth60.envelope-tests.csv")
STATISTICS = {"means": "means", "contrasts": "differences", "F": "f"}


def noise(count, points=10, seed=0):
    return np.random.default_rng(seed).normal(size=(count, points))


def labelled(*sizes):
    return np.repeat(list("abcdefgh")[: len(sizes)], sizes)


@pytest.mark.filterwarnings("ignore:Some groups vary")
@pytest.mark.parametrize("case", list(GET_TESTS.itertuples()), ids=lambda case: "-".join(case[1:5]))
def test_envelopes_are_those_of_get(case):
    curves = expected_table("smooth60.curves" if case.curves == "plain" else "smooth60.bump.curves")
    labels = expected_table("smooth60.groups")[case.groups]
    rows = np.loadtxt(MORE / "smooth60.permutations.csv", delimiter=",", dtype=int)
    test = fd.group_test(
        curves, labels, statistic=STATISTICS[case.statistic], order=case.type, permutations=rows
    )
    assert (test.p_value, test.statistic) == pytest.approx((case.p, case.measure), abs=1e-9)

    envelopes = pd.read_csv(MORE / "smooth60.envelopes.csv").set_index(
        ["curves", "groups", "statistic", "type"]
    )
    expected = envelopes[envelopes.index == case[1:5]]
    for name in ("observed", "upper") if case.statistic == "F" else ("observed", "lower", "upper"):
        np.testing.assert_allclose(getattr(test, name).ravel(), expected[name], atol=1e-9, rtol=0)
    assert bool(test.regions) == (case.p <= 0.05)


@pytest.mark.parametrize("name", ["smooth60", "ties25"])
def test_rank_statistics_are_those_of_r(name):
    curves, labels = expected_table(f"{name}.curves"), expected_table(f"{name}.groups")
    for depth, case in expected_table(f"{name}.rank-tests").iterrows():
        test = fd.group_test(curves, labels[case.groups], "spread", depth=depth, quadrature="uniform")
        assert (test.statistic, test.p_value) == pytest.approx((case.fkwc, case.fkwc_p), abs=1e-9)


def test_the_kernel_test_is_the_exact_test_of_the_discrepancy():
    curves = noise(9) * np.repeat([1, 2], [4, 5])[:, None]
    space = Space.on(np.arange(10.0), "uniform")
    view_maps = [ViewMap(View.of("raw"), space.grid, "uniform")]
    kernel = MultiviewKernel.fit(curves, view_maps, space, learn_metrics=True)[1]
    weights = [np.where(np.isin(range(9), first), 1 / 4, -1 / 5) for first in combinations(range(9), 4)]
    discrepancies = np.array([own @ kernel @ own for own in weights])
    test = fd.group_test(curves, labelled(4, 5), "kernel", views=["raw"], quadrature="uniform")
    assert test.statistic == pytest.approx(discrepancies[0] * 4 * 5 / 9, rel=1e-3)
    assert test.p_value == pytest.approx((discrepancies >= discrepancies[0]).mean())


@pytest.mark.parametrize("pairing", ["independent", "samples"])
def test_one_point_gives_the_exact_permutation_test_of_scipy(pairing):
    first, second = noise(2, 6, seed=3) + np.array([[0], [1]])
    expected = stats.permutation_test(
        (first, second), lambda a, b: a.mean() - b.mean(), permutation_type=pairing
    )
    subjects = np.tile(range(6), 2) if pairing == "samples" else None
    test = fd.group_test(np.append(first, second)[:, None], labelled(6, 6), groups=subjects)
    assert test.p_value == pytest.approx(expected.pvalue)
    assert test.permutations + 1 == len(expected.null_distribution)
    assert test.least_p_value == pytest.approx(2 / len(expected.null_distribution))


def test_a_subjects_trials_count_as_their_mean():
    subjects = np.repeat(range(10), [1, 5, 2, 3, 9, 1, 1, 4, 2, 6])
    trials = noise(10)[subjects] + noise(len(subjects), seed=1) / 3
    means = np.array([trials[subjects == subject].mean(axis=0) for subject in range(10)])
    by_trial = fd.group_test(trials, labelled(5, 5)[subjects], groups=subjects)
    by_mean = fd.group_test(means, labelled(5, 5))
    assert by_trial.p_value == by_mean.p_value
    np.testing.assert_allclose(by_trial.upper, by_mean.upper)


def test_random_arrangements_are_uniform_across_blocks(monkeypatch):
    for module in (design, permutations):
        monkeypatch.setattr(module, "BLOCK_SUBJECTS", 2)
    # Five subjects with one label each, and one with two.
    mixed = design.Design.of("abc", np.array([0, 0, 1, 1, 2, 0, 2]), np.array([0, 1, 2, 3, 4, 5, 5]))
    drawn = permutations.RandomArrangements(6000, seed=0)
    labels = np.hstack([np.vstack(list(drawn.of_block(block))) for block in mixed.blocks])
    counts = Counter(map(tuple, labels[1:].tolist()))
    allowed = [own for own in product(range(3), repeat=7) if sorted(own[:5]) == [0, 0, 1, 1, 2]]
    assert set(counts) == {own for own in allowed if sorted(own[5:]) == [0, 2]}
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


@pytest.mark.parametrize("order", ["area", "erl"])
def test_the_cutting_of_the_work_changes_nothing(order, monkeypatch):
    curves, labels = noise(24).round(), labelled(6, 8, 10)
    rows = np.random.default_rng(0).permuted(np.tile(np.arange(24), (99, 1)), axis=1)
    whole = fd.group_test(curves, labels, "all", order=order, permutations=rows, views=["raw"])
    monkeypatch.setattr(design, "BLOCK_SUBJECTS", 2)
    monkeypatch.setattr(sums, "_SLAB_NUMBERS", 5000)
    monkeypatch.setattr(sums, "_PIECE_NUMBERS", 2500)
    cut = fd.group_test(curves, labels, "all", order=order, permutations=rows, views=["raw"])
    for table in ("tests", "envelope"):
        pd.testing.assert_frame_equal(cut.to_frame(table), whole.to_frame(table))


@pytest.mark.parametrize("statistic", ["differences", "means", "f"])
@pytest.mark.parametrize("variances", ["equal", "unequal"])
def test_ties_survive_other_units(statistic, variances):
    counts = np.random.default_rng(0).poisson(0.7, size=(20, 8))
    p_values = {
        fd.group_test(
            own, labelled(8, 12), statistic=statistic, variances=variances, permutations=199
        ).p_value
        for own in (counts, counts * 0.1, counts * 1e60, counts * 1e-60, counts + 1e6)
    }
    assert len(p_values) == 1


@pytest.mark.filterwarnings("ignore:Some groups vary")
def test_unequal_variances_keep_the_level_only_when_allowed_for():
    def rejections(**options):
        samples = (noise(60, 4, seed) * np.repeat([3, 1], [10, 50])[:, None] for seed in range(60))
        return sum(
            fd.group_test(own, labelled(10, 50), permutations=99, **options).p_value <= 0.05
            for own in samples
        )

    assert rejections() <= 7
    assert rejections(variances="equal") >= 20


def test_three_groups_are_warned_of_unequal_variances():
    curves = noise(30) * np.repeat([1, 1, 4], 10)[:, None] + np.repeat([0, 0, 9], 10)[:, None]
    with pytest.warns(fd.DepthWarning, match="set `variances` to unequal"):
        fd.group_test(curves, labelled(10, 10, 10), permutations=99, variances="equal")


def test_three_tests_share_one_error_rate():
    """Each of the 70 ways to halve eight curves is as likely as any other, so this is the exact level."""
    curves = noise(8, 6)
    halves = [np.isin(range(8), first) for first in combinations(range(8), 4) if 0 in first]
    tests = [fd.group_test(curves, half, "all", alpha=0.2, views=["raw"]) for half in halves]
    assert 0.1 < np.mean([test.p_value <= 0.2 for test in tests]) <= 0.2
    assert np.mean([test.to_frame().p_value.min() <= 0.2 for test in tests]) > 0.2
    assert all(test.p_value <= 0.2 for test in tests if test.regions)


def test_the_conclusion_says_where_and_by_how_much():
    values = np.tile(noise(15, 52).reshape(15, 26, 2), (2, 1, 1))
    values[15:, 18:23, 1] -= [5, 7, 8, 7, 5]
    axes = Axes("cycle (%)", "angle (°)")
    gait = fd.Curves(
        values, np.arange(0, 101, 4), labels=labelled(15, 15), channels=["hip", "knee"], axes=axes
    )
    test = fd.group_test(gait, permutations=499)
    assert test.conclusion == (
        "The groups differ (p = 0.002): the knee is 5° to 8° lower in b than in a, from 72% to 88%."
    )
    assert test.regions == [(72, 88)]
    assert test.observed.shape == (1, 26, 2)
    assert test.to_frame("regions").iloc[0].tolist() == pytest.approx(["knee", 72, 88, "b", "a", -5, -8])
    assert repr(pickle.loads(pickle.dumps(test))) == repr(test)
    assert len(repr(test).splitlines()) < 10


def test_a_descending_grid_keeps_its_order():
    curves = noise(30)
    curves[15:, 0] += 4
    test = fd.group_test(curves, labelled(15, 15), grid=np.arange(10, 0, -1), permutations=199)
    assert test.regions == [(10, 10)]
    np.testing.assert_allclose(test.observed[0], curves[:15].mean(axis=0) - curves[15:].mean(axis=0))


def test_each_test_sees_its_own_kind_of_difference():
    smooth = noise(80, 4) @ np.cos(np.arange(4)[:, None] * np.linspace(0, 3, 30))
    is_b = np.repeat([0, 1], 40)[:, None]
    wider = fd.group_test(smooth * (1 + 2 * is_b), labelled(40, 40), "all", permutations=199)
    assert "the curves of b lie further out than those of a" in wider.conclusion
    rougher = smooth + noise(80, 30, seed=1) * (0.02 + 0.04 * is_b)
    test = fd.group_test(rougher, labelled(40, 40), "all", permutations=199)
    assert test.to_frame().significant.tolist() == [False, False, True]


def test_no_difference_comes_with_what_could_be_missed():
    curves = np.tile(noise(30), (2, 1))
    test = fd.group_test(curves, labelled(30, 30), permutations=999)
    missed = float(
        test.conclusion.removeprefix("No difference found (p = 1). The means could still differ by up to ")[
            :-1
        ]
    )
    assert missed == pytest.approx((test.upper - test.lower).max() / 2, rel=0.05)
    curves[30:] += missed
    assert fd.group_test(curves, labelled(30, 30), permutations=999).p_value <= 0.05


def test_few_subjects_are_told_their_least_p_value():
    test = fd.group_test(noise(6) + 100 * np.repeat([0, 1], 3)[:, None], labelled(3, 3), "all")
    assert test.conclusion.startswith("Too few curves to tell (p = 0.1): the least possible p-value is 0.1")
    assert "All 20 arrangements" in repr(test)


@pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")
@pytest.mark.parametrize("statistic", ["differences", "means", "f"])
@pytest.mark.parametrize("sizes", [(6, 6), (1, 11), (3, 4, 5)])
def test_degenerate_curves_give_no_nan(statistic, sizes):
    pinned = noise(12, 4) * [0, 1, 1, 0] + 0.1
    two_values = np.repeat(np.arange(len(sizes)), sizes)[:, None] * np.ones(4)
    for curves in (pinned, two_values, np.full((12, 4), 0.1)):
        test = fd.group_test(
            curves, labelled(*sizes), "all", statistic=statistic, permutations=99, views="raw"
        )
        assert 0 < test.p_value <= 1
        assert not any(test.to_frame(name).isna().any(axis=None) for name in ("tests", "regions", "envelope"))
        assert "nan" not in repr(test)
    assert (test.p_value, test.regions) == (1, [])


def test_names_stay_text_in_a_notebook():
    test = fd.group_test(
        noise(20) + 9 * np.repeat([0, 1], 10)[:, None], ["<i>"] * 10 + ["b"] * 10, permutations=99
    )
    assert "&lt;i&gt;" in test._repr_html_()
    assert "<i>" not in test._repr_html_()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"labels": None}, "no labels"),
        ({"labels": list("aaaaaa")}, "all curves are in the group 'a'"),
        ({"labels": list("abcdef")}, "only one curve or subject"),
        ({"labels": list("aab")}, "Give one for each of the 6"),
        ({"labels": [1, 1, 1, 2, 2, np.nan]}, "labels, row 5: the entry is missing"),
        ({"groups": [1, 1, 1, 2, 2, 2]}, "only one curve or subject"),
        ({"method": "anova"}, "unknown method"),
        ({"method": "kernel", "order": "erl"}, "order belongs to the test envelope"),
        ({"statistic": "z"}, "unknown statistic"),
        ({"alpha": 0.95}, "at most 0.5"),
        ({"permutation": 5}, "no parameter 'permutation'"),
        ({"permutations": 0}, "at least 1"),
        ({"permutations": [[0, 1, 2, 3, 4, 4]]}, "positions 0 to 5 once"),
        ({"permutations": [[0, 3, 2, 1, 4, 5]], "groups": [1, 1, 2, 3, 4, 5]}, "trials together"),
        ({"variances": "unequal", "groups": [1, 2, 3, 1, 2, 3]}, "paired"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(fd.InputError, match=message):
        fd.group_test(noise(6), **{"labels": labelled(3, 3)} | arguments)
