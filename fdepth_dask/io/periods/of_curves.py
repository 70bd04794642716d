"""Whole curves as series to cut, and noticing those that want cutting."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from fdepth_dask.curves.axes import DAY
from fdepth_dask.errors import InputError, notify
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.periods.series import Readings, Series
from fdepth_dask.io.raw import RaggedCurves
from fdepth_dask.numerics.arrays import Floats


def series_of_curves(curves: RaggedCurves, source: str, options: ReadOptions) -> Series:
    """Each curve is one meter's series. With `id: none` they are the parts of one."""
    dated = curves.axes.kind == "date"
    apart = len(curves.ids) > 1 and options.id != "none"
    meters = {name: code for code, name in enumerate(dict.fromkeys(curves.ids))} if apart else {}
    texts = {
        role: own for role, own in (("label", curves.labels), ("group", curves.groups)) if own is not None
    }
    tags = {role: {name: code for code, name in enumerate(dict.fromkeys(own))} for role, own in texts.items()}

    def readings() -> Iterator[Readings]:
        for at, (grid, values) in enumerate(zip(curves.grids, curves.values, strict=True)):
            codes = np.array([tags[role][own[at]] for role, own in texts.items()], dtype=np.int64)
            yield Readings(
                np.full(len(grid), meters.get(curves.ids[at], 0)),
                np.round(grid * DAY, 4) if dated else grid,
                np.full(len(grid), np.nan),
                values.reshape(len(grid), -1),
                np.tile(codes, (len(grid), 1)),
            )

    channels = curves.channels or (curves.axes.values or "1",)
    return Series(source, readings, dated, channels, curves.layout, meters, tags, picked=True)


def period_advice(days: Floats, alone: bool, source: str) -> str:
    """Note dates that run over several days or years, or that have a single curve. The advice is returned."""
    steps = np.diff(np.unique(days))
    if not len(steps):
        return ""
    step, span = float(np.median(steps)), float(steps.sum())
    if not (alone or (step < 0.9 and span > 1.5) or (step < 100 and span > 2 * 366)):
        return ""
    advice = f"To cut a long series into curves, set `period`, such as to {'day' if step < 0.9 else 'year'}."
    notify(f"{source}: has dates in order, and was not cut at them. {advice}")
    return advice


@contextmanager
def advising(advice: str) -> Iterator[None]:
    """Add it to a refusal."""
    try:
        yield
    except InputError as error:
        if advice and "`period`" not in str(error):
            error.args = (f"{error} {advice}",)
        raise
