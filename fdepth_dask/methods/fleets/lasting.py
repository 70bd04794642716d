"""Lasting changes of a meter: a step, a drift, a shifted clock or a new night load.

The means over stretches of each period are taken less their weekdays' medians, and less what the peers
explain. A step and a ramp are then fitted from every date on. Real meters wander, so the best one must stand
out from how far the meter moves from one month to the next, and not only from its noise.
"""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.methods.fleets import arrays
from fdepth_dask.methods.fleets.expecting import Calendar
from fdepth_dask.methods.fleets.scaling import Scale
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.wording import channel_name

THRESHOLD = 5.0
_PARTS = 6
# A change needs so many days before it, and so many since.
_DAYS_BEFORE, _DAYS_SINCE = 21, 7
# A smaller one, on the scale of logarithms, is not worth a visit.
_LEAST_SIZE = 0.08
# A change counts in full after so many days, since a holiday week is none. No ramp is shorter.
_SETTLED_DAYS = 28
# A shifted clock leaves this share of the change at most, and a night load has this share in the quiet hours.
_LEFT_BY_A_SHIFT, _AT_NIGHT = 0.4, 0.7


@dataclass(frozen=True)
class Change:
    """The likeliest change of one meter. `since` is the position of a period."""

    score: float = 0
    since: int = 0
    kind: str = ""
    detail: str = ""


def _less_peers(own: Floats, peers: Floats, cycle: int) -> Floats:
    """For one meter, as (period, value). Slopes come from differences a week apart, which a change spares."""
    offsets, theirs = (arrays.less_weekday_medians(values[None], cycle)[0] for values in (own, peers))
    theirs = np.nan_to_num(theirs)
    steps, their_steps = (values[cycle:] - values[:-cycle] for values in (offsets, theirs))
    their_steps = np.where(np.isnan(steps), 0, their_steps)
    slope = np.clip(np.nansum(steps * their_steps) / max(np.square(their_steps).sum(), 1e-12), 0, 1.5)
    left: Floats = offsets - slope * theirs
    return left


def _running_medians(values: Floats, length: int) -> Floats:
    padded = np.pad(values, ((length // 2, length // 2), (0, 0)), constant_values=np.nan)
    return arrays.median(np.lib.stride_tricks.sliding_window_view(padded, length, axis=0), 2)


def _fits(values: Floats, is_seen: Floats) -> tuple[Floats, Floats]:
    """The squares that a step and a ramp from each period on explain, and their sizes at the end.

    Both are (shape, period, column), for `values` whose mean is 0.
    """
    times = np.arange(len(values))[:, None]

    def from_each_on(terms: Floats) -> Floats:
        return terms[::-1].cumsum(axis=0)[::-1]

    count, first, second = (from_each_on(is_seen * times**power) for power in range(3))
    sums = np.array([from_each_on(values), from_each_on(values * times) - times * from_each_on(values)])
    totals = np.array([count, first - times * count])
    squares = np.array([count, second - 2 * times * first + times**2 * count]) - totals**2 / count[0]
    slopes = arrays.ratio(sums, np.where(squares > 1e-6, squares, 0), 0)
    return slopes * sums, slopes * np.array([np.ones_like(times), times[::-1]])


def find_change(
    readings: Floats, peers: Floats, scale: Scale, calendar: Calendar, layout: PlotGrid
) -> Change:
    """From one meter's sound periods and its peers' scaled curves, each as (period, value)."""
    own = scale(readings[None])[0]
    channels, cycle = calendar.channels, calendar.cycle
    # A meter that has stopped is judged up to its last readings, and no ramp is drawn on beyond them.
    end = np.flatnonzero(arrays.has_values(own[None])[0]).max(initial=0) + 1
    own, peers = own[:end], peers[:end]
    before, since = calendar.periods_in(_DAYS_BEFORE), calendar.periods_in(_DAYS_SINCE)
    own_parts, their_parts = [
        np.hstack([arrays.part_means(one, channels, parts) for parts in (_PARTS, 1)]) for one in (own, peers)
    ]
    left = _less_peers(own_parts, their_parts, cycle)
    is_seen = np.isnan(left).sum(axis=1) == 0
    counts = is_seen.cumsum() - is_seen
    is_allowed = is_seen & (counts >= before) & (is_seen.sum() - counts >= since)
    if not is_allowed.any():
        return Change()
    left[~is_seen] = np.nan
    steps = np.abs(left[cycle:] - left[:-cycle])
    noise = np.fmax(arrays.quantile(steps, 0.68, 0) / np.sqrt(2), 1e-3)
    # One wild day is no change.
    smooth = _running_medians(left, since | 1)
    left = smooth + np.clip(left - smooth, -3 * noise, 3 * noise)
    left = np.nan_to_num(left - arrays.mean(left, 0))
    explained, sizes = _fits(left, is_seen[:, None].astype(np.float64))
    gains = np.where(is_allowed, (explained / noise**2).sum(axis=2), -1)
    settled = calendar.periods_in(_SETTLED_DAYS)
    gains[1, -settled:] = -1
    is_ramp = gains[1].max() > gains[0].max()
    start = int(gains[int(is_ramp)].argmax())
    size = sizes[int(is_ramp), start]
    times = np.arange(len(left))
    course = (
        np.maximum(times - start, 0) / max(len(left) - 1 - start, 1) if is_ramp else 1.0 * (times >= start)
    )
    rest = np.where(is_seen[:, None], left - (course - course[is_seen].mean())[:, None] * size, np.nan)
    wandering = np.sqrt(arrays.mean(np.square(_running_medians(rest, before | 1)), 0))
    uncertain = np.square(noise * size) / np.maximum(explained[int(is_ramp), start], 1e-12)
    scores = np.abs(size) / np.sqrt(uncertain + np.square(wandering) + (_LEAST_SIZE / THRESHOLD) ** 2)
    score = float(scores.max() * np.sqrt(min(is_seen[start:].sum() / settled, 1)))
    if score <= THRESHOLD:
        return Change(score, start)
    in_full = _less_peers(own, peers, cycle)
    now = max(start, len(own) - settled) if is_ramp else start
    change = np.nan_to_num(arrays.median(in_full[now:], 0) - arrays.median(in_full[:start], 0))
    earlier = np.nan_to_num(arrays.median(own[:start], 0))
    channel = int(np.square(change).reshape(channels, -1).sum(axis=1).argmax())
    profiles = scale.restored(np.array([[earlier, earlier + change]]))[0].reshape(2, channels, -1)[:, channel]
    lately = np.nan_to_num(arrays.median(readings[now:end], 0)).reshape(channels, -1)[channel]
    if lately.min() < 0 <= profiles.min():
        # A meter that has begun to run backwards is off the scale of logarithms.
        profiles[1] = lately
    kind, detail = _described(
        profiles[0], profiles[1], change.reshape(channels, -1)[channel], bool(is_ramp), layout
    )
    if layout.channels is not None:
        detail = f"{channel_name(layout.channels[channel])}, {detail}"
    return Change(score, start, kind, detail)


def _described(
    before: Floats, after: Floats, change: Floats, is_ramp: bool, layout: PlotGrid
) -> tuple[str, str]:
    """The kind and the size, from the usual period before and after, and the `change` of its
    scaled values.
    """
    points, grid = len(before), layout.grid
    lags = np.arange(-(points // 4), points // 4 + 1)
    misfits = np.array([np.square(after - np.roll(before, lag)).sum() for lag in lags])
    lag = int(lags[misfits.argmin()])
    if misfits.min() < _LEFT_BY_A_SHIFT * misfits[lags == 0][0]:
        amount = abs(lag) * float(grid[1] - grid[0])
        unit = " h" if layout.axes.kind in ("time of day", "duration") else ""
        return "clock", f"its pattern comes {amount:.2g}{unit} {'later' if lag > 0 else 'earlier'}"
    is_quiet = before <= np.median(before)
    is_raised = is_quiet & (change > change.max() / 2)
    if is_raised.any() and np.square(change[is_quiet]).sum() > _AT_NIGHT * np.square(change).sum():
        is_at_night = (
            np.abs(change[~is_quiet]).mean() < change[is_raised].mean() / 4 if (~is_quiet).any() else False
        )
        if is_at_night:
            peak = layout.axes.text(grid[change.argmax()])
            return (
                "night",
                f"a new load in its quiet hours, around {peak}: "
                f"{_against(after[is_raised], before[is_raised])}",
            )
    kind = "drift" if is_ramp else "step"
    # A change of shape may leave the mean as it was.
    is_level = abs(change.mean()) >= np.abs(change).max() / 3
    where = np.full(points, True) if is_level else change / change[np.abs(change).argmax()] > 0.5
    place = "" if is_level else f" around {layout.axes.text(grid[np.abs(change).argmax()])}"
    return kind, f"a {kind}{place}: {_against(after[where], before[where])}"


def _against(after: Floats, before: Floats) -> str:
    now, then = float(after.mean()), float(before.mean())
    both = f"{float(f'{now:.3g}'):,.10g} against {float(f'{then:.3g}'):,.10g}"
    if min(after.min(), before.min()) < 0 or not then:
        return both
    if now >= 2 * then:
        return f"{now / then:.1f} times as much ({both})"
    return f"{abs(now / then - 1):.0%} {'more' if now > then else 'less'} ({both})"
