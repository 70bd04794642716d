"""The outliergram: a curve of unusual shape changes its rank along the grid."""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.core.outliers.found import Rule
from fdepth_dask.curves.space import Space
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.columns import Columns, ColumnWork
from fdepth_dask.numerics.ranking import TIE
from fdepth_dask.support.parameters import parameter, require_between


@dataclass(frozen=True)
class Outliergram(Rule):
    """Arribas-Gil and Romo (2014): the variance of the mid-rank is `factor` IQRs or more above its Q3."""

    factor: float = parameter(1.5, "How far out the fences or the cut-off lie.")

    def __post_init__(self) -> None:
        require_between("factor", self.factor, 0, 1e6)

    def cutoff(self, distances: Floats) -> float:
        """Above 0 even where no curve ever changes its rank."""
        low, high = np.quantile(distances, [0.25, 0.75])
        return max(float(high + self.factor * (high - low)) - TIE, TIE)


@dataclass(frozen=True, eq=False)
class RankMoments(ColumnWork):
    """For each curve, the sums that its variance needs: of the mid-rank in each channel, and of its square.

    `offsets` (point, curve) are added to the mid-ranks.
    """

    space: Space
    offsets: Floats | None = None

    def size(self, asked: int) -> int:
        return 8 * asked * (self.space.channels + 1)

    def add(self, total: Floats | None, columns: Columns) -> Floats:
        below, above = columns.counts
        total = np.zeros((self.space.channels + 1, below.shape[1])) if total is None else total
        for point, twice in enumerate(below - above, columns.features.start):
            ranks = twice / 2 + (0 if self.offsets is None else self.offsets[point])
            total[point // len(self.space.grid)] += (weighted := ranks * self.space.shares[point])
            total[-1] += weighted * ranks
        return total

    def distances(self, total: Floats, count: int) -> Floats:
        """In a sample of `count` curves. Without ties, this is the outliergram's parabola less MBD."""
        shares = self.space.shares.reshape(self.space.channels, -1).sum(axis=1)
        variances = total[-1] - (np.square(total[:-1]) / shares[:, None]).sum(axis=0)
        distances: Floats = np.maximum(variances, 0) / (count * (count - 1) / 2)
        return distances


@dataclass(frozen=True)
class Ends(ColumnWork):
    """(side, what, point): the outermost value of the members, the next one in, and whose the first is."""

    points: int

    def size(self, asked: int) -> int:
        return 48 * self.points

    def add(self, total: Floats | None, columns: Columns) -> Floats:
        total, rows = (
            np.zeros((2, 3, self.points)) if total is None else total,
            np.arange(len(columns.members)),
        )
        for side, sign in enumerate((-1, 1)):
            values = sign * columns.members
            outermost = values[rows, whose := values.argmax(axis=1)]
            values[rows, whose] = -np.inf
            total[side, :, columns.features] = sign * outermost, sign * values.max(axis=1), whose
        return total


@dataclass(frozen=True, eq=False)
class Shift:
    """Moves each channel that passes `bound` just back inside. `sign` is 1 for an upper bound."""

    bound: Floats
    sign: int
    channels: int

    def width(self, given: int) -> int:
        return given

    def __call__(self, rows: Floats) -> Floats:
        beyond = (self.sign * (rows - self.bound)).reshape(len(rows), self.channels, -1)
        excess = np.maximum(beyond.max(axis=2, keepdims=True), 0)
        moved = (rows.reshape(beyond.shape) - self.sign * excess).reshape(rows.shape)
        # It touches the bound exactly, whatever the rounding.
        return np.where((beyond >= excess).reshape(rows.shape), self.bound, moved)
