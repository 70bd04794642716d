"""A stationary correlation, fitted to curves, towards which their covariance is shrunk.

It is K = Σ wⱼKⱼ with wⱼ ≥ 0, where the Kⱼ are white noise, Gaussian bells of doubling widths, and a constant.
Such sums reach from noise through Brownian roughness to analytic curves. For a scatter matrix R the
likelihood is stationary where tr(K⁻¹RK⁻¹Kⱼ) = tr(K⁻¹Kⱼ), so each step multiplies wⱼ by a power of that ratio.
"""

import numpy as np

from fdepth_dask.numerics.arrays import Bools, Floats, Ints

# White noise that keeps every matrix invertible.
JITTER = 1e-8
_MOST_WIDTHS = 10
# The first fit looks at so many curves, and so many points of each.
_CURVES, _POINTS = 200, 16
_FIRST_STEPS = 20
# Below 1, which damps the steps.
_FIRST_POWER, _LATER_POWER = 0.9, 0.7


class StationaryCorrelation:
    """The weights of one channel's kernels, on some positions."""

    def __init__(self, positions: Floats) -> None:
        self.kernels = _kernels(positions)
        self.weights = np.full(len(self.kernels), 1 / len(self.kernels))

    def matrix(self) -> Floats:
        """With a diagonal of 1."""
        return self._weighted_sum() / float(self.weights.sum())

    def _weighted_sum(self) -> Floats:
        noise = JITTER * self.weights.sum() * np.eye(self.kernels.shape[1])
        total: Floats = np.tensordot(self.weights, self.kernels, 1) + noise
        return total

    def fit_to_curves(self, standardised: Floats, observed: Bools, random: np.random.Generator) -> None:
        """Maximise the likelihood of a few observed points of each curve."""
        rows = np.flatnonzero(observed.sum(axis=1) >= 2)[:_CURVES]
        if not len(rows):
            return
        points = _near_and_far_points(observed[rows], random)
        present = np.take_along_axis(observed[rows], points, axis=1)
        values = np.where(present, np.take_along_axis(standardised[rows], points, axis=1), 0)
        blocks = self.kernels[:, points[:, :, None], points[:, None, :]]
        blocks *= present[:, :, None] & present[:, None, :]
        # An absent point stands apart, with a variance of 1.
        diagonal = np.eye(points.shape[1]) * ~present[:, :, None]
        for _ in range(_FIRST_STEPS):
            noise = JITTER * self.weights.sum() * np.eye(points.shape[1])
            inverses = np.linalg.inv(np.tensordot(self.weights, blocks, 1) + diagonal + noise)
            solved = inverses @ values[:, :, None]
            self._step(blocks, solved * solved.swapaxes(1, 2), inverses, _FIRST_POWER)

    def step_towards(self, correlation: Floats) -> None:
        """Raise the likelihood of a correlation matrix."""
        inverse = np.asarray(np.linalg.inv(self._weighted_sum()), dtype=np.float64)
        self._step(self.kernels, inverse @ correlation @ inverse, inverse, _LATER_POWER)

    def _step(self, kernels: Floats, found: Floats, expected: Floats, power: float) -> None:
        flat = kernels.reshape(len(kernels), -1)
        ratios = (flat @ found.ravel()) / np.maximum(flat @ expected.ravel(), JITTER)
        # The limits keep rounding from killing a weight for good.
        self.weights = np.maximum(self.weights * np.clip(ratios, 0.01, 100) ** power, JITTER)


def _kernels(positions: Floats) -> Floats:
    """(kernel, point, point)"""
    distances = np.abs(positions[:, None] - positions)
    kernels = [np.eye(len(positions)), np.ones_like(distances)]
    if len(positions) > 1:
        shortest, longest = np.median(np.diff(positions)), 2 * np.ptp(positions)
        count = min(_MOST_WIDTHS, 1 + int(np.log2(longest / shortest)))
        widths = np.geomspace(shortest, longest, count)
        # The cap keeps out subnormal numbers, which are slow.
        kernels += [np.exp(-np.minimum(np.square(distances / width) / 2, 60)) for width in widths]
    return np.array(kernels)


def _near_and_far_points(observed: Bools, random: np.random.Generator) -> Ints:
    """Of each row, points that crowd about one place and thin out from it, so that every lag occurs."""
    count, length = observed.shape
    centres = (observed * random.random((count, length))).argmax(axis=1)
    distances = np.abs(np.arange(length) - centres[:, None])
    keys = random.exponential(size=(count, length)) * (1 + distances) ** 1.5
    size = min(_POINTS, observed.sum(axis=1).max())
    return np.argsort(np.where(observed, keys, np.inf), axis=1)[:, :size]
