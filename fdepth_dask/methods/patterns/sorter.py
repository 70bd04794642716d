"""The fitted state that gives any curve its pattern, and its depth in that pattern."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.curves.views import ViewMap
from fdepth_dask.engine.interface import Arrays
from fdepth_dask.methods.kernel.multiview import MultiviewKernel
from fdepth_dask.methods.patterns.geometry import Geometry, compared, dithered, view_scores
from fdepth_dask.methods.patterns.partition import (
    UNSORTED,
    Partition,
    find_partition,
    least_size,
    without_strays,
)
from fdepth_dask.numerics.arrays import Bools, Floats, Ints, ranges

# The first of these is taken with which the ridge regression gives back each pattern.
_PENALTIES = (0.1, 1e-3, 1e-6, 1e-10)
# An outlier's mean distance from its pattern is so many interquartile ranges above the upper quartile,
_FENCE = 4
# and so many times the median,
_FAR = 2
# and more than rounding.
_LEAST_DISTANCE = 1e-5
# So many curves' kernels stay in cache.
ROWS_AT_ONCE = 128


@dataclass(frozen=True, eq=False)
class PatternSorter:
    """A kernel ridge regression on the landmarks' patterns. A curve goes to the pattern that scores best."""

    kernel: MultiviewKernel
    # (landmark, pattern)
    coefficients: Floats
    # (landmark, pattern): 1/size for the landmarks that formed a pattern, and 0 for the others.
    shares: Floats
    # For each pattern, the mean distance from it beyond which a curve is an outlier.
    fences: Floats
    # Whether a clear gap parts each two patterns.
    is_clear: bool

    @classmethod
    def fit(
        cls, values: Floats, subjects: Ints, count: int | None, view_maps: Sequence[ViewMap], space: Space
    ) -> "PatternSorter":
        """From the landmarks. It has fewer than `count` patterns if it cannot tell so many curves apart."""
        kernel, matrix = MultiviewKernel.fit(values, view_maps, space)
        _, distances = compared(kernel, values)
        fewest = least_size(len(values), count)
        seed = int(space.random("patterns-starts").integers(2**31))

        def partition_of(kept: Ints) -> Partition:
            scores = view_scores(kernel, dithered(values[kept], space))
            geometry = Geometry(matrix[np.ix_(kept, kept)], scores, subjects[kept])
            found = find_partition(geometry, count, fewest, seed)
            labels = np.full(len(values), UNSORTED)
            labels[kept] = found.labels
            return Partition(labels, found.is_clear)

        partition = partition_of(without_strays(distances, fewest))
        if count is not None and partition.labels.max() + 1 < count:
            # Without the strays, too few different curves are left.
            partition = partition_of(np.arange(len(values)))
        coefficients, members = _ridge(matrix, partition.labels)
        shares = members / members.sum(axis=0)
        mean_distances = distances @ shares
        fences = [_fence(mean_distances[own, pattern]) for pattern, own in enumerate(members.T)]
        return cls(kernel, coefficients, shares, np.array(fences), partition.is_clear)

    def __call__(self, values: Floats) -> Floats:
        """A row for each curve: its pattern, its depth in it, and 1 if it is an outlier there."""
        result = np.empty((len(values), 3))
        for rows in ranges(len(values), ROWS_AT_ONCE):
            kernels, distances = compared(self.kernel, values[rows])
            patterns = (kernels @ self.coefficients).argmax(axis=1)
            own = (distances @ self.shares)[np.arange(len(patterns)), patterns]
            result[rows] = np.column_stack([patterns, 1 / (1 + own), own > self.fences[patterns]])
        return result

    def arrays(self) -> dict[str, Floats]:
        """Its state, for a task to return or a model to save."""
        return self.kernel.arrays() | {
            "coefficients": self.coefficients,
            "shares": self.shares,
            "fences": self.fences,
            "count": np.array([float(len(self.fences))]),
            "is_clear": np.array([float(self.is_clear)]),
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays, view_maps: Sequence[ViewMap]) -> "PatternSorter":
        """The inverse of `arrays`."""
        kernel = MultiviewKernel.from_arrays(arrays, view_maps)
        is_clear = bool(arrays["is_clear"][0])
        return cls(kernel, arrays["coefficients"], arrays["shares"], arrays["fences"], is_clear)


def _ridge(matrix: Floats, labels: Ints) -> tuple[Floats, Bools]:
    """The coefficients, and which sorted landmarks they put into each pattern. No pattern is empty."""
    formed = np.flatnonzero(labels != UNSORTED)
    indicators = labels[formed, None] == np.arange(labels.max() + 1)
    kernel = matrix[np.ix_(formed, formed)]
    coefficients = np.zeros((len(labels), indicators.shape[1]))
    members = np.zeros(coefficients.shape, dtype=bool)
    for penalty in _PENALTIES:
        coefficients[formed] = np.linalg.solve(kernel + penalty * np.eye(len(formed)), indicators)
        patterns = (kernel @ coefficients[formed]).argmax(axis=1)
        members[formed] = patterns[:, None] == np.arange(indicators.shape[1])
        if (2 * (members[formed] & indicators).sum(axis=0) > indicators.sum(axis=0)).all():
            break
    is_used = members.any(axis=0)
    return coefficients[:, is_used], members[:, is_used]


def _fence(mean_distances: Floats) -> float:
    lower, median, upper = np.quantile(mean_distances, [0.25, 0.5, 0.75])
    return float(max(upper + _FENCE * (upper - lower), _FAR * median, _LEAST_DISTANCE))
