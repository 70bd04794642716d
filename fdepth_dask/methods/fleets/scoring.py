"""How far a period is from what was expected: in means over windows, and in runs of equal readings."""

import numpy as np

from fdepth_dask.methods.fleets import arrays
from fdepth_dask.numerics.arrays import Bools, Floats, Ints

# The windows' lengths as shares of a period: one point, 2 hours, 6 hours and the day.
_WINDOWS = (0, 1 / 12, 1 / 4, 1)
_SPREAD_QUANTILE = 0.8
# Added to a window's spread as a share of the mean of its length, so that no quiet hour outweighs the others.
_SPREAD_FLOOR = 0.3
# No repeated reading is taken to be rarer than this.
_RAREST_REPEAT = 0.01


def windows_of(points: int) -> tuple[Ints, Ints]:
    """The starts and the lengths. Windows of one length overlap by half."""
    lengths = np.unique(np.maximum(np.round(np.array(_WINDOWS) * points), 1).astype(np.int64))
    starts = [np.union1d(np.arange(0, points - own + 1, max(1, own // 2)), [points - own]) for own in lengths]
    return np.concatenate(starts), np.repeat(lengths, [len(own) for own in starts])


def window_means(residuals: Floats, channels: int) -> Floats:
    """As (meter, period, channel, window). One that lacks points counts for less."""
    by_channel = residuals.reshape(*residuals.shape[:2], channels, -1)
    starts, lengths = windows_of(by_channel.shape[3])

    def totals(values: Floats | Bools) -> Floats:
        running = np.insert(values.cumsum(axis=3, dtype=np.float64), 0, 0, axis=3)
        found: Floats = running[..., starts + lengths] - running[..., starts]
        return found

    counts = totals(~np.isnan(by_channel))
    return arrays.ratio(totals(np.nan_to_num(by_channel)), np.sqrt(counts * lengths)).astype(np.float32)


def window_spreads(means: Floats, points: int) -> Floats:
    """As (meter, channel, window)."""
    sizes = np.abs(means)
    # Rain is mostly as expected, and its spread is that of the times when it is not.
    spreads = np.nan_to_num(arrays.quantile(np.where(sizes > 1e-6, sizes, np.nan), _SPREAD_QUANTILE, 1))
    _, lengths = windows_of(points)
    for length in np.unique(lengths):
        own = spreads[..., lengths == length]
        spreads[..., lengths == length] = own + _SPREAD_FLOOR * own.mean(axis=2, keepdims=True)
    return np.maximum(spreads, 1e-3)


def _repeats(values: Floats, channels: int) -> tuple[Bools, Bools]:
    """Whether each reading equals the one before, and whether that is known."""
    steps = np.diff(values.reshape(*values.shape[:2], channels, -1), axis=3, prepend=np.nan)
    return steps == 0, ~np.isnan(steps)


def repeat_chances(values: Floats, channels: int) -> Floats:
    """As (meter, 2, channel, point): that a reading repeats at all, and that it does after one that did."""
    repeats, is_known = _repeats(values, channels)
    after_repeat = np.roll(repeats, 1, axis=3) & is_known
    chances = repeats.sum(axis=1) / np.maximum(is_known.sum(axis=1), 1)
    # A few faults must not teach that runs go on, so a point needs many repeats to show it, and the first,
    # which may be the run that is judged, does not count.
    doubt = 0.05 * is_known.sum(axis=1) + 1
    went_on = np.maximum((repeats & after_repeat).sum(axis=1) - 1, 0)
    going_on = (went_on + doubt * chances) / (after_repeat.sum(axis=1) + doubt)
    both: Floats = np.stack([chances, np.maximum(chances, going_on)], axis=1)
    return np.maximum(both, _RAREST_REPEAT)


def stuck_runs(values: Floats, chances: Floats, channels: int) -> tuple[Floats, Ints, Ints]:
    """Each period's least likely run of equal readings: −ln of its chance, and its first and last value."""
    repeats, _ = _repeats(values, channels)
    goes_on = np.roll(repeats, 1, axis=3)
    surprises = (-np.log(np.where(goes_on, chances[:, None, 1], chances[:, None, 0])) * repeats).reshape(
        values.shape
    )
    repeats = repeats.reshape(values.shape)
    starts = np.maximum.accumulate(np.where(repeats, 0, np.arange(values.shape[2])), axis=2)
    running = surprises.cumsum(axis=2)
    totals = running - np.take_along_axis(running, starts, axis=2)
    last = totals.argmax(axis=2)
    return totals.max(axis=2), np.take_along_axis(starts, last[..., None], axis=2)[..., 0], last
