"""The formulas of KFSD.

With hᵢ = 1 − κ(x, yᵢ) and Hᵢⱼ = 1 − κ(yᵢ, yⱼ), the signs towards yᵢ and yⱼ in feature space have the cosine
(hᵢ + hⱼ − Hᵢⱼ) / (2√hᵢ√hⱼ). The squared norm of the sum of signs is the sum of all cosines, which is a matrix
product. Arrays here have a leading axis of bandwidths, which share the distances.
"""

from typing import Any

import numpy as np

from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.distances import Measure, Ruler

# Below this √h, dividing by it would magnify the rounding of hⱼ − Hᵢⱼ past 1e-12.
_NEARLY_EQUAL = 1e-4
# exp of more than this would overflow.
_LARGEST_EXPONENT = 700


def kernel_less_one(squared: Floats, sigmas: Floats | float, overwrite: bool = False) -> Floats:
    """κ − 1, which keeps its digits where κ is near 1; with a leading axis if `sigmas` is an array."""
    if overwrite and np.size(sigmas) == 1:
        squared *= -1 / np.square(sigmas).item()
        powers = squared.reshape(np.shape(sigmas) + squared.shape)
    else:
        powers = np.multiply.outer(-1 / np.square(sigmas), squared)
    return np.expm1(powers, out=powers)


class Signs:
    """The unit vectors in feature space from some curves of the sample to each query.

    They are held as 1/√h, which is 0 for a curve that equals the query or nearly does.
    """

    def __init__(self, less_one: Floats, curves: Floats, queries: Floats) -> None:
        """`less_one` is κ − 1 as an array (bandwidth, curve, query), and is overwritten."""
        self.curves = curves
        self.queries = queries
        h = np.negative(less_one, out=less_one)
        roots = np.sqrt(h, out=h)
        (too_small,) = (roots < _NEARLY_EQUAL).ravel().nonzero()
        not_equal = too_small[roots.take(too_small) > 0]
        # Three rows: the bandwidth, the curve and the query of each pair that must be added directly.
        self.nearly_equal = np.array(np.unravel_index(not_equal, roots.shape))
        ones = np.ones(len(curves))
        roots.put(too_small, 0)
        self.root_sums = ones @ roots
        roots.put(too_small, np.inf)
        self.inverse_roots = np.divide(1, roots, out=roots)
        self.inverse_sums = ones @ self.inverse_roots


def cosine_sums(first: Signs, second: Signs, less_one: Floats, sigmas: Floats, measure: Measure) -> Floats:
    """For each bandwidth and query, the sum of the cosines of all pairs of one sign from each set.

    `less_one` is κ − 1 between the curves of `first` and those of `second`.
    """
    if first is second:
        sums = quadratic(first.inverse_roots, less_one)
    else:
        sums = _bilinear(first.inverse_roots, less_one, second.inverse_roots)
    sums += first.root_sums * second.inverse_sums + first.inverse_sums * second.root_sums
    sums /= 2
    if isinstance(measure, Ruler):
        # Without differences to add them by, nearly equal curves count as equal.
        return sums
    # The product left out the nearly equal curves: add those of `first` against all of `second`, then
    # those of `second` against the rest of `first`.
    _add_nearly_equal(sums, first, second, sigmas, measure, against_all=True)
    _add_nearly_equal(sums, second, first, sigmas, measure, against_all=False)
    return sums


def _add_nearly_equal(
    sums: Floats, near: Signs, other: Signs, sigmas: Floats, weights: Floats, against_all: bool
) -> None:
    if not near.nearly_equal.size:
        return
    bandwidth_of, curve_of, query_of = near.nearly_equal
    for bandwidth, query in set(zip(bandwidth_of.tolist(), query_of.tolist(), strict=True)):
        close = near.curves[curve_of[(bandwidth_of == bandwidth) & (query_of == query)]]
        others = other.curves
        if not against_all:
            others = others[other.inverse_roots[bandwidth, :, query] > 0]
        x = near.queries[query]
        scale = np.sqrt(weights) / sigmas[bandwidth]
        sums[bandwidth, query] += _direct_cosine_sum((x - close) * scale, (x - others) * scale)


def _direct_cosine_sum(near: Floats, others: Floats) -> float:
    """The sum of cosines from the differences δ = (x − y)/σ, by a form in which nothing cancels.

    hᵢ + hⱼ − Hᵢⱼ = hᵢhⱼ + κᵢκⱼ·expm1(2⟨δᵢ, δⱼ⟩).
    """
    h_near = -np.expm1(-np.vecdot(near, near))
    h_others = -np.expm1(-np.vecdot(others, others))
    is_unequal = h_others > 0
    others = others[is_unequal]
    h_others = h_others[is_unequal]
    # Where the cap acts, κⱼ has long been 0.
    growth = np.expm1(np.minimum(2 * near @ others.T, _LARGEST_EXPONENT))
    numerators = np.outer(h_near, h_others) + np.outer(1 - h_near, 1 - h_others) * growth
    return float(h_near**-0.5 @ numerators @ h_others**-0.5 / 2)


def _bilinear(left: Floats, matrix: Floats, right: Floats) -> Floats:
    """uᵀMv for each column u of `left` and v of `right`."""
    products: Floats = np.einsum("scq,scq->sq", left, matrix @ right)
    return products


def quadratic(vectors: Floats, matrix: Any, smallest: int = 64) -> Floats:
    """uᵀMu for a symmetric M, in little more than half the work. It is halved down to the side `smallest`."""
    half = vectors.shape[1] // 2
    if half < smallest:
        return _bilinear(vectors, matrix, vectors)
    top = vectors[:, :half]
    bottom = vectors[:, half:]
    across = _bilinear(top, matrix[:, :half, half:], bottom)
    within_top = quadratic(top, matrix[:, :half, :half], smallest)
    within_bottom = quadratic(bottom, matrix[:, half:, half:], smallest)
    return 2 * across + within_top + within_bottom
