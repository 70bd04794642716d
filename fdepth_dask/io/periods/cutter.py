"""The second pass over a series, which gives each period as soon as no later row can belong to it."""

from collections.abc import Iterator

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.resample import points_within
from fdepth_dask.errors import InputError
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.periods.calendars import Calendar, calendar_for
from fdepth_dask.io.periods.mending import HOUR, Mender
from fdepth_dask.io.periods.series import Readings, Series, Survey
from fdepth_dask.io.periods.tally import PeriodCounts
from fdepth_dask.io.raw import RawBatch, RawCurves
from fdepth_dask.numerics.arrays import Bools, Floats, Ints, Texts

# The meter and period before which nothing is to come. None once all has been read.
_Horizon = tuple[int, int] | None


def cut_into_periods(series: Series, options: ReadOptions, domain: tuple[float, float] | None) -> RawCurves:
    """A period is whole if it has every point within `domain`."""
    survey = Survey(series)
    calendar = calendar_for(options.period or "", series, survey)
    needed = points_within(calendar.grid.points, domain, series.source)
    return RawCurves(
        calendar.grid.points,
        "label" in series.tags,
        lambda: _Pass(series, survey, calendar, needed, options).batches(),
        f"{series.layout}, cut into periods ({options.period})",
        channels=series.channels,
        axes=Axes(calendar.grid.axes.grid, "", calendar.grid.axes.kind),
        picked=series.picked,
        clean=True,
    )


class _Pass:
    """A key numbers the slots of all meters through, so that `key // points` numbers their periods."""

    def __init__(
        self, series: Series, survey: Survey, calendar: Calendar, needed: Bools, options: ReadOptions
    ) -> None:
        self.series, self.survey, self.calendar, self.needed, self.options = (
            series,
            survey,
            calendar,
            needed,
            options,
        )
        self.points, self.tally = len(needed), PeriodCounts()
        first, last = (calendar.locate(np.array([survey.first, survey.last]))[0] // self.points).tolist()
        # Two spare periods part the meters, so that no gap is bridged from one to the next.
        self.first_period, self.periods = first, last - first + 3
        self.last_keys = np.full(max(1, len(series.meters)), -1)
        self.mender = Mender(self.tally, self.points, series.dated and survey.step()[0] <= HOUR)
        self.seen = np.zeros(self.points, dtype=np.bool_)
        self.meter_names = list(series.meters)
        self.tag_names = {role: np.array(list(codes), dtype=object) for role, codes in series.tags.items()}

    def batches(self) -> Iterator[RawBatch]:
        waiting: list[Readings] = []
        done: _Horizon = (-1, -1)
        for block, start in zip(self.series.readings(), self.survey.horizons, strict=True):
            waiting.append(block)
            horizon = None if start is None else (start[0], self._period_at(start[1]))
            if horizon == done:
                continue
            readings = Readings.joined(waiting)
            slots, moved, spare = self.calendar.locate(readings.times)
            keys = (readings.meters * self.periods - self.first_period) * self.points + slots
            periods = keys // self.points
            fresh = self._is_ready(periods, horizon) & ~self._is_ready(periods, done)
            self.tally.readings += int(fresh.sum())
            self.tally.moved += int((fresh & moved & ~spare).sum())
            self.tally.spare += int((fresh & spare).sum())
            # A period that was given stays a while, to bridge a gap at the start of the next.
            waiting = [readings[np.flatnonzero(~self._is_ready(periods + 1, horizon))]]
            order = np.flatnonzero(~spare)
            order = order[np.lexsort((readings.times[order], keys[order]))]
            batch = self._cut(keys[order], readings[order], fresh[order]) if fresh[order].any() else None
            if (done := horizon) is None:
                self._check()
            if batch is not None:
                yield batch
        self.tally.report(self.series.source)

    def _period_at(self, time: float) -> int:
        return int(self.calendar.locate(np.array([time]))[0][0] // self.points - self.first_period)

    def _is_ready(self, periods: Ints, horizon: _Horizon) -> Bools:
        """Whether all of each period has been read, and of the next, which may bridge a gap at its end."""
        if horizon is None:
            return np.ones(len(periods), dtype=np.bool_)
        if self.survey.interleaved:
            periods = periods % self.periods
        return np.asarray(periods + 1 < horizon[0] * self.periods + horizon[1])

    def _cut(self, keys: Ints, readings: Readings, fresh: Bools) -> RawBatch:
        self._check_tags(keys // self.points, readings.tags)
        opening = np.diff(keys, prepend=-1) != 0
        keys, readings = (
            keys[opening],
            readings if opening.all() else self.mender.averaged(readings, opening, fresh),
        )
        rows = np.flatnonzero(fresh[opening])
        self._count_missing_stamps(keys[rows])
        periods, at = np.divmod(keys[rows], self.points)
        self.seen[at] = True
        starts = np.diff(periods, prepend=-1) != 0
        row_of = np.cumsum(starts) - 1
        # What lacks half of its points is no curve, however its gaps are treated.
        enough = 2 * np.bincount(row_of, self.needed[at]) >= self.needed.sum()
        periods, tags = periods[starts], readings.tags[rows[starts]]
        values = np.full((int(enough.sum()), self.points, len(self.series.channels)), np.nan)
        taken = enough[row_of]
        values[(np.cumsum(enough) - 1)[row_of[taken]], at[taken]] = readings.values[rows[taken]]
        whole = enough.copy()
        whole[enough] = self._bridge(values, periods[enough], keys, readings)
        self.tally.incomplete += int((~whole).sum())
        self.tally.incomplete_ids += self._ids(periods[~whole][: 6 - len(self.tally.incomplete_ids)]).tolist()
        self.tally.curves += int(whole.sum())
        return self._batch(values[whole[enough]], periods[whole], tags[whole])

    def _count_missing_stamps(self, keys: Ints) -> None:
        meters = keys // (self.periods * self.points)
        opening = np.diff(meters, prepend=-1) != 0
        before = np.where(opening, self.last_keys[meters], np.roll(keys, 1))
        self.tally.missing_stamps += int((keys - before - 1)[before >= 0].sum())
        firsts, ends = before[before >= 0] // self.points + 1, keys[before >= 0] // self.points
        firsts, lengths = firsts[ends > firsts], (ends - firsts)[ends > firsts]
        self.tally.absent += int(lengths.sum())
        for first, length in zip(firsts[: 6 - len(self.tally.absent_ids)], lengths, strict=False):
            start, end = self._ids(np.array([first, first + length - 1]))
            self.tally.absent_ids.append(f"{start} to {end}" if length > 1 else start)
        closing = np.roll(opening, -1)
        self.last_keys[meters[closing]] = keys[closing]

    def _bridge(self, values: Floats, periods: Ints, keys: Ints, readings: Readings) -> Bools:
        """Fill in what a clock change skipped, and on request other gaps. Marks the whole periods."""
        row, at, channel = np.nonzero(np.isnan(values) & self.needed[:, None])
        gaps = periods[row] * self.points + at
        values[row, at, channel], by_clock = self.mender.estimates(gaps, channel, keys, readings)
        hopeless, gapped = (
            np.bincount(row[marks], minlength=len(values)) > 0
            for marks in (np.isnan(values[row, at, channel]), ~by_clock)
        )
        mendable = np.flatnonzero(~by_clock & ~hopeless[row])
        if self.options.missing == "interpolate":
            self.tally.interpolated += len(mendable)
            return ~hopeless
        if self.options.missing == "error" and len(mendable):
            name, grid = self._ids(periods[row[mendable[:1]]])[0], self.calendar.grid
            raise InputError(
                f"{self.series.source}: period '{name}' has no value at "
                f"{grid.axes.text(grid.points[at[mendable[0]]])}. Set `missing` to interpolate or drop."
            )
        self.tally.mendable += int((gapped & ~hopeless).sum())
        return ~gapped

    def _ids(self, periods: Ints) -> Texts:
        meters, within = np.divmod(periods, self.periods)
        starts = {at: self.calendar.name(at + self.first_period) for at in set(within.tolist())}
        ids = np.array([starts[at] for at in within.tolist()], dtype=object)
        return np.array(self.meter_names, dtype=object)[meters] + " " + ids if self.meter_names else ids

    def _batch(self, values: Floats, periods: Ints, tags: Ints) -> RawBatch:
        order = np.argsort(periods % self.periods, kind="stable") if self.survey.interleaved else slice(None)
        texts = {role: names[tags[order, at]] for at, (role, names) in enumerate(self.tag_names.items())}
        ids, grid = self._ids(periods[order]), self.calendar.grid
        if self.options.group == "id":
            texts["group"] = (
                np.array(self.meter_names, dtype=object)[periods[order] // self.periods]
                if self.meter_names
                else ids
            )
        return RawBatch(
            values[order],
            ids,
            texts.get("label"),
            lambda row, at: f"at {grid.axes.text(grid.points[at])}",
            texts.get("group"),
        )

    def _check_tags(self, periods: Ints, tags: Ints) -> None:
        for row, at in np.argwhere((np.diff(tags, axis=0) != 0) & (np.diff(periods) == 0)[:, None])[:1]:
            role = list(self.tag_names)[at]
            raise InputError(
                f"{self.series.source}: period '{self._ids(periods[[row]])[0]}' has two {role}s. Give it "
                f"one, or set `{role}` to none."
            )

    def _check(self) -> None:
        tally, source, grid = self.tally, self.series.source, self.calendar.grid
        if tally.conflicting > 0.4 * tally.readings and self.options.id != "none":
            raise InputError(
                f"{source}: most times have several readings. Set `id` to the column that tells the series "
                "apart, or to none to average them."
            )
        if not tally.curves:
            first, last = (
                grid.axes.text(point) for point in grid.points[self.seen | ~self.seen.any()][[0, -1]]
            )
            cure = "Choose a shorter `period`, or leave out empty columns with `channels`"
            if first != last and not self.seen[self.needed][[0, -1]].all():
                cure = f"Its readings are from {first} to {last}: set `domain` to that, or a shorter `period`"
            elif tally.mendable:
                cure = "Set `missing` to interpolate"
            raise InputError(f"{source}: none of its {tally.incomplete:,} period(s) is complete. {cure}.")
