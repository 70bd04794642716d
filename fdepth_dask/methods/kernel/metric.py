"""A distance within one view, learnt without labels, that no single way of differing can dominate.

Curves often differ most in what does not matter: their level, or where in its cycle a recording starts. A
Gaussian kernel on the plain distance then sees little else. So each principal component is shrunk until it
has at most a tenth of the view's variance.
"""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.distances import centre_of

# No principal component keeps more than one part in so many of the variance.
_PARTS = 10
# In learning the metric, a curve counts as at most so many times the median distance from the centre.
_FURTHEST = 2
# A number's spread counts as at least this share of the usual one, or scaling would magnify its rounding.
_LEAST_SPREAD = 0.05


@dataclass(frozen=True, eq=False)
class Metric:
    """A linear map after which curves are compared by the Euclidean distance. It lengthens no distance."""

    # The factor on each of the view's numbers.
    scales: Floats
    # Orthogonal rows. The squared length of each is the share of that direction which is removed.
    directions: Floats

    @classmethod
    def fit(cls, curves: Floats, point_weights: Floats, standardise: bool) -> "Metric":
        """From some curves in a view. With `standardise`, each number is first divided by its spread."""
        offsets = _clipped_offsets(curves)
        scales = np.sqrt(point_weights)
        variances = np.square(offsets).mean(axis=0)
        if standardise and variances.any():
            floor = _LEAST_SPREAD**2 * variances.mean()
            scales = scales * np.sqrt(floor / np.maximum(variances, floor))
        shares, axes = _principal_components(offsets * scales)
        kept = np.sqrt(1 / np.maximum(_PARTS * shares, 1))
        return cls(scales, axes * np.sqrt(1 - kept)[:, None])

    def __call__(self, curves: Floats) -> Floats:
        scaled = curves * self.scales
        scaled -= (scaled @ self.directions.T) @ self.directions
        return scaled

    def as_array(self) -> Floats:
        """Its state: the scales, above the directions."""
        return np.vstack([self.scales, self.directions])

    @classmethod
    def from_array(cls, array: Floats) -> "Metric":
        """The inverse of `as_array`."""
        return cls(array[0], array[1:])


def _clipped_offsets(curves: Floats) -> Floats:
    """The curves less their mean, after gross outliers have been drawn in, so that they set no scale."""
    offsets = curves - centre_of(curves)
    lengths = np.linalg.norm(offsets, axis=1)
    if lengths.any():
        limit = _FURTHEST * np.median(lengths[lengths > 0])
        offsets *= (limit / np.maximum(lengths, limit))[:, None]
    offsets -= offsets.mean(axis=0)
    return offsets


def _principal_components(offsets: Floats) -> tuple[Floats, Floats]:
    """The shares of the variance that are above the limit, and their components as rows of length 1."""
    from scipy.linalg import eigh

    largest = np.abs(offsets).max()
    if largest == 0:
        return np.empty(0), offsets[:0]
    offsets = offsets / largest
    offsets /= np.linalg.norm(offsets)
    # The two products have the same eigenvalues, so the smaller serves.
    is_wide = offsets.shape[1] > len(offsets)
    product = offsets @ offsets.T if is_wide else offsets.T @ offsets
    shares, vectors = eigh(product, subset_by_value=(1 / _PARTS, 2), check_finite=False)
    if is_wide:
        vectors = offsets.T @ vectors / np.sqrt(shares)
    return shares, vectors.T
