"""Fanning a study's replications out: many to a task where they fit, else each over the whole cluster."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from dask.tokenize import tokenize

from fdepth_dask.curves.metrics import Metric, metric_of
from fdepth_dask.curves.space import Space
from fdepth_dask.curves.zarr_arrays import open_array
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.dense import DenseEngine
from fdepth_dask.engine.pairwise import Entries, matrix_tiling
from fdepth_dask.engine.rows import ArrayRows
from fdepth_dask.engine.runners.base import Cost, Pending, Record, Runner, Stage
from fdepth_dask.engine.runners.planning import PlanningRunner
from fdepth_dask.engine.sizing import Runtime, Sizing
from fdepth_dask.engine.stored_matrix import write_matrix
from fdepth_dask.engine.zarr_rows import ZarrRows
from fdepth_dask.errors import RunError
from fdepth_dask.kinds.study.costs import cost_in_blocks, cost_of_rulers, cost_on_matrix, planned_replication
from fdepth_dask.kinds.study.replication import LabelledCurves, StudyDesign, StudyOutcome
from fdepth_dask.kinds.study.simulated import Simulated
from fdepth_dask.methods.classifiers.choosing import Classifier
from fdepth_dask.support.caching import cached_property

# The distances must not depend on the workers, down to their last digit.
_MATRIX_SIZING = Sizing(task_memory=2**30, slots=1, block_size=1024)
# In seconds. A longer replication is spread over the cluster.
_LONGEST_REPLICATION = 45
_SHORTEST_BATCH = 0.1
_LONGEST_BATCH = 2.0

Watcher = Callable[[Record], None]


@dataclass(frozen=True, eq=False)
class Replications:
    """One variant's replications. `data` are the curves of all, or with `simulated` those of the first."""

    design: StudyDesign
    data: LabelledCurves
    simulated: Simulated | None

    def __dask_tokenize__(self) -> str:
        return self._token

    @cached_property
    def _token(self) -> str:
        # Without the number of replications, so that raising it keeps the saved ones.
        design = replace(self.design, split=replace(self.design.split, replications=0))
        return tokenize(design, self.simulated or self.data)

    def run(self, runtime: Runtime, work: Path, first: int, watch: Watcher) -> Sequence[Record]:
        """The outcomes of the replications from `first` on, and none while planning."""
        sizing = runtime.sizing
        space = runtime.space
        split = self.design.split
        classifiers = self.design.classifiers
        depths = {depth for classifier in classifiers for depth in classifier.candidates}
        has_small_blocks = (sizing.block_size or math.inf) < np.bincount(self.data.labels).max()
        # Where each split prepares its own curves, no distance can be shared.
        is_refitted = self.design.by_split is not None
        in_blocks = has_small_blocks or is_refitted or not all(depth.runs_on_matrix for depth in depths)
        # The cost on a matrix is known for the methods that use the matrix, and the rest is tallied.
        on_matrix = [own for own in classifiers if not in_blocks and own.method.compares_channels]
        compares_pointwise = any(depth.compares_pointwise for depth in depths)
        tallied = [own for own in classifiers if own not in on_matrix or compares_pointwise]
        inside_a_task = replace(sizing, slots=1, task_memory=sizing.task_memory / 2)
        metrics = _metrics_of(on_matrix)
        shared = metrics if self.simulated is None and not space.balanced else []
        each = cost_on_matrix(on_matrix, split, self.data, space)
        each += cost_of_rulers(metrics, bool(shared), split, self.data, space)
        each += cost_in_blocks(
            replace(self.design, classifiers=tuple(tallied), remarked=()), self.data, space, inside_a_task
        )
        if each.seconds > _LONGEST_REPLICATION or each.memory > sizing.task_memory:
            return self._over_the_cluster(runtime, work, first, watch)

        matrices = {metric: self._shared_distances(runtime, work, metric) for metric in shared}
        batches = list(_batches(first, split.replications, each.seconds, sizing.slots))
        left = split.replications - first
        cost = Cost(
            tasks=len(batches),
            seconds=each.seconds * left,
            memory=each.memory,
            saved=8 * left * len(self.data.labels) * len(classifiers),
        )
        block_sizing = inside_a_task if in_blocks else None
        arguments = ((self, list(matrices.items()), space, block_sizing, batch) for batch in batches)
        records = runtime.runner.map(Stage("replications", _replicate_batch, arguments, cost, watch=watch))
        return runtime.runner.peek(records, list)

    def _shared_distances(self, runtime: Runtime, work: Path, metric: Metric) -> Pending[ZarrRows]:
        """The squared distances between all curves, which every replication reads."""
        name = f"{metric.name}-{metric.steepest}-{metric.points}" if metric.warps else "squared"
        path = work / "distances.zarr" / name
        runtime = BlockEngine(runtime).under(metric).runtime
        tiling = matrix_tiling(_MATRIX_SIZING, self.data.curves, None, runtime.space.ruler)
        write_matrix(runtime, tiling, Entries(squared=True), path, "distances")
        return runtime.runner.call(_stored, path, name)

    def _over_the_cluster(self, runtime: Runtime, work: Path, first: int, watch: Watcher) -> list[Record]:
        count = self.design.split.replications
        if isinstance(runtime.runner, PlanningRunner):
            one = planned_replication(self.design, self.data, runtime.space, runtime.sizing)
            runtime.runner.repeat(one, count - first)
            return []
        outcomes = []
        for replication in range(first, count):
            own = replace(runtime, space=replace(runtime.space, replication=replication))
            outcome = runtime.runner.keep(_replicate_spread, self, own, _Scratch(work / "simulated.zarr"))
            watch(outcome)
            outcomes.append(outcome)
        return outcomes


@dataclass(frozen=True)
class _Scratch:
    """A path that is no part of a task's name."""

    path: Path

    def __dask_tokenize__(self) -> str:
        return "a run directory can move and still resume"


def _batches(first: int, count: int, seconds: float, slots: int) -> Iterator[slice]:
    """The replications from `first` on, in batches for one task each. One replication takes `seconds`.

    Batches grow as the study goes on, whatever its length, so that raising it leaves them as they were.
    """
    start = 0
    while start < count:
        batch_seconds = np.clip(seconds * start / (4 * slots), _SHORTEST_BATCH, _LONGEST_BATCH)
        stop = start + math.ceil(batch_seconds / seconds)
        if stop > first:
            yield slice(max(start, first), min(stop, count))
        start = stop


def _metrics_of(classifiers: Sequence[Classifier]) -> list[Metric]:
    """Those of these classifiers' methods and depths."""
    users = [user for own in classifiers for user in (own.method, *own.candidates)]
    return list(dict.fromkeys(map(metric_of, users)))


def _stored(path: Path, fingerprint: str) -> ZarrRows:
    return ZarrRows(open_array(path), fingerprint)


def _replicate_spread(study: Replications, runtime: Runtime, scratch: _Scratch) -> Record:
    """One replication, whose own stages go to the cluster."""
    data = study.data
    if study.simulated is not None:
        data = study.simulated.draw_into(runtime.space.replication, scratch.path)
    engine = BlockEngine(runtime)
    return study.design.replicate(engine, data.curves, data.labels, runtime.space, data.groups)._asdict()


def _replicate_batch(
    study: Replications,
    matrices: Sequence[tuple[Metric, ZarrRows]],
    space: Space,
    block_sizing: Sizing | None,
    batch: slice,
) -> Record:
    """Some replications in one task: block by block if there is a `block_sizing`, and else on distances."""
    data = study.data
    if study.simulated is None:
        data = data._replace(curves=ArrayRows(data.curves.read()))
    squared = {metric: matrix.array[:] for metric, matrix in matrices}
    if any(np.isnan(matrix).any() for matrix in squared.values()):
        raise RunError("a chunk of the saved distances is missing.")
    outcomes = []
    for replication in range(batch.start, batch.stop):
        own_space = replace(space, replication=replication)
        curves, labels, groups = data if study.simulated is None else study.simulated.draw(replication)
        if block_sizing is None:
            dense = DenseEngine(curves.read(), squared, own_space)
            outcome = study.design.replicate(dense, np.arange(len(labels)), labels, own_space, groups)
        else:
            blockwise = BlockEngine(Runtime(Runner(), block_sizing, own_space))
            outcome = study.design.replicate(blockwise, curves, labels, own_space, groups)
        outcomes.append(outcome._asdict())
    return StudyOutcome.joined(outcomes)._asdict()
