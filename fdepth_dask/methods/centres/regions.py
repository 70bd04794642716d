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

_TIE_BREAKER = Mbd()
_ABOVE_ANY_MBD = 2


def deepest_members(sample: BlockSample, depth: Depth, count: int) -> Ints:
    """The positions of the `count` deepest members, in input order."""
    depths = sample.member_depths([depth])[0]
    is_central = deepest(depths, count)
    is_least = depths <= depths.min() + TIE
    # RTD, BD and HRD often give their least value to most curves, gross outliers among them.
    cuts_through_the_least = (is_central & is_least).any() and count < len(sample)
    if cuts_through_the_least and depth != _TIE_BREAKER:
        notify(
            f"{is_least.sum():,} of {len(sample):,} curves share the least {type(depth).__name__.upper()}, "
            "so MBD ordered those."
        )
        tie_breaking = sample.member_depths([_TIE_BREAKER])[0]
        is_central = deepest(np.where(is_least, tie_breaking, _ABOVE_ANY_MBD), count)
    return np.flatnonzero(is_central)


def central_region(sample: BlockSample, depth: Depth, count: int) -> Floats:
    """The least and the greatest value at each point of the `count` deepest members, as two rows."""
    runner = sample.runtime.runner
    central = sample.members.take(deepest_members(sample, depth, count))
    bounds = runner.call(_widest, map_spans(sample.runtime, "envelope", _bounds, central, width=0))
    return runner.peek(bounds, lambda: np.ones((2, central.shape[1])))


def _bounds(part: Rows) -> Record:
    values = part.read()
    return {"bounds": np.array([values.min(axis=0), values.max(axis=0)])}


def _widest(records: Sequence[Record]) -> Floats:
    bounds = np.concatenate([record["bounds"] for record in records])
    return np.array([bounds.min(axis=0), bounds.max(axis=0)])
