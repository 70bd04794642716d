"""One curve for each meter, from its periods."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.collection import Curves, CurveStream
from fdepth_dask.curves.period_ids import split_period_ids
from fdepth_dask.errors import InputError, notify
from fdepth_dask.numerics.arrays import Floats


def by_meter(stream: CurveStream) -> CurveStream:
    """Each meter's mean week if the periods are days, and else its mean period, as shares of its
    mean size.
    """
    slots = 7 if stream.axes.kind == "time of day" else 1
    grid, axes = stream.grid, replace(stream.axes, values="share of the meter's mean")
    if slots > 1:
        grid = (np.arange(slots)[:, None] + grid / 24).ravel()
        axes = Axes("Day of the week", axes.values, "weekday")

    def batches() -> Iterator[Curves]:
        totals, labels = _totals(stream, slots)
        whole = [name for name, (_, counts) in totals.items() if counts.all()]
        if not whole:
            raise InputError(f"{stream.name}: no meter has a whole week. Give more days.")
        if len(whole) < len(totals):
            notify(
                f"{stream.name}: {len(totals) - len(whole):,} meter(s) lack part of the week, and were left "
                "out."
            )
        means = np.array([np.concatenate(totals[name][0] / totals[name][1]) for name in whole])
        sizes = np.abs(means).mean(axis=1, keepdims=True)
        ids = np.array(whole, dtype=object)
        named = np.array([labels[name] for name in whole], dtype=object) if stream.labelled else None
        yield Curves(
            means / np.where(sizes > 0, sizes, 1), grid, ids=ids, labels=named, channels=stream.channels
        )

    return replace(stream, grid=grid, axes=axes, batches=batches, stored_at=None, precedent=None)


def _totals(stream: CurveStream, slots: int) -> tuple[dict[str, Floats], dict[str, str]]:
    """For each meter, the sums and the counts of its values on each weekday, and its first label."""
    totals: dict[str, Floats] = {}
    labels: dict[str, str] = {}
    for batch in stream.batches():
        periods = split_period_ids(batch.ids.tolist())
        if np.isnat(periods.starts).any() or not all(periods.meters):
            raise InputError(
                f"{stream.name}: `by: meter` needs the periods of named meters. Set `period`, and `id` to "
                "the column of the meters."
            )
        weekdays = (periods.starts.astype("M8[D]").astype(np.int64) + 3) % slots
        both = np.stack([np.nan_to_num(batch.values), ~np.isnan(batch.values)], axis=1)
        for row, (meter, weekday) in enumerate(zip(periods.meters.tolist(), weekdays, strict=True)):
            if meter not in totals:
                totals[meter] = np.zeros((2, slots, *batch.values.shape[1:]))
                labels[meter] = "" if batch.labels is None else batch.labels[row]
            totals[meter][:, weekday] += both[row]
    return totals, labels
