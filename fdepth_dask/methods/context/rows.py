"""Curves that each task reads together with their comparable curves."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Arrays, Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Pending
from fdepth_dask.methods.context.comparables import COMPARABLES, NO_CURVE
from fdepth_dask.numerics.arrays import Floats, Ints, ranges

# So many values of comparable curves stay in cache.
_AT_ONCE = 2**17

# Takes curves, their comparable curves as (curve, comparable, point) with NaN for those that are lacking,
# and a row of further numbers for each curve. It gives a row for each curve.
Comparing = Callable[[Floats, Floats, Floats], Floats]


@dataclass(frozen=True, eq=False)
class ComparedRows(Rows):
    """The rows of `width` numbers that `function` makes of each curve and its comparable curves."""

    curves: Pending[Rows]
    pool: Pending[Rows]
    # For each curve, its comparable curves' positions in the pool.
    comparables: Ints
    extras: Floats
    function: Comparing
    width: int

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.comparables), self.width

    @property
    def footprint(self) -> int:
        return (2 + COMPARABLES) * self.curves.footprint

    @property
    def chunks_touched(self) -> int:
        return self.curves.chunks_touched

    def take(self, positions: Ints) -> Rows:
        return replace(
            self,
            curves=self.curves.take(positions),
            comparables=self.comparables[positions],
            extras=self.extras[positions],
        )

    def part(self, rows: slice) -> Pending[Rows]:
        pool, comparables = _needed(self.pool, self.comparables[rows])
        return replace(
            self,
            curves=self.curves.part(rows),
            pool=pool.whole(),
            comparables=comparables,
            extras=self.extras[rows],
        )

    def read(self) -> Floats:
        values = self.curves.read()
        pool, comparables = _needed(self.pool, self.comparables)
        # NO_CURVE is −1, and so picks the last row.
        others = np.vstack([pool.read(), np.full(values.shape[1], np.nan)])
        result = np.empty(self.shape)
        for some in ranges(len(values), max(1, _AT_ONCE // (COMPARABLES * values.shape[1]))):
            result[some] = self.function(values[some], others[comparables[some]], self.extras[some])
        return result


def _needed(pool: Rows, comparables: Ints) -> tuple[Rows, Ints]:
    """The part of the pool that these rows of positions name, and their positions in that part."""
    named = np.unique(comparables[comparables != NO_CURVE])
    if len(named) == len(pool):
        return pool, comparables
    return pool.take(named), np.where(comparables == NO_CURVE, NO_CURVE, np.searchsorted(named, comparables))


def median_of_comparables(values: Floats) -> Floats:
    """The median along the second axis without the NaN, and much quicker than `np.nanmedian`."""
    ordered = np.sort(values, axis=1)
    counts = (~np.isnan(ordered[:, :, 0])).sum(axis=1)
    rows = np.arange(len(values))
    medians: Floats = (ordered[rows, (counts - 1) // 2] + ordered[rows, counts // 2]) / 2
    return medians


def computed(engine: BlockEngine, name: str, rows: ComparedRows) -> Floats:
    """All of some narrow rows, computed block by block."""
    sorting = Effort(name, flops=0, elements=10 * rows.footprint)
    return engine.for_each(sorting, np.asarray, rows, rows.width)


def fetched(engine: BlockEngine, name: str, rows: Rows) -> Floats:
    """A few curves, brought to the driver by a task."""
    return engine.known(
        engine.at_once(Effort(name, flops=0, elements=0), _named, [rows])["values"], *rows.shape
    )


def _named(values: Floats) -> Arrays:
    return {"values": values}
