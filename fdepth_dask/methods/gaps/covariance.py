"""The mean and covariance of curves with gaps, by EM with two kinds of shrinkage.

With E the expected scatter of n curves, each step sets

    Σ = (1 − s)(nE + νT)/(n + ν) + sP

T has E's variances and a stationary correlation. P has E's variances too, and the mean of its correlation
over small shifts along the diagonal: what holds between two points nearly holds between their neighbours.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from fdepth_dask.methods.gaps.conditioning import CentredGaussian, GapPatterns
from fdepth_dask.methods.gaps.stationary import StationaryCorrelation
from fdepth_dask.numerics.arrays import Floats

# The first mean and variance at a point pool its neighbours until they rest on so many values.
_VALUES_FOR_A_MEAN, _VALUES_FOR_A_VARIANCE = 15, 60
# The standard deviation of the shifts, as a share of the points.
_SHIFT = 0.03
# Beyond so many times the 80th percentile of the distances, a curve counts the less the further out it is.
_FAR_OUT = 4
# Noise lifts a point's standard deviation to this share of its channel's. Otherwise a new curve that
# differs where all others agree would be thrown far out in its gaps.
_LEAST_SPREAD = 0.01
_TINY = 1e-12


@dataclass(frozen=True)
class Shrinkage:
    """ν and s."""

    prior_curves: float
    shifted_share: float


@dataclass(frozen=True, eq=False)
class CurveMoments:
    mean: Floats
    covariance: Floats


class MomentLearner:
    """EM on rows that hold their channels end to end, each at `positions`, with NaN in the gaps."""

    def __init__(self, positions: Floats, rows: Floats, random: np.random.Generator) -> None:
        self._length = len(positions)
        self._channels = [
            slice(start, start + self._length) for start in range(0, rows.shape[1], self._length)
        ]
        self._priors = [StationaryCorrelation(positions) for _ in self._channels]
        self.use(rows)
        observed = self._patterns.observed
        mean = self._pooled_mean(rows, _VALUES_FOR_A_MEAN)
        spread = np.sqrt(self._pooled_mean(np.square(rows - mean), _VALUES_FOR_A_VARIANCE) + _TINY)
        standardised = np.sqrt(self._weights)[:, None] * (rows - mean) / spread
        for channel, prior in zip(self._channels, self._priors, strict=True):
            prior.fit_to_curves(standardised[:, channel], observed[:, channel], random)
        self.moments = CurveMoments(mean, self._stationary() * np.outer(spread, spread))

    def use(self, rows: Floats) -> None:
        """Go on with these rows."""
        self._rows = rows
        self._patterns = GapPatterns(~np.isnan(rows))
        self._weights = robust_weights(rows)

    def improve(self, shrinkage: Shrinkage, steps: int) -> CurveMoments:
        for _ in range(steps):
            self._step(shrinkage)
        return self.moments

    def _step(self, shrinkage: Shrinkage) -> None:
        count, weights = len(self._rows), self._weights
        law = CentredGaussian(self.moments.covariance)
        completed, uncertainty = law.expected_scatter(self._rows - self.moments.mean, self._patterns, weights)
        shift = weights @ completed / weights.sum()
        completed -= shift
        scatter = ((completed.T * weights) @ completed + uncertainty) / weights.sum()
        variances = np.maximum(np.diag(scatter), _TINY)
        scales = np.sqrt(np.outer(variances, variances))
        correlation = (scatter + scatter.T) / (2 * scales)
        for channel, prior in zip(self._channels, self._priors, strict=True):
            prior.step_towards(correlation[channel, channel])
        prior_share = shrinkage.prior_curves / (count + shrinkage.prior_curves)
        shrunk = (1 - prior_share) * correlation + prior_share * self._stationary()
        if shrinkage.shifted_share:
            shrunk += shrinkage.shifted_share * (self._shifted(correlation) - shrunk)
        self.moments = CurveMoments(self.moments.mean + shift, self._with_noise(shrunk * scales))

    def _stationary(self) -> Floats:
        return np.asarray(scipy.linalg.block_diag(*(prior.matrix() for prior in self._priors)))

    def _shifted(self, correlation: Floats) -> Floats:
        width = max(1, _SHIFT * self._length)
        shifts = np.unique(np.round(np.linspace(-2, 2, 9) * width).astype(np.int64))
        weights = np.exp(-np.square(shifts / width) / 2)
        starts = np.array([channel.start for channel in self._channels])
        total = np.zeros_like(correlation)
        for shift, weight in zip(shifts, weights / weights.sum(), strict=True):
            moved = np.clip(np.arange(self._length) + shift, 0, self._length - 1)
            columns = (starts[:, None] + moved).ravel()
            total += weight * correlation[columns][:, columns]
        return total

    def _with_noise(self, covariance: Floats) -> Floats:
        variances = np.diag(covariance).reshape(len(self._channels), -1)
        least = _LEAST_SPREAD**2 * variances.mean(axis=1, keepdims=True) + _TINY
        # Noise that is learnt again in each step must not pile up, so it only tops the variance up.
        noise = np.maximum(least - variances, 0) + 1e-10 * variances
        noisy: Floats = covariance + np.diag(noise.ravel())
        return noisy

    def _pooled_mean(self, rows: Floats, enough: float) -> Floats:
        weights = self._weights[:, None] * self._patterns.observed
        counts, sums = weights.sum(axis=0), np.nansum(weights * rows, axis=0)
        return np.concatenate([pooled_ratio(sums[own], counts[own], enough) for own in self._channels])


def pooled_ratio(sums: Floats, counts: Floats, enough: float) -> Floats:
    """sums/counts at each point, over the narrowest Gaussian window whose counts are `enough`."""
    result = np.full(len(sums), sums.sum() / max(counts.sum(), _TINY))
    pending = np.ones(len(sums), dtype=np.bool_)
    width = 0.2
    while pending.any() and width < len(sums):
        reach = min(int(4 * width), len(sums) - 1)
        window = np.exp(-np.square(np.arange(-reach, reach + 1) / width) / 2)
        pooled_sums, pooled_counts = (np.convolve(own, window)[reach:][: len(own)] for own in (sums, counts))
        settled = pending & (pooled_counts >= min(enough, counts.max() * 3) - _TINY) & (pooled_counts > 0)
        result[settled] = pooled_sums[settled] / pooled_counts[settled]
        pending &= ~settled
        width *= 1.4
    return result


def robust_weights(rows: Floats) -> Floats:
    """1 for most curves, and less for gross outliers, which would otherwise be all of the covariance."""
    observed = ~np.isnan(rows)
    centre = np.nanmedian(np.where(observed.any(axis=0), rows, 0), axis=0)
    squares = np.nansum(np.square(rows - centre), axis=1) / np.maximum(observed.sum(axis=1), 1)
    if not squares.any():
        return np.ones(len(rows))
    usual = np.quantile(squares[squares > 0], 0.8, method="lower")
    limit = _FAR_OUT**2 * usual
    nearness = limit / np.maximum(squares, limit)
    # The furthest still add as much as a usual curve, since they may be a kind of their own, as wet days are.
    weights: Floats = nearness * np.maximum(nearness, _FAR_OUT**-2)
    return weights
