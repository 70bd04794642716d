"""The test `kernel`: the maximum mean discrepancy of the multiview kernel (Gretton and others, 2012).

The kernel is an inner product of features, so the discrepancy is a distance between the groups' mean
features. No label goes into the kernel, and so one set of features serves every permutation.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from fdepth_dask.curves.space import Space
from fdepth_dask.curves.views import View, ViewMap
from fdepth_dask.curves.views.sets import fitting_view_maps, given_views
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Arrays
from fdepth_dask.engine.rows import MappedRows
from fdepth_dask.engine.runners.base import Pending, Record
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.group_tests.interface import Outcome, PermutationTest
from fdepth_dask.methods.group_tests.orders import p_values
from fdepth_dask.methods.group_tests.sums import BetweenGroups, Shuffles
from fdepth_dask.methods.kernel.multiview import (
    DEFAULT_VIEWS,
    MultiviewKernel,
    comparing_effort,
    fitting_effort,
    whitening,
)
from fdepth_dask.methods.learnt_views import with_learnt_views
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.parameters import require_count

# Second differences show noise that is faint beside the curves' own slopes.
_DEFAULT_VIEWS = (*DEFAULT_VIEWS, "difference+difference+sorted", "difference+difference+quarters")


@dataclass(frozen=True)
class KernelTest(PermutationTest):
    """Sees any difference in the long run, and above all those of shape and roughness."""

    name = "kernel"

    views: tuple[View, ...] | None = None
    # The features are the kernels to so many of the curves. With no more curves than that, the test is exact.
    landmarks: int = 256

    def __post_init__(self) -> None:
        object.__setattr__(self, "views", given_views(self.views))
        require_count("landmarks", self.landmarks, 2)

    def run(self, sample: BlockSample, shuffles: Shuffles, alpha: float) -> Pending[Outcome]:
        engine = with_learnt_views(BlockEngine(sample.runtime), sample.members, [self])
        space = engine.space
        view_maps = fitting_view_maps(self.views, _DEFAULT_VIEWS, space)
        landmarks = sample.members.take(space.draw("kernel test", len(sample), self.landmarks))
        fitting = fitting_effort("kernel-landmarks", view_maps, space, len(landmarks))
        fitted = engine.at_once(fitting, _fit, [landmarks], view_maps, space)
        features = MappedRows(sample.members, _Features(fitted, view_maps, len(landmarks)))
        comparing = comparing_effort(self.name, view_maps, space, len(landmarks))
        summary = shuffles.summarise(comparing, features, BetweenGroups(shuffles.design.sizes))
        return shuffles.runner.call(_outcome, summary)


def _fit(landmarks: Floats, view_maps: Sequence[ViewMap], space: Space) -> Arrays:
    # Without the metrics, the one way in which all curves vary most would hide any subtler difference.
    kernel, matrix = MultiviewKernel.fit(landmarks, view_maps, space, learn_metrics=True)
    return kernel.arrays() | {"whitening": whitening(matrix)}


@dataclass(frozen=True, eq=False)
class _Features:
    """The map from curves to their features."""

    fitted: Pending[Arrays]
    view_maps: Sequence[ViewMap]
    count: int

    def width(self, given: int) -> int:
        return self.count

    def __call__(self, rows: Floats) -> Floats:
        kernel = MultiviewKernel.from_arrays(self.fitted, self.view_maps)
        features: Floats = kernel(rows) @ self.fitted["whitening"]
        return features


def _outcome(summary: Record) -> Outcome:
    statistics = BetweenGroups.total(summary)
    every = p_values(-statistics)
    return Outcome(float(statistics[0]), float(every[0]), every)
