"""Where a curve departs from the usual one, in which direction and by how much."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fdepth_dask.curves.axes import DAY, Axes
from fdepth_dask.curves.clock_changes import USUAL_ZONES, clock_changes
from fdepth_dask.methods.context.rows import median_of_comparables
from fdepth_dask.numerics.arrays import MAD_TO_SD, Bools, Floats, Ints

# A point adds to a stretch if it is out by more than so many spreads, and than this share of the furthest.
_LEAST_SPREADS = 1.0
_SHARE_OF_FURTHEST = 0.2
# Roughness is worth telling of from this ratio on.
_NOTABLY_ROUGHER = 1.5
# A stretch that is out by fewer spreads than this, on average, would not be flagged for where it lies.
_ORDINARY_SPREADS = 3.0
# A departure that a clock change explains lasts no more hours than this.
_CLOCK_HOURS = 3
_HOUR = 3600


class Departure(NamedTuple):
    """One curve's greatest departure: a stretch of points of one channel."""

    channel: float
    first: float
    last: float
    # The means over the stretch of the curve and of the usual one, and the least value of either.
    value: float
    usual: float
    least: float
    # The stretch's share of the channel's squared departure.
    share: float
    # The size of the curve's steps from point to point, over that of comparable curves.
    roughness: float
    # By how many spreads the stretch is out, on average.
    spreads: float
    # The points between which the curve most rises or falls against the usual one, and the change of both.
    turn_first: float
    turn_last: float
    rise: float
    usual_rise: float
    # That turn's share of the squared departure of the steps.
    turn_share: float


@dataclass(frozen=True, eq=False)
class Usual:
    """What is usual among comparable curves. Each array has a row for each curve, or one for all."""

    median: Floats
    spread: Floats
    # The size of the steps from point to point, in each channel.
    roughness: Floats

    @classmethod
    def among(cls, comparables: Floats, channels: int) -> "Usual":
        """From (curve, comparable, point), with NaN for the comparable curves that are lacking."""
        median = median_of_comparables(comparables)
        spread = MAD_TO_SD * median_of_comparables(np.abs(comparables - median[:, None]))
        return cls(median, spread, median_of_comparables(_roughness(comparables, channels)))


def _roughness(curves: Floats, channels: int) -> Floats:
    steps = np.diff(curves.reshape(*curves.shape[:-1], channels, -1), axis=-1, prepend=np.nan)
    sizes: Floats = np.sqrt(np.nansum(np.square(steps), axis=-1))
    return np.where(np.isnan(curves[..., :1]), np.nan, sizes)


def departures_from_comparables(values: Floats, comparables: Floats, wanted: Floats) -> Floats:
    """`departures` for `ComparedRows`. `wanted` has a column for each channel."""
    return departures(values, wanted, Usual.among(comparables, wanted.shape[1]))


def departures(values: Floats, wanted: Floats, usual: Usual) -> Floats:
    """A `Departure` for each curve, in the channel that departs most of those that are `wanted`.

    NaN is a gap, where a curve does not depart.
    """
    count, channels = len(values), wanted.shape[1]
    shape = (count, channels, values.shape[1] // channels)
    curves = values.reshape(shape)
    medians = np.broadcast_to(usual.median, values.shape).reshape(shape)
    spreads = np.broadcast_to(usual.spread, values.shape).reshape(shape)
    offsets = np.nan_to_num(curves - medians)
    # The spread at one point of few curves is rough, and may be 0. That of the whole channel steadies it.
    spreads = np.sqrt((np.square(spreads) + np.square(spreads).mean(axis=2, keepdims=True)) / 2)
    spreads = np.maximum(spreads, np.maximum(1e-3 * np.abs(offsets).max(axis=2, keepdims=True), 1e-300))
    outlying = offsets / spreads

    rows = np.arange(count)
    channel = np.where(wanted > 0, np.square(outlying).sum(axis=2), -1).argmax(axis=1)
    curves, medians, outlying = curves[rows, channel], medians[rows, channel], outlying[rows, channel]
    first, last = _greatest_stretch(outlying)
    points = np.arange(shape[2])
    inside = (points >= first[:, None]) & (points <= last[:, None])
    measured = ~np.isnan(curves)
    # A curve that departs nowhere may have its stretch in a gap.
    inside &= measured | ~(inside & measured).any(axis=1, keepdims=True)
    # Steps that a gap hides are taken to be like the others.
    seen_steps = np.maximum((measured[:, 1:] & measured[:, :-1]).sum(axis=1), 1) / max(shape[2] - 1, 1)
    roughness = np.sqrt(np.nansum(np.square(np.diff(curves, axis=1)), axis=1) / seen_steps)
    usual_roughness = np.broadcast_to(usual.roughness, (count, channels))[rows, channel]
    turns = _greatest_turns(curves, medians, usual_roughness)
    curves = np.where(measured, curves, medians)
    columns = {
        "channel": channel,
        "first": first,
        "last": last,
        "value": curves.mean(axis=1, where=inside),
        "usual": medians.mean(axis=1, where=inside),
        "least": np.minimum(curves, medians).min(axis=1, where=inside, initial=np.inf),
        "share": _share_inside(outlying, inside),
        "roughness": np.divide(roughness, usual_roughness, out=np.ones(count), where=usual_roughness > 0),
        "spreads": np.abs(outlying.mean(axis=1, where=inside)),
        **turns,
    }
    return np.column_stack([columns[name] for name in Departure._fields])


def _greatest_turns(curves: Floats, medians: Floats, usual_roughness: Floats) -> dict[str, Floats | Ints]:
    """The fields of each `Departure` that tell of its turn. A rise from or to a gap is NaN."""
    offsets = curves - medians
    # Column j has the step to point j, so a curve of one point has a column too.
    steps = np.nan_to_num(np.diff(offsets, axis=1, prepend=np.nan))
    usual_step = np.nan_to_num(usual_roughness[:, None]) / np.sqrt(steps.shape[1])
    least_step = np.maximum(1e-3 * np.abs(steps).max(axis=1, keepdims=True), 1e-300)
    outlying = steps / np.maximum(usual_step, least_step)
    first_step, last = _greatest_stretch(outlying)
    first = np.maximum(first_step - 1, 0)
    points = np.arange(steps.shape[1])
    inside = (points > first[:, None]) & (points <= last[:, None])
    rows = np.arange(len(curves))
    return {
        "turn_first": first,
        "turn_last": last,
        "rise": curves[rows, last] - curves[rows, first],
        "usual_rise": medians[rows, last] - medians[rows, first],
        "turn_share": _share_inside(outlying, inside),
    }


def _share_inside(outlying: Floats, inside: Bools) -> Floats:
    """The share of each row's sum of squares that lies at the marked points."""
    squares = np.square(outlying)
    shares: Floats = squares.sum(axis=1, where=inside) / np.maximum(squares.sum(axis=1), 1e-300)
    return shares


def _greatest_stretch(outlying: Floats) -> tuple[Ints, Ints]:
    """The first and last point of the stretch over which each row is furthest out to one side."""
    furthest = np.abs(outlying).max(axis=1, keepdims=True)
    allowance = np.minimum(np.maximum(_LEAST_SPREADS, _SHARE_OF_FURTHEST * furthest), furthest / 2)
    rows = np.arange(len(outlying))
    candidates = []
    for sign in (1, -1):
        totals = np.cumsum(sign * outlying - allowance, axis=1)
        before = np.hstack([np.zeros((len(totals), 1)), totals[:, :-1]])
        gains = totals - np.minimum.accumulate(before, axis=1)
        last = gains.argmax(axis=1)
        first = np.where(np.arange(before.shape[1]) <= last[:, None], before, np.inf).argmin(axis=1)
        candidates.append((gains[rows, last], first, last))
    (above, *upwards), (below, *downwards) = candidates
    first, last = np.where(above >= below, upwards, downwards)
    return first, last


def roughness_sentence(departure: Departure, usual: str) -> str:
    """Says how rough a curve is, or nothing if that is as usual."""
    ratio = departure.roughness
    if ratio >= _NOTABLY_ROUGHER:
        return f"{ratio:.1f} times as rough as {usual}"
    if ratio <= 1 / _NOTABLY_ROUGHER:
        return f"{1 - ratio:.0%} less rough than {usual}"
    return ""


def lies_far_out(departure: Departure) -> bool:
    """Whether the level of the stretch is unusual in itself."""
    return departure.spreads >= _ORDINARY_SPREADS


def turn_sentence(departure: Departure, grid: Floats, axes: Axes, usual: str) -> str:
    """Such as "1966 to 1967: a rise of 1.8, against a fall of 0.1 in the usual curve". It may be empty."""
    difference = abs(departure.rise - departure.usual_rise)
    if not difference > 0:
        return ""
    own, expected = (_change(rise, difference) for rise in (departure.rise, departure.usual_rise))
    place = place_text(departure.turn_first, departure.turn_last, grid, axes)
    return f"{place}: {own}, against {expected} in {usual}"


def _change(rise: float, difference: float) -> str:
    amount = _number(abs(rise), difference)
    if not amount.strip("0."):
        return "no change"
    return f"a rise of {amount}" if rise > 0 else f"a fall of {amount}"


def sentence(departure: Departure, grid: Floats, axes: Axes, usual: str) -> str:
    """Such as "07:00 to 18:00: 62% below a usual Tuesday (310 against 820)". `usual` ends that phrase."""
    value, expected = departure.value, departure.usual
    side = "above" if value > expected else "below"
    if value == expected:
        return f"on average no different from {usual}"
    # A percentage means something only for amounts, which are never negative.
    if departure.least < 0 or not 0 < expected / 100 <= abs(value - expected) <= 20 * expected:
        amount = f"{_number(abs(value - expected))} {side}"
    elif value >= 2 * expected:
        amount = f"{value / expected:.1f} times"
    else:
        amount = f"{abs(value / expected - 1):.0%} {side}"
    both = f"{_number(value, abs(value - expected))} against {_number(expected, abs(value - expected))}"
    return f"{place_text(departure.first, departure.last, grid, axes)}: {amount} {usual} ({both})"


def stuck_sentence(departure: Departure, usual: str) -> str:
    """Says at which value a stuck curve stays."""
    value = _number(departure.value, abs(departure.value - departure.usual))
    return f"flat at {value} throughout, unlike {usual}"


def _number(value: float, difference: float | None = None) -> str:
    """With the decimals that give two digits of the `difference`, or else of the value."""
    size = abs(value) if difference is None else difference
    if not 1e-6 < size < 1e12:
        return f"{value:.3g}"
    decimals = max(0, 1 - int(np.floor(np.log10(size))))
    return f"{round(value, decimals) + 0:,.{decimals}f}"


def place_text(first_point: float, last_point: float, grid: Floats, axes: Axes) -> str:
    first, last = int(first_point), int(last_point)
    if last - first == len(grid) - 1:
        return "throughout"
    if axes.kind == "number":
        start, end = (f"{float(f'{grid[point]:.5g}'):.10g}" for point in (first, last))
        name = f"{axes.grid} " if axes.grid else ""
    else:
        start, end = (axes.text(grid[point]) for point in (first, last))
        name = ""
    return f"at {name}{start}" if first == last else f"{name}{start} to {end}"


def clock_change(departure: Departure, grid: Floats, axes: Axes, day: float, zone: str | None) -> str:
    """Words on the clock change that a brief departure falls on, or nothing. `day` is the period's start."""
    unit = {"time of day": _HOUR, "weekday": DAY}.get(axes.kind)
    if unit is None:
        return ""
    start, end = (
        np.floor(day) * DAY + unit * grid[int(point)] for point in (departure.first, departure.last)
    )
    if end - start > _CLOCK_HOURS * _HOUR:
        return ""
    for name in USUAL_ZONES if zone is None else (zone,):
        for change in clock_changes(name, start, end):
            if start >= change.start + abs(change.shift):
                continue
            where = "" if zone else " in some countries"
            if change.shift < 0 and departure.value > departure.usual:
                return f"clocks went back then{where}, so that hour may be counted twice"
            if change.shift > 0 and departure.value < departure.usual:
                return f"clocks went forward then{where}, so that hour may not exist"
    return ""
