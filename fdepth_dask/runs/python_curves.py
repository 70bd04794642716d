"""Curves that a job is given from Python: in memory, or as a function that simulates them."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fdepth_dask.curves.collection import Curves, CurveStream, numbered
from fdepth_dask.curves.space import random_stream
from fdepth_dask.errors import InputError
from fdepth_dask.io.intake import grid_of, take_in
from fdepth_dask.jobs.sources import Source
from fdepth_dask.numerics.arrays import Texts, check_values, ranges
from fdepth_dask.support.code import fingerprint, send_by_value


@dataclass(frozen=True, eq=False)
class PythonSource(Source):
    held: Any = None

    def recipe(self, replication: int) -> str | None:
        if not callable(self.held):
            return None
        send_by_value(self.held)
        return hashlib.sha256(f"{fingerprint(self.held)} {self.seed} {replication}".encode()).hexdigest()

    def _shaped(self, replication: int) -> CurveStream:
        if not callable(self.held):
            return _stream(self.held, "the curves from Python")
        curves = self.held(random_stream(self.seed, replication, "simulator"))
        if not isinstance(curves, Curves):
            raise InputError(
                f"the simulator returned {type(curves).__name__}. Return fd.Curves(values, labels=labels)."
            )
        return _stream(curves, "the simulator")


def _texts(column: Any) -> Texts | None:
    return (
        None
        if column is None
        else np.array([str(item) for item in np.asarray(column).tolist()], dtype=object)
    )


def _place(name: str, first: int, row: int, column: int) -> str:
    return f"{name}, row {first + row}"


def _stream(given: Any, name: str) -> CurveStream:
    held = take_in(given, name)
    grid, form, (count, points) = grid_of(held.form, None), held.form, held.values.shape[:2]
    order, ids = np.argsort(grid), _texts(held.index) if held.index is not None else numbered(0, count)
    labels, groups = (
        _texts(getattr(given, key)) if isinstance(given, Curves) else None for key in ("labels", "groups")
    )
    channels = None if form.channel_count == 1 else form.channels or tuple(numbered(0, form.channel_count))

    def batches() -> Iterator[Curves]:
        for rows in ranges(count, max(1, 2**21 // points)):
            values = np.ascontiguousarray(np.asarray(held.values[rows], dtype=np.float64)[:, order])
            check_values(values.reshape(len(values), -1), partial(_place, name, rows.start))
            texts = [None if column is None else column[rows] for column in (ids, labels, groups)]
            yield Curves(values, grid[order], texts[0], texts[1], channels, texts[2])

    return CurveStream(name, grid[order], labels is not None, batches, channels=channels, axes=form.axes)
