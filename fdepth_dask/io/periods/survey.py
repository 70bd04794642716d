"""The first pass over a series, which finds its span, its step and the order of its rows."""

from collections import Counter

import numpy as np

from fdepth_dask.curves.axes import DAY
from fdepth_dask.curves.precedent import Precedent
from fdepth_dask.errors import InputError
from fdepth_dask.io.periods.series import Readings, Series
from fdepth_dask.io.periods.zones import HourCounts
from fdepth_dask.numerics.arrays import Bools, Floats

_INTERVALS_KEPT = 2000


class Survey:
    """What must be known of a whole series before its first period can be cut."""

    def __init__(self, series: Series, precedent: Precedent | None = None) -> None:
        self.first, self.last = np.inf, -np.inf
        self.some_times = np.empty(0)
        # Each meter's latest time with a value.
        self.ends = np.empty(0)
        # Of the readings whose stamps have no offset from UTC.
        self.hour_counts = HourCounts()
        # Whether the meters' rows are mixed, as in a file that is sorted by time.
        self.interleaved = False
        self._dated = series.dated
        self._intervals: Counter[float] = Counter()
        self._previous_times, self._previous_meter = np.empty(0), 0
        self._blocks_out_of_order = self._midnights = self._midnights_at_24 = 0
        starts = [self._take(block) for block in series.readings()]
        usual_step = None if precedent is None else precedent.step
        if not self._intervals and usual_step is None:
            raise InputError(f"{series.source}: has no two times of one series. Check `time` and `id`.")
        # For each block, the least (meter, time) of all later ones. For mixed meters only the time counts.
        self.horizons: list[tuple[int, float] | None] = [None]
        for meter, own_time, earliest in reversed(starts[1:]):
            start = (0, earliest) if self.interleaved else (meter, own_time)
            self.horizons.append(min(start, self.horizons[-1] or start))
        self.horizons.reverse()
        # The usual interval, and whether nearly all others are its multiples.
        self.step, self.regular = self._usual_interval(usual_step)
        # As with hours from 1 to 24, where midnight belongs to the day before.
        self.stamps_end_intervals = 2 * self._midnights_at_24 > self._midnights
        if precedent is not None and not self._midnights:
            self.stamps_end_intervals = precedent.stamps_end_intervals

    def _take(self, block: Readings) -> tuple[int, float, float]:
        """Count a block in. Gives its least meter, that meter's first time, and the first time of all."""
        self.interleaved |= bool((np.diff(block.meters, prepend=self._previous_meter) < 0).any())
        self._previous_meter = int(block.meters[-1])
        order = np.lexsort((block.times, block.meters))
        meters, times = block.meters[order], block.times[order]
        new_meters = max(0, meters[-1] + 1 - len(self.ends))
        self.ends = np.append(self.ends, np.full(new_meters, -np.inf))
        self._previous_times = np.append(self._previous_times, np.full(new_meters, np.nan))

        opening = np.diff(meters, prepend=-1) != 0
        closing = np.roll(opening, -1)
        steps = times - np.where(opening, self._previous_times[meters], np.roll(times, 1))
        steps = np.round(steps, 4 if self._dated else 9)
        self._previous_times[meters[closing]] = times[closing]
        self._blocks_out_of_order += bool((steps < 0).any())
        lengths, counts = np.unique(np.abs(steps[np.abs(steps) > 0]), return_counts=True)
        self._intervals.update(dict(zip(lengths.tolist(), counts.tolist(), strict=True)))
        self._intervals = Counter(dict(self._intervals.most_common(_INTERVALS_KEPT)))

        self.first, self.last = min(self.first, times.min()), max(self.last, times.max())
        self.some_times = np.append(self.some_times, times[:: 1 + len(times) // 1000])
        has_value = ~np.isnan(block.values).all(axis=1)
        np.maximum.at(self.ends, block.meters[has_value], block.times[has_value])
        if self._dated:
            self.hour_counts.add(block.times[has_value & np.isnan(block.offsets)])
            days = block.times / DAY
            self._midnights += int((days == np.floor(days)).sum())
            self._midnights_at_24 += int(block.at_24.sum())
        return int(meters[0]), float(times[0]), float(times.min())

    def _usual_interval(self, expected: float | None) -> tuple[float, bool]:
        """Where readings are missing, a short file would not show the `expected` step of a longer one."""
        if expected is not None and all(_is_multiple(length, expected) for length in self._intervals):
            return expected, True
        lengths, counts = np.array(sorted(self._intervals.items())).T
        candidates = [lengths[counts.argmax()]]
        # Within a block of a shuffled file, neighbours in time are rare.
        if 3 * self._blocks_out_of_order > len(self.horizons):
            candidates.append(lengths[0])
        for step in candidates:
            multiples = _is_multiple(lengths, step)
            if counts[multiples].sum() >= 0.9 * counts.sum():
                return float(step), True
        median = lengths[np.searchsorted(counts.cumsum(), counts.sum() / 2)]
        # Rounded or wavering stamps are right on average.
        near = np.abs(lengths / median - 1) < 0.6
        return float(np.average(lengths[near], weights=counts[near])), False


def _is_multiple(lengths: Floats | float, step: float) -> Bools:
    marks: Bools = np.abs(lengths / step - np.round(lengths / step)) < 1e-6
    return marks
