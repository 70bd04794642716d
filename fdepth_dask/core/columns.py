"""Work that looks at all curves one feature at a time: a grid point, or a projection."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.core.arrays import Floats, ranges
from fdepth_dask.core.caching import cached_property
from fdepth_dask.core.counts import Counts, counts_against, counts_within
from fdepth_dask.core.depths.families import CountDepth, checked_depths

# The temporary arrays of so many scores stay in cache.
_SCORED_AT_ONCE = 2**16


@dataclass(frozen=True, eq=False)
class Columns:
    """Consecutive `features` of the members and of the queries, with a row for each feature."""

    features: slice
    members: Floats
    queries: Floats | None

    @cached_property
    def counts(self) -> tuple[Counts, Counts]:
        """The members below and above each query; without queries, each member."""
        return (
            counts_within(self.members)
            if self.queries is None
            else counts_against(self.queries, self.members)
        )


class ColumnWork(ABC):
    """A result to which groups of features contribute in any order."""

    @property
    def projections(self) -> int:
        """0 stands for the grid points."""
        return 0

    @abstractmethod
    def size(self, asked: int) -> int:
        """The bytes of the result for so many curves."""

    @abstractmethod
    def add(self, total: NDArray[Any] | None, columns: Columns) -> NDArray[Any]:
        """`total`, which may be overwritten, with the contribution of the columns."""

    def combine(self, first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
        total: NDArray[Any] = first + second
        return total


@dataclass(frozen=True, eq=False)
class Scoring(ColumnWork):
    """A depth that counts, in a sample of `count` curves. `shares` weigh the features."""

    depth: CountDepth
    count: int
    shares: Floats

    @property
    def projections(self) -> int:
        return self.depth.projections

    def size(self, asked: int) -> int:
        return 8 * asked

    def add(self, total: Floats | None, columns: Columns) -> Floats:
        (below, above), shares = columns.counts, self.shares[columns.features]
        result = np.empty(below.shape[1]) if total is None else total
        for some in ranges(len(result), max(256, _SCORED_AT_ONCE // len(below))):
            scores = self.depth.score(
                below[:, some].astype(np.float64), above[:, some].astype(np.float64), self.count
            )
            if np.shape(scores) != below[:, some].shape:
                checked_depths(scores, below[:, some].shape, self.depth)
            part = checked_depths(self.depth.gather(scores, shares), result[some].shape, self.depth)
            result[some] = part if total is None else self.depth.combine(total[some], part)
        return result

    def combine(self, first: Floats, second: Floats) -> Floats:
        return self.depth.combine(first, second)
