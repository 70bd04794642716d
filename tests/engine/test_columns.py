"""Columns are sorted straight from the curves, or from a saved transposition, with one result."""

import numpy as np
import pytest
import zarr
from helpers import awkward_curves
from scipy.stats import rankdata

import fdepth_dask as fd
from fdepth_dask.curves.space import Space
from fdepth_dask.engine import zarr_rows
from fdepth_dask.engine.runners.base import Runner
from fdepth_dask.engine.sizing import TASK_OVERHEAD, Runtime, Sizing
from fdepth_dask.engine.zarr_rows import ZarrRows
from fdepth_dask.methods.depths import make_depth
from fdepth_dask.methods.depths.block_sample import BlockSample

COUNT = 9000


class Listing(Runner):
    def __init__(self):
        self.stages = []

    def map(self, stage):
        self.stages.append((stage.name, stage.cost.tasks))
        return super().map(stage)


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.setattr(zarr_rows, "_PIECE_VALUES", 2**15)
    curves = awkward_curves("duplicates", COUNT, 20, 0)
    return curves, ZarrRows(zarr.create_array(tmp_path, data=curves, chunks=(700, 20)), "")


def test_pieces_are_whole_chunks_and_add_up_to_the_curves(stored):
    curves, rows = stored
    some = np.flatnonzero(np.arange(COUNT) % 3000 < 100)
    for part, expected in (
        (rows.part(slice(1000, 3000)), curves[1000:3000]),
        (rows.take(some), curves[some]),
    ):
        places, pieces = zip(*part.pieces(), strict=True)
        assert len(pieces) == 3
        np.testing.assert_array_equal(np.concatenate(pieces), expected)
        assert all((expected[place] == piece).all() for place, piece in zip(places, pieces, strict=True))


@pytest.mark.parametrize(
    ("slots", "memory", "stages"),
    [
        (3, 2**28, ["ranks"]),
        (8, 2**28, ["columns", "ranks"]),
        (2, TASK_OVERHEAD + 2**20, ["columns", "ranks"]),
    ],
    ids=["a few workers", "many workers", "little memory"],
)
def test_rank_depths_are_those_of_scipys_ranks(stored, slots, memory, stages):
    curves, rows = stored
    space = Space.on(np.arange(20.0), "uniform")
    runner = Listing()
    sample = BlockSample(Runtime(runner, Sizing(memory, slots, shortest_task=1e-4), space), rows)
    found = sample.depths([make_depth("fmd"), make_depth("idd", projections=10)])
    assert [name for name, _ in runner.stages] == stages
    assert runner.stages[-1][1] > 1

    fmd = 1 - abs(rankdata(curves, "max", axis=0) / COUNT - 0.5)
    projected = (curves[:, None] * space.directions(10)).sum(axis=2)
    idd = rankdata(projected, "max", axis=0) * rankdata(-projected, "max", axis=0) / COUNT**2
    np.testing.assert_allclose(found, [fmd.mean(axis=1), idd.mean(axis=1)], atol=1e-12, rtol=0)


@pytest.mark.parametrize("name", ["mbd", "rtd"])
def test_a_lazy_graph_sorts_straight_from_a_store(stored, name):
    curves, rows = stored
    for reference in (None, curves[:500]):
        lazy = fd.depth(rows.array, name, reference)
        np.testing.assert_allclose(lazy.compute(), fd.depth(curves, name, reference), atol=1e-12, rtol=0)
