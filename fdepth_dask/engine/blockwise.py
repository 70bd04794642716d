"""The engine for curves of any number, which hands its work to a runner block by block."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.interface import Arrays, Effort, Engine, variances_from
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Cost, Pending, Record, Stage
from fdepth_dask.engine.runners.threads import ThreadRunner
from fdepth_dask.engine.sizing import TASK_OVERHEAD, Runtime, Sizing, effort_seconds
from fdepth_dask.engine.spans import (
    add_records,
    centre,
    effort_plan,
    gathered,
    join_spans,
    map_spans,
    stand_in,
)
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.blas import single_threaded_blas


class BlockEngine(Engine[Rows]):
    """An engine whose curves are `Rows`, which each task reads for itself."""

    def __init__(self, runtime: Runtime) -> None:
        self.runtime = runtime
        self.space = runtime.space

    def in_space(self, space: Space) -> Self:
        return type(self)(replace(self.runtime, space=space))

    def known(self, array: Pending[NDArray[Any] | float], *shape: int) -> NDArray[Any]:
        return np.asarray(stand_in(self.runtime.runner, cast(NDArray[Any], array), *shape))

    def variances(self, members: Rows) -> Pending[Floats]:
        runner = self.runtime.runner
        by_span = map_spans(self.runtime, "variances", _moments, members, centre(runner, members), width=0)
        moments = runner.call(add_records, by_span)
        return runner.call(variances_from, moments["sums"], moments["squares"], len(members))

    def _balanced_weights(self, members: Rows) -> Pending[Floats]:
        return self.runtime.runner.call(Space.balanced_weights, self.space, self.variances(members))

    def at_once(
        self, effort: Effort, function: Callable[..., Arrays], held: Sequence[Rows], *arguments: object
    ) -> Pending[Arrays]:
        parts = [gathered(self.runtime, rows) for rows in held]
        # Reading a curve makes one copy of it.
        for_curves = sum(len(rows) * (2 * 8 * rows.shape[1] + effort.curve_memory) for rows in held)
        cost = Cost(
            tasks=1, seconds=effort_seconds(effort), memory=TASK_OVERHEAD + effort.memory + for_curves
        )
        return self.runtime.runner.map(Stage(effort.name, _at_once, [(function, parts, arguments)], cost))[0]

    def learnt_from(
        self, effort: Effort, function: Callable[..., Arrays], curves: Rows, *arguments: object
    ) -> Pending[Arrays]:
        if self.runtime.runner.waits:
            return self.at_once(effort, function, [curves], *arguments)
        with single_threaded_blas:
            return function(curves.read(), *arguments)

    def for_each(
        self, effort: Effort, function: Callable[..., Floats], curves: Rows, width: int, *arguments: object
    ) -> Floats:
        spans, cost = effort_plan(self.runtime.sizing, curves, effort, width)
        tasks = ((function, curves.part(span), arguments) for span in spans)
        records = self.runtime.runner.map(Stage(effort.name, _for_each, tasks, cost))
        return self.known(self.runtime.runner.call(join_spans, records)[0], len(curves), width)

    def add_up(
        self,
        effort: Effort,
        function: Callable[..., Arrays],
        curves: Rows,
        per_curve: NDArray[Any],
        *arguments: object,
    ) -> Pending[Arrays]:
        spans, cost = effort_plan(self.runtime.sizing, curves, effort, width=0)
        # A task's sums are taken to be a quarter of what it holds.
        cost = replace(cost, saved=cost.tasks * effort.memory / 4)
        waves = self.runtime.sizing.waves(cost, total_bytes=0)
        work = (effort.name, function, curves, per_curve, arguments)
        return self.runtime.runner.fold(_add_wave, len(waves), self.runtime, spans, waves, cost, *work)[0]


def _add_wave(
    index: int,
    before: Sequence[Record],
    runtime: Runtime,
    spans: list[slice],
    waves: list[slice],
    cost: Cost,
    name: str,
    function: Callable[..., Arrays],
    curves: Rows,
    per_curve: NDArray[Any],
    arguments: tuple[object, ...],
) -> Sequence[Record]:
    wave = waves[index]
    tasks = ((function, curves.part(span), per_curve[span], arguments) for span in spans[wave])
    records = runtime.runner.map(Stage(name, _add_block, tasks, cost.of(wave)))
    return [runtime.runner.call(add_records, records, before)]


def _moments(part: Rows, origin: Floats) -> Record:
    offsets = part.read() - origin
    return {"sums": offsets.sum(axis=0), "squares": np.einsum("ij,ij->j", offsets, offsets)}


def _at_once(function: Callable[..., Arrays], held: Sequence[Rows], arguments: tuple[object, ...]) -> Record:
    return function(*(rows.read() for rows in held), *arguments)


def _for_each(function: Callable[..., Floats], part: Rows, arguments: tuple[object, ...]) -> Record:
    return {"rows": function(part.read(), *arguments)}


def _add_block(
    function: Callable[..., Arrays], part: Rows, per_curve: NDArray[Any], arguments: tuple[object, ...]
) -> Record:
    return function(part.read(), per_curve, *arguments)


def in_process(space: Space) -> BlockEngine:
    """An engine that works on all cores of this process."""
    return BlockEngine(Runtime(ThreadRunner(), Sizing.in_process(), space))
