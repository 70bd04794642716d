"""Averaging readings that share a slot, and bridging slots that have none."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.clock_changes import ClockChange
from fdepth_dask.io.periods.series import Readings
from fdepth_dask.io.periods.tally import PeriodCounts
from fdepth_dask.io.periods.zones import HOUR
from fdepth_dask.numerics.arrays import Bools, Floats, Ints


def means_of_runs(values: Floats, starts: Ints) -> Floats:
    """The mean of each run of rows from one start to the next, without gaps. NaN if it has only gaps."""
    known = ~np.isnan(values)
    sums = np.add.reduceat(np.where(known, values, 0), starts)
    with np.errstate(invalid="ignore"):
        return np.asarray(sums / np.add.reduceat(known, starts, dtype=np.float64))


@dataclass(frozen=True)
class Mender:
    """It takes readings in the order of their slots, and counts in `tally` what it did."""

    tally: PeriodCounts
    # In slots.
    longest_gap: int
    # For stamps without an offset from UTC. Those with one show their own changes.
    changes: Sequence[ClockChange]

    def averaged(self, readings: Readings, opening: Bools, counted: Bools) -> Readings:
        """One reading for each slot, whose first `opening` marks. Only the `counted` enter the tally."""
        again = np.flatnonzero(counted & ~opening & (np.diff(readings.times, prepend=np.nan) == 0))
        by_clock = self._shifts(readings, again - 1, again, readings.times[again]) != 0
        again = again[~by_clock]
        differences = np.abs(readings.values[again] - readings.values[again - 1])
        self.tally.repeated_by_clock += int(by_clock.sum())
        self.tally.repeated += len(again)
        self.tally.conflicting += int((differences > 0).any(axis=1).sum())
        starts = np.flatnonzero(opening)
        result = readings[starts]
        result.values[:] = means_of_runs(readings.values, starts)
        return result

    def follows(self, slots: Ints, readings: Readings) -> Bools:
        """Whether the next reading comes a step after each, also where the clock is put forward
        between them.
        """
        spans = np.diff(slots, append=slots[-1])
        apart = np.flatnonzero((spans > 1) & (spans <= self.longest_gap))
        step = (readings.times[apart + 1] - readings.times[apart]) / spans[apart]
        shift = self._shifts(readings, apart, apart + 1, readings.times[apart] + step)
        spans[apart[(shift > 0) & (np.abs(step * (spans[apart] - 1) - shift) < 60)]] = 1
        return np.equal(spans, 1)

    def estimates(self, gaps: Ints, channels: Ints, slots: Ints, readings: Readings) -> tuple[Floats, Bools]:
        """Linear between each gap's neighbours, or NaN; and whether a clock change made the gap."""
        values = np.full(len(gaps), np.nan)
        by_clock = np.zeros(len(gaps), dtype=np.bool_)
        for channel in np.unique(channels):
            series = readings.values[:, channel]
            known = np.flatnonzero(~np.isnan(series))
            own = np.flatnonzero(channels == channel)
            after = np.searchsorted(slots[known], gaps[own])
            inner = (after > 0) & (after < len(known))
            own, left, right = own[inner], known[after[inner] - 1], known[after[inner]]
            span = slots[right] - slots[left]
            share = np.where(span <= self.longest_gap, (gaps[own] - slots[left]) / span, np.nan)
            values[own] = series[left] * (1 - share) + series[right] * share

            step = (readings.times[right] - readings.times[left]) / span
            shift = self._shifts(readings, left, right, readings.times[left] + step)
            by_clock[own] = (shift > 0) & (np.abs(step * (span - 1) - shift) < 60) & ~np.isnan(share)
        count = len(np.unique(gaps[by_clock]))
        self.tally.skipped_by_clock += count
        self.tally.missing_stamps -= count
        return values, by_clock

    def _shifts(self, readings: Readings, earlier: Ints, later: Ints, times: Floats) -> Floats:
        """By how much the clock was put forward between pairs of readings, at about these times."""
        shifts = readings.offsets[later] - readings.offsets[earlier]
        unknown = np.isnan(shifts)
        shifts[unknown] = 0
        for change in self.changes:
            # Stamps that end their interval show a change up to an hour later, and stamps may waver.
            near = (times > change.start - 60) & (times < change.start + abs(change.shift) + HOUR - 60)
            shifts[unknown & near] = change.shift
        return np.asarray(shifts)
