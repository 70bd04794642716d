"""Curves that a job is given from Python: in memory, or as a function that simulates them."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fdepth_dask.curves.collection import Curves, CurveStream, numbered
from fdepth_dask.curves.space import random_stream
from fdepth_dask.curves.subjects import checked_names
from fdepth_dask.engine.rows import checked
from fdepth_dask.errors import InputError
from fdepth_dask.io.intake import grid_of, ids_of, take_in
from fdepth_dask.jobs.sources import Source
from fdepth_dask.numerics.arrays import ranges
from fdepth_dask.support.code import fingerprint, send_by_value
from fdepth_dask.support.registering import calling_users_code

_VALUES_IN_A_BATCH = 2**21


@dataclass(frozen=True, eq=False)
class PythonSource(Source):
    """A source whose curves are `held`: a container, or a function from a random generator to `Curves`."""

    held: Any = None

    def recipe(self, replication: int) -> str | None:
        if not callable(self.held):
            return None
        send_by_value(self.held)
        code = fingerprint(self.held)
        # A generator that a job names has a data block too, which may select among its curves.
        if self.settings.simulate is not None:
            code += self.settings.model_dump_json(exclude={"simulate"}, exclude_none=True)
        return hashlib.sha256(f"{code} {self.seed} {replication}".encode()).hexdigest()

    def _shaped(self, replication: int) -> CurveStream:
        if not callable(self.held):
            return _stream(self.held, "the curves from Python")
        if self.settings.simulate is None:
            return self._without_a_file(replication)
        return super()._shaped(replication)

    def _without_a_file(self, replication: int) -> CurveStream:
        named = self.settings.simulate
        name = "the simulator" if named is None else f"the generator {named.model}"
        with calling_users_code(name):
            curves = self.held(random_stream(self.seed, replication, "simulator"))
        if not isinstance(curves, Curves):
            raise InputError(
                f"{name} returned {type(curves).__name__}. Return fd.Curves(values, labels=labels)."
            )
        return _stream(self._with_gaps_marked(curves, name), name)

    def _with_gaps_marked(self, curves: Curves, name: str) -> Curves:
        """Only NaN is a gap. Values that a simulator has filled in itself are taken as they come."""
        values = curves.values
        if not (isinstance(values, np.ndarray) and values.dtype.kind == "f" and np.isnan(values).any()):
            return curves if curves.observed is None else replace(curves, observed=None)
        if curves.observed is None and self.settings.missing != "reconstruct":
            raise InputError(
                f"{name} returned curves with NaN. Correct it, or if those are gaps, return "
                "fd.Curves(values, observed=~np.isnan(values))."
            )
        return replace(curves, observed=~np.isnan(values))


def _stream(container: Any, name: str) -> CurveStream:
    given = take_in(container, name)
    form = given.form
    count = given.values.shape[0]
    grid = grid_of(form, None)
    order = np.argsort(grid)
    channels = None
    if form.channel_count > 1:
        channels = form.channels or tuple(numbered(0, form.channel_count))
    # What describes the curves, without their values, which are read batch by batch.
    described = Curves(np.empty((count, 0)), ids=None if given.index is None else ids_of(given.index))
    if isinstance(container, Curves):
        groups = None if container.groups is None else checked_names(container.groups, "groups", count)
        described = replace(
            described,
            labels=None if container.labels is None else ids_of(container.labels),
            groups=None if groups is None else ids_of(groups),
            covariates=container.covariates,
            target=container.target,
        )

    def batches() -> Iterator[Curves]:
        for rows in ranges(count, max(1, _VALUES_IN_A_BATCH // form.points)):
            values = np.asarray(given.values[rows], dtype=np.float64)
            observed = None
            if given.observed is not None:
                values = np.where(given.observed[rows], values, np.nan)
                observed = ~np.isnan(values[:, order])
            checked(values, name, range(rows.start, rows.stop), gaps=observed is not None)
            values = np.ascontiguousarray(values[:, order])
            yield replace(
                described[rows], values=values, grid=grid[order], channels=channels, observed=observed
            )

    labelled = described.labels is not None
    return CurveStream(name, grid[order], labelled, batches, channels=channels, axes=form.axes)
