"""The second pass over a series, which gives each period as soon as no later row can belong to it.

Periods are numbered through all meters, and slots through all periods: `slot // points` is a slot's period.
"""

from collections.abc import Iterator

import numpy as np

from fdepth_dask.curves.axes import DAY, Axes
from fdepth_dask.curves.clock_changes import ClockChange, clock_changes, zone_named
from fdepth_dask.curves.precedent import Precedent
from fdepth_dask.curves.resample import points_within
from fdepth_dask.errors import Change, InputError, trying
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.periods.calendars import slots_for
from fdepth_dask.io.periods.descriptions import describe_periods
from fdepth_dask.io.periods.mending import Mender
from fdepth_dask.io.periods.resets import without_resets
from fdepth_dask.io.periods.series import Readings, Series
from fdepth_dask.io.periods.survey import Survey
from fdepth_dask.io.periods.tally import PeriodCounts
from fdepth_dask.io.periods.totals import uses_of
from fdepth_dask.io.periods.zones import HOUR
from fdepth_dask.io.raw import RawBatch, RawCurves
from fdepth_dask.numerics.arrays import Bools, Floats, Ints, Texts

# The meter and period before which nothing is to come. None once all has been read.
_Horizon = tuple[int, int] | None
# A note shows five ids, and the sixth tells it that there are more.
_IDS_KEPT = 6


def cut_into_periods(
    series: Series, options: ReadOptions, domain: tuple[float, float] | None, precedent: Precedent | None
) -> RawCurves:
    """The periods of a series as curves. One is whole if it has every point within `domain`."""
    if options.time_zone is not None:
        zone_named(options.time_zone)
    survey = Survey(series, precedent)
    sound = without_resets(series, survey)
    if sound is not None:
        series, survey = sound, Survey(sound, precedent)
    cutter = _Cutter(series, survey, options, domain)
    return RawCurves(
        cutter.grid.points,
        labelled=any(column.role == "label" for column in series.descriptions),
        batches=lambda: _Cutter(series, survey, options, domain).batches(),
        layout=f"{series.layout}, cut into periods ({options.period})",
        channels=series.channels,
        axes=cutter.grid.axes,
        picked=series.picked,
        clean=options.missing != "reconstruct",
        survey=survey,
    )


def _clock_changes(series: Series, survey: Survey, zone: str | None) -> list[ClockChange]:
    if not series.dated or series.calendar or survey.step > 1.05 * HOUR:
        return []
    if zone is None:
        return survey.hour_counts.likely_changes(survey.first, survey.last)
    return clock_changes(zone, survey.first, survey.last)


class _Cutter:
    """One pass, with its counts."""

    def __init__(
        self, series: Series, survey: Survey, options: ReadOptions, domain: tuple[float, float] | None
    ) -> None:
        self.series = series
        self.survey = survey
        self.options = options
        self.slots = slots_for(options.period or "", series, survey, options.period_start)
        self.grid = self.slots.grid
        self.points = len(self.grid.points)
        self.needed = points_within(self.grid.points, domain, series.source)
        self.first_period, last_period = (
            self.slots.nearest(np.array([survey.first, survey.last])) // self.points
        )
        # Two spare periods part the meters, so that no gap is bridged from one to the next.
        self.periods_a_meter = last_period - self.first_period + 3
        self.meter_names = np.array(list(series.meters), dtype=object)
        # For each meter, the slot of its last value, and the last slot that has been cut so far.
        self.final_slots = self._slots_of(np.arange(len(survey.ends)), np.maximum(survey.ends, survey.first))
        self.latest_slots = np.full(len(survey.ends), -1)
        self.points_seen = np.zeros(self.points, dtype=np.bool_)
        self.tally = PeriodCounts()
        self.mender = Mender(self.tally, self.points, _clock_changes(series, survey, options.time_zone))

    def batches(self) -> Iterator[RawBatch]:
        waiting: list[Readings] = []
        done: _Horizon = (-1, -1)
        for block, start in zip(self.series.readings(), self.survey.horizons, strict=True):
            waiting.append(block)
            horizon = None if start is None else (start[0], self._period_at(start[1]))
            if horizon == done:
                continue
            readings = Readings.joined(waiting)
            slots = self._slots_of(readings.meters, readings.times)
            periods = slots // self.points
            fresh = self._is_ready(periods, horizon) & ~self._is_ready(periods, done)
            # A period that was given stays a while, to bridge a gap at the start of the next.
            waiting = [readings[np.flatnonzero(~self._is_ready(periods + 1, horizon))]]
            order = self._usable_in_order(slots, readings.times, fresh)
            batch = self._cut(slots[order], readings[order], fresh[order]) if fresh[order].any() else None
            done = horizon
            if done is None:
                self._check()
            if batch is not None:
                yield batch
        guessed = self.options.time_zone is None and bool(self.mender.changes)
        self.tally.report(self.series.source, self.options.period, guessed, self._better_start())

    def _better_start(self) -> str:
        """The time of day of the first reading, if a few whole days follow it."""
        first, days = self.survey.first, (self.survey.last + self.survey.step - self.survey.first) / DAY
        is_shifted = (
            self.series.dated and first % DAY > self.survey.step and self.options.period_start is None
        )
        return (
            Axes(kind="time of day").text(first % DAY / HOUR)
            if is_shifted and days in range(1, 8) and self.options.period == "day"
            else ""
        )

    def _slots_of(self, meters: Ints, times: Floats) -> Ints:
        first_slots = (meters * self.periods_a_meter - self.first_period) * self.points
        return np.asarray(first_slots + self.slots.nearest(times))

    def _period_at(self, time: float) -> int:
        return int(self.slots.nearest(np.array([time]))[0] // self.points - self.first_period)

    def _is_ready(self, periods: Ints, horizon: _Horizon) -> Bools:
        """Whether all of each period has been read, and of the next, which may bridge a gap at its end."""
        if horizon is None:
            return np.ones(len(periods), dtype=np.bool_)
        if self.survey.interleaved:
            periods = periods % self.periods_a_meter
        return np.asarray(periods + 1 < horizon[0] * self.periods_a_meter + horizon[1])

    def _usable_in_order(self, slots: Ints, times: Floats, fresh: Bools) -> Ints:
        """The rows that belong to a period, by slot and time."""
        spare = self.slots.is_spare(times)
        positions = self.slots.position(times[fresh & ~spare])
        self.tally.readings += int(fresh.sum())
        self.tally.spare += int((fresh & spare).sum())
        self.tally.moved += int((np.abs(positions - np.round(positions)) > 1e-3).sum())
        rows = np.flatnonzero(~spare)
        return rows[np.lexsort((times[rows], slots[rows]))]

    def _cut(self, slots: Ints, readings: Readings, fresh: Bools) -> RawBatch:
        """The periods of the `fresh` readings. The others only help to bridge gaps."""
        fresh_periods = slots[fresh] // self.points
        starts = np.flatnonzero(np.diff(fresh_periods, prepend=-1))
        periods = fresh_periods[starts]
        described = describe_periods(
            self.series, readings.descriptions[fresh], starts, lambda row: self._ids(periods[[row]])[0]
        )
        opening = np.diff(slots, prepend=-1) != 0
        if not opening.all():
            readings = self.mender.averaged(readings, opening, fresh)
            slots, fresh = slots[opening], fresh[opening]
        if self.options.cumulative:
            readings = uses_of(readings, self.mender.follows(slots, readings), fresh, self.tally)
        self._count_missing_stamps(slots[fresh])
        rows, values = self._laid_out(periods, slots[fresh], readings.values[fresh])
        kept = self._bridge(values, periods[rows], slots, readings)
        rows, values = rows[kept], values[kept]

        left_out = np.delete(periods, rows)
        self.tally.curves += len(rows)
        self.tally.incomplete += len(left_out)
        self.tally.incomplete_ids += self._ids(
            left_out[: _IDS_KEPT - len(self.tally.incomplete_ids)]
        ).tolist()
        if self.survey.interleaved:
            by_time = np.argsort(periods[rows] % self.periods_a_meter, kind="stable")
            rows, values = rows[by_time], values[by_time]
        ids = self._ids(periods[rows])
        columns = {column: entries[rows] for column, entries in described.items()}
        by_role = {column.role: entries for column, entries in columns.items()}
        if self.options.group == "id":
            meters = periods[rows] // self.periods_a_meter
            by_role["group"] = self.meter_names[meters] if len(self.meter_names) else ids
        return RawBatch(
            values,
            ids,
            labels=by_role.get("label"),
            place=lambda row, point: f"at {self._point_text(point)}",
            groups=by_role.get("group"),
            columns={column.name: entries for column, entries in columns.items() if column.role == "column"},
        )

    def _laid_out(self, periods: Ints, slots: Ints, readings: Floats) -> tuple[Ints, Floats]:
        """Which of the periods have enough readings, and those as (period, point, channel), with gaps."""
        rows, points = np.searchsorted(periods, slots // self.points), slots % self.points
        self.points_seen[points] = True
        values_had = np.bincount(rows, self.needed[points] & ~np.isnan(readings).all(axis=1))
        stamps_had = np.bincount(rows, self.needed[points])
        stamps_due = np.cumsum(np.append(0, self.needed))[self._points_due(periods)]
        # Lines drawn through less than half of its stamps would make most of a curve up.
        enough = (values_had > 0) & ((2 * stamps_had >= stamps_due) | (self.options.missing == "reconstruct"))
        values = np.full((int(enough.sum()), self.points, readings.shape[1]), np.nan)
        taken = enough[rows]
        values[(np.cumsum(enough) - 1)[rows[taken]], points[taken]] = readings[taken]
        return np.flatnonzero(enough), values

    def _points_due(self, periods: Ints) -> Ints:
        """How many points each period should have: all, or those so far if it is still `unfinished`."""
        if not self.options.unfinished:
            return np.full(len(periods), self.points)
        final_slots = self.final_slots[periods // self.periods_a_meter]
        return np.asarray(np.clip(final_slots + 1 - periods * self.points, 0, self.points))

    def _count_missing_stamps(self, slots: Ints) -> None:
        meters = slots // (self.periods_a_meter * self.points)
        opening = np.diff(meters, prepend=-1) != 0
        closing = np.roll(opening, -1)
        before = np.where(opening, self.latest_slots[meters], np.roll(slots, 1))
        self.latest_slots[meters[closing]] = slots[closing]
        slots, before = slots[before >= 0], before[before >= 0]
        self.tally.missing_stamps += int((slots - before - 1).sum())
        # The first and the last period of each stretch that has no reading.
        stretches = np.column_stack([before // self.points + 1, slots // self.points - 1])
        stretches = stretches[stretches[:, 0] <= stretches[:, 1]]
        self.tally.absent += int((np.diff(stretches) + 1).sum())
        for stretch in stretches[: _IDS_KEPT - len(self.tally.absent_ids)]:
            self.tally.absent_ids.append(" to ".join(self._ids(np.unique(stretch))))

    def _bridge(self, values: Floats, periods: Ints, slots: Ints, readings: Readings) -> Bools:
        """Fill in what a clock change skipped, and on request other gaps. Marks the periods to keep."""
        missing = self.options.missing
        due = self.needed & (np.arange(self.points) < self._points_due(periods)[:, None])
        rows, points, channels = np.nonzero(np.isnan(values) & due[:, :, None])
        gaps = periods[rows] * self.points + points
        estimates, by_clock = self.mender.estimates(gaps, channels, slots, readings)
        if missing == "reconstruct":
            values[rows, points, channels] = np.where(by_clock, estimates, np.nan)
            return np.ones(len(values), dtype=np.bool_)
        values[rows, points, channels] = estimates
        hopeless = np.bincount(rows[np.isnan(estimates)], minlength=len(values)) > 0
        mendable = np.flatnonzero(~by_clock & ~hopeless[rows])
        if missing in ("interpolate", "interpolate-or-drop"):
            self.tally.interpolated += len(mendable)
            return ~hopeless
        if missing == "error" and len(mendable):
            raise InputError(
                f"{self.series.source}: period '{self._ids(periods[rows[mendable[:1]]])[0]}' has no value at "
                f"{self._point_text(points[mendable[0]])}. Set `missing` to interpolate, reconstruct or "
                "drop.",
                hints=trying("missing", "interpolate", "reconstruct", "drop"),
            )
        self.tally.mendable += len(np.unique(rows[mendable]))
        return np.asarray(np.bincount(rows[~by_clock], minlength=len(values)) == 0)

    def _ids(self, periods: Ints) -> Texts:
        meters, within = np.divmod(periods, self.periods_a_meter)
        names = {period: self.slots.name(int(period + self.first_period)) for period in set(within.tolist())}
        ids = np.array([names[period] for period in within.tolist()], dtype=object)
        return np.asarray(self.meter_names[meters] + " " + ids) if len(self.meter_names) else ids

    def _point_text(self, point: int) -> str:
        return self.grid.axes.text(self.grid.points[point])

    def _check(self) -> None:
        """Refuse a series that holds several unnamed ones, or that gives no curve."""
        tally, source = self.tally, self.series.source
        if tally.conflicting > 0.4 * tally.readings and self.options.id != "none":
            raise InputError(
                f"{source}: most times have several readings. Set `id` to the column that tells the series "
                "apart, or to none to average them."
            )
        if tally.curves:
            return
        seen = np.flatnonzero(self.points_seen)
        cure = "Choose a shorter `period`, or leave out empty columns with `channels`"
        hints: list[Change] = []
        if len(seen) > 1 and not self.points_seen[self.needed][[0, -1]].all():
            span = f"{self._point_text(seen[0])} to {self._point_text(seen[-1])}"
            cure = f"Its readings are from {span}: set `domain` to that, or a shorter `period`"
            hints = trying("domain", self.grid.points[seen[[0, -1]]].tolist())
        elif self._better_start():
            cure = f"Set `period_start` to {self._better_start()}"
            hints = trying("period_start", self._better_start())
        elif tally.mendable:
            cure = "Set `missing` to interpolate or reconstruct"
            hints = trying("missing", "interpolate", "reconstruct")
        raise InputError(
            f"{source}: none of its {tally.incomplete:,} period(s) is complete. {cure}.", hints=hints
        )
