"""Work that looks at all curves one feature at a time: a grid point, or a projection."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.counts import Counts, counts_against, counts_within
from fdepth_dask.support.caching import cached_property


@dataclass(frozen=True, eq=False)
class FeatureColumns:
    """Consecutive `features` of the members and of the queries, with a row for each feature."""

    features: slice
    members: Floats
    queries: Floats | None

    @cached_property
    def counts(self) -> tuple[Counts, Counts]:
        """How many members are below and above each query; without queries, each member."""
        if self.queries is None:
            return counts_within(self.members)
        return counts_against(self.queries, self.members)


class ColumnWork(ABC):
    """A result to which groups of features contribute in any order."""

    @property
    def projections(self) -> int:
        """The number of projections that are its features, or 0 if the grid points are."""
        return 0

    @abstractmethod
    def size(self, asked: int) -> int:
        """The bytes of the result for so many curves."""

    @abstractmethod
    def add(self, total: NDArray[Any] | None, columns: FeatureColumns) -> NDArray[Any]:
        """`total`, which may be overwritten, with the contribution of the columns."""

    def combine(self, first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
        """The result of two sets of features together."""
        total: NDArray[Any] = first + second
        return total


def project(values: Floats, directions: Floats, centre: Floats) -> Floats:
    """The projections (direction, curve). The centre keeps a large offset from drowning the differences."""
    return directions @ (values - centre).T
