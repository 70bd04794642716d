"""A series as a stream of readings, and what a first pass over it shows."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from fdepth_dask.errors import InputError
from fdepth_dask.numerics.arrays import Floats, Ints

_INTERVALS_KEPT = 2000


@dataclass(frozen=True, eq=False)
class Readings:
    """Rows of a series. Where it has dates, `times` are seconds since 1970 by the local clock."""

    meters: Ints
    times: Floats
    # The seconds that each stamp is ahead of UTC, or NaN where it does not say.
    offsets: Floats
    # (reading, channel)
    values: Floats
    # (reading, tag): the codes of the label and the group, of those that there are.
    tags: Ints

    def __getitem__(self, rows: Ints) -> "Readings":
        return Readings(*(column[rows] for column in vars(self).values()))

    @staticmethod
    def joined(parts: Sequence["Readings"]) -> "Readings":
        return Readings(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


@dataclass(frozen=True, eq=False)
class Series:
    """Meters and tags are numbered in the order of first use, while the readings are read."""

    source: str
    readings: Callable[[], Iterator[Readings]]
    dated: bool
    channels: tuple[str, ...]
    layout: str
    # Empty where the file holds one series without a name.
    meters: dict[str, int]
    tags: dict[str, dict[str, int]] = field(default_factory=dict)
    picked: bool = False


class Survey:
    """The series' span and intervals, and for each block the earliest reading that is still to come."""

    def __init__(self, series: Series) -> None:
        self.intervals: Counter[float] = Counter()
        self.first, self.last = np.inf, -np.inf
        self.some_times = np.empty(0)
        # Whether the meters' rows are mixed, as in a file that is sorted by time.
        self.interleaved = False
        self._digits = 4 if series.dated else 9
        self._latest, self._meter = np.empty(0), 0
        self._blocks_back = 0
        starts = [self._take(block) for block in series.readings()]
        if not self.intervals:
            raise InputError(f"{series.source}: has no two times of one series. Check `time` and `id`.")
        # The least (meter, time) of all later blocks. Where the meters are mixed, the time alone counts.
        self.horizons: list[tuple[int, float] | None] = [None]
        for meter, own, earliest in reversed(starts[1:]):
            start = (0, earliest) if self.interleaved else (meter, own)
            self.horizons.append(min(start, self.horizons[-1] or start))
        self.horizons.reverse()

    def _take(self, block: Readings) -> tuple[int, float, float]:
        self.interleaved |= bool((np.diff(block.meters, prepend=self._meter) < 0).any())
        self._meter = int(block.meters[-1])
        order = np.lexsort((block.times, block.meters))
        meters, times = block.meters[order], block.times[order]
        self._latest = np.append(self._latest, np.full(max(0, meters[-1] + 1 - len(self._latest)), np.nan))
        opening = np.diff(meters, prepend=-1) != 0
        steps = np.round(times - np.where(opening, self._latest[meters], np.roll(times, 1)), self._digits)
        closing = np.roll(opening, -1)
        self._latest[meters[closing]] = times[closing]
        lengths, counts = np.unique(np.abs(steps[np.abs(steps) > 0]), return_counts=True)
        self._blocks_back += bool((steps < 0).any())
        self.intervals.update(dict(zip(lengths.tolist(), counts.tolist(), strict=True)))
        self.intervals = Counter(dict(self.intervals.most_common(_INTERVALS_KEPT)))
        self.first, self.last = min(self.first, times.min()), max(self.last, times.max())
        self.some_times = np.append(self.some_times, times[:: 1 + len(times) // 1000])
        return int(meters[0]), float(times[0]), float(times.min())

    def step(self) -> tuple[float, bool]:
        """The usual interval, and whether nearly all others are its multiples."""
        lengths, counts = np.array(sorted(self.intervals.items())).T
        # Within a block of a shuffled file, neighbours in time are rare.
        shuffled = 3 * self._blocks_back > len(self.horizons)
        for step in [lengths[counts.argmax()], *lengths[: int(shuffled)]]:
            if counts[np.abs(lengths / step - np.round(lengths / step)) < 1e-6].sum() >= 0.9 * counts.sum():
                return float(step), True
        median = lengths[np.searchsorted(counts.cumsum(), counts.sum() / 2)]
        # Rounded or wavering stamps are right on average.
        near = np.abs(lengths / median - 1) < 0.6
        return float(np.average(lengths[near], weights=counts[near])), False
