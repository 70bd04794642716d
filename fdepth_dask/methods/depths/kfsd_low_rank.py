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

from fdepth_dask.methods.depths.kfsd import kernel_less_one
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.distances import Block, Tile, squared_distances, tile_between
from fdepth_dask.numerics.tile_statistics import KernelSum, Statistic

# A pair with h below this is too close for the factor: its sign counts as orthogonal to all others.
_UNRESOLVED = 1e-9
# The same for the check, where nothing is approximated.
_EQUAL = 1e-20
# Terms of the size u² cancel, so a tile with a greater u is not worked in single precision.
_SINGLE_UP_TO = 30
# Columns of the sample's extra, followed by those of L.
_ONES, _TYPICAL, _RESIDUAL, _DIAGONAL, _FACTOR = range(5)


def whitening(landmarks: Floats, weights: Floats, sigma: float) -> Floats:
    """W such that L = κ(curves, landmarks) W."""
    eigenvalues, vectors = np.linalg.eigh(
        kernel_less_one(squared_distances(landmarks, None, weights), sigma) + 1
    )
    kept = eigenvalues > 1e-14 * eigenvalues[-1]
    result: Floats = vectors[:, kept] / np.sqrt(eigenvalues[kept])
    return result


def kernel(curves: Floats, landmarks: Floats, weights: Floats, sigma: float) -> Floats:
    return kernel_less_one(squared_distances(curves, landmarks, weights), sigma, overwrite=True) + 1


def typical_weights(curves: Floats, queries: Floats, weights: Floats, sigma: float) -> Floats:
    """ū for some curves of the sample: the mean of u over a few queries, without their largest values."""
    h = -_less_one(squared_distances(curves, queries, weights), sigma, np.float32)
    # A query's own twin or near twin says nothing of what is typical.
    floor = np.maximum(np.partition(h, few := len(queries) // 50)[:, [few]], 1e-4)
    typical: Floats = (1 / np.sqrt(2 * np.maximum(h, floor))).mean(axis=1, dtype=np.float64)
    return typical


def _less_one(squared: Floats, sigma: float, precision: type[Any]) -> Floats:
    exponents = np.multiply(
        squared, -1 / sigma**2, out=np.empty_like(squared, precision), casting="same_kind"
    )
    result: Floats = np.expm1(exponents, out=exponents)
    return result


class _CheckedSigns(NamedTuple):
    """Of a block, with a column for each checked curve."""

    u: Any
    u_sums: Floats
    uh_sums: Floats


@dataclass(frozen=True, eq=False)
class TypicalAndCheck(Statistic):
    """Kū, where the sample's extra of the name `extra` is ū. Then a column for each of the `checked` curves,
    whose sum over the sample is its exact squared norm, Σ uᵢuⱼ(hᵢ + hⱼ − Hᵢⱼ).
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
            held = u.astype(np.float32) if u.max() <= _SINGLE_UP_TO else u
            block.derived[self] = _CheckedSigns(held, u.sum(axis=0), (u * h).sum(axis=0))
        signs: _CheckedSigns = block.derived[self]
        return signs

    def of(self, tile: Tile) -> Floats:
        rows, _ = self.of_both(tile)
        rows[:, 1:] /= 2
        return rows

    def of_both(self, tile: Tile) -> tuple[Floats, Floats]:
        """The rows take the check's pairs in both orders."""
        x, y = self._signs(tile.x), self._signs(tile.y)
        precision = np.result_type(x.u, y.u).type
        if precision is np.float64 and tile.squared.dtype != precision:
            tile = tile_between(tile.x, tile.y)
        less_one = _less_one(tile.squared, self.sigma, precision)
        rows, columns = (np.zeros((len(block), 1 + len(self.checked))) for block in (tile.x, tile.y))
        for sums, matrix, block in ((rows, less_one, tile.y), (columns, less_one.T, tile.x)):
            typical = block.extras[self.extra]
            sums[:, 0] = matrix @ typical.astype(precision) + typical.sum()
        # Only their sum over the rows counts, so the first row takes it all.
        pairs = np.einsum("iq,iq->q", x.u, less_one @ y.u)
        rows[0, 1:] = 2 * (pairs + x.uh_sums * y.u_sums + x.u_sums * y.uh_sums)
        return rows, columns


def sample_columns(factor: Floats, typical: Floats, kernel_typical: Floats, factor_typical: Floats) -> Floats:
    """All that `LowRankNorm` needs of some curves of the sample. `factor_typical` is Lᵀū over all of it."""
    diagonal = 1 - np.vecdot(factor, factor)
    residual = kernel_typical - factor @ factor_typical - diagonal * typical
    return np.column_stack([np.ones(len(factor)), typical, residual, diagonal, factor])


def typical_products(columns: Floats) -> Floats:
    """These curves' share of ū·ū and ū·r."""
    return columns[:, _TYPICAL] @ columns[:, [_TYPICAL, _RESIDUAL]]


@dataclass(frozen=True)
class LowRankNorm(KernelSum):
    """The squared norm of the sum of signs. The sample's extra of the name `extra` is `sample_columns`."""

    sigma: float
    extra: str
    typical_norm: float
    typical_residual: float

    is_approximate = True

    def transform(self, tile: Tile) -> Floats:
        """u, with 0 for equal curves and for unresolved pairs."""
        single = tile.squared.min() >= 0.5 * (self.sigma / _SINGLE_UP_TO) ** 2
        doubled = _less_one(tile.squared, self.sigma, np.float32 if single else np.float64)
        doubled *= -2
        if not single:
            doubled[doubled < 2 * _UNRESOLVED] = np.inf
        return np.divide(1, np.sqrt(doubled, out=doubled), out=doubled)

    def gather(self, transformed: Floats, tile: Tile) -> Floats:
        if (key := (self.extra, transformed.dtype)) not in tile.y.derived:
            tile.y.derived[key] = tile.y.extras[self.extra].astype(transformed.dtype, copy=False)
        columns = tile.y.derived[key]
        sums = np.empty((len(tile.x), columns.shape[1] + 1), transformed.dtype)
        np.matmul(transformed, columns, out=sums[:, :-1])
        sums[:, _DIAGONAL] = np.square(transformed) @ columns[:, _DIAGONAL]
        # Σuh is Σ1/(2u) over the pairs that count.
        if transformed.dtype == np.float32 or transformed.min() > 0:
            sums[:, -1] = (0.5 / transformed) @ columns[:, _ONES]
        else:
            counted = transformed > 0
            sums[:, -1] = (0.5 / np.where(counted, transformed, np.inf)) @ columns[:, _ONES]
            sums[:, _DIAGONAL] += (~counted & (tile.squared > 0)).sum(axis=1)
        return sums

    def finish(self, total: Floats) -> Floats:
        u_sum, u_h, factor = total[:, _ONES], total[:, -1], total[:, _FACTOR:-1]
        c = total[:, _TYPICAL] / self.typical_norm
        quadratic = np.vecdot(factor, factor) + total[:, _DIAGONAL]
        quadratic += c * (2 * total[:, _RESIDUAL] - c * self.typical_residual)
        squared_norms: Floats = u_sum * (2 * u_h - u_sum) + quadratic
        return squared_norms
