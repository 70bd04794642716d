"""The rules multiview and tvdmss, and the p-values, against their definitions."""

import numpy as np
import pytest
from helpers import SHAPES, awkward_curves, expected_table
from scipy.stats import false_discovery_control

import fdepth_dask as fd
from fdepth_dask.methods.conformal import Calibration
from fdepth_dask.methods.outliers.neighbours import Neighbours

pytestmark = pytest.mark.filterwarnings("error", "ignore::fdepth_dask.DepthWarning")

VIEWS = {"raw": lambda x: x, "sorted": np.sort, "difference": np.diff}


def multiview(curves, **options):
    return fd.outliers(curves, "multiview", views=list(VIEWS), quadrature="uniform", **options)


def distances(x, others):
    return sorted(np.linalg.norm(x - y) for y in others)


def scores_in_a_view(sample, new):
    """The scores of the sample, of the new curves, and of each curve of the sample as if it were new."""
    count = len(sample)
    tenth = max(3, count // 10)
    among_others = [distances(x, np.delete(sample, row, axis=0)) for row, x in enumerate(sample)]
    own = np.array([np.mean(near[:tenth]) for near in among_others])
    of_new = np.array([np.mean(distances(x, sample)[:tenth]) for x in new])
    few, many = count // 20, count // 4
    near, far = (np.sqrt(np.median([row[k - 1] ** 2 for row in among_others])) for k in (few, many))
    growth = np.log(far / near) / np.log(many / few)

    def scores(isolation, fitted):
        stretched = np.sort(2 * (np.sqrt(fitted / np.median(fitted)) - 1))
        spread = np.interp(0.84 * (len(fitted) + 1), np.arange(1, len(fitted) + 1), stretched)
        return 2 * (np.sqrt(isolation / np.median(fitted)) - 1) / max(spread, 1.2 * growth)

    return scores(own, own), scores(of_new, own), scores(own, np.sort(own)[:-1])


@pytest.mark.parametrize(("count", "points"), [(45, 6), (70, 25)])
def test_multiview_by_brute_force(count, points):
    curves = awkward_curves("walks", count + 20, points, 3)
    sample, new = curves[:count], curves[count:] * np.linspace(0.5, 3, 20)[:, None]
    by_view = [scores_in_a_view(view(sample), view(new)) for view in VIEWS.values()]
    own, of_new, calibration = (np.max(scores, axis=0) for scores in zip(*by_view, strict=True))
    np.testing.assert_allclose(multiview(sample).score, own, atol=1e-9)
    found = multiview(new, reference=sample)
    np.testing.assert_allclose(found.score, of_new, atol=1e-9)
    assert found.flagged.tolist() == (of_new > 3.4).tolist()
    p_values = [(1 + np.sum(calibration >= score)) / (count + 1) for score in of_new]
    np.testing.assert_allclose(found.p_value, p_values)


def test_p_values_count_ties():
    reference = np.zeros((100, 10))
    reference[:20] = np.random.default_rng(0).exponential(size=(20, 10))
    found = multiview(np.zeros((1, 10)), reference=reference, false_alarms=0.3)
    assert (found.p_value[0], found.flagged[0]) == (1, False)


def test_a_subjects_curves_share_one_weight():
    calibration = Calibration(np.array([1.0, 5, 2, 3, 3]), np.array([0.5, 0.5, 1, 1, 1]))
    scores = np.array([0, 2, 3, 4, 6])
    np.testing.assert_allclose(calibration.p_values(scores), np.array([5, 4.5, 3.5, 1.5, 1]) / 5)
    for rate in (0.1, 0.2, 0.3, 0.5, 0.7):
        assert (scores > calibration.cutoff(rate)).tolist() == (calibration.p_values(scores) <= rate).tolist()


def test_the_seed_changes_no_p_value_and_a_stricter_rate_flags_a_subset():
    reference, new = awkward_curves("walks", 120, 12, 0), 1.6 * awkward_curves("walks", 150, 12, 1)
    by_rate = [multiview(new, reference=reference, false_alarms=rate) for rate in (0.01, 0.02, 0.1)]
    strict, middle, loose = (set(np.flatnonzero(found.flagged)) for found in by_rate)
    assert set() < strict < middle < loose
    assert multiview(new, reference=reference, seed=7).p_value.tolist() == by_rate[0].p_value.tolist()


def test_false_discoveries_follow_benjamini_and_hochberg():
    reference, new = awkward_curves("walks", 400, 8, 0), awkward_curves("walks", 200, 8, 1)
    new[:30] *= 4
    found = multiview(new, reference=reference, false_discoveries=0.1)
    assert found.flagged.tolist() == (false_discovery_control(found.p_value) <= 0.1).tolist()
    assert found.flagged[:30].sum() >= 25
    assert not multiview(new[30:], reference=reference, false_discoveries=0.1).flagged.any()
    with pytest.warns(fd.DepthWarning, match="too small to tell that from chance"):
        multiview(new[25:], reference=reference[:60], false_discoveries=0.05)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("unit", [1, 1e-30, 1e30])
def test_single_precision_gives_the_same_isolation(shape, unit):
    curves = unit * awkward_curves(shape, 400, 7, 0)
    expected = []
    for x in curves:
        apart = np.sort(np.linalg.norm(curves[100:] - x, axis=1))
        expected.append(np.mean(apart[1:31] if apart[0] == 0 else apart[:30]))
    neighbours = Neighbours(curves[100:], np.ones(7), noise=0)
    some = np.arange(1, 400, 2)
    quick = neighbours.quick_isolation(neighbours.asked(curves), some)
    np.testing.assert_allclose(quick, np.array(expected)[some], rtol=1e-4)


def test_a_rough_isolation_is_nearly_that_among_a_few_neighbours():
    curves, few = awkward_curves("walks", 300, 7, 0), awkward_curves("walks", 150, 7, 1)
    expected = np.sort(np.linalg.norm(curves[:, None] - few, axis=2))[:, :15].mean(axis=1)
    neighbours = Neighbours(few, np.ones(7), noise=0)
    np.testing.assert_allclose(neighbours.rough_isolation(neighbours.asked(curves)), expected, rtol=0.05)


def test_a_large_collection_gets_nearly_the_same_scores(monkeypatch):
    curves, reference = awkward_curves("walks", 1200, 10, 0), awkward_curves("walks", 600, 10, 1)
    curves[:40] *= 3
    exact, as_new = multiview(curves, landmarks=600), multiview(curves, reference=reference)
    monkeypatch.setattr("fdepth_dask.methods.outliers.multiview._EXACT_CURVES", 100)
    assert multiview(curves, reference=reference).score.tolist() == as_new.score.tolist()
    quick = multiview(curves, landmarks=600)
    assert 0 < np.quantile(np.abs(quick.score - exact.score), 0.99) < 1e-4
    assert quick.to_frame()["outlier_detail"].equals(exact.to_frame()["outlier_detail"])


def test_tvdmss_of_another_package():
    found = fd.outliers(expected_table("smooth60.curves"), "tvdmss", quadrature="uniform")
    expected = expected_table("smooth60.tvdmss")
    for name in ("tvd", "mss"):
        np.testing.assert_allclose(found.statistics[name], expected[name], atol=1e-9, rtol=0)
    assert (found.reason == "shape").tolist() == (expected["tvdmss_shape"] == 1).tolist()
    assert found.flagged.tolist() == (expected["tvdmss_shape"] + expected["tvdmss_magnitude"] > 0).tolist()


def shape_similarity(x, others, median_of):
    count, similarities = len(others) + 1, []
    for j in range(1, len(x)):
        median = np.sort(median_of[:, j])[len(median_of) // 2]
        a = {-1, *np.flatnonzero(others[:, j - 1] <= x[j - 1] - (x[j] - median))}
        b = {-1, *np.flatnonzero(others[:, j] <= median)}
        outside = len(b - a) ** 2 / (count - len(a)) if len(a) < count else 0
        similarities.append(4 / count * (len(a & b) ** 2 / len(a) + outside) - 1)
    steps = np.abs(np.diff(x))
    return np.average(similarities, weights=steps if steps.any() else None)


@pytest.mark.parametrize("shape", ["walks", "ties", "duplicates"])
def test_shape_similarity_by_brute_force(shape):
    curves = awkward_curves(shape, 31, 6, 2)
    own = [shape_similarity(x, np.delete(curves, row, axis=0), curves) for row, x in enumerate(curves)]
    np.testing.assert_allclose(fd.outliers(curves, "tvdmss").statistics["mss"], own, atol=1e-12)
    new, sample = curves[:9], curves[9:]
    found = fd.outliers(new, "tvdmss", reference=sample)
    expected = [shape_similarity(x, sample, sample) for x in new]
    np.testing.assert_allclose(found.statistics["mss"], expected, atol=1e-12)


def test_tvdmss_flags_no_curve_for_touching_a_fence():
    curves = awkward_curves("walks", 40, 10, 0)
    curves[:, 0] = 0
    assert fd.outliers(curves, "tvdmss").flagged.sum() < 10
