"""Block sizes, runners and sources must never change a result."""

import dask
import dask.array as da
import numpy as np
import pytest
import zarr
from helpers import DEPTHS, SHAPES, SHARED_DATA, awkward_curves, needs_shared_data, uneven_grid
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist, squareform

import fdepth_dask as fd
from fdepth_dask.curves.simulate import Simulation
from fdepth_dask.curves.space import Space
from fdepth_dask.engine.rows import ArrayRows
from fdepth_dask.engine.runners.base import Runner
from fdepth_dask.engine.runners.planning import PlanningRunner
from fdepth_dask.engine.sizing import Runtime, Sizing
from fdepth_dask.methods.depths import make_depth
from fdepth_dask.methods.depths.bandwidth import brackets, order_statistics
from fdepth_dask.methods.depths.bandwidth.sifting import sift
from fdepth_dask.methods.depths.bandwidth.slabs import least_squared_distance, slab_pairs
from fdepth_dask.methods.depths.block_sample import BlockSample

pytestmark = pytest.mark.filterwarnings("error", "ignore:Percentile", "ignore:Low-rank")


def sample_of(curves, block_size=None, runner=None, slots=2):
    space = Space.on(np.arange(float(curves.shape[1])), "uniform")
    return BlockSample(
        Runtime(runner or Runner(), Sizing(2**28, slots, 0.001, block_size), space), ArrayRows(curves)
    )


@pytest.mark.parametrize("name", DEPTHS)
@given(st.sampled_from(SHAPES), st.integers(3, 14), st.integers(1, 15), st.booleans(), st.integers(0, 999))
def test_any_block_size(name, shape, count, block_size, own, seed):
    curves, grid = awkward_curves(shape, count + 3, 4, seed), uneven_grid(4, seed)
    reference = None if own else curves[:count]
    blockwise = fd.depth(curves, name, reference, grid, block_size=block_size)
    np.testing.assert_allclose(blockwise, fd.depth(curves, name, reference, grid), atol=1e-10, rtol=0)


@pytest.mark.parametrize("slots", [1, 7])
def test_many_tiles_against_plain_numpy(slots):
    curves = awkward_curves("duplicates", 1100, 6, 0)
    distances = squareform(pdist(curves))
    sigma = np.percentile(distances[~np.eye(1100, dtype=bool)], 40)
    kernel = np.exp(-((distances / sigma) ** 2))
    with np.errstate(divide="ignore"):
        u = np.where(distances > 0, (2 - 2 * kernel) ** -0.5, 0)
        inverse = np.where(distances > 0, 1 / distances, 0)
    norms = u.sum(1) ** 2 - 2 * u.sum(1) * (u * kernel).sum(1) + ((u @ kernel) * u).sum(1)
    signs = np.array([row @ (x - curves) for row, x in zip(inverse, curves, strict=True)])
    modal = np.exp(-(distances**2) / (2 * np.percentile(distances, 15) ** 2)).sum(1) * np.sqrt(2 / np.pi)
    depths = [make_depth("kfsd", percentile=40), make_depth("fsd"), make_depth("hmd")]
    expected = [1 - np.sqrt(norms) / 1100, 1 - np.linalg.norm(signs, axis=1) / 1100, modal]
    np.testing.assert_allclose(sample_of(curves, slots=slots).depths(depths), expected, atol=1e-10, rtol=0)


@pytest.mark.parametrize("kept", [0, 50, 2**23])
@pytest.mark.parametrize("shape", [*SHAPES, "three-patterns"])
def test_percentiles_equal_numpys(shape, kept, monkeypatch):
    # Small limits send a small sample through the passes that only a huge one would need.
    monkeypatch.setattr(order_statistics, "SORTED_AT_ONCE", 0)
    monkeypatch.setattr(order_statistics, "KEPT_AT_MOST", kept)
    curves = np.eye(3)[np.arange(90) % 3] if shape == "three-patterns" else awkward_curves(shape, 90, 3, 1)
    distances, percentiles = cdist(curves, curves), [0, 0.5, 15, 33.3, 50, 99.99, 100]
    sample = sample_of(curves, block_size=37)
    for name, pairs in (("hmd", distances.ravel()), ("kfsd", distances[~np.eye(90, dtype=bool)])):
        expected = [np.percentile(pairs, p) or np.percentile(pairs[pairs > 0], p) for p in percentiles]
        found = sample.sigmas([make_depth(name, percentile=p) for p in percentiles])
        np.testing.assert_allclose(found, expected, rtol=1e-10)


def test_depths_asked_for_together_share_their_passes():
    def passes(depths):
        sample_of(np.zeros((3000, 5)), block_size=1000, runner=(tally := PlanningRunner())).depths(depths)
        return sorted(cost.tasks for cost in tally.costs.values())

    several = [make_depth("fsd"), *(make_depth("hmd", percentile=p) for p in (5, 15, 50))]
    assert passes(several) == passes([make_depth("hmd")])
    assert passes([make_depth("kfsd", percentile=p) for p in (5, 15, 50)]) == passes([make_depth("kfsd")])


def refuse_to_compute(*arguments, **options):
    raise AssertionError("building the graph computed something")


@pytest.mark.parametrize(("name", "options"), [*((name, {}) for name in DEPTHS), ("kfsd", {"rank": 9})])
def test_dask_and_zarr_input_is_lazy(name, options, tmp_path):
    curves = awkward_curves("duplicates", 23, 5, 2)
    stored = zarr.create_array(
        tmp_path / "x.zarr", shape=curves.shape, chunks=(4, 3), dtype="f8", fill_value=np.nan
    )
    with dask.config.set(scheduler=refuse_to_compute):
        own = fd.depth(da.from_array(curves, chunks=(7, 2)), name, block_size=9, **options)
        against = fd.depth(curves[:5], name, stored, block_size=10, **options)
    stored[:] = curves
    assert isinstance(own, da.Array)
    # Low rank sums in single precision, whose last bit follows the blocks and the processor.
    atol = 2 * np.finfo(np.float32).eps if options else 1e-10
    np.testing.assert_allclose(own.compute(), fd.depth(curves, name, **options), atol=atol)
    np.testing.assert_allclose(against.compute(), fd.depth(curves[:5], name, curves, **options), atol=atol)


def test_lazy_percentiles_take_several_passes():
    curves = awkward_curves("ties", 600, 3, 0)
    lazy = fd.depth(da.from_array(curves, chunks=(250, 3)), "hmd", block_size=250)
    np.testing.assert_allclose(lazy.compute(), fd.depth(curves, "hmd"), atol=1e-10)


def test_lazy_distances():
    curves = awkward_curves("nearly-equal", 23, 5, 2)
    chunked = da.from_array(curves, chunks=(7, 5))
    with dask.config.set(scheduler=refuse_to_compute):
        within = fd.pairwise_distances(chunked, quadrature="uniform", block_size=5)
        between = fd.pairwise_distances(chunked[:8], curves, quadrature="uniform", block_size=5)
    np.testing.assert_allclose(within.compute(), cdist(curves, curves), rtol=1e-10)
    np.testing.assert_allclose(between.compute(), cdist(curves[:8], curves), rtol=1e-10)


def test_a_gap_in_lazy_input_names_its_row():
    curves = np.ones((20, 3))
    curves[13, 1] = np.nan
    with pytest.raises(fd.InputError, match="row 13, column 1"):
        fd.depth(da.from_array(curves, chunks=(6, 3)), "mbd", block_size=5).compute()


@pytest.mark.parametrize("shape", ["walks", "duplicates"])
@pytest.mark.parametrize("block_size", [None, 1, 6])
def test_full_rank_is_exact(shape, block_size):
    curves = awkward_curves(shape, 14, 5, 0)
    for reference in (None, curves[:10]):
        low_rank = fd.depth(curves, "kfsd", reference, rank=99, block_size=block_size)
        np.testing.assert_allclose(low_rank, fd.depth(curves, "kfsd", reference), atol=1e-6)


def test_low_rank_reports_the_error_it_saw():
    curves = awkward_curves("walks", 60, 20, 0)
    with pytest.warns(fd.DepthWarning, match="largest error") as caught:
        approximate = fd.depth(curves, "kfsd", rank=3)
    assert f"{abs(approximate - fd.depth(curves, 'kfsd')).max():.1e} on 60 curves" in str(caught[0].message)


def low_rank_error(curves):
    sample = sample_of(curves)
    checked = np.arange(0, len(curves), max(1, len(curves) // 1000))
    exact = sample.depths([make_depth("kfsd", percentile=p) for p in (15, 50)], ArrayRows(curves[checked]))
    return abs(
        sample.depths([make_depth("kfsd", percentile=p, rank=256) for p in (15, 50)])[:, checked] - exact
    ).max()


@pytest.mark.slow
def test_rank_256_on_cgp3():
    assert low_rank_error(Simulation("cgp3", 2500).stream(seed=0).load().values) < 1e-4


@needs_shared_data
@pytest.mark.slow
def test_rank_256_on_phonemes():
    assert low_rank_error(np.loadtxt(SHARED_DATA / "npfda-phoneme.dat")[:, :150]) < 1e-4


@pytest.mark.parametrize("shape", ["walks", "ties", "duplicates", "clusters"])
@pytest.mark.parametrize(
    ("margin", "kept", "passes"), [(3, 2**23, {1}), (3, 100, {2, 3}), (1e-3, 2**23, {1, 3})]
)
def test_brackets_save_passes_and_a_miss_costs_no_digit(shape, margin, kept, passes, monkeypatch):
    curves, narrowed, counted = awkward_curves(shape, 900, 6, 0), order_statistics.RadixSelection.narrowed, []
    monkeypatch.setattr(brackets, "_MARGIN", margin)
    monkeypatch.setattr(order_statistics, "KEPT_AT_MOST", kept)
    monkeypatch.setattr(
        order_statistics.RadixSelection, "narrowed", lambda *given: counted.append(1) or narrowed(*given)
    )
    sigma = sample_of(curves).sigmas([make_depth("kfsd", percentile=30)])[0]
    distances = pdist(curves)
    assert sigma == pytest.approx(np.percentile(np.repeat(distances, 2), 30), rel=1e-11)
    assert len(counted) in passes


@pytest.mark.parametrize("shape", ["walks", "ties", "offset", "clusters", "outlier"])
@pytest.mark.parametrize("scale", [1e-25, 1, 1e25])
def test_sifting_in_single_precision_counts_every_pair_on_its_own_side(shape, scale):
    curves = scale * awkward_curves(shape, 700, 6, 0)
    squared = np.sort(pdist(curves, "sqeuclidean"))
    # Brackets so narrow that single precision would put many pairs on the wrong side.
    ends = squared[[40_000, 40_300, 150_000, 150_001]] * (1 + 1e-9)
    edges, in_gaps = [1e-300, *ends.tolist()], np.zeros(3, dtype=int)
    unsure = np.concatenate(list(sift(slab_pairs(curves, None, np.ones(6)), edges, in_gaps)))
    found = np.bincount(np.searchsorted(edges, unsure), minlength=6)
    found[1::2] += in_gaps
    assert found.tolist() == np.bincount(np.searchsorted(edges, squared), minlength=6).tolist()
    assert in_gaps.any() or (shape, scale) != ("walks", 1)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("scale", [1e-90, 1, 1e90])
def test_no_pair_of_two_slabs_is_nearer_than_their_bound(shape, scale):
    first, second = (scale * awkward_curves(shape, 800, 6, seed) for seed in (0, 1))
    weights = np.linspace(0.5, 2, 6)
    bounds = []
    for x, y in [*slab_pairs(first, None, weights), *slab_pairs(first, second, weights)]:
        bounds.append(least_squared_distance(x, y))
        assert bounds[-1] <= cdist(x.values, y.values, "sqeuclidean", w=weights).min()
    assert max(bounds) > 0


@pytest.mark.filterwarnings("ignore:Low-rank")
@pytest.mark.parametrize("shape", ["walks", "offset", "clusters", "outlier"])
@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
def test_single_precision_holds_in_any_units(shape, scale):
    curves = scale * awkward_curves(shape, 300, 6, 1)
    np.testing.assert_allclose(fd.depth(curves, "kfsd", rank=300), fd.depth(curves, "kfsd"), atol=1e-5)
