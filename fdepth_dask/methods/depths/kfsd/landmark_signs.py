"""KFSD among weighted landmarks, in single precision.

With shares s, uᵢ = sᵢ/√hᵢ and M = −H as in `signs`, the mean sign's squared norm is uᵀMu/2 + Σuᵢ·Σsᵢ√hᵢ.
The first term is quadratic in the landmarks, unless a factor of low rank stands in for M.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from fdepth_dask.methods.depths.kfsd.signs import quadratic
from fdepth_dask.methods.depths.landmarks import Landmarks, exponents
from fdepth_dask.numerics.arrays import Bools, Floats, Singles, spread
from fdepth_dask.numerics.distances import Tile

# A pair with less than this share of the usual h counts as equal.
_UNRESOLVED = 1e-9
# Σuᵢ² times the usual h is about 1 over the landmarks. Above this, one of them is too near for the factor.
_MOST_CONCENTRATED = 0.02
# The factor is tried on so many landmarks, and may err there by this share of the depths' range.
_PROBES = 256
_TOLERANCE = 5e-4
_NEGLIGIBLE_EIGENVALUE = 1e-9


class _Factor:
    """uᵀMu from a few products, with a = Σuᵢ.

    It is 2a·uᵀMs − a²·sᵀMs + eᵀGe, where e = u − a·s, and G is M centred on the shares. The last term is
    small, and G is taken for a matrix of low rank plus a diagonal.
    """

    def __init__(self, less_one: Floats, shares: Floats, rank: int) -> None:
        means = less_one @ shares
        self._mean = float(means @ shares)
        centred = less_one - means - means[:, None] + self._mean
        # Nyström's approximation, on a basis that has had one step of the power method.
        basis = np.linalg.qr(centred @ centred[:, spread(len(shares), rank)]).Q
        images = centred @ basis
        eigenvalues, axes = np.linalg.eigh(basis.T @ images)
        kept = eigenvalues > _NEGLIGIBLE_EIGENVALUE * abs(eigenvalues).max()
        factor = images @ axes[:, kept] / np.sqrt(eigenvalues[kept])
        diagonal = centred.diagonal() - np.square(factor).sum(axis=1)

        self._diagonal_total = float(diagonal @ np.square(shares))
        linear = [np.ones(len(shares)), means, diagonal * shares]
        self._for_terms = np.column_stack([*linear, factor]).astype(np.float32)
        self._for_squares = np.column_stack([diagonal, np.full(len(shares), -self._mean)]).astype(np.float32)

    def products(self, u: Singles) -> tuple[Floats, Floats, Bools]:
        """For each row of `u`: its sum, uᵀMu, and whether that can be trusted."""
        terms = (u @ self._for_terms).astype(np.float64)
        sums, with_means, with_diagonal = terms[:, :3].T
        on_diagonal, concentration = (np.square(u) @ self._for_squares).T
        low_rank = np.vecdot(terms[:, 3:], terms[:, 3:])
        rest = on_diagonal - 2 * sums * with_diagonal + sums**2 * self._diagonal_total
        products = 2 * sums * with_means - sums**2 * self._mean + low_rank + rest
        return sums, products, concentration <= _MOST_CONCENTRATED


class _MeanSigns:
    """The squared norms of curves' mean signs."""

    def __init__(self, landmarks: Landmarks, sigma: float) -> None:
        self._width = sigma**2
        self._shares = landmarks.shares.astype(np.float32)
        self.less_one = np.expm1(exponents(landmarks.squared, self._width))
        self._unresolved = -_UNRESOLVED * float(self.less_one.mean())

    def squared_norms(self, squared: Floats, factor: _Factor | None) -> Floats:
        """From a row of `squared` distances to the landmarks for each curve."""
        u, root_sums = self._signs(squared)
        if factor is None:
            sums, products = self._full_products(u)
        else:
            sums, products, is_trusted = factor.products(u)
            if not is_trusted.all():
                sums[~is_trusted], products[~is_trusted] = self._full_products(u[~is_trusted])
        norms: Floats = products / 2 + root_sums * sums
        return norms

    def _signs(self, squared: Floats) -> tuple[Singles, Singles]:
        """u, and Σsᵢ√hᵢ."""
        powers = exponents(squared, self._width)
        h = np.negative(np.expm1(powers, out=powers), out=powers)
        skipped = np.flatnonzero(h <= self._unresolved)
        roots = np.sqrt(h, out=h)
        roots.put(skipped, 0)
        root_sums = roots @ self._shares
        roots.put(skipped, np.inf)
        return np.divide(self._shares, roots, out=roots), root_sums

    def _full_products(self, u: Any) -> tuple[Floats, Floats]:
        products = quadratic(u.T[None], self.less_one[None], smallest=128)[0]
        return u.sum(axis=1, dtype=np.float64), products.astype(np.float64)


def _tried_factor(landmarks: Landmarks, signs: _MeanSigns) -> _Factor | None:
    """The factor, if the landmarks are to have one and it gives some of them nearly their full depths."""
    if not landmarks.factor_rank:
        return None
    factor = _Factor(signs.less_one.astype(np.float64), landmarks.shares, landmarks.factor_rank)
    probes = landmarks.squared[spread(len(landmarks.values), _PROBES)]
    full, quick = (np.sqrt(abs(signs.squared_norms(probes, own))) for own in (None, factor))
    return factor if abs(quick - full).max() <= _TOLERANCE * np.ptp(full) else None


def landmark_norms(landmarks: Landmarks, sigma: float, count: int) -> Callable[[Tile], Floats]:
    """The function that gives a tile's rows the squared norms of their sums of `count` signs."""
    signs = _MeanSigns(landmarks, sigma)
    factor = _tried_factor(landmarks, signs)
    return lambda tile: count**2 * signs.squared_norms(tile.squared, factor)
