"""What each curve gathers from a sample, one tile of distances at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.distances import Tile


class TileStatistic(ABC):
    """A row of numbers for each curve, which tiles contribute to in any grouping."""

    # Whether distances in single precision will do.
    is_approximate: ClassVar[bool] = False

    @abstractmethod
    def of(self, tile: Tile) -> Floats:
        """The contribution of `tile.y` to each curve of `tile.x`."""

    def of_both(self, tile: Tile) -> tuple[Floats, Floats]:
        """The same, and that of `tile.x` to `tile.y`. Override it to share the work."""
        return self.of(tile), self.of(tile.transposed)

    def combine(self, first: Floats, second: Floats) -> Floats:
        """The contribution of two sets of members together."""
        return first + second

    def add(self, total: Floats | None, part: Floats) -> Floats:
        """`combine`, into a `total` that may be overwritten."""
        if total is None:
            return part.astype(np.float64)
        is_plain_sum = type(self).combine is TileStatistic.combine
        return np.add(total, part, out=total) if is_plain_sum else self.combine(total, part)

    def finish(self, total: Floats) -> Floats:
        """Reduce complete rows to what the caller needs."""
        return total


class KernelSum(TileStatistic):
    """A statistic that transforms the distances symmetrically, then sums over the sample."""

    @abstractmethod
    def transform(self, tile: Tile) -> Floats:
        """A number for each pair of the tile, which must not depend on the order of the two."""

    @abstractmethod
    def gather(self, transformed: Floats, tile: Tile) -> Floats:
        """The contribution to each curve of `tile.x`, from its row of those numbers."""

    def of(self, tile: Tile) -> Floats:
        return self.gather(self.transform(tile), tile)

    def of_both(self, tile: Tile) -> tuple[Floats, Floats]:
        transformed = self.transform(tile)
        return self.gather(transformed, tile), self.gather(transformed.T, tile.transposed)


def gather_tiles(
    statistics: Sequence[TileStatistic], tiles: Iterable[Tile], mirror: bool, same: bool = False
) -> tuple[list[Floats], list[Floats]]:
    """The totals of each statistic for the tiles' rows, and with `mirror` those for their columns.

    With `same`, rows and columns are one set of curves, whose totals all come first.
    """
    # For each statistic, the totals of each block by its first row.
    row_totals: list[dict[int, Floats]] = [{} for _ in statistics]
    column_totals = row_totals if same else [{} for _ in statistics]
    for tile in tiles:
        row = tile.x.rows.start
        column = tile.y.rows.start
        for statistic, rows, columns in zip(statistics, row_totals, column_totals, strict=True):
            if mirror and not tile.on_diagonal:
                for_rows, for_columns = statistic.of_both(tile)
                rows[row] = statistic.add(rows.get(row), for_rows)
                columns[column] = statistic.add(columns.get(column), for_columns)
            else:
                rows[row] = statistic.add(rows.get(row), statistic.of(tile))
    if mirror and not same:
        return _joined(row_totals), _joined(column_totals)
    return _joined(row_totals), []


def _joined(totals: list[dict[int, Floats]]) -> list[Floats]:
    return [np.concatenate([parts[start] for start in sorted(parts)]) for parts in totals]


@dataclass(frozen=True)
class WeightedDistances(TileStatistic):
    """Σ wᵢ‖x − yᵢ‖ for each column of the sample's extra `weights`."""

    def of(self, tile: Tile) -> Floats:
        return np.sqrt(tile.squared) @ tile.y.extras["weights"]


def comparable(squared: Floats) -> Floats:
    """Distances rounded to ten digits, so that rounding errors do not decide between equal ones."""
    step = 2**18  # of the 52 bits after the point, 34 stay
    rounded = (squared.view(np.int64) + step // 2) & -step
    return rounded.view(np.float64)


def _nearest_of(squared: Floats, positions: Floats, k: int) -> Floats:
    """For each row, the k least (squared distance, position) pairs in order, as an array (rows, k, 2)."""
    order = np.lexsort((positions, squared))[:, :k]
    return np.stack([np.take_along_axis(column, order, axis=1) for column in (squared, positions)], axis=2)


@dataclass(frozen=True)
class Nearest(TileStatistic):
    """The squared distances and positions of the k nearest members. Their extra `position` breaks ties."""

    k: int

    def of(self, tile: Tile) -> Floats:
        squared = comparable(tile.squared)
        rows = np.arange(len(squared))
        found = np.empty((len(squared), min(self.k, len(tile.y)), 2))
        # For the usual small k this beats partitioning, and argmin takes the first of equals.
        for rank in range(found.shape[1]):
            columns = squared.argmin(axis=1)
            found[:, rank, 0] = squared[rows, columns]
            found[:, rank, 1] = tile.y.extras["position"][columns]
            squared[rows, columns] = np.inf
        return found

    def combine(self, first: Floats, second: Floats) -> Floats:
        both = np.concatenate([first, second], axis=1)
        return _nearest_of(both[..., 0], both[..., 1], self.k)
