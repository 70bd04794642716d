"""Central regions: the envelope of a sample's deepest curves."""

from collections.abc import Sequence

import numpy as np

from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Record
from fdepth_dask.engine.spans import map_spans
from fdepth_dask.errors import notify
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.methods.depths.pointwise import Mbd
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.ranking import TIE, deepest


def deepest_members(sample: BlockSample, depth: Depth, count: int) -> Ints:
    depths = sample.member_depths([depth])[0]
    marks, lowest = deepest(depths, count), depths <= depths.min() + TIE
    # RTD and BD often give their least value to most curves, gross outliers among them.
    if (marks & lowest).any() and count < len(sample) and not isinstance(depth, Mbd):
        notify(
            f"{lowest.sum():,} of {len(sample):,} curves share the least {type(depth).__name__.upper()}, so "
            "MBD ordered those."
        )
        marks = deepest(np.where(lowest, sample.member_depths([Mbd()])[0], 2), count)
    return np.flatnonzero(marks)


def central_region(sample: BlockSample, depth: Depth, count: int) -> Floats:
    """The least and the greatest value at each point of the `count` deepest members."""
    runner, central = sample.context.runner, sample.members.take(deepest_members(sample, depth, count))
    bounds = runner.call(_widest, map_spans(sample.context, "envelope", _bounds, central, width=0))
    return runner.peek(bounds, lambda: np.ones((2, central.shape[1])))


def _bounds(part: Rows) -> Record:
    values = part.read()
    return {"bounds": np.array([values.min(axis=0), values.max(axis=0)])}


def _widest(records: Sequence[Record]) -> Floats:
    bounds = np.concatenate([record["bounds"] for record in records])
    return np.array([bounds.min(axis=0), bounds.max(axis=0)])
