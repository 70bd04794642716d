import numpy as np
import pytest
from helpers import DEPTHS, SHARED_DATA, awkward_curves, needs_shared_data, write_curves
from scipy.stats.mstats import mquantiles

import fdepth_dask as fd
from fdepth_dask.methods.outliers.bootstrap import noise_root, resample_cutoff

pytestmark = pytest.mark.filterwarnings("ignore:Percentile")

LEVELS = np.array([0, 1, 2, 3, 4, 100.0])[:, None]


@pytest.mark.parametrize("depth", DEPTHS)
def test_one_far_constant_curve(depth):
    assert fd.outliers(LEVELS * np.ones(5), depth=depth).flagged.tolist() == [False] * 5 + [True]


def test_a_curve_on_the_fence_is_inside():
    found = fd.outliers(LEVELS * np.arange(5))
    assert found.flagged.tolist() == [False] * 5 + [True]
    assert found.fences[:, 1].tolist() == [-2, 6]
    new = np.array([[6], [6.001], [-2]]) * np.arange(5)
    assert fd.outliers(new, reference=LEVELS * np.arange(5)).flagged.tolist() == [False, True, False]


def test_median_and_trimmed_mean():
    curves = awkward_curves("outlier", 21, 6, 0)
    order = np.argsort(-fd.depth(curves, "fsd"))
    assert fd.depth_median(curves, "fsd").tolist() == curves[order[0]].tolist()
    np.testing.assert_allclose(
        fd.trimmed_mean(curves, "fsd", alpha=0.3), curves[order[:15]].mean(axis=0), rtol=1e-12
    )


def test_resamples_have_the_stated_noise_and_quantile():
    curves, seen = awkward_curves("walks", 50, 3, 0), []

    def first_value(resample):
        seen.append(resample)
        return resample[:, 0]

    cutoff = resample_cutoff(curves[:1], 100_000, noise_root(curves), np.random.default_rng(0), first_value)
    np.testing.assert_allclose(np.cov(seen[0].T), 0.05 * np.cov(curves.T), rtol=0.03)
    assert cutoff == pytest.approx(mquantiles(seen[0][:, 0], 0.01, 1 / 3, 1 / 3)[0])


@pytest.mark.parametrize(
    "rule", [{"method": "boxplot", "factor": 0.5}, {"method": "bootstrap", "resamples": 30, "trim": 0.1}]
)
@pytest.mark.slow
def test_a_job_flags_what_python_flags(rule, run, tmp_path):
    curves = awkward_curves("walks", 60, 8, 0)
    curves[[5, 40]] += [[15], [-20]]
    data = {"path": write_curves(tmp_path / "c.csv", curves)}
    done = run({"kind": "depth", "data": data, "depths": ["hmd", "mbd"], "outliers": rule, "block_size": 17})
    expected = fd.outliers(curves, depth="hmd", **rule)
    assert done.depths["outlier"].tolist() == expected.flagged.tolist()
    assert expected.flagged[[5, 40]].all()
    assert expected.flagged.sum() < 30
    if expected.cutoff is not None:
        assert done.results["cutoff"].values[0] == pytest.approx(expected.cutoff)


@needs_shared_data
def test_poblenou():
    days, festive = (
        fd.read(SHARED_DATA / "poblenou.rda", label=column) for column in ("day.week", "day.festive")
    )
    working = ~np.isin(days.labels, ["6", "7"]) & (festive.labels == "0")
    assert working.sum() == 76

    def flagged(trim):
        groups = (days[working], days[~working])
        return [
            {day[5:] for day in group.ids[fd.outliers(group, "bootstrap", "hmd", trim=trim).flagged]}
            for group in groups
        ]

    of_fda_usc = [{"03-11", "03-16", "03-18", "04-29"}, {"03-19", "04-30"}]
    # fda.usc trims one curve fewer than its share: its 0.06 leaves out 3 and 1 curves, as our 0.05 does.
    assert flagged(0.05) == of_fda_usc
    assert all(ours > theirs for ours, theirs in zip(flagged(0.06), of_fda_usc, strict=True))


def test_the_bootstrap_flags_new_curves_below_the_references_cut_off():
    reference = np.random.default_rng(0).normal(size=(60, 12)).cumsum(axis=1)
    new = np.array([reference.mean(axis=0), reference.mean(axis=0) + 30])
    found = fd.outliers(new, "bootstrap", "fsd", reference=reference, resamples=20)
    assert (
        found.flagged.tolist() == (fd.depth(new, "fsd", reference) < found.cutoff).tolist() == [False, True]
    )
