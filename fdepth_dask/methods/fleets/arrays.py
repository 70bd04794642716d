"""Medians and means that pass over NaN without a warning, and much quicker than NumPy's."""

import numpy as np

from fdepth_dask.numerics.arrays import Bools, Floats


def quantile(values: Floats, share: float, axis: int) -> Floats:
    """Between the two nearest values. It is NaN where all are."""
    ordered = np.sort(np.moveaxis(values, axis, -1), axis=-1)
    if not ordered.shape[-1]:
        return np.full(ordered.shape[:-1], np.nan)
    place = share * np.maximum((~np.isnan(ordered)).sum(axis=-1, keepdims=True) - 1, 0)
    below, above = (
        np.take_along_axis(ordered, own(place).astype(np.int64), axis=-1) for own in (np.floor, np.ceil)
    )
    found: Floats = (below + (above - below) * (place % 1).astype(values.dtype))[..., 0]
    return found


def median(values: Floats, axis: int) -> Floats:
    return quantile(values, 0.5, axis)


def mean(values: Floats, axis: int | tuple[int, ...]) -> Floats:
    """It is NaN where all are."""
    return ratio(np.nansum(values, axis=axis), (~np.isnan(values)).sum(axis=axis))


def ratio(above: Floats, below: Floats, otherwise: float = np.nan) -> Floats:
    """`otherwise` stands where `below` is not positive."""
    shape = np.broadcast_shapes(np.shape(above), np.shape(below))
    ratios: Floats = np.divide(above, below, out=np.full(shape, float(otherwise)), where=below > 0)
    return ratios


def greatest(values: Floats, axis: int) -> Floats:
    """It is NaN where all are."""
    found: Floats = np.fmax.reduce(values, axis=axis)
    return found


def weekday_medians(values: Floats, cycle: int) -> Floats:
    """Of the periods that are a multiple of `cycle` apart."""
    return np.stack([median(values[:, slot::cycle], 1) for slot in range(cycle)], axis=1)


def less_weekday_medians(values: Floats, cycle: int) -> Floats:
    return values - weekday_medians(values, cycle)[:, np.arange(values.shape[1]) % cycle]


def part_means(values: Floats, channels: int, parts: int) -> Floats:
    """The means over so many stretches of each channel. One with over half of it missing is NaN."""
    by_channel = values.reshape(*values.shape[:-1], channels, -1)
    points = by_channel.shape[-1]
    starts = np.unique(np.arange(parts) * points // parts)
    sums = np.add.reduceat(np.nan_to_num(by_channel), starts, axis=-1)
    counts = np.add.reduceat(~np.isnan(by_channel), starts, axis=-1, dtype=np.float32)
    counts[2 * counts < np.diff(starts, append=points)] = 0
    return ratio(sums, counts).reshape(*values.shape[:-1], -1)


def has_values(values: Floats) -> Bools:
    """Whether each period has any."""
    return ~np.isnan(greatest(values, 2))
