"""The rules multiview, outliergram and msplot, and what all rules must survive."""

import numpy as np
import pytest
from helpers import DEPTHS, awkward_curves, expected_table, multi40
from scipy.stats import rankdata

import fdepth_dask as fd

pytestmark = pytest.mark.filterwarnings("error", "ignore::fdepth_dask.DepthWarning")

SMOOTH, EXPECTED = expected_table("smooth60.curves"), expected_table("smooth60.depths")
PLANTED = {"c03", "c12", "c20", "c28", "c35", "c42", "c49"}
RULES = ["multiview", "outliergram", "msplot"]


def gaussian(count, seed=0, points=30):
    t = np.linspace(0, 1, points)
    return np.random.default_rng(seed).multivariate_normal(4 * t, np.exp(-abs(t[:, None] - t) / 0.3), count)


def test_outliergram_and_msplot_of_other_packages():
    gram, plot = (fd.outliers(SMOOTH, rule, quadrature="uniform") for rule in ("outliergram", "msplot"))
    found = gram.statistics | plot.statistics | {"vo": plot.statistics["vo"] * 30 / 29}
    for name in ("mei", "outliergram", "mo", "vo"):
        np.testing.assert_allclose(found[name], EXPECTED[name], atol=1e-9, rtol=0)
    assert gram.flagged.tolist() == (EXPECTED["outliergram_flag"] == 1).tolist()
    assert set(SMOOTH.index[plot.flagged]) == PLANTED


@pytest.mark.parametrize("shape", ["walks", "ties", "duplicates"])
@pytest.mark.parametrize("against", [False, True])
def test_outliergram_by_brute_force(shape, against):
    curves = awkward_curves(shape, 40, 7, 1)
    curves[[3, 33]] = [[20, 26] * 3 + [20], [-20, -29] * 3 + [-20]]
    sample = curves[4:30] if against else curves

    def distance(x, others):
        return rankdata(np.vstack([x, others]), axis=0)[0].var() / (len(others) * (len(others) + 1) / 2)

    low, high = np.percentile([distance(x, np.delete(sample, i, 0)) for i, x in enumerate(sample)], [25, 75])
    plain, flags = [], []
    for row, x in enumerate(curves):
        others = sample if against else np.delete(sample, row, 0)
        top, bottom = others.max(axis=0), others.min(axis=0)
        shifted = [x, x - max((x - top).max(), 0), x + max((bottom - x).max(), 0)]
        found = [distance(y.round(9), others.round(9)) for y in shifted]
        plain.append(found[0])
        flags.append(max(found) >= high + 1.5 * (high - low) - 1e-12)
    found = fd.outliers(curves, "outliergram", reference=sample if against else None, quadrature="uniform")
    np.testing.assert_allclose(found.statistics["outliergram"], plain, atol=1e-12)
    assert found.flagged.tolist() == flags and found.flagged[[3, 33]].all()


def test_multiview_finds_the_planted_curves_and_says_why():
    found = fd.outliers(SMOOTH, "multiview")
    assert set(SMOOTH.index[np.argsort(-found.score)[:7]]) == PLANTED <= set(SMOOTH.index[found.flagged])
    assert found.reason[[2, 11, 34]].tolist() == ["level", "level", "roughness"]
    assert fd.outliers(multi40(), "multiview").flagged[[4, 13, 22]].all()


def test_multiview_names_the_channel_or_their_relation():
    common = gaussian(150)
    values = np.stack([common, 1000 * (common + 0.1 * gaussian(150, 1))], axis=2)
    values[0, :, 1] += 1000 * np.random.default_rng(0).normal(size=30)
    values[1, :, 1] = values[2, :, 1]
    found = fd.outliers(fd.Curves(values, channels=["hip", "knee"]), "multiview")
    assert found.flagged[:2].all()
    assert found.reason[:2].tolist() == ["roughness in knee", "relation between channels"]


@pytest.mark.parametrize("rule", ["multiview", "msplot"])
@pytest.mark.parametrize(
    ("count", "draws"), [(50, 20), (1100, 1), pytest.param(5000, 1, marks=pytest.mark.slow)]
)
def test_few_clean_curves_are_flagged(rule, count, draws):
    assert np.mean([fd.outliers(gaussian(count, seed), rule).flagged for seed in range(draws)]) <= 0.025


def test_with_a_reference_the_asked_rate_holds_for_heavy_tails():
    random, rates = np.random.default_rng(0), []
    for _ in range(40):
        curves = random.standard_t(2, size=(300, 8)).cumsum(axis=1)
        found = fd.outliers(curves[100:], "multiview", reference=curves[:100], false_alarms=0.1)
        assert found.flagged.tolist() == (found.p_value <= 0.1).tolist()
        rates.append(found.flagged.mean())
    # 10 of the 101 possible p-values are low enough.
    assert np.mean(rates) == pytest.approx(10 / 101, abs=0.02)


def test_a_reference_too_small_for_the_rate_is_named():
    with pytest.warns(fd.DepthWarning, match="nothing is flagged. Give at least 99"):
        found = fd.outliers(gaussian(3) + 99, "multiview", reference=gaussian(60), false_alarms=0.01)
    assert not found.flagged.any()
    assert fd.outliers(gaussian(3) + 99, "multiview", reference=gaussian(99), false_alarms=0.01).flagged.all()
    with pytest.raises(fd.InputError, match="needs a `reference`"):
        fd.outliers(gaussian(60), "multiview", false_alarms=0.01)


def awkward(case):
    curves = gaussian(60)
    if case == "constant column":
        curves[:, 3] = 7
    elif case == "flat curve":
        curves[5] = 2
    elif case == "a third equal":
        curves[:20] = curves[0]
    elif case == "parallel":
        curves = np.sin(np.arange(30)) + curves[:, :1]
    curves[-1] += 30 + 30 * np.cos(np.arange(30))
    return curves


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("case", ["constant column", "flat curve", "a third equal", "parallel"])
def test_awkward_samples_in_any_units(rule, case):
    found = fd.outliers(awkward(case), rule)
    assert np.isfinite(found.score).all()
    # Ranks do not show an amplitude, and among parallel curves the least bend is unusual to the other rules.
    assert found.flagged[-1] or rule == "outliergram"
    assert found.flagged.sum() <= 8 or (case == "parallel" and rule != "multiview")
    other = fd.outliers(awkward(case) * 1e20, rule, grid=np.arange(30) / 1e3)
    assert other.flagged.tolist() == found.flagged.tolist()


def test_the_outliergram_of_parallel_curves_does_not_hang_on_their_rounding():
    for seed in range(12):
        curves = np.sin(np.arange(30)) + np.random.default_rng(seed).normal(size=(60, 1))
        assert not fd.outliers(curves, "outliergram").flagged.any()
        curves[-1] += 30 + 30 * np.cos(np.arange(30))
        scores = [fd.outliers(curves * unit, "outliergram").score for unit in (1, 0.3, 1e20)]
        np.testing.assert_allclose(scores[1:], [scores[0]] * 2, atol=1e-10)


def test_five_curves_and_equal_curves():
    five = np.vstack([gaussian(4), gaussian(1, 1) + 100])
    assert fd.outliers(five, "multiview").flagged[4]
    for rule in RULES:
        for curves in (five, np.ones((9, 12))):
            try:
                assert np.isfinite(fd.outliers(curves, rule).score).all()
            except fd.InputError as error:
                assert rule == "msplot" and "`multiview`" in str(error)
        with pytest.raises(fd.InputError, match="at least 5 curves"):
            fd.outliers(five[:4], rule)


@pytest.mark.parametrize("depth", [*DEPTHS, "bd", "ed"])
@pytest.mark.parametrize("rule", [{"method": "boxplot"}, {"method": "bootstrap", "resamples": 15}])
@pytest.mark.parametrize("shift", [1000, -1000])
def test_a_gross_outlier_is_flagged_by_every_depth(depth, rule, shift):
    curves = awkward_curves("walks", 50, 60, 0)
    curves[3] += shift
    found = fd.outliers(curves, depth=depth, **rule)
    assert found.flagged[3] and found.flagged.sum() <= 6


def test_a_cut_off_that_nothing_can_pass_is_named():
    with pytest.warns(fd.DepthWarning, match="least RTD"):
        fd.outliers(gaussian(50), "bootstrap", "rtd", resamples=5)


def test_the_bootstrap_with_a_reference_flags_the_shallow_curves():
    reference = gaussian(80)
    new = np.vstack([np.median(reference, axis=0), reference[:20] + np.linspace(0, 6, 20)[:, None]])
    found = fd.outliers(new, "bootstrap", "hmd", reference=reference, resamples=20)
    assert found.flagged.tolist() == (fd.depth(new, "hmd", reference) < found.cutoff).tolist()
    assert not found.flagged[0] and found.flagged[-1]


def test_more_channels_raise_no_more_false_alarms():
    curves = np.random.default_rng(0).normal(size=(600, 30, 8)).cumsum(axis=1)
    assert fd.outliers(curves, "multiview", channel_axis=2).flagged.mean() < 0.025


def test_msplot_on_curves_of_two_degrees_of_freedom():
    turns = np.linspace(0, 2 * np.pi, 40)
    curves = np.random.default_rng(0).normal(size=(400, 2)) @ [np.cos(turns), np.sin(turns)]
    assert fd.outliers(curves, "msplot").flagged.mean() < 0.035
