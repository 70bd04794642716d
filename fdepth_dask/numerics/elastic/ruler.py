"""The amplitude and phase distances between two blocks of curves.

Of each pair, the curve with the lesser hash leads. So a distance is the same to the last bit in either order
and in any block, and among one block's curves each pair is searched once.
"""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.distances import Ruler
from fdepth_dask.numerics.duplicates import Digests, digests
from fdepth_dask.numerics.elastic.lattice import Lattice, lattice_of, multiply_adds
from fdepth_dask.numerics.elastic.search import best_gains, best_phases
from fdepth_dask.numerics.elastic.slopes import Slopes, slopes_of
from fdepth_dask.numerics.interpolation import on_even_grid

# A squared distance in single precision is out by about 2e-7 of the two squared norms. Below this share of
# them it is searched again in double precision, and below the second it is rounding alone.
_CANCELLATION = 1e-3
_ROUNDING = 1e-13
# A multiply-add of the recursion, with its share of the maxima, in those of a matrix product.
_FLOPS_FOR_AMPLITUDE = 1.8
_FLOPS_FOR_PHASE = 5


@dataclass(frozen=True, eq=False)
class _Ordered:
    """The distinct slopes of a block, by increasing hash."""

    hashes: Digests
    slopes: Slopes
    # Where each curve of the block is among them.
    positions: Ints


@dataclass(frozen=True, eq=False)
class ElasticRuler(Ruler):
    """For curves on `grid`, which are compared at `points` even points. `weights` weigh their channels."""

    weights: Floats
    point_weights: Floats
    grid: Floats
    channels: int
    points: int
    steepest: int
    of_phase: bool

    @property
    def _lattice(self) -> Lattice:
        return lattice_of(self.points - 1, self.steepest, reach=self.points)

    @property
    def flops(self) -> float:
        each = _FLOPS_FOR_PHASE if self.of_phase else _FLOPS_FOR_AMPLITUDE
        return each * self.channels * multiply_adds(self._lattice)

    def prepare(self, values: Floats) -> _Ordered:
        curves = values.reshape(len(values), self.channels, len(self.grid))
        # A channel of weight a counts as its values times √a, here as in the norm.
        scales = np.sqrt(self.weights[:: len(self.grid)] / self.point_weights[0])
        units, norms = slopes_of(on_even_grid(curves, self.grid, self.points) * scales[:, None])
        hashes = digests(np.column_stack([units.reshape(len(units), -1), norms]))[:, 0]
        hashes, firsts, positions = np.unique(hashes, return_index=True, return_inverse=True)
        return _Ordered(hashes, Slopes(units[firsts], norms[firsts]), positions)

    def squared(self, x: _Ordered, y: _Ordered) -> Floats:
        x_leads = self._where_leading(x, y)
        y_leads = x_leads if y is x else self._where_leading(y, x)
        distinct: Floats = x_leads + y_leads.T
        return distinct.take(x.positions, axis=0).take(y.positions, axis=1)

    def _where_leading(self, leaders: _Ordered, followers: _Ordered) -> Floats:
        """The squared distances of the pairs that the first curves lead, and 0 for the others."""
        firsts = np.searchsorted(followers.hashes, leaders.hashes, side="right")
        leads = np.arange(len(followers.hashes)) >= firsts[:, None]
        p, q = leaders.slopes, followers.slopes
        if self.of_phase:
            return np.where(leads, np.square(best_phases(p.units, q.units, self._lattice, firsts)), 0)

        sizes = np.add.outer(np.square(p.norms), np.square(q.norms))
        products = 2 * np.outer(p.norms, q.norms)
        squared: Floats = sizes - products * best_gains(p.units, q.units, self._lattice, np.float32, firsts)
        is_near = leads & (squared < _CANCELLATION * sizes)
        for row in np.flatnonzero(is_near.any(axis=1)):
            near = np.flatnonzero(is_near[row])
            (gains,) = best_gains(p.units[[row]], q.units[near], self._lattice, np.float64)
            squared[row, near] = sizes[row, near] - products[row, near] * gains
        return np.where(leads & (squared > _ROUNDING * sizes), squared, 0)
