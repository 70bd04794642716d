"""What one replication takes, which decides how a study is fanned out. No result depends on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fdepth_dask.curves.metrics import Metric
from fdepth_dask.curves.space import Space
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.runners.planning import PlanningRunner
from fdepth_dask.engine.sizing import ELEMENT, FLOP, TASK_OVERHEAD, Runtime, Sizing, ruler_flops
from fdepth_dask.kinds.study.replication import LabelledCurves, StudyDesign
from fdepth_dask.kinds.study.splits import Split
from fdepth_dask.methods.classifiers.choosing import Classifier

# Measured seconds of Python's own work: for one class in a fit of KFSD, for one class in any other depth,
# and for a task that a replication runs inside itself.
_KFSD_CALL = 4e-4
_DEPTH_CALL = 5e-5
_INNER_TASK = 1e-3


@dataclass(frozen=True)
class ReplicationCost:
    """The seconds of one core, and the bytes."""

    seconds: float = 0
    memory: float = 0

    def __add__(self, other: "ReplicationCost") -> "ReplicationCost":
        return ReplicationCost(self.seconds + other.seconds, self.memory + other.memory)


def cost_on_matrix(
    classifiers: Sequence[Classifier], split: Split, data: LabelledCurves, space: Space
) -> ReplicationCost:
    """The cost of classifiers that index into one matrix of distances."""
    if not classifiers:
        return ReplicationCost()
    count, points = data.curves.shape
    test_sets = split.test_sets(data.labels, space, data.groups)
    class_sizes = np.bincount(data.labels[~test_sets[0]]).astype(np.float64)
    classes = len(class_sizes)
    # For each class: the pairs of its training curves with one another, and with the test curves.
    pairs = class_sizes * (class_sizes + test_sets[0].sum())
    depths = {depth for classifier in classifiers for depth in classifier.candidates}
    kernels = sum(depth.sums_over_pairs for depth in depths)
    features = max([points, *(getattr(depth, "projections", 0) for depth in depths)])
    inner_folds = max((own.folds for own in classifiers if len(own.candidates) > 1), default=0)

    # Each bandwidth of KFSD multiplies a class's kernel matrix with itself.
    kfsd_a_pair = 15 * ELEMENT + kernels * (5 * ELEMENT + 2 * FLOP * class_sizes)
    kfsd_seconds = (1 + inner_folds) * (_KFSD_CALL * classes + (pairs * kfsd_a_pair).sum())
    # The other depths rank the values in each class, and the methods pass over the pairs.
    other_seconds = len(depths) * classes * (_DEPTH_CALL + 10 * ELEMENT * count * features)
    other_seconds += 80 * ELEMENT * pairs.sum()
    numbers_held = 2 * count**2 + (2 + 2 * kernels) * pairs.sum() + (8 + classes) * count * features
    return ReplicationCost(
        seconds=len(test_sets) * float(kfsd_seconds + other_seconds),
        memory=TASK_OVERHEAD + 8 * float(numbers_held),
    )


def cost_of_rulers(
    metrics: Sequence[Metric], are_shared: bool, split: Split, data: LabelledCurves, space: Space
) -> ReplicationCost:
    """What the matrices of elastic metrics add: their bytes, and their time unless they are shared."""
    count = len(data.labels)
    flops = [ruler_flops(replace(space, metric=metric)) for metric in metrics if metric.warps]
    if are_shared:
        times = 0
    elif space.balanced:
        # Each split balances the channels anew.
        times = len(split.test_sets(data.labels, space, data.groups))
    else:
        times = 1
    return ReplicationCost(seconds=times * count**2 / 2 * sum(flops) * FLOP, memory=8 * count**2 * len(flops))


def cost_in_blocks(
    design: StudyDesign, data: LabelledCurves, space: Space, sizing: Sizing
) -> ReplicationCost:
    """The cost in one task that holds the curves, and works on them block by block."""
    if not design.classifiers:
        return ReplicationCost()
    stages = planned_replication(design, data, space, sizing).costs.values()
    four_copies = 4 * 8 * len(data.curves) * data.curves.footprint
    return ReplicationCost(
        seconds=sum(stage.seconds + _INNER_TASK * stage.tasks for stage in stages),
        memory=four_copies + max(stage.memory for stage in stages),
    )


def planned_replication(
    design: StudyDesign, data: LabelledCurves, space: Space, sizing: Sizing
) -> PlanningRunner:
    """A runner that has tallied the stages of one replication."""
    planner = PlanningRunner()
    engine = BlockEngine(Runtime(planner, sizing, space))
    design.replicate(engine, data.curves, data.labels, space, data.groups)
    return planner
