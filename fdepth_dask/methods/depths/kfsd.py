"""The kernelized functional spatial depth, exactly.

With hᵢ = 1 − κ(x, yᵢ) and Hᵢⱼ = 1 − κ(yᵢ, yⱼ), the signs towards yᵢ and yⱼ in feature space have the cosine
(hᵢ + hⱼ − Hᵢⱼ) / (2√hᵢ√hⱼ). The squared norm of the sum of signs is the sum of all cosines, which is a matrix
product. Arrays here have a leading axis of bandwidths, which share the distances.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdepth_dask.errors import ParameterError
from fdepth_dask.methods.depths.bandwidth import Bandwidth
from fdepth_dask.methods.depths.families import Route, spatial_depth
from fdepth_dask.methods.depths.landmarks import LandmarkDepth, Landmarks, exponents
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.distances import Tile
from fdepth_dask.support.parameters import parameter, require_count

# Below this √h, dividing by it would magnify the rounding of hⱼ − Hᵢⱼ past 1e-12.
_NEARLY_EQUAL = 1e-4
# In single precision, a pair with less than this share of the usual h counts as equal.
_UNRESOLVED = 1e-9


@dataclass(frozen=True)
class Kfsd(Bandwidth, LandmarkDepth):
    """Sguera, Galeano and Lillo (2014): FSD in the feature space of κ = exp(−‖x − y‖²/σ²). From 0 to 1."""

    rank: int | None = parameter(None, "Approximates KFSD in quadratic time; 256 is a good start.")

    def __post_init__(self) -> None:
        Bandwidth.__post_init__(self)
        LandmarkDepth.__post_init__(self)
        if self.rank is not None:
            require_count("rank", self.rank)
            if self.landmarks is not None:
                raise ParameterError("give either rank or landmarks, not both.", "landmarks")

    @property
    def route(self) -> Route:
        if self.landmarks is not None:
            return Route.LANDMARKS
        return Route.EXACT_KFSD if self.rank is None else Route.LOW_RANK

    def total_among(self, landmarks: Landmarks, sigma: float, count: int) -> Callable[[Tile], Floats]:
        less_one = np.expm1(exponents(landmarks.squared, sigma**2))[None]
        shares, unresolved = landmarks.shares.astype(np.float32), _UNRESOLVED * float(less_one.mean())

        def total(tile: Tile) -> Floats:
            roots = exponents(tile.squared, sigma**2)
            np.expm1(roots, out=roots)
            skipped = np.flatnonzero(roots >= unresolved)
            np.sqrt(np.negative(roots, out=roots), out=roots)
            roots.put(skipped, 0)
            root_sums = roots @ shares
            roots.put(skipped, np.inf)
            inverse: Any = np.divide(shares, roots, out=roots)
            pairs = _quadratic(inverse.T[None], less_one, 128)[0].astype(np.float64)
            totals: Floats = count**2 * (pairs / 2 + root_sums * inverse.sum(axis=1, dtype=np.float64))
            return totals

        return total

    def from_total(self, total: Floats, count: int, left_out: bool) -> Floats:
        return spatial_depth(total, count - left_out)


def kernel_less_one(squared: Floats, sigmas: Floats | float, overwrite: bool = False) -> Floats:
    """κ − 1, which keeps its digits where κ is near 1; with a leading axis if `sigmas` is an array."""
    if overwrite and np.size(sigmas) == 1:
        squared *= -1 / np.square(sigmas).item()
        exponents = squared.reshape(np.shape(sigmas) + squared.shape)
    else:
        exponents = np.multiply.outer(-1 / np.square(sigmas), squared)
    return np.expm1(exponents, out=exponents)


class Signs:
    """The unit vectors in feature space from some curves of the sample to each query."""

    def __init__(self, less_one: Floats, curves: Floats, queries: Floats) -> None:
        """`less_one` is κ − 1 as an array (bandwidth, curve, query), and is overwritten."""
        self.curves, self.queries = curves, queries
        roots = np.sqrt(np.negative(less_one, out=less_one), out=less_one)
        small = np.flatnonzero(roots < _NEARLY_EQUAL)
        self.nearly_equal = np.stack(np.unravel_index(small[roots.take(small) > 0], roots.shape))
        ones = np.ones(len(curves))
        roots.put(small, 0)
        self.root_sums = ones @ roots
        roots.put(small, np.inf)
        self.inverse_roots = np.divide(1, roots, out=roots)
        self.inverse_sums = ones @ self.inverse_roots


def cosine_sums(first: Signs, second: Signs, less_one: Floats, sigmas: Floats, weights: Floats) -> Floats:
    """For each bandwidth and query, the sum over pairs of one sign from each set.

    `less_one` is κ − 1 between the curves of `first` and those of `second`.
    """
    if first is second:
        sums = _quadratic(first.inverse_roots, less_one)
    else:
        sums = _bilinear(first.inverse_roots, less_one, second.inverse_roots)
    sums += first.root_sums * second.inverse_sums + first.inverse_sums * second.root_sums
    sums /= 2
    # The product left out the nearly equal curves: add those of `first` against all of `second`, then
    # those of `second` against the rest of `first`.
    for near, other, all_others in ((first, second, True), (second, first, False)):
        sigma_of, curve_of, query_of = near.nearly_equal
        for sigma, query in set(zip(sigma_of.tolist(), query_of.tolist(), strict=True)):
            own = near.curves[curve_of[(sigma_of == sigma) & (query_of == query)]]
            others = other.curves if all_others else other.curves[other.inverse_roots[sigma, :, query] > 0]
            x, scale = near.queries[query], np.sqrt(weights) / sigmas[sigma]
            sums[sigma, query] += _direct((x - own) * scale, (x - others) * scale)
    return sums


def _bilinear(left: Floats, matrix: Floats, right: Floats) -> Floats:
    """uᵀMv for each column u of `left` and v of `right`."""
    products: Floats = np.einsum("scq,scq->sq", left, matrix @ right)
    return products


def _quadratic(vectors: Floats, matrix: Any, smallest: int = 64) -> Floats:
    """uᵀMu for a symmetric M, in little more than half the work."""
    if (half := vectors.shape[1] // 2) < smallest:
        return _bilinear(vectors, matrix, vectors)
    top, bottom = vectors[:, :half], vectors[:, half:]
    across = _bilinear(top, matrix[:, :half, half:], bottom)
    return (
        2 * across
        + _quadratic(top, matrix[:, :half, :half], smallest)
        + _quadratic(bottom, matrix[:, half:, half:], smallest)
    )


def _direct(near: Floats, others: Floats) -> float:
    """The sum of cosines from the differences δ = (x − y)/σ, by a form in which nothing cancels.

    hᵢ + hⱼ − Hᵢⱼ = hᵢhⱼ + κᵢκⱼ·expm1(2⟨δᵢ, δⱼ⟩).
    """
    h_near, h_others = (-np.expm1(-np.vecdot(delta, delta)) for delta in (near, others))
    others, h_others = others[h_others > 0], h_others[h_others > 0]
    # Where the cap acts, κⱼ has long been 0.
    growth = np.expm1(np.minimum(2 * near @ others.T, 700))
    products = np.outer(h_near, h_others) + np.outer(1 - h_near, 1 - h_others) * growth
    return float(h_near**-0.5 @ products @ h_others**-0.5 / 2)
