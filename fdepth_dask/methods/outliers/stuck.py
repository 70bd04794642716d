"""Stuck or dead sensors: curves that stay flat where curves of their kind move.

Such curves are each other's neighbours, so a long outage would otherwise look most normal of all.
"""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.errors import notify
from fdepth_dask.methods.context.circumstances import Circumstances, Dates, coded
from fdepth_dask.methods.context.comparables import Candidates
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.gaps.filling import before_filling
from fdepth_dask.methods.outliers.diagnoses import some_of
from fdepth_dask.methods.outliers.rule import Rule
from fdepth_dask.numerics.arrays import Bools, Floats, Ints
from fdepth_dask.numerics.ranking import group_quantiles

# A shorter curve may well be flat by chance.
_FEWEST_POINTS = 8
# Shares of the usual range: that of a dead sensor's noise, and that of rounding.
_NEARLY_FLAT = 0.05
_FLAT = 1e-9
# Nearly flat curves are stuck only if few others have ranges up to so many times their limit.
_GAP = 6
# Curves that mostly rest at their least value, as rain does, may rest there throughout.
_RESTING_SHARE = 0.75
# So may those that rest this often in every one of so many parts of the grid.
_RESTING_ANYWHERE = 0.35
_PARTS = 8
_NEVER = -1.0
_MOST_GAPS = 1 / 3
# Flat curves are stuck up to this share, which is low enough to spare closed weekends.
_MOST_STUCK = 0.25
# The same in long runs or among the days of one weekday, and the share up to which a note names them.
_MOST_IN_AN_OUTAGE = 0.5
_MOST_FLAT = 0.9
_LONG_RUN = 7
# So many scattered flat curves show that a reference has such curves.
_A_HABIT = 3


@dataclass(frozen=True, eq=False)
class Movement:
    """For each curve and channel: its range, and the share of its points at its least value."""

    ranges: Floats
    # As (curve, channel, part), in each of the _PARTS of the grid. It is NaN where nothing was observed.
    resting: Floats

    @classmethod
    def of(cls, engine: BlockEngine, curves: Rows) -> "Movement":
        channels = engine.space.channels
        effort = Effort("ranges", flops=0, elements=4 * curves.shape[1])
        measured = engine.for_each(
            effort, _measured, before_filling(curves), (1 + _PARTS) * channels, channels
        )
        return cls(measured[:, :channels], measured[:, channels:].reshape(len(measured), channels, _PARTS))


def _measured(values: Floats, channels: int) -> Floats:
    by_channel = values.reshape(len(values), channels, -1)
    least = np.fmin.reduce(by_channel, axis=2)
    ranges = np.fmax.reduce(by_channel, axis=2) - least
    # A solar day of which only the night was measured is flat, and not stuck.
    ranges[np.isnan(by_channel).mean(axis=2) > _MOST_GAPS] = np.inf
    starts = np.arange(_PARTS) * by_channel.shape[2] // _PARTS
    at_rest = np.add.reduceat(by_channel == least[:, :, None], starts, axis=2, dtype=np.float64)
    seen = np.add.reduceat(~np.isnan(by_channel), starts, axis=2, dtype=np.float64)
    resting = np.divide(at_rest, seen, out=np.full(seen.shape, np.nan), where=seen > 0)
    return np.hstack([ranges, resting.reshape(len(values), -1)])


def _may_rest_throughout(resting: Floats, cells: Ints, count: int) -> Bools:
    """For each of `count` cells, from `Movement.resting` of its curves that move in one channel.

    Rain rests at any hour, and so at times all day. A solar panel rests as long, but never at noon.
    """
    is_seen = ~np.isnan(resting)
    known = np.nan_to_num(resting)
    shares = known.sum(axis=1) / np.maximum(is_seen.sum(axis=1), 1)
    mostly_rests = group_quantiles(shares, cells, count, 0.5) > _RESTING_SHARE
    by_part = [
        np.bincount(cells, own, count) / np.maximum(np.bincount(cells, seen, count), 1)
        for own, seen in zip(known.T, is_seen.T, strict=True)
    ]
    may_rest: Bools = mostly_rests | (np.min(by_part, axis=0) > _RESTING_ANYWHERE)
    return may_rest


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
        for ranges, resting in zip(movement.ranges.T, movement.resting.swapaxes(0, 1), strict=True):
            seen = np.isfinite(ranges)
            usual = group_quantiles(ranges[seen], codes[seen], len(distinct), most_stuck)
            moving = seen & (ranges > 0)
            rests = _may_rest_throughout(resting[moving], codes[moving], len(distinct))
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
    engine: BlockEngine, members: CurveSet, circumstances: Circumstances | None, rule: Rule
) -> tuple[FlatLimits | None, Bools]:
    """The limits of a sample and the marks of its stuck curves, or none where flat curves are normal."""
    count = len(members.rows)
    none = (None, np.zeros((count, engine.space.channels), dtype=np.bool_))
    if len(engine.space.grid) < _FEWEST_POINTS:
        return none
    by_calendar = circumstances is not None and circumstances.days is not None
    movement = Movement.of(engine, members.rows)
    cells = cells_of(circumstances, circumstances, count)

    def flat_up_to(share: float) -> Bools:
        return np.asarray(FlatLimits.fit(movement, cells, share).stuck(movement, cells).any(axis=1))

    flat = flat_up_to(_MOST_FLAT)
    if flat.any() and circumstances is not None and not by_calendar and _are_explained(flat, circumstances):
        return none
    in_runs = flat.any() and _come_in_runs(flat, members.dates)
    limits = FlatLimits.fit(movement, cells, _MOST_IN_AN_OUTAGE if by_calendar or in_runs else _MOST_STUCK)
    stuck = limits.stuck(movement, cells)
    if count - stuck.any(axis=1).sum() < rule.fewest_curves:
        return none
    is_stuck = np.asarray(stuck.any(axis=1))
    if rule.needs_reference() and is_stuck.sum() >= _A_HABIT and not _come_in_runs(is_stuck, members.dates):
        # New curves will be flat as often, and to flag them all would break the stated rate.
        notify(
            f"{is_stuck.sum():,} of the {count:,} curves of the reference are flat, here and there: "
            f"{some_of(members.ids[is_stuck])}. So flat curves count as normal. If these are faults, take "
            "them out of the reference."
        )
        return none
    passing = flat & ~stuck.any(axis=1)
    # With the calendar, a weekday on which a shop is always closed needs no remark.
    if passing.sum() > _MOST_STUCK * flat.sum() and (in_runs or not by_calendar):
        notify(
            f"{passing.sum():,} of the {count:,} curves are flat: {some_of(members.ids[passing])}. They are "
            "so many that they count as normal. If they are an outage, give a `reference` without them."
        )
    return limits, stuck


def _are_explained(flat: Bools, circumstances: Circumstances) -> bool:
    """Whether the covariates tell which curves are flat, as when a heater is off on all hot days."""
    if not circumstances.number_names:
        return False
    positions = np.flatnonzero(flat)
    circumstances = circumstances.of_strangers()
    near, _ = Candidates(circumstances).nearest(circumstances.take(positions), positions)
    return bool(np.isin(near, positions).mean() > (1 + flat.mean()) / 2)


def _come_in_runs(flat: Bools, dates: Dates | None) -> bool:
    """Whether most flat curves are in long runs, as those of an outage are and those of weekends are not."""
    if dates is not None:
        flat = flat[np.lexsort((dates.days, coded(dates.meters.tolist())[1]))]
    edges = np.flatnonzero(np.diff(flat, prepend=False, append=False))
    lengths = edges[1::2] - edges[::2]
    return bool(2 * lengths[lengths >= _LONG_RUN].sum() > lengths.sum())
