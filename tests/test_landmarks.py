import re

import dask.array as da
import numpy as np
import pytest
from scipy.stats import spearmanr
from support import SHAPES, awkward_curves

import fdepth_dask as fd
from fdepth_dask.curves.space import Space
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.rows import ArrayRows
from fdepth_dask.engine.runners.planning import PlanningRunner
from fdepth_dask.engine.sizing import Context, Sizing
from fdepth_dask.estimators import DepthClassifier
from fdepth_dask.methods.classifiers import make_method
from fdepth_dask.methods.classifiers.training import Training
from fdepth_dask.methods.depths import make_depth
from fdepth_dask.methods.depths.block_sample import BlockSample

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
        context = Context(tally := PlanningRunner(), Sizing(2**30, 2), Space.on(np.arange(100.0), "uniform"))
        sample = BlockSample(context, ArrayRows(np.broadcast_to(0.0, (count, 100))))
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
        context = Context(tally := PlanningRunner(), Sizing(2**30, 2), Space.on(np.arange(4.0), "uniform"))
        rows = ArrayRows(np.zeros((count, 4)))
        make_method(method).decide(
            Training(BlockEngine(context), rows, np.arange(count) % 2), [make_depth(name, landmarks=64)], rows
        )
        return sum(cost.seconds for cost in tally.costs.values())

    assert seconds(200_000) < 4.1 * seconds(50_000)
