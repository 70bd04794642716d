"""Gaps in curves: their codes, bridging them, empty points, padding, and what to advise."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.grids import are_points_of
from fdepth_dask.curves.precedent import Precedent
from fdepth_dask.errors import ROUTINE, notify
from fdepth_dask.io.advice import RECONSTRUCT, Advice
from fdepth_dask.io.conventions.numbers import NumberStyle, is_number
from fdepth_dask.io.conventions.texts import some
from fdepth_dask.io.options import Missing
from fdepth_dask.io.raw import RaggedCurves, RawBatch, RawCurves
from fdepth_dask.numerics.arrays import Bools, Floats

DROPPING: tuple[Missing, ...] = ("drop", "interpolate-or-drop")
INTERPOLATING: tuple[Missing, ...] = ("interpolate", "interpolate-or-drop")


def filled(curve: Floats, grid: Floats) -> Floats:
    """A curve with each channel's inner gaps bridged linearly. Those at its ends stay."""
    result = curve.copy()
    for channel in result.reshape(len(grid), -1).T:
        gaps = np.isnan(channel)
        known = np.isfinite(channel)
        if known.any():
            channel[gaps] = np.interp(grid[gaps], grid[known], channel[known], np.nan, np.nan)
    return result


def with_gap_codes(raw: RawCurves | RaggedCurves, gaps: Sequence[str]) -> RawCurves | RaggedCurves:
    """The curves with NaN for each number that `gaps` lists."""
    if not gap_codes(gaps):
        return raw
    if isinstance(raw, RaggedCurves):
        return replace(raw, values=[without_codes(curve, gaps) for curve in raw.values])

    def batches() -> Iterator[RawBatch]:
        return (replace(batch, values=without_codes(batch.values, gaps)) for batch in raw.batches())

    return replace(raw, batches=batches, stored_at=None, clean=False)


def gap_codes(gaps: Sequence[str]) -> list[float]:
    """The numbers among the marks of a gap, also as single precision holds them."""
    numbers = [NumberStyle("," if "," in text else ".").parse(text) for text in gaps]
    codes = [number for number in numbers if number is not None and not math.isnan(number)]
    return codes + [float(np.float32(code)) for code in codes if abs(code) < 3e38]


def without_codes(values: Floats, gaps: Sequence[str]) -> Floats:
    """The values with NaN for each number that `gaps` lists."""
    codes = gap_codes(gaps)
    return np.where(np.isin(values, codes), np.nan, values) if codes else values


def known_points(values: Floats) -> Bools:
    """Of (curve, point) or (curve, point, channel), where every channel has a value."""
    return ~np.asarray(np.isnan(values).reshape(*values.shape[:2], -1).any(axis=2))


def without_empty_points(
    raw: RawCurves,
    grid: Floats,
    kept: Bools,
    missing: Missing | None,
    source: str,
    precedent: Precedent | None,
) -> Bools:
    """`kept`, which marks the sorted grid, less the points that no curve has and none could be given."""
    order = np.argsort(grid)
    seen: Bools = ~kept
    if precedent is not None:  # its points stay, since a few curves may lack any
        seen |= are_points_of(grid[order], precedent.points)
    for batch in raw.batches():
        gaps = np.isnan(batch.values).reshape(-1, len(grid), len(raw.channels or [1]))
        seen |= ~np.asarray(gaps.all(axis=(0, 2)))[order]
        if seen.all():
            return kept
    have: Bools = seen & kept
    if missing != "drop":
        have = np.maximum.accumulate(have) & np.maximum.accumulate(have[::-1])[::-1]
        # Values beyond the domain can bridge a gap at its edge.
        have = kept if missing in INTERPOLATING and not kept.all() else have
    if have.sum() < 2 or (have == kept).all():
        return kept
    lost = [raw.axes.text(point) for point in grid[order][kept & ~have][:6]]
    notify(
        f"{source}: left out {(kept & ~have).sum():,} point(s) at which no curve has a value: {some(lost)}.",
        severity=ROUTINE,
    )
    return have


def common_span(known: Bools) -> tuple[int, int]:
    """The latest first point and the earliest last one, of the curves that have any."""
    known = known[known.any(axis=1)]
    longest_lead = int(known.argmax(axis=1).max(initial=0))
    longest_tail = int(known[:, ::-1].argmax(axis=1).max(initial=0))
    return longest_lead, known.shape[1] - 1 - longest_tail


def within_padding(raw: RawCurves, grid: Floats, kept: Bools, source: str) -> Bools:
    """`kept` as far as every curve reaches, for curves that gaps have padded to one length."""
    order = np.argsort(grid)
    positions = np.arange(len(grid))
    spans = np.array([common_span(known_points(batch.values)[:, order]) for batch in raw.batches()])
    inside: Bools = kept & (positions >= spans[:, 0].max()) & (positions <= spans[:, 1].min())
    if inside.sum() < 2 or (inside == kept).all():
        return kept
    report_cut(source, raw.axes, grid[order][kept], grid[order][inside], may_stretch=not spans[:, 0].any())
    return inside


def report_cut(source: str, axes: Axes, whole: Floats, kept: Floats, may_stretch: bool) -> None:
    """Note that curves were cut to their shared range. Only recordings from one start `may_stretch`."""
    spans = [f"{axes.text(points[0])} to {axes.text(points[-1])}" for points in (whole, kept)]
    stretch = ", or `align` to stretch if they are recordings of unequal length" if may_stretch else ""
    notify(
        f"{source}: its curves reach from {spans[0]}, and were cut to {spans[1]}, which all of them cover. "
        f"To keep the whole range, set `missing` to reconstruct{stretch}. `domain` chooses a range."
    )


def gap_advice(known: Bools, grid: Floats, axes: Axes) -> list[Advice]:
    """The options that would help curves that have values at the `known` points of `grid`, the best first."""
    is_whole = known.all(axis=1)
    drop = ["drop"] if is_whole.any() else []
    leaving_out = "to leave such curves out"
    # Filling in all but one value would invent a curve.
    if drop and not is_whole.all() and known[~is_whole].sum(axis=1).max() < min(2, len(grid) - 2):
        return [
            Advice.of("missing", "drop", purpose=leaving_out),
            *[RECONSTRUCT] * bool(known[~is_whole].any()),
        ]
    reach_both_ends = known[:, [0, -1]].all(axis=1)
    if reach_both_ends.all():
        # A line serves for a point here and there, and the other curves for longer stretches.
        long_gaps = (~known[:, :-2] & ~known[:, 1:-1] & ~known[:, 2:]).any()
        filling = ["reconstruct", "interpolate"] if long_gaps else ["interpolate", "reconstruct"]
        return [Advice.of("missing", *filling, *drop)]
    if (reach_both_ends & ~is_whole).any():
        drop.append("interpolate-or-drop")
    advice = [RECONSTRUCT]
    if drop:
        advice.append(Advice.of("missing", *drop, purpose=leaving_out))
    if known.any(axis=1).all():
        first, last = common_span(known)
        if first < last:
            advice.append(Advice.of("domain", bounds(axes, grid[first], grid[last])))
        # Stretching moves every point, which is harmless only where the grid counts from each curve's start.
        if known[:, 0].all() and grid[0] in (0, 1) and axes.kind in ("number", "duration"):
            stretch = Advice.of(
                "align", "stretch", purpose="if they are recordings that were padded to one length"
            )
            is_padding = (np.diff(known.astype(np.int8), axis=1) <= 0).all() and not axes.grid
            advice.insert(0 if is_padding else len(advice), stretch)
    return advice


def bounds(axes: Axes, first: float, last: float) -> list[float | str]:
    """A `domain`, as a user would write it."""
    texts = [axes.text(first), axes.text(last)]
    return [
        (int if text.lstrip("-").isdecimal() else float)(text) if is_number(text) else text for text in texts
    ]
