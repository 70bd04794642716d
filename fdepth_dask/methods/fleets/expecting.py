"""What a period should look like: the meter's own periods on which its peers looked as they do now."""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.methods.context.comparables import COMPARABLES, FEWEST_COMPARABLES, NO_CURVE
from fdepth_dask.methods.fleets import arrays
from fdepth_dask.numerics.arrays import Bools, Floats, Ints

PEERS = 9
FEWEST_PEERS = 3
# Squared distances double at so many days apart.
_DOUBLING_DAYS = 45
# How much a weekday counts in which a meter is unlike its peers, as a shop is that closes on Mondays.
_OWN_WEEK = 0.5
# A day is taken for another weekday that fits its peers so many times better.
_CLEARLY_ANOTHER = 2
# Added to the cost of a period that is to be taken only if there are too few others.
_LAST_RESORT = 1e6


@dataclass(frozen=True)
class Calendar:
    """How periods follow each other, and how many channels they have."""

    step: float
    channels: int

    @property
    def cycle(self) -> int:
        """The periods in a week, or 1 where they are longer than a day."""
        return max(1, round(7 / self.step)) if self.step <= 1 else 1

    def periods_in(self, days: float) -> int:
        """So many days, or for long periods as many periods."""
        return round(days / min(self.step, 1))


def peers_curves(panel: Floats, peers: Ints) -> Floats:
    """The median of each meter's `peers`, which are positions in the `panel` or −1. Too few give NaN."""
    theirs = np.moveaxis(panel[peers], 1, -1)
    is_missing = np.isnan(theirs) | (peers < 0)[:, None, None]
    curves = arrays.median(np.where(is_missing, np.nan, theirs), -1)
    curves[(~is_missing).sum(axis=-1) < FEWEST_PEERS] = np.nan
    return curves


def own_weeks(own: Floats, peers: Floats, cycle: int) -> Floats:
    """As (meter, weekday, weekday): the mean square by which two differ beyond what the peers show."""
    usual = np.nan_to_num(arrays.weekday_medians(own - peers, cycle))
    squares: Floats = np.square(usual[:, :, None] - usual[:, None]).mean(axis=3)
    return squares


def _seeming_weekdays(peers: Floats, asked: Ints, cycle: int) -> Ints:
    """Each asked period's own weekday, unless the peers took it for another, as they take a holiday."""
    usual = arrays.weekday_medians(peers, cycle)
    misfits = np.stack(
        [np.nansum(np.square(peers[:, asked] - usual[:, [slot]]), axis=2) for slot in range(cycle)], axis=2
    )
    is_own = asked[:, None] % cycle == np.arange(cycle)
    seeming: Ints = np.where(is_own, misfits, _CLEARLY_ANOTHER * misfits + 1e-9).argmin(axis=2)
    return seeming


def comparables(
    peers: Floats, weeks: Floats, usable: Bools, asked: Ints, calendar: Calendar, from_past: bool
) -> Ints:
    """For the `asked` periods, as (meter, asked, comparable), padded with NO_CURVE.

    Where the peers are unknown, they are the nearest of the same weekday.
    """
    periods = np.arange(peers.shape[1])
    apart = asked[:, None] - periods
    is_seen, known = (~np.isnan(peers)).astype(np.float32), np.nan_to_num(peers)
    squares = np.square(known)
    shared = is_seen[:, asked] @ is_seen.swapaxes(1, 2)
    sums = squares[:, asked] @ is_seen.swapaxes(1, 2) + is_seen[:, asked] @ squares.swapaxes(1, 2)
    distances = np.maximum(sums - 2 * known[:, asked] @ known.swapaxes(1, 2), 0) / np.maximum(shared, 1)
    seeming = _seeming_weekdays(peers, asked, calendar.cycle)
    distances += (
        _OWN_WEEK * np.take_along_axis(weeks, seeming[..., None], axis=1)[:, :, periods % calendar.cycle]
    )
    by_peers = (distances + 1e-9) * (1 + np.abs(apart) / calendar.periods_in(_DOUBLING_DAYS))
    by_calendar = np.abs(apart) + 4 * _LAST_RESORT * (apart % calendar.cycle != 0)
    has_peers = (2 * shared >= is_seen[:, asked].sum(axis=2, keepdims=True)) & (shared > 0)
    costs = np.where(has_peers, by_peers, by_calendar + 100 * is_seen[:, asked].any(axis=2, keepdims=True))
    costs += _LAST_RESORT * (from_past & (apart < 0))
    costs[~usable[:, None] | (apart == 0)] = np.inf
    count = min(COMPARABLES, len(periods))
    nearest = np.argpartition(costs, count - 1, axis=2)[..., :count]
    nearest = np.take_along_axis(nearest, np.take_along_axis(costs, nearest, axis=2).argsort(axis=2), axis=2)
    kept = np.take_along_axis(costs, nearest, axis=2)
    is_taken = (kept < _LAST_RESORT) | (np.isfinite(kept) & (np.arange(count) < FEWEST_COMPARABLES))
    return np.where(is_taken, nearest, NO_CURVE)


def usual_among(values: Floats, found: Ints) -> Floats:
    """The median of the `comparables` of each asked period."""
    theirs = values[np.arange(len(values))[:, None, None], found]
    theirs[found == NO_CURVE] = np.nan
    return arrays.median(theirs, 2)
