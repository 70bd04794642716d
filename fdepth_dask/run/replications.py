"""Fanning a study's replications out: many to a task where they fit, else each over the whole cluster."""

import math
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fdepth_dask.blockwise.engine import BlockEngine
from fdepth_dask.blockwise.pairwise import Entries, matrix_tiling
from fdepth_dask.blockwise.rows import ArrayRows, Rows
from fdepth_dask.blockwise.sizing import ELEMENT, FLOP, TASK_OVERHEAD, Context, Sizing
from fdepth_dask.blockwise.stored_matrix import write_matrix
from fdepth_dask.blockwise.zarr_rows import ZarrRows
from fdepth_dask.core.arrays import Floats, Ints, ranges
from fdepth_dask.core.dense import DenseEngine, DenseSample
from fdepth_dask.core.depths.kfsd import Kfsd
from fdepth_dask.core.distances import squared_distances
from fdepth_dask.core.space import Space
from fdepth_dask.data.store import write_store
from fdepth_dask.data.zarr_arrays import open_array
from fdepth_dask.errors import RunError
from fdepth_dask.job.sources import Source
from fdepth_dask.runners.base import Cost, Record, Runner, Stage
from fdepth_dask.runners.tally import Tally
from fdepth_dask.study.replication import Design, Outcome, join_outcomes

# The distances must not depend on the workers, down to their last digit.
_MATRIX_SIZING = Sizing(2**30, 1, block_size=1024)
_LONGEST_REPLICATION = 45
_SHORTEST_BATCH, _LONGEST_BATCH = 0.1, 2.0


@dataclass(frozen=True, eq=False)
class Simulated:
    """Fresh curves in each replication."""

    source: Source
    fingerprint: str

    def __dask_tokenize__(self) -> str:
        return self.fingerprint

    def values(self, replication: int) -> Floats:
        return self.source.open(replication).load().values


@dataclass(frozen=True, eq=False)
class Replications:
    design: Design
    curves: Rows
    labels: Ints
    simulated: Simulated | None

    def run(self, context: Context, work: Path) -> Outcome | None:
        """None while planning."""
        sizing, count = context.sizing, self.design.split.replications
        seconds, memory = self._dense_cost(context.space)
        if seconds > _LONGEST_REPLICATION or memory > sizing.task_memory:
            return self._over_the_cluster(context, work)
        routes = {depth.route for classifier in self.design.classifiers for depth in classifier.candidates}
        in_blocks = (
            not routes <= DenseSample.algorithms.keys()
            or (sizing.block_size or math.inf) < np.bincount(self.labels).max()
        )
        matrix = None
        if in_blocks:
            seconds = sum(cost.seconds + 0.001 * cost.tasks for cost in self._tally(context).costs.values())
        elif self.simulated is None:
            path = work / "distances.zarr" / "squared"
            tiling = matrix_tiling(_MATRIX_SIZING, self.curves, None)
            write_matrix(context, tiling, Entries(squared=True), path, "distances")
            matrix = context.runner.call(_stored, path, "distances")
        wanted = np.clip(seconds * count / (8 * sizing.slots), _SHORTEST_BATCH, _LONGEST_BATCH)
        batches = ranges(count, math.ceil(wanted / seconds))
        arguments = ((self, matrix, context.space, sizing if in_blocks else None, batch) for batch in batches)
        cost = Cost(
            len(batches), seconds * count, memory, 8 * count * len(self.labels) * len(self.design.classifiers)
        )
        records = context.runner.map(Stage("replications", _replicate, arguments, cost))
        joined: Outcome | None = context.runner.call(join_outcomes, records)
        return context.runner.peek(joined, lambda: None)

    def _dense_cost(self, space: Space) -> tuple[float, float]:
        """The seconds and bytes of one replication on a distance matrix."""
        (count, points), classifiers = self.curves.shape, self.design.classifiers
        tests = self.design.split.test_sets(self.labels, space)
        sizes = np.bincount(self.labels[~tests[0]]).astype(np.float64)
        depths = {depth for classifier in classifiers for depth in classifier.candidates}
        kernels = sum(isinstance(depth, Kfsd) for depth in depths)
        fits = 1 + max((c.folds for c in classifiers if len(c.candidates) > 1), default=0)
        pairs, features = (
            sizes * (sizes + tests[0].sum()),
            max(points, *(getattr(d, "projections", 0) for d in depths), 0),
        )
        kfsd = fits * (
            4e-4 * len(sizes) + (pairs * (15 * ELEMENT + kernels * (5 * ELEMENT + 2 * FLOP * sizes))).sum()
        )
        others = (
            len(depths) * len(sizes) * (5e-5 + 10 * ELEMENT * count * features) + 80 * ELEMENT * pairs.sum()
        )
        memory = 8 * (2 * count**2 + (2 + 2 * kernels) * pairs.sum() + (8 + len(sizes)) * count * features)
        return len(tests) * float(kfsd + others), TASK_OVERHEAD + float(memory)

    def _tally(self, context: Context) -> Tally:
        tally = Tally()
        self.design.replicate(
            BlockEngine(replace(context, runner=tally)), self.curves, self.labels, context.space
        )
        return tally

    def _over_the_cluster(self, context: Context, work: Path) -> Outcome | None:
        count, outcomes = self.design.split.replications, []
        if isinstance(context.runner, Tally):
            context.runner.repeat(self._tally(context), count)
            return None
        for replication in range(count):
            own, curves = replace(context, space=replace(context.space, replication=replication)), self.curves
            if self.simulated is not None:
                shutil.rmtree(store := work / "simulated.zarr", ignore_errors=True)
                write_store(self.simulated.source.open(replication), store)
                curves = _stored(store / "values", f"{self.simulated.fingerprint} {replication}")
            outcomes.append(self.design.replicate(BlockEngine(own), curves, self.labels, own.space))
        return join_outcomes(outcomes)


def _stored(path: Path, fingerprint: str) -> ZarrRows:
    return ZarrRows(open_array(path), fingerprint)


def _replicate(
    study: Replications, matrix: ZarrRows | None, space: Space, in_blocks: Sizing | None, batch: slice
) -> Record:
    fixed = None if study.simulated else study.curves.read()
    squared = None if matrix is None else matrix.array[:]
    if squared is not None and np.isnan(squared).any():
        raise RunError("a chunk of the saved distances is missing.")
    outcomes = []
    for replication in range(batch.start, batch.stop):
        own = replace(space, replication=replication)
        values = fixed if study.simulated is None else study.simulated.values(replication)
        assert values is not None
        if in_blocks is not None:
            engine = BlockEngine(Context(Runner(), replace(in_blocks, slots=1), own))
            outcomes.append(study.design.replicate(engine, ArrayRows(values), study.labels, own))
        else:
            distances = squared_distances(values, None, space.weights) if squared is None else squared
            dense = DenseEngine(values, distances, own)
            outcomes.append(study.design.replicate(dense, np.arange(len(values)), study.labels, own))
    return join_outcomes(outcomes)
