"""Gaps in curves: their codes, bridging them, empty points, padding, and what to advise."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.errors import notify
from fdepth_dask.io.conventions.numbers import NumberStyle
from fdepth_dask.io.conventions.texts import some
from fdepth_dask.io.options import Missing
from fdepth_dask.io.raw import RaggedCurves, RawBatch, RawCurves
from fdepth_dask.numerics.arrays import Bools, Floats


def filled(curve: Floats, grid: Floats) -> Floats:
    """With each channel's inner gaps bridged linearly. Those at its ends stay."""
    result = curve.copy()
    for channel in result.reshape(len(grid), -1).T:
        gaps, known = np.isnan(channel), np.isfinite(channel)
        if known.any():
            channel[gaps] = np.interp(grid[gaps], grid[known], channel[known], np.nan, np.nan)
    return result


def with_gap_codes(raw: RawCurves | RaggedCurves, gaps: Sequence[str]) -> RawCurves | RaggedCurves:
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
    return np.where(np.isin(values, codes), np.nan, values) if (codes := gap_codes(gaps)) else values


def known_points(values: Floats) -> Bools:
    """Of (curve, point) or (curve, point, channel), where every channel has a value."""
    return ~np.asarray(np.isnan(values).reshape(*values.shape[:2], -1).any(axis=2))


def without_empty_points(
    raw: RawCurves, grid: Floats, kept: Bools, missing: Missing | None, source: str
) -> Bools:
    """`kept`, which marks the sorted grid, less the points that no curve has and none could be given."""
    order = np.argsort(grid)
    seen: Bools = ~kept
    for batch in raw.batches():
        gaps = np.isnan(batch.values).reshape(-1, len(grid), len(raw.channels or [1]))
        seen |= ~np.asarray(gaps.all(axis=(0, 2)))[order]
        if seen.all():
            return kept
    have: Bools = seen & kept
    if missing != "drop":
        have = np.maximum.accumulate(have) & np.maximum.accumulate(have[::-1])[::-1]
        # Values beyond the domain can bridge a gap at its edge.
        have = kept if missing == "interpolate" and not kept.all() else have
    if have.sum() < 2 or (have == kept).all():
        return kept
    lost = [raw.axes.text(point) for point in grid[order][kept & ~have][:6]]
    notify(
        f"{source}: left out {(kept & ~have).sum():,} point(s) at which no curve has a value: {some(lost)}."
    )
    return have


def common_span(known: Bools) -> tuple[int, int]:
    """The latest first point and the earliest last one, of the curves that have any."""
    known = known[known.any(axis=1)]
    return int(known.argmax(axis=1).max(initial=0)), known.shape[1] - 1 - int(
        known[:, ::-1].argmax(axis=1).max(initial=0)
    )


def within_padding(raw: RawCurves, grid: Floats, kept: Bools, source: str) -> Bools:
    """`kept` as far as every curve reaches, for curves that gaps have padded to one length."""
    order, positions = np.argsort(grid), np.arange(len(grid))
    spans = np.array([common_span(known_points(batch.values)[:, order]) for batch in raw.batches()])
    inside: Bools = kept & (positions >= spans[:, 0].max()) & (positions <= spans[:, 1].min())
    if inside.sum() < 2 or (inside == kept).all():
        return kept
    report_cut(source, raw.axes, grid[order][kept], grid[order][inside])
    return inside


def report_cut(source: str, axes: Axes, whole: Floats, kept: Floats) -> None:
    spans = [f"{axes.text(points[0])} to {axes.text(points[-1])}" for points in (whole, kept)]
    notify(
        f"{source}: its curves reach from {spans[0]}, and were cut to {spans[1]}, which all of them cover. "
        "Set `align` to stretch to keep each one whole, or confirm this with `domain`."
    )


def gap_cure(known: Bools, grid: Floats, axes: Axes, missing: Missing | None) -> str:
    """Only what would help curves that have values at the `known` points of `grid`."""
    cures = ["set `missing` to drop"] if known.all(axis=1).any() else []
    if known[:, [0, -1]].all():
        return "Set `missing` to interpolate" + " or drop" * len(cures)
    first, last = common_span(known)
    if known.any(axis=1).all():
        inner = known[:, first : last + 1].all() or missing == "interpolate"
        if first < last:
            cures.append(f"narrow the `domain` to {axes.text(grid[first])} to {axes.text(grid[last])}")
        cures.append("set `align` to stretch if the curves were padded to one length")
        cures[-1] += "" if inner else ". Those that keep all curves need `missing` set to interpolate too"
    return "Curves are never extrapolated: " + (", or ".join(cures) or "remove those that have no values")
