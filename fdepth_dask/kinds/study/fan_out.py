"""Fanning a study's replications out: many to a task where they fit, else each over the whole cluster."""

import math
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from dask.tokenize import tokenize

from fdepth_dask.curves.grids import same_grid
from fdepth_dask.curves.inventory import NO_LABEL, Inventory, take_inventory
from fdepth_dask.curves.space import Space, end_to_end
from fdepth_dask.curves.store import write_store
from fdepth_dask.curves.views import ViewMap
from fdepth_dask.curves.zarr_arrays import open_array
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.dense import DenseEngine
from fdepth_dask.engine.pairwise import Entries, matrix_tiling
from fdepth_dask.engine.rows import ArrayRows, Rows, viewed
from fdepth_dask.engine.runners.base import Cost, Record, Runner, Stage
from fdepth_dask.engine.runners.planning import PlanningRunner
from fdepth_dask.engine.sizing import ELEMENT, FLOP, TASK_OVERHEAD, Context, Sizing
from fdepth_dask.engine.stored_matrix import write_matrix
from fdepth_dask.engine.zarr_rows import ZarrRows
from fdepth_dask.errors import InputError, RunError
from fdepth_dask.jobs.sources import Source
from fdepth_dask.kinds.study.replication import Design, Outcome
from fdepth_dask.methods.classifiers.choosing import Classifier
from fdepth_dask.methods.depths.dense_sample import DenseSample
from fdepth_dask.methods.depths.families import Route
from fdepth_dask.methods.depths.kfsd import Kfsd
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.support.caching import cached_property

# The distances must not depend on the workers, down to their last digit.
_MATRIX_SIZING = Sizing(2**30, 1, block_size=1024)
_LONGEST_REPLICATION = 45
_SHORTEST_BATCH, _LONGEST_BATCH = 0.1, 2.0


class LabelledCurves(NamedTuple):
    curves: Rows
    labels: Ints
    groups: Ints | None


@dataclass(frozen=True, eq=False)
class Simulated:
    """Fresh curves in each replication."""

    source: Source
    fingerprint: str
    classes: tuple[str, ...]
    view_map: ViewMap

    def __dask_tokenize__(self) -> str:
        return tokenize(self.fingerprint, self.view_map.view)

    def inventory(self, replication: int) -> Inventory:
        found = take_inventory(self.source.open(replication), self.classes)
        if (
            NO_LABEL in found.codes
            or not found.counts.all()
            or not same_grid(found.stream.grid, self.view_map.source)
        ):
            raise InputError(
                f"the simulator's curves of replication {replication + 1} have other classes or another grid "
                "than its first. Give it the same ones each time."
            )
        return found

    def draw(self, replication: int) -> LabelledCurves:
        found = self.inventory(replication)
        return LabelledCurves(
            ArrayRows(self.view_map(end_to_end(found.stream.load().values))), found.codes, found.groups
        )


@dataclass(frozen=True, eq=False)
class Replications:
    """`data` are the curves of every replication, or with `simulated` of the first."""

    design: Design
    data: LabelledCurves
    simulated: Simulated | None

    def __dask_tokenize__(self) -> str:
        return self._token

    @cached_property
    def _token(self) -> str:
        # Without the number of replications, so that raising it keeps the saved ones.
        design = replace(self.design, split=replace(self.design.split, replications=0))
        return tokenize(design, self.simulated or self.data)

    def run(
        self, context: Context, work: Path, first: int, watch: Callable[[Record], None]
    ) -> Sequence[Record]:
        """The outcomes of the replications from `first` on, and none while planning."""
        sizing, count, classifiers = context.sizing, self.design.split.replications, self.design.classifiers
        routes = {depth.route for classifier in classifiers for depth in classifier.candidates}
        in_blocks = (
            not routes <= DenseSample.algorithms.keys()
            or (sizing.block_size or math.inf) < np.bincount(self.data.labels).max()
        )
        # The cost on a matrix is known for the methods that use the matrix, and the rest is tallied.
        on_matrix = [own for own in classifiers if not in_blocks and own.method.compares_channels]
        tallied = [own for own in classifiers if own not in on_matrix or Route.WHOLE_SAMPLE in routes]
        alone = replace(sizing, slots=1, task_memory=sizing.task_memory / 2)
        seconds, memory = np.add(
            self._dense_cost(on_matrix, context.space), self._block_cost(tallied, alone, context.space)
        )
        if seconds > _LONGEST_REPLICATION or memory > sizing.task_memory:
            return self._over_the_cluster(context, work, first, watch)
        matrix = None
        if on_matrix and self.simulated is None and not context.space.balanced:
            path = work / "distances.zarr" / "squared"
            write_matrix(
                context,
                matrix_tiling(_MATRIX_SIZING, self.data.curves, None),
                Entries(squared=True),
                path,
                "distances",
            )
            matrix = context.runner.call(_stored, path, "distances")
        batches = list(_batches(first, count, seconds, sizing.slots))
        arguments = ((self, matrix, context.space, alone if in_blocks else None, batch) for batch in batches)
        cost = Cost(
            len(batches),
            seconds * (count - first),
            memory,
            8 * (count - first) * len(self.data.labels) * len(classifiers),
        )
        records = context.runner.map(Stage("replications", _replicate, arguments, cost, watch=watch))
        return context.runner.peek(records, list)

    def _dense_cost(self, classifiers: Sequence[Classifier], space: Space) -> tuple[float, float]:
        """The seconds and bytes of one replication on a distance matrix."""
        if not classifiers:
            return 0, 0
        (count, points), labels = self.data.curves.shape, self.data.labels
        tests = self.design.split.test_sets(labels, space, self.data.groups)
        sizes = np.bincount(labels[~tests[0]]).astype(np.float64)
        depths = {depth for classifier in classifiers for depth in classifier.candidates}
        kernels = sum(isinstance(depth, Kfsd) for depth in depths)
        fits = 1 + max((c.folds for c in classifiers if len(c.candidates) > 1), default=0)
        pairs = sizes * (sizes + tests[0].sum())
        features = max(points, *(getattr(depth, "projections", 0) for depth in depths), 0)
        kfsd = fits * (
            4e-4 * len(sizes) + (pairs * (15 * ELEMENT + kernels * (5 * ELEMENT + 2 * FLOP * sizes))).sum()
        )
        others = (
            len(depths) * len(sizes) * (5e-5 + 10 * ELEMENT * count * features) + 80 * ELEMENT * pairs.sum()
        )
        memory = 8 * (2 * count**2 + (2 + 2 * kernels) * pairs.sum() + (8 + len(sizes)) * count * features)
        return len(tests) * float(kfsd + others), TASK_OVERHEAD + float(memory)

    def _block_cost(
        self, classifiers: Sequence[Classifier], sizing: Sizing, space: Space
    ) -> tuple[float, float]:
        """The same for one task that holds the curves, and works on them block by block."""
        if not classifiers:
            return 0, 0
        costs = self._tally(
            replace(self.design, classifiers=tuple(classifiers), remarked=()), sizing, space
        ).costs.values()
        held = 32 * len(self.data.curves) * self.data.curves.footprint
        return sum(cost.seconds + 0.001 * cost.tasks for cost in costs), held + max(
            cost.memory for cost in costs
        )

    def _tally(self, design: Design, sizing: Sizing, space: Space) -> PlanningRunner:
        curves, labels, groups = self.data
        design.replicate(
            BlockEngine(Context(tally := PlanningRunner(), sizing, space)), curves, labels, space, groups
        )
        return tally

    def _over_the_cluster(
        self, context: Context, work: Path, first: int, watch: Callable[[Record], None]
    ) -> list[Record]:
        count, outcomes = self.design.split.replications, []
        if isinstance(context.runner, PlanningRunner):
            context.runner.repeat(self._tally(self.design, context.sizing, context.space), count - first)
            return []
        for replication in range(first, count):
            own = replace(context, space=replace(context.space, replication=replication))
            outcomes.append(context.runner.keep(_spread, self, own, _Scratch(work / "simulated.zarr")))
            watch(outcomes[-1])
        return outcomes


@dataclass(frozen=True)
class _Scratch:
    path: Path

    def __dask_tokenize__(self) -> str:
        return "a run directory can move and still resume"


def _batches(first: int, count: int, seconds: float, slots: int) -> Iterator[slice]:
    """They grow as the study goes on, whatever its length, so that raising it leaves them as they were."""
    start = 0
    while start < count:
        stop = start + math.ceil(
            np.clip(seconds * start / (4 * slots), _SHORTEST_BATCH, _LONGEST_BATCH) / seconds
        )
        if stop > first:
            yield slice(max(start, first), min(stop, count))
        start = stop


def _stored(path: Path, fingerprint: str) -> ZarrRows:
    return ZarrRows(open_array(path), fingerprint)


def _spread(study: Replications, context: Context, scratch: _Scratch) -> Record:
    (curves, labels, groups), space = study.data, context.space
    if (simulated := study.simulated) is not None:
        shutil.rmtree(scratch.path, ignore_errors=True)
        write_store((found := simulated.inventory(space.replication)).stream, scratch.path)
        fingerprint = f"{simulated.fingerprint} {space.replication}"
        stored = ZarrRows(open_array(scratch.path / "values"), fingerprint, expected=found.checksums)
        curves, labels, groups = viewed(stored, simulated.view_map), found.codes, found.groups
    return study.design.replicate(BlockEngine(context), curves, labels, space, groups)._asdict()


def _replicate(
    study: Replications, matrix: ZarrRows | None, space: Space, in_blocks: Sizing | None, batch: slice
) -> Record:
    data = study.data if study.simulated else study.data._replace(curves=ArrayRows(study.data.curves.read()))
    squared: Floats | None = None if matrix is None else matrix.array[:]
    if squared is not None and np.isnan(squared).any():
        raise RunError("a chunk of the saved distances is missing.")
    outcomes = []
    for replication in range(batch.start, batch.stop):
        own = replace(space, replication=replication)
        curves, labels, groups = data if study.simulated is None else study.simulated.draw(replication)
        if in_blocks is None:
            dense = DenseEngine(curves.read(), squared, own)
            outcomes.append(study.design.replicate(dense, np.arange(len(labels)), labels, own, groups))
        else:
            engine = BlockEngine(Context(Runner(), in_blocks, own))
            outcomes.append(study.design.replicate(engine, curves, labels, own, groups))
    return Outcome.joined(outcome._asdict() for outcome in outcomes)._asdict()
