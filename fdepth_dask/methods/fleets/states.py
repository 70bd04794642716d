"""Which meters need a visit: those that have gone silent or dead, unless that is their habit."""

import numpy as np

from fdepth_dask.methods.fleets import arrays
from fdepth_dask.methods.fleets.expecting import Calendar
from fdepth_dask.methods.fleets.lasting import Change
from fdepth_dask.numerics.arrays import Bools, Floats

NORMAL, CHANGED, DEAD, SILENT, NEW = "normal", "changed", "dead", "silent", "new"
NEED_A_VISIT = (SILENT, DEAD, CHANGED)
# A meter is new until it has so many days of readings.
FEWEST_DAYS = 21
# A weekday that has a mark this often, and twice, has it by habit.
_HABIT = 0.15
# A meter is silent once it lacks this share of a period's due readings.
_OVERDUE = 1 / 8


def is_flat(values: Floats) -> Bools:
    """Whether each period has a third of its values at least, and all are equal."""
    is_seen = ~np.isnan(values)
    flat: Bools = (arrays.greatest(values, 2) == -arrays.greatest(-values, 2)) & (
        is_seen.mean(axis=2) >= 1 / 3
    )
    flat &= is_seen.sum(axis=2) > 3
    return flat


def usable_periods(values: Floats, cycle: int) -> Bools:
    """Those with most of their values, but for flat ones where that is not the weekday's habit."""
    is_whole, flat = (~np.isnan(values)).mean(axis=2) >= 0.5, is_flat(values)
    usable: Bools = is_whole & ~(flat & ~is_habit(flat, is_whole, cycle))
    return usable


def is_habit(marks: Bools, among: Bools, cycle: int) -> Bools:
    """For each period, whether its weekday often has the mark. Runs of a week are outages, and do
    not count.
    """
    periods = np.arange(marks.shape[1])
    before = np.maximum.accumulate(np.where(among & ~marks, periods, -1), axis=1)
    after = np.minimum.accumulate(np.where(among & ~marks, periods, len(periods))[:, ::-1], axis=1)[:, ::-1]
    is_outage = (after - before > max(cycle, 7)) | (after == len(periods))
    counted = among & ~(marks & is_outage)
    habits = np.zeros(marks.shape, dtype=np.bool_)
    for slot in range(cycle):
        often = (marks & counted)[:, slot::cycle].sum(axis=1) >= np.maximum(
            _HABIT * counted[:, slot::cycle].sum(axis=1), 2
        )
        habits[:, slot::cycle] = often[:, None]
    return habits


def last_readings(values: Floats, channels: int) -> Floats:
    """For each meter, the place of its last reading in periods, or −1."""
    is_seen = (~np.isnan(values)).reshape(*values.shape[:2], channels, -1).any(axis=2)
    in_order = is_seen.reshape(len(values), -1)
    places = (in_order.shape[1] - 1 - in_order[:, ::-1].argmax(axis=1)) / is_seen.shape[2]
    return np.where(in_order.any(axis=1), places, -1)


def fleet_end(values: Floats, channels: int) -> float:
    """How far the meters that have the last period have got. Those that stop earlier are overdue."""
    places = last_readings(values, channels)
    in_last = places[places >= np.floor(places.max())]
    return float(np.quantile(in_last, 0.5, method="higher"))


def stoppage(values: Floats, flagged: Bools, end: float, calendar: Calendar) -> Change | None:
    """Whether one meter is silent or dead at the fleet's `end`. `flagged` marks its unusual periods."""
    is_seen = (~np.isnan(values)).reshape(len(values), calendar.channels, -1).sum(axis=1) > 0
    periods, points = is_seen.shape
    had = np.flatnonzero(is_seen)
    if not len(had):
        return Change(kind=SILENT, detail="no readings")
    overdue = np.arange(had[-1] + 1, min(round(end * points) + 1, is_seen.size))
    if len(overdue) > _OVERDUE * points:
        first, last = had[0] // points + 1, had[-1] // points
        habits = (
            is_habit(~is_seen[:last].T, (np.arange(last) >= first)[None], calendar.cycle) if last else None
        )
        if habits is not None and last >= calendar.cycle:
            overdue = overdue[~habits[overdue % points, overdue // points % calendar.cycle]]
        if len(overdue) > _OVERDUE * points:
            return Change(since=int(overdue[0] // points), kind=SILENT, detail="no readings")
    flat, is_whole = is_flat(values[None])[0], is_seen.mean(axis=1) >= 0.5
    moving = np.flatnonzero(~flat & is_whole)
    trailing = np.flatnonzero(flat & (np.arange(periods) > (moving[-1] if len(moving) else -1)))
    habits = is_habit(flat[None], is_whole[None], calendar.cycle)[0]
    # A night is flat, so part of a period must be unusual too.
    trailing = trailing[~habits[trailing] & (is_seen[trailing].all(axis=1) | flagged[trailing])]
    if not len(trailing):
        return None
    return Change(since=int(trailing[0]), kind=DEAD, detail=f"flat at {np.nanmax(values[trailing[-1]]):.6g}")
