"""Fanning a study's replications out: many to a task where they fit, else each over the whole cluster."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fdepth_dask.curves.metrics import Metric
from fdepth_dask.curves.zarr_arrays import open_array
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.dense import DenseEngine
from fdepth_dask.engine.interface import Engine
from fdepth_dask.engine.pairwise import Entries, matrix_tiling
from fdepth_dask.engine.runners.base import Cost, Pending, Record, Runner, Stage
from fdepth_dask.engine.runners.planning import PlanningRunner
from fdepth_dask.engine.sizing import Runtime, Sizing
from fdepth_dask.engine.stored_matrix import write_matrix
from fdepth_dask.engine.zarr_rows import ZarrRows
from fdepth_dask.errors import InputError, RunError, collect_notices, notify
from fdepth_dask.kinds.study.design import Draw, Outcome, Placement, is_of_methods, joined, renumbered
from fdepth_dask.kinds.study.drawing import in_memory
from fdepth_dask.kinds.study.kept import Kept
from fdepth_dask.kinds.study.trials import Experiment, Trial
from fdepth_dask.support.places import Place

# The distances must not depend on the workers, down to their last digit.
_MATRIX_SIZING = Sizing(task_memory=2**30, slots=1, block_size=1024)
# In seconds. A longer replication is spread over the cluster.
_LONGEST_REPLICATION = 45
_SHORTEST_BATCH = 0.1
_LONGEST_BATCH = 2.0
# What it takes to simulate and check a replication's curves: a start, and each value.
_DRAW_SECONDS = 5e-4
_DRAW_VALUE_SECONDS = 5e-8
# The key under which a task's record says whose it is.
_WHOSE = "whose"

# Is given a trial, and the outcome of some of its replications.
Watcher = Callable[[Trial, Outcome], None]
Matrices = Sequence[tuple[Metric, ZarrRows]]


@dataclass(frozen=True, eq=False)
class _Piece:
    """Some replications of some of a trial's methods."""

    trial: Trial
    methods: Sequence[int]
    replications: range
    experiment: Experiment
    # Whether an earlier run has left those tables of these replications that are about no method.
    has_shared_tables: bool

    def outcome(self, record: Record) -> Outcome:
        """A task's record, in the terms of the trial."""
        tables = {name: record[name] for name in record if name != _WHOSE}
        if self.has_shared_tables:
            tables = {name: table for name, table in tables.items() if is_of_methods(table)}
        return renumbered(tables, self.methods)


class FanOut:
    """Computes what some trials lack. `work` is a folder for scratch."""

    def __init__(self, runtime: Runtime, work: Place, watch: Watcher) -> None:
        self.runtime = runtime
        self.work = work
        self.watch = watch
        self.inside_a_task = replace(runtime.sizing, slots=1, task_memory=runtime.sizing.task_memory / 2)
        # The tasks of the one stage, each with its piece and its cost.
        self._tasks: list[tuple[_Piece, tuple[Experiment, Matrices, Sizing | None, slice], Cost]] = []
        self._seconds = 0.0
        self._matrices: dict[tuple[str, Metric], Pending[ZarrRows]] = {}

    def outcomes(self, trials: Sequence[Trial], kept: Kept) -> list[Outcome]:
        """That of each trial. While planning, they hold only what was kept."""
        parts: dict[Trial, list[Outcome]] = {}
        for trial in trials:
            earlier = kept.of(trial)
            parts[trial] = [earlier.outcome]
            every = range(len(trial.names))
            if not earlier.new:
                self.watch(trial, earlier.outcome)
            for methods, replications in (
                (earlier.new, range(earlier.replications)),
                (every, range(earlier.replications, trial.replications)),
            ):
                if methods and replications:
                    is_known = methods is not every and not all(map(is_of_methods, earlier.outcome.values()))
                    piece = _Piece(trial, methods, replications, trial.experiment.only(methods), is_known)
                    parts[trial] += self._place(piece)
        for piece, record in self._run_batches():
            parts[piece.trial].append(piece.outcome(record))
        return [_in_order(joined(parts.pop(trial))) for trial in trials]

    def _place(self, piece: _Piece) -> list[Outcome]:
        """Add its batches to the stage; or if a replication is too large for a task, run it now."""
        experiment = piece.experiment
        placement = self._placement(piece)
        if placement.seconds > _LONGEST_REPLICATION or placement.memory > self.runtime.sizing.task_memory:
            return self._over_the_cluster(piece)
        matrices = [(metric, self._shared_distances(experiment, metric)) for metric in placement.shared]
        sizing = None if placement.on_matrices else self.inside_a_task
        saved = 8 * len(experiment.first_curves) * len(piece.methods)
        for batch in _batches(
            piece.replications, placement.seconds, self._seconds, self.runtime.sizing.slots
        ):
            count = batch.stop - batch.start
            cost = Cost(
                tasks=1, seconds=placement.seconds * count, memory=placement.memory, saved=saved * count
            )
            self._tasks.append((piece, (experiment, matrices, sizing, batch), cost))
        self._seconds += placement.seconds * len(piece.replications)
        return []

    def _placement(self, piece: _Piece) -> Placement:
        experiment = piece.experiment
        curves = experiment.first_curves
        try:
            with collect_notices():  # they would be about the numbers that stand in for results
                found = experiment.design.placement(
                    curves, experiment.space, self.inside_a_task, experiment.drawing is not None
                )
        except InputError as error:
            raise piece.trial.blame([], str(error)) from None
        if experiment.drawing is None:
            return found
        values = len(experiment.curves) * experiment.curves.rows.shape[1]
        seconds = found.seconds + _DRAW_SECONDS + _DRAW_VALUE_SECONDS * len(curves) * curves.rows.shape[1]
        return replace(found, seconds=seconds, memory=found.memory + 8 * values)

    def _run_batches(self) -> list[tuple[_Piece, Record]]:
        if not self._tasks:
            return []
        pieces, arguments, costs = zip(*self._tasks, strict=True)
        by_name = {piece.experiment.__dask_tokenize__(): piece for piece in dict.fromkeys(pieces)}

        def watch(record: Record) -> None:
            piece = by_name[str(record[_WHOSE])]
            self.watch(piece.trial, piece.outcome(record))

        total = Cost(
            tasks=len(costs),
            seconds=sum(cost.seconds for cost in costs),
            memory=max(cost.memory for cost in costs),
            saved=sum(cost.saved for cost in costs),
        )
        runner = self.runtime.runner
        seconds = [cost.seconds for cost in costs]
        records = runner.map(Stage("replications", _replicate_batch, arguments, total, seconds, watch=watch))
        return list(zip(pieces, runner.peek(records, list), strict=False))

    def _shared_distances(self, experiment: Experiment, metric: Metric) -> Pending[ZarrRows]:
        """The squared distances between all curves, which every replication of every split reads."""
        whose = replace(experiment, design=replace(experiment.design, split=None)).token
        if (whose, metric) not in self._matrices:
            name = f"{metric.name}-{metric.steepest}-{metric.points}" if metric.warps else "squared"
            path = self.work / whose / "distances.zarr" / name
            runtime = BlockEngine(replace(self.runtime, space=experiment.space)).under(metric).runtime
            tiling = matrix_tiling(_MATRIX_SIZING, experiment.curves.rows, None, runtime.space.ruler)
            write_matrix(runtime, tiling, Entries(squared=True), path, "distances")
            self._matrices[whose, metric] = runtime.runner.call(_stored, path, name)
        return self._matrices[whose, metric]

    def _over_the_cluster(self, piece: _Piece) -> list[Outcome]:
        experiment, runner = piece.experiment, self.runtime.runner
        if isinstance(runner, PlanningRunner):
            one = experiment.design.planned(experiment.first_curves, experiment.space, self.runtime.sizing)
            runner.repeat(one, len(piece.replications))
            return []
        outcomes = []
        for replication in piece.replications:
            own = replace(self.runtime, space=replace(experiment.space, replication=replication))
            outcomes.append(
                piece.outcome(runner.keep(_replicate_spread, experiment, own, _Scratch(self.work)))
            )
            self.watch(piece.trial, outcomes[-1])
        return outcomes


@dataclass(frozen=True)
class _Scratch:
    """A path that is no part of a task's name."""

    path: Place

    def __dask_tokenize__(self) -> str:
        return "a run directory can move and still resume"


def _batches(replications: range, seconds: float, before: float, slots: int) -> Iterator[slice]:
    """Batches for one task each. One replication takes `seconds`, and the study's earlier ones `before`.

    Batches grow as the study goes on, whatever its length, so that raising it leaves them as they were.
    """
    start = 0
    while start < replications.stop:
        batch_seconds = np.clip((before + seconds * start) / (4 * slots), _SHORTEST_BATCH, _LONGEST_BATCH)
        stop = start + math.ceil(batch_seconds / max(seconds, _DRAW_SECONDS))
        if stop > replications.start:
            yield slice(max(start, replications.start), min(stop, replications.stop))
        start = stop


def _in_order(outcome: Outcome) -> Outcome:
    """No sum may depend on which run or task gave a row, so the rows are sorted."""
    ordered = {}
    for name, table in outcome.items():
        keys = ["method", "replication"] if is_of_methods(table) else ["replication"]
        ordered[name] = table[np.lexsort([table[key] for key in keys])]
    return ordered


def _stored(path: Place, fingerprint: str) -> ZarrRows:
    return ZarrRows(open_array(path), fingerprint)


@contextmanager
def _with_notes_of_the_first(replication: int) -> Iterator[None]:
    with collect_notices() as notices:
        yield
    if replication == 0:
        for notice in notices.values():
            # Scenarios would repeat a note with other numbers and other curves.
            topic = re.sub(r"'[^']*'|[\d.,]+", "", notice.text)[:50]
            notify(f"In the first replication: {notice.text}", topic, notice.severity)


def _attempt(experiment: Experiment, engine: Engine[Any], draw: Draw) -> Outcome:
    if not experiment.design.notes_vary:
        return experiment.design.attempt(engine, draw)
    with _with_notes_of_the_first(engine.space.replication):
        return experiment.design.attempt(engine, draw)


def _replicate_spread(experiment: Experiment, runtime: Runtime, scratch: _Scratch) -> Record:
    """One replication, whose own stages go to the cluster."""
    draw = experiment.draw(runtime.space.replication, scratch.path)
    return _attempt(experiment, BlockEngine(runtime), draw)


def _replicate_batch(
    experiment: Experiment, matrices: Matrices, sizing: Sizing | None, batch: slice
) -> Record:
    """Some replications in one task: block by block if there is a `sizing`, and else on distances."""
    whose = np.array(experiment.__dask_tokenize__())
    if experiment.simulated is None:
        experiment = replace(experiment, curves=in_memory(experiment.curves))
    squared = {metric: matrix.array[:] for metric, matrix in matrices}
    if any(np.isnan(matrix).any() for matrix in squared.values()):
        raise RunError("a chunk of the saved distances is missing.")
    outcomes = []
    engine: Engine[Any]
    for replication in range(batch.start, batch.stop):
        space = replace(experiment.space, replication=replication)
        draw = experiment.draw(replication)
        if sizing is None:
            engine = DenseEngine(draw.curves.rows.read(), squared, space)
        else:
            engine = BlockEngine(Runtime(Runner(), sizing, space))
        outcomes.append(_attempt(experiment, engine, draw))
    return joined(outcomes) | {_WHOSE: whose}
