"""Stuck or dead sensors: curves that stay flat where curves of their kind move.

Such curves are each other's neighbours, so a long outage would otherwise look most normal of all.
"""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.methods.context.circumstances import Circumstances
from fdepth_dask.methods.context.comparables import Candidates
from fdepth_dask.methods.context.comparison import group_quantiles
from fdepth_dask.methods.gaps.filling import FilledRows
from fdepth_dask.numerics.arrays import Bools, Floats, Ints

# A shorter curve may well be flat by chance.
_FEWEST_POINTS = 8
# Shares of the usual range: that of a dead sensor's noise, and that of rounding.
_NEARLY_FLAT = 0.05
_FLAT = 1e-9
# Nearly flat curves are stuck only if few others have ranges up to so many times their limit.
_GAP = 6
# Curves that mostly rest at their least value, as rain does, may rest there throughout.
_RESTING_SHARE = 0.75
_NEVER = -1.0
_MOST_GAPS = 1 / 3
# Flat curves are stuck up to this share. Without the calendar it is low enough to spare closed weekends.
_MOST_STUCK = 0.25
_MOST_STUCK_A_WEEKDAY = 0.5


@dataclass(frozen=True, eq=False)
class Movement:
    """For each curve and channel: its range, and the share of its points at its least value."""

    ranges: Floats
    resting: Floats

    @classmethod
    def of(cls, engine: BlockEngine, curves: Rows) -> "Movement":
        channels = engine.space.channels
        effort = Effort("ranges", flops=0, elements=4 * curves.shape[1])
        measured = engine.for_each(effort, _measured, with_open_gaps(curves), 2 * channels, channels)
        return cls(measured[:, :channels], measured[:, channels:])


def _measured(values: Floats, channels: int) -> Floats:
    by_channel = values.reshape(len(values), channels, -1)
    least = np.fmin.reduce(by_channel, axis=2)
    ranges = np.fmax.reduce(by_channel, axis=2) - least
    # A solar day of which only the night was measured is flat, and not stuck.
    ranges[np.isnan(by_channel).mean(axis=2) > _MOST_GAPS] = np.inf
    return np.hstack([ranges, (by_channel == least[:, :, None]).mean(axis=2)])


def with_open_gaps(curves: Rows) -> Rows:
    """The curves with NaN where they were filled. Under a view, the gaps have no place and stay filled."""
    return curves.unfilled if isinstance(curves, FilledRows) else curves


@dataclass(frozen=True, eq=False)
class FlatLimits:
    """The greatest range of a stuck curve, in each channel and cell. The cells are in increasing order."""

    cells: Ints
    limits: Floats

    @classmethod
    def fit(cls, movement: Movement, cells: Ints, most_stuck: float) -> "FlatLimits":
        """Where more than the share `most_stuck` of a cell is flat, that is normal there."""
        distinct, codes = np.unique(cells, return_inverse=True)
        limits = []
        for ranges, resting in zip(movement.ranges.T, movement.resting.T, strict=True):
            seen = np.isfinite(ranges)
            usual = group_quantiles(ranges[seen], codes[seen], len(distinct), most_stuck)
            moving = seen & (ranges > 0)
            rests = group_quantiles(resting[moving], codes[moving], len(distinct), 0.5) > _RESTING_SHARE
            limit = _NEARLY_FLAT * usual[codes]
            under = (ranges <= limit) & (limit > 0)
            just_over = (ranges > limit) & (ranges <= _GAP * limit)
            share = _NEARLY_FLAT if 2 * just_over.sum() <= under.sum() else _FLAT
            limits.append(np.where((usual > 0) & ~rests, share * usual, _NEVER))
        return cls(distinct, np.column_stack(limits))

    def stuck(self, movement: Movement, cells: Ints) -> Bools:
        """For each curve and channel, whether it is stuck. No curve of an unknown cell is."""
        rows = np.minimum(np.searchsorted(self.cells, cells), len(self.cells) - 1)
        known = self.cells[rows] == cells
        stuck: Bools = known[:, None] & (movement.ranges <= self.limits[rows])
        return stuck


def cells_of(asked: Circumstances | None, known: Circumstances | None, count: int) -> Ints:
    """The cells of curves in the context of a sample. Without a context, all share one."""
    if asked is None or known is None:
        return np.zeros(count, dtype=np.int64)
    return Candidates(known).cells(asked)


def stuck_members(
    engine: BlockEngine, members: Rows, circumstances: Circumstances | None, fewest_left: int
) -> tuple[FlatLimits | None, Bools]:
    """The limits of a sample and the marks of its stuck curves, or none where flat curves are normal."""
    none = (None, np.zeros((len(members), engine.space.channels), dtype=np.bool_))
    if len(engine.space.grid) < _FEWEST_POINTS:
        return none
    by_calendar = circumstances is not None and circumstances.days is not None
    movement = Movement.of(engine, members)
    cells = cells_of(circumstances, circumstances, len(members))
    limits = FlatLimits.fit(movement, cells, _MOST_STUCK_A_WEEKDAY if by_calendar else _MOST_STUCK)
    stuck = limits.stuck(movement, cells)
    flat = np.flatnonzero(stuck.any(axis=1))
    if len(members) - len(flat) < fewest_left:
        return none
    if len(flat) and circumstances is not None and circumstances.number_names and not by_calendar:
        # A heater is off on all hot days: the covariates then explain the flat curves.
        near, _ = Candidates(circumstances).nearest(circumstances.take(flat), flat)
        if np.isin(near, flat).mean() > 0.5:
            return none
    return limits, stuck
