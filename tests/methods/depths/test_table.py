"""Every depth of the table does what its traits declare, on every engine. A new row is tested by itself."""

import dask.array as da
import numpy as np
import pytest
from helpers import awkward_curves, uneven_grid

import fdepth_dask as fd
from fdepth_dask.curves.space import Space
from fdepth_dask.engine.dense import DenseEngine
from fdepth_dask.engine.rows import ArrayRows
from fdepth_dask.engine.runners.base import Runner
from fdepth_dask.engine.runners.planning import PlanningRunner
from fdepth_dask.engine.sizing import Runtime, Sizing
from fdepth_dask.estimators import DepthClassifier
from fdepth_dask.methods import depths as table
from fdepth_dask.methods.depths import DEPTHS, make_depth
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.dense_sample import DenseSample
from fdepth_dask.methods.depths.families import Membership

pytestmark = pytest.mark.filterwarnings("error", "ignore:Percentile")

each_depth = pytest.mark.parametrize("name", list(DEPTHS))
CURVES = awkward_curves("duplicates", 26, 6, 0)
GRID = uneven_grid(6, 0)
SPACE = Space.on(GRID, "trapezoid")


def block_sample(curves, block_size=None):
    return BlockSample(Runtime(Runner(), Sizing(2**28, 2, block_size=block_size), SPACE), ArrayRows(curves))


@each_depth
def test_it_is_central_if_it_says_so(name):
    levels = np.array([-9, -1.1, -1, -0.1, 0, 0.1, 1, 1.1, 9])
    # The higher a curve, the further and the earlier it rises.
    rises = (10 + levels[:, None]) * np.linspace(0, 1, 12) ** np.exp(-levels[:, None] / 9)
    found = fd.depth(levels[:, None] + rises, name)
    assert (found[4] > max(found[0], found[-1])) == make_depth(name).is_central


@each_depth
def test_the_units_of_a_channel_matter_if_it_says_so(name):
    curves = CURVES.reshape(-1, 6, 2)
    plain, stretched = (
        fd.depth(values, name, channel_axis=2, channel_weights="equal")
        for values in (curves, curves * [1, 8])
    )
    assert (not np.allclose(plain, stretched)) == make_depth(name).compares_channels


@each_depth
def test_no_member_is_below_its_least_depth_and_equal_curves_are_equally_deep(name):
    found = fd.depth(CURVES, name, block_size=7)
    assert found.min() >= make_depth(name).least(len(CURVES)) - 1e-12
    _, first, copy_of = np.unique(CURVES, axis=0, return_index=True, return_inverse=True)
    assert found.tolist() == found[first][copy_of].tolist()


@each_depth
@pytest.mark.parametrize("membership", Membership)
def test_blocks_and_engines_agree(name, membership):
    depths = [make_depth(name)]
    positions = None if membership is Membership.LEFT_OUT else np.arange(15, 26)
    queries = None if positions is None else ArrayRows(CURVES[positions])
    whole = block_sample(CURVES[:18]).depths(depths, queries, membership)
    np.testing.assert_allclose(
        block_sample(CURVES[:18], 5).depths(depths, queries, membership), whole, atol=1e-10
    )
    dense = DenseSample(DenseEngine(CURVES, {}, SPACE), np.arange(18))
    if depths[0].runs_on_matrix:
        np.testing.assert_allclose(dense.depths(depths, positions, membership), whole, atol=1e-10)
    else:
        with pytest.raises(NotImplementedError):
            dense.depths(depths, positions, membership)


@each_depth
def test_a_lazy_graph_agrees(name):
    curves, options = CURVES.reshape(-1, 3, 2), {"channel_axis": 2, "channel_weights": "balanced"}
    lazy = fd.depth(da.from_array(curves, chunks=(10, 3, 2)), name, curves[:20], block_size=13, **options)
    np.testing.assert_allclose(lazy.compute(), fd.depth(curves, name, curves[:20], **options), atol=1e-10)


def test_all_together_give_what_each_gives_alone():
    depths = [make_depth(name) for name in DEPTHS]
    alone = [block_sample(CURVES).depths([depth])[0] for depth in depths]
    np.testing.assert_allclose(block_sample(CURVES).depths(depths), alone, atol=1e-12)


@each_depth
def test_its_plan_grows_as_it_says_and_fits_the_workers(name):
    def planned(count):
        runner = PlanningRunner()
        runtime = Runtime(runner, Sizing(2**30, 4), Space.on(np.arange(100.0), "uniform"))
        BlockSample(runtime, ArrayRows(np.broadcast_to(0.0, (count, 100)))).depth_rows([make_depth(name)])
        return runner.costs.values()

    small, large = planned(20_000), planned(80_000)
    growth = sum(cost.seconds for cost in large) / sum(cost.seconds for cost in small)
    assert (growth > 4**2.5) == make_depth(name).sums_over_pairs
    assert max(cost.memory for cost in large) <= 2**30


class Constant(fd.CountDepth):
    def score(self, below, above, count):
        return np.full(below.shape, 0.125)


def test_a_users_depth_takes_the_place_of_a_later_built_in_one(own_depths):
    fd.register_depth("linf", Constant)
    np.testing.assert_allclose(fd.depth(CURVES, "linf"), 0.125)
    with pytest.raises(fd.InputError, match="cannot name a new depth"):
        fd.register_depth("mbd", Constant)


def test_so_does_an_installed_one(own_depths, tmp_path, monkeypatch):
    package = tmp_path / "mine-1.0.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text(f"[fdepth_dask.depths]\ntvd = {__name__}:Constant\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(table, "_offered_at_start", table._offered)
    np.testing.assert_allclose(fd.depth(CURVES, "tvd"), 0.125)


def test_a_saved_model_never_mistakes_one_for_the_other(own_depths, tmp_path):
    labels, built_in = np.arange(26) % 2, DEPTHS["linf"]
    DepthClassifier("wmd", "linf").fit(CURVES, labels).save(tmp_path / "built-in.zarr")
    fd.register_depth("linf", Constant)
    DepthClassifier("wmd", "linf").fit(CURVES, labels).save(tmp_path / "own.zarr")
    fd.load_model(tmp_path / "own.zarr")
    with pytest.raises(fd.InputError, match="one of your own has replaced"):
        fd.load_model(tmp_path / "built-in.zarr")
    DEPTHS["linf"] = built_in
    with pytest.raises(fd.InputError, match=r"Call fd\.register_depth for it first"):
        fd.load_model(tmp_path / "own.zarr")
