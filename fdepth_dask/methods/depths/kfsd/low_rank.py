"""KFSD in quadratic time, from a Nyström factor of the kernel matrix K.

With u = 1/√(2h) and k the kernel between x and the sample, the squared norm of the sum of signs is
(Σu)² − 2(Σu)(u·k) + uᵀKu, and only the last term is cubic. Take K̃ = LLᵀ + diag(e), exact on the diagonal,
and split u = c·ū + v around a typical ū. With the residual r = (K − K̃)ū computed exactly once,

    uᵀKu ≈ uᵀK̃u + 2c·u·r − c²·ū·r,    c = u·ū / ū·ū,

which leaves out only vᵀ(K − K̃)v. The pass that finds Kū also finds the exact norms of a few queries, as a
check.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fdepth_dask.methods.depths.kfsd.signs import kernel_less_one
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.distances import Block, Tile, squared_distances, tile_between
from fdepth_dask.numerics.tile_statistics import KernelSum, TileStatistic

# A pair with h below this is too close for the factor: its sign counts as orthogonal to all others.
_UNRESOLVED = 1e-9
# The same for the check, where nothing is approximated.
_EQUAL = 1e-20
# Terms of the size u² cancel, so a tile with a greater u is not worked in single precision.
_SINGLE_UP_TO = 30
# A member's columns are 1, ū, r and e, followed by its row of L.
_ONES, _TYPICAL, _RESIDUAL, _DIAGONAL, _FACTOR = range(5)
# A query has a total for each of those columns, and last of all Σuh.
_UH = -1
TOTALS_BESIDE_FACTOR = 5


def whitening(landmarks: Floats, weights: Floats, sigma: float) -> Floats:
    """The matrix W such that L = κ(curves, landmarks) W."""
    gram = kernel_less_one(squared_distances(landmarks, None, weights), sigma) + 1
    eigenvalues, vectors = np.linalg.eigh(gram)
    kept = eigenvalues > 1e-14 * eigenvalues[-1]
    result: Floats = vectors[:, kept] / np.sqrt(eigenvalues[kept])
    return result


def kernel(curves: Floats, landmarks: Floats, weights: Floats, sigma: float) -> Floats:
    """κ as an array (curve, landmark)."""
    return kernel_less_one(squared_distances(curves, landmarks, weights), sigma, overwrite=True) + 1


def typical_weights(curves: Floats, queries: Floats, weights: Floats, sigma: float) -> Floats:
    """ū for some curves of the sample: the mean of u over a few queries, without their largest values."""
    h = -_less_one(squared_distances(curves, queries, weights), sigma, np.float32)
    # A query that equals the curve, or nearly does, says nothing of what is typical.
    nearest = len(queries) // 50
    floor = np.maximum(np.partition(h, nearest)[:, [nearest]], 1e-4)
    u = 1 / np.sqrt(2 * np.maximum(h, floor))
    typical: Floats = u.mean(axis=1, dtype=np.float64)
    return typical


def _less_one(squared: Floats, sigma: float, precision: type[Any]) -> Floats:
    """κ − 1 in the given precision."""
    result: Floats = np.empty_like(squared, precision)
    np.multiply(squared, -1 / sigma**2, out=result, casting="same_kind")
    return np.expm1(result, out=result)


class _CheckedSigns(NamedTuple):
    """The signs from a block of members to the checked curves, with a column for each of those."""

    u: Any
    u_sums: Floats
    uh_sums: Floats


@dataclass(frozen=True, eq=False)
class TypicalAndCheck(TileStatistic):
    """Kū in the first column, where the members' extra of the name `extra` is ū.

    Then comes a column for each of the `checked` curves, whose sum over the sample is that curve's exact
    squared norm, Σ uᵢuⱼ(hᵢ + hⱼ − Hᵢⱼ).
    """

    sigma: float
    extra: str
    checked: Floats
    weights: Floats

    is_approximate = True

    def _signs(self, block: Block) -> _CheckedSigns:
        if self not in block.derived:
            h = -kernel_less_one(squared_distances(block.values, self.checked, self.weights), self.sigma)
            u = 1 / np.sqrt(2 * np.where(h > _EQUAL, h, np.inf))
            stored = u.astype(np.float32) if u.max() <= _SINGLE_UP_TO else u
            block.derived[self] = _CheckedSigns(stored, u.sum(axis=0), (u * h).sum(axis=0))
        signs: _CheckedSigns = block.derived[self]
        return signs

    def of(self, tile: Tile) -> Floats:
        rows, _ = self.of_both(tile)
        rows[:, 1:] /= 2  # a tile on the diagonal already holds its pairs in both orders
        return rows

    def of_both(self, tile: Tile) -> tuple[Floats, Floats]:
        x = self._signs(tile.x)
        y = self._signs(tile.y)
        precision = np.result_type(x.u, y.u).type
        if precision is np.float64 and tile.squared.dtype != precision:
            tile = tile_between(tile.x, tile.y)
        less_one = _less_one(tile.squared, self.sigma, precision)
        rows = self._with_typical_product(less_one, tile.y)
        columns = self._with_typical_product(less_one.T, tile.x)
        # Only the check's sum over the sample counts, so the first row takes it all, for both orders.
        over_pairs = np.einsum("iq,iq->q", x.u, less_one @ y.u)
        rows[0, 1:] = 2 * (over_pairs + x.uh_sums * y.u_sums + x.u_sums * y.uh_sums)
        return rows, columns

    def _with_typical_product(self, less_one: Floats, members: Block) -> Floats:
        typical = members.extras[self.extra]
        sums = np.zeros((len(less_one), 1 + len(self.checked)))
        sums[:, 0] = less_one @ typical.astype(less_one.dtype) + typical.sum()
        return sums


def member_columns(factor: Floats, typical: Floats, kernel_typical: Floats, factor_typical: Floats) -> Floats:
    """All that `LowRankNorm` needs of some members, from their L, ū and Kū, and from Lᵀū of the sample."""
    diagonal = 1 - np.vecdot(factor, factor)
    residual = kernel_typical - factor @ factor_typical - diagonal * typical
    return np.column_stack([np.ones(len(factor)), typical, residual, diagonal, factor])


def typical_products(columns: Floats) -> Floats:
    """These members' parts of ū·ū and ū·r."""
    return columns[:, _TYPICAL] @ columns[:, [_TYPICAL, _RESIDUAL]]


@dataclass(frozen=True)
class LowRankNorm(KernelSum):
    """The squared norm of the sum of signs. The members' extra of the name `extra` is `member_columns`."""

    sigma: float
    extra: str
    # ū·ū and ū·r.
    typical_norm: float
    typical_residual: float

    is_approximate = True

    def transform(self, tile: Tile) -> Floats:
        """u, with 0 for equal curves and for unresolved pairs."""
        single = tile.squared.min() >= 0.5 * (self.sigma / _SINGLE_UP_TO) ** 2
        twice_h = _less_one(tile.squared, self.sigma, np.float32 if single else np.float64)
        twice_h *= -2
        if not single:
            twice_h[twice_h < 2 * _UNRESOLVED] = np.inf
        roots = np.sqrt(twice_h, out=twice_h)
        return np.divide(1, roots, out=roots)

    def _columns(self, members: Block, precision: np.dtype[Any]) -> Floats:
        key = (self.extra, precision)
        if key not in members.derived:
            members.derived[key] = members.extras[self.extra].astype(precision, copy=False)
        columns: Floats = members.derived[key]
        return columns

    def gather(self, transformed: Floats, tile: Tile) -> Floats:
        u = transformed
        columns = self._columns(tile.y, u.dtype)
        sums = np.empty((len(tile.x), columns.shape[1] + 1), u.dtype)
        np.matmul(u, columns, out=sums[:, :_UH])
        sums[:, _DIAGONAL] = np.square(u) @ columns[:, _DIAGONAL]
        # Σuh is Σ1/(2u) over the pairs that count.
        all_count = u.dtype == np.float32 or u.min() > 0
        if all_count:
            sums[:, _UH] = (0.5 / u) @ columns[:, _ONES]
        else:
            counts = u > 0
            sums[:, _UH] = (0.5 / np.where(counts, u, np.inf)) @ columns[:, _ONES]
            # An unresolved sign adds only its own squared length.
            sums[:, _DIAGONAL] += (~counts & (tile.squared > 0)).sum(axis=1)
        return sums

    def finish(self, total: Floats) -> Floats:
        u_sum = total[:, _ONES]
        uh_sum = total[:, _UH]
        u_factor = total[:, _FACTOR:_UH]
        c = total[:, _TYPICAL] / self.typical_norm
        quadratic = np.vecdot(u_factor, u_factor) + total[:, _DIAGONAL]
        quadratic += c * (2 * total[:, _RESIDUAL] - c * self.typical_residual)
        squared_norms: Floats = u_sum * (2 * uh_sum - u_sum) + quadratic
        return squared_norms
