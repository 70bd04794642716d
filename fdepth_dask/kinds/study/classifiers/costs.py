"""What classifiers take on a matrix of distances. It decides how a study is fanned out, and no result."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fdepth_dask.curves.metrics import Metric
from fdepth_dask.curves.space import Space
from fdepth_dask.engine.sizing import ELEMENT, FLOP, TASK_OVERHEAD, ruler_flops
from fdepth_dask.kinds.study.design import Placement
from fdepth_dask.methods.classifiers.choosing import Classifier
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.numerics.arrays import Ints

# Measured seconds of Python's own work: for one class in a fit of KFSD, and in any other depth.
_KFSD_CALL = 4e-4
_DEPTH_CALL = 5e-5


def cost_on_matrix(
    classifiers: Sequence[Classifier], folds: Sequence[tuple[Ints, Ints]], curves: CurveSet
) -> Placement:
    """The cost of classifiers that index into one matrix of distances, in a replication's `divisions`."""
    if not classifiers:
        return Placement()
    assert curves.labels is not None
    count, points = curves.rows.shape
    trained, tested = folds[0]
    class_sizes = np.bincount(curves.labels[trained]).astype(np.float64)
    classes = len(class_sizes)
    # For each class: the pairs of its training curves with one another, and with the test curves.
    pairs = class_sizes * (class_sizes + len(tested))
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
    return Placement(
        seconds=len(folds) * float(kfsd_seconds + other_seconds),
        memory=TASK_OVERHEAD + 8 * float(numbers_held),
    )


def cost_of_rulers(
    metrics: Sequence[Metric], are_shared: bool, folds: int, count: int, space: Space
) -> Placement:
    """What the matrices of elastic metrics add: their bytes, and their time unless they are shared."""
    flops = [ruler_flops(replace(space, metric=metric)) for metric in metrics if metric.warps]
    if are_shared:
        times = 0
    elif space.balanced:
        # Each split balances the channels anew.
        times = folds
    else:
        times = 1
    return Placement(seconds=times * count**2 / 2 * sum(flops) * FLOP, memory=8 * count**2 * len(flops))
