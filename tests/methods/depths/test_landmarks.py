import re

import dask.array as da
import numpy as np
import pytest
from helpers import SHAPES, awkward_curves
from scipy.spatial.distance import cdist
from scipy.stats import spearmanr

import fdepth_dask as fd
from fdepth_dask.curves.space import Space
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.rows import ArrayRows
from fdepth_dask.engine.runners.base import Runner
from fdepth_dask.engine.runners.planning import PlanningRunner
from fdepth_dask.engine.sizing import Runtime, Sizing
from fdepth_dask.estimators import DepthClassifier
from fdepth_dask.methods.classifiers import make_method
from fdepth_dask.methods.classifiers.training import Training
from fdepth_dask.methods.depths import make_depth
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.kfsd import landmark_signs
from fdepth_dask.methods.depths.landmarks import Landmarks, factor_rank_for

pytestmark = pytest.mark.filterwarnings("error", "ignore:.* landmarks:", "ignore:Percentile")

NAMES = ["hmd", "fsd", "kfsd"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape != "nearly-equal"])
def test_every_curve_as_a_landmark_is_exact(name, shape):
    curves = awkward_curves(shape, 40, 5, 0)
    for reference in (None, curves[:30]):
        np.testing.assert_allclose(
            fd.depth(curves, name, reference, landmarks=99), fd.depth(curves, name, reference), atol=2e-5
        )


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("shape", ["walks", "duplicates", "clusters"])
@pytest.mark.slow
def test_the_order_is_kept_and_the_reported_error_is_of_the_right_size(name, shape):
    curves = awkward_curves(shape, 2200, 20, 0)
    with pytest.warns(fd.DepthWarning, match="twice as many landmarks") as caught:
        found = fd.depth(curves, name, landmarks=400)
    exact = fd.depth(curves, name)
    assert spearmanr(found, exact).statistic > (0.99 if shape == "clusters" else 0.999)
    reported = float(re.search(r"reaches about (\S+)", str(caught[0].message))[1])
    assert 1 / 2 < reported / abs(found - exact).max() < 2
    assert len(set(found)) <= len(set(exact))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("wet_days", "allowed"), [(150, 1e-4), (500, 0.02)])
def test_dry_days_do_not_crowd_the_wet_out_of_the_landmarks(name, wet_days, allowed):
    random = np.random.default_rng(0)
    rain = np.zeros((1300, 6))
    rain[:wet_days] = random.lognormal(size=(wet_days, 1)) * random.gamma(2, size=(wet_days, 6))
    exact = fd.depth(rain, name)
    assert abs(fd.depth(rain, name, landmarks=200) - exact).max() < allowed * np.ptp(exact)


def test_a_large_sample_is_averaged_in_part_and_the_note_knows_the_error():
    curves = awkward_curves("walks", 9000, 4, 0)
    with pytest.warns(fd.DepthWarning, match="twice as many landmarks") as caught:
        found = fd.depth(curves, "hmd", landmarks=30)
    reported = float(re.search(r"reaches about (\S+)", str(caught[0].message))[1])
    assert 1 / 2 < reported / abs(found - fd.depth(curves, "hmd")).max() < 2


@pytest.mark.parametrize("name", NAMES)
def test_blocks_and_runners_do_not_matter(name):
    curves = awkward_curves("duplicates", 200, 6, 0)
    lazy = fd.depth(da.from_array(curves, chunks=(70, 6)), name, landmarks=50, block_size=33)
    np.testing.assert_allclose(lazy.compute(), fd.depth(curves, name, landmarks=50), rtol=1e-4)


def test_nothing_is_quadratic():
    def seconds(count):
        runtime = Runtime(tally := PlanningRunner(), Sizing(2**30, 2), Space.on(np.arange(100.0), "uniform"))
        sample = BlockSample(runtime, ArrayRows(np.broadcast_to(0.0, (count, 100))))
        sample.depth_rows([make_depth(name, landmarks=1024) for name in NAMES])
        return sum(cost.seconds for cost in tally.costs.values())

    assert seconds(10**7) < 10.1 * seconds(10**6)


@pytest.mark.parametrize("method", ["dtm", "wad", "wmd", "ddg"])
@pytest.mark.parametrize("name", ["hmd", "kfsd"])
def test_classifiers_are_linear_and_nearly_exact(method, name):
    labels = np.arange(700) % 2
    curves = awkward_curves("walks", 700, 8, 0) + 2 * labels[:, None]
    exact, near = (
        DepthClassifier(method, name, percentile=25, landmarks=landmarks)
        .fit(curves[:600], labels[:600])
        .decision_function(curves[600:])
        for landmarks in (None, 120)
    )
    assert np.corrcoef(exact, near)[0, 1] > 0.995

    def seconds(count):
        runtime = Runtime(tally := PlanningRunner(), Sizing(2**30, 2), Space.on(np.arange(4.0), "uniform"))
        rows = ArrayRows(np.zeros((count, 4)))
        make_method(method).decide(
            Training(BlockEngine(runtime), rows, np.arange(count) % 2), [make_depth(name, landmarks=64)], rows
        )
        return sum(cost.seconds for cost in tally.costs.values())

    assert seconds(200_000) < 4.1 * seconds(50_000)


def kfsd_among(landmarks, shares, sigma, curves):
    """By the definition, with each sign weighted by its landmark's share."""
    to_curves = np.exp(-cdist(curves, landmarks, "sqeuclidean") / sigma**2)
    within = np.exp(-cdist(landmarks, landmarks, "sqeuclidean") / sigma**2)
    with np.errstate(divide="ignore"):
        u = np.where(to_curves < 1, shares / np.sqrt(2 - 2 * to_curves), 0)
    squared = u.sum(1) ** 2 - 2 * u.sum(1) * (u * to_curves).sum(1) + ((u @ within) * u).sum(1)
    return 1 - np.sqrt(squared)


def kfsd_by_factor(values, shares, sigma, curves):
    landmarks = Landmarks(values, np.ones(values.shape[1]), shares, factor_rank_for(len(values)))
    norms = landmark_signs.landmark_norms(landmarks, sigma, count=1)
    return 1 - np.sqrt(np.concatenate([norms(tile) for tile in landmarks.tiles(curves)]))


@pytest.mark.parametrize("sigma", [3, 10, 300])
@pytest.mark.parametrize("heaviest", [None, 0.5], ids=["even shares", "one heavy landmark"])
def test_the_factor_keeps_the_depths_among_the_landmarks_even_beside_one(sigma, heaviest):
    random = np.random.default_rng(0)
    values, others = awkward_curves("walks", 500, 12, 0), awkward_curves("walks", 300, 12, 1)
    shares = random.uniform(0.5, 1.5, 500) / 500
    shares[0] = heaviest or shares[0]
    shares /= shares.sum()
    beside = [values[:20] + apart * random.normal(size=(20, 12)) for apart in (0, 0.01, 0.03, 0.1)]
    curves = np.concatenate([others, *beside])
    expected = kfsd_among(values, shares, sigma, curves)
    assert abs(kfsd_by_factor(values, shares, sigma, curves) - expected).max() < 1e-3 * np.ptp(expected)


def test_a_factor_serves_only_where_it_is_close():
    def factor_of(values, sigma):
        landmarks = Landmarks(values, np.ones(12), factor_rank=factor_rank_for(len(values)))
        return landmark_signs._tried_factor(landmarks, landmark_signs._MeanSigns(landmarks, sigma))

    walks = awkward_curves("walks", 600, 12, 0)
    assert factor_of(walks, sigma=8) is not None
    # More groups than the factor has columns.
    assert factor_of(walks + 100 * walks[np.arange(600) % 200], sigma=8) is None


def test_landmarks_that_were_saved_without_a_factor_get_none():
    curves = awkward_curves("walks", 900, 6, 0)
    depth = make_depth("kfsd", landmarks=400, bandwidth=3.0)
    runtime = Runtime(Runner(), Sizing.in_process(), Space.on(np.arange(6.0), "uniform"))
    fitted, recalled = (BlockSample(runtime, ArrayRows(curves)) for _ in range(2))
    (new,) = fitted.depths([depth])
    learnt = fitted.learnt(depth)
    assert learnt.pop("factor_rank") > 0
    recalled.recall(depth, learnt)
    expected = kfsd_among(learnt["values"], learnt["shares"], 3.0, curves)
    assert abs(recalled.depths([depth])[0] - expected).max() < 1e-6 < abs(new - expected).max() < 1e-4
