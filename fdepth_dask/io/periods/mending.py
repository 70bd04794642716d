"""Averaging readings that share a slot, and bridging slots that have none."""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.axes import DAY
from fdepth_dask.io.periods.series import Readings
from fdepth_dask.io.periods.tally import PeriodCounts
from fdepth_dask.numerics.arrays import Bools, Floats, Ints

HOUR = 3600


@dataclass(frozen=True)
class Mender:
    tally: PeriodCounts
    longest_gap: int
    # Whether the readings are dated, and close enough for a clock change to skip or repeat some.
    hourly: bool

    def averaged(self, readings: Readings, opening: Bools, counted: Bools) -> Readings:
        """`opening` marks the first reading of each slot."""
        again = np.flatnonzero(counted & ~opening & (np.diff(readings.times, prepend=np.nan) == 0))
        shift = readings.offsets[again] - readings.offsets[again - 1]
        by_clock = np.where(np.isnan(shift), self._clocks_change(readings.times[again]), shift != 0)
        again = again[~by_clock]
        differences = np.abs(readings.values[again] - readings.values[again - 1])
        self.tally.repeated_by_clock += int(by_clock.sum())
        self.tally.repeated += len(again)
        self.tally.conflicting += int((differences > 0).any(axis=1).sum())
        starts, known = np.flatnonzero(opening), ~np.isnan(readings.values)
        result = readings[starts]
        with np.errstate(invalid="ignore"):
            sums = np.add.reduceat(np.where(known, readings.values, 0), starts)
            result.values[:] = sums / np.add.reduceat(known, starts, dtype=np.float64)
        return result

    def estimates(self, gaps: Ints, channels: Ints, keys: Ints, readings: Readings) -> tuple[Floats, Bools]:
        """Linear between each gap's neighbours, or NaN; and whether a clock change made the gap."""
        values, by_clock = np.full(len(gaps), np.nan), np.zeros(len(gaps), dtype=np.bool_)
        for channel in np.unique(channels):
            known = np.flatnonzero(~np.isnan(readings.values[:, channel]))
            own = np.flatnonzero(channels == channel)
            after = np.searchsorted(keys[known], gaps[own])
            inner = (after > 0) & (after < len(known))
            own, left, right = own[inner], known[after[inner] - 1], known[after[inner]]
            span = keys[right] - keys[left]
            share = np.where(span <= self.longest_gap, (gaps[own] - keys[left]) / span, np.nan)
            values[own] = (
                readings.values[left, channel] * (1 - share) + readings.values[right, channel] * share
            )
            skipped = (readings.times[right] - readings.times[left]) * (span - 1) / span
            shift = readings.offsets[right] - readings.offsets[left]
            changed = np.where(np.isnan(shift), self._clocks_change(readings.times[left]), shift == HOUR)
            by_clock[own] = changed & (np.abs(skipped - HOUR) < 60) & ~np.isnan(share)
        count = len(np.unique(gaps[by_clock]))
        self.tally.skipped_by_clock += count
        self.tally.missing_stamps -= count
        return values, by_clock

    def _clocks_change(self, times: Floats) -> Bools:
        """For stamps without an offset: clocks are set in the small hours of a Sunday in spring or autumn."""
        if not self.hourly:
            return np.zeros(len(times), dtype=np.bool_)
        # 1970 began on a Thursday, three days before a Sunday.
        into_sunday = (times + HOUR - 3 * DAY) % (7 * DAY) - HOUR
        months = times.astype(np.int64).astype("M8[s]").astype("M8[M]").astype(np.int64) % 12 + 1
        return np.asarray((into_sunday < 4 * HOUR) & np.isin(months, (3, 4, 9, 10, 11)))
