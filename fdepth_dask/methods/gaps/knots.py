"""Long curves as a few knots, on which the Gaussian law is learnt, and the detail between the knots.

A knot is the mean of a bin of consecutive points. A curve is its knots times a basis, plus its detail. The
basis interpolates, and is then corrected by a ridge regression, which finds peaks narrower than a bin.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from fdepth_dask.numerics.arrays import Bools, Floats, Ints
from fdepth_dask.support.caching import cached_property

# Rows of up to so many values are their own knots. Longer ones get the second number, over all channels.
_LONGEST_WITHOUT_KNOTS, _KNOTS = 200, 128
_FEWEST_IN_A_CHANNEL = 8
_MOST_KNOTS = 512
_REGRESSION_ROUNDS = 4
# As shares of the greatest squared singular value.
_PENALTIES = 10.0 ** np.arange(-8, 3)


@dataclass(frozen=True, eq=False)
class Knots:
    """The bins of rows that hold `channels` curves on `grid` end to end."""

    grid: Floats
    channels: int
    # In each channel.
    count: int

    @classmethod
    def suiting(cls, grid: Floats, channels: int) -> "Knots":
        if len(grid) * channels <= _LONGEST_WITHOUT_KNOTS:
            return cls(grid, channels, len(grid))
        fewest = min(_FEWEST_IN_A_CHANNEL, max(1, _MOST_KNOTS // channels))
        return cls(grid, channels, min(len(grid), max(_KNOTS // channels, fewest)))

    @property
    def are_points(self) -> bool:
        return self.count == len(self.grid)

    @cached_property
    def _starts(self) -> Ints:
        return np.arange(self.count) * len(self.grid) // self.count

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self._starts, append=len(self.grid))

    @cached_property
    def positions(self) -> Floats:
        return np.add.reduceat(self.grid, self._starts) / self.sizes

    def of(self, rows: Floats) -> Floats:
        """The knots of rows with gaps.

        A bin at the edge of a long gap is left out, since its mean would be guessed. A curve of scattered
        visits has no other bins, and keeps them all.
        """
        if self.are_points:
            return rows
        curves = rows.reshape(-1, len(self.grid))
        observed = ~np.isnan(curves)
        before, after = nearest_observed(observed)
        in_long_gap = ~observed & (
            (after - before > self.sizes.max()) | (before < 0) | (after == len(self.grid))
        )
        touched = np.logical_or.reduceat(observed, self._starts, axis=1)
        certain = touched & ~np.logical_or.reduceat(in_long_gap, self._starts, axis=1)
        scattered = 2 * certain.sum(axis=1) < touched.sum(axis=1)
        means = np.add.reduceat(interpolated(curves, self.grid), self._starts, axis=1) / self.sizes
        return np.where(np.where(scattered[:, None], touched, certain), means, np.nan).reshape(len(rows), -1)

    def spread_over_points(self, knots: Floats) -> Floats:
        """Each knot's value at every point of its bin."""
        return np.repeat(knots, np.tile(self.sizes, self.channels), axis=1)

    def interpolation(self) -> Floats:
        """The basis (knot, value) of a spline through the knots."""
        degree = 3 if self.count > 3 else min(1, self.count - 1)
        spline = scipy.interpolate.make_interp_spline(self.positions, np.eye(self.count), k=degree)
        return np.asarray(scipy.linalg.block_diag(*[spline(self.grid).T] * self.channels))


def fit_basis(knots: Knots, filled_knots: Floats, rows: Floats) -> tuple[Floats, Floats]:
    """The basis and the offset with which `filled_knots @ basis + offset` comes nearest to the rows."""
    basis = knots.interpolation()
    left_over = rows - filled_knots @ basis
    observed = ~np.isnan(rows)
    centre = filled_knots.mean(axis=0)
    left, singular, right = np.linalg.svd(filled_knots - centre, full_matrices=False)
    squares = np.square(singular)
    # One value of 0 among the others keeps the offset small where few curves were observed.
    offset = np.nansum(left_over, axis=0) / (observed.sum(axis=0) + 1)
    targets = np.where(observed, left_over - offset, 0)
    penalty = _best_penalty(left, squares, targets)
    for _ in range(_REGRESSION_ROUNDS):
        fitted = (left * squares / (squares + penalty)) @ (left.T @ targets) + targets.mean(axis=0)
        targets = np.where(observed, targets, fitted)
    correction = (right.T * singular / (squares + penalty)) @ (left.T @ targets)
    return basis + correction, offset + targets.mean(axis=0) - centre @ correction


def _best_penalty(left: Floats, squares: Floats, targets: Floats) -> float:
    """By generalised cross-validation."""
    penalties = _PENALTIES * max(squares[0], 1e-30)
    kept = squares / (squares + penalties[:, None])
    energies = np.square(left.T @ targets).sum(axis=1)
    residuals = np.square(targets).sum() - (kept * (2 - kept)) @ energies
    # Counting each degree of freedom 1.4 times is the usual guard against a fit that interpolates.
    freedom = np.maximum(len(targets) - 1 - 1.4 * kept.sum(axis=1), 1e-9)
    return float(penalties[np.argmin(np.maximum(residuals, 1e-30) / np.square(freedom))])


def nearest_observed(observed: Bools) -> tuple[Ints, Ints]:
    """For each point, the last observed one up to it, or −1, and the first from it on, or the length."""
    length = observed.shape[1]
    before = np.maximum.accumulate(np.where(observed, np.arange(length), -1), axis=1)
    after = np.minimum.accumulate(np.where(observed, np.arange(length), length)[:, ::-1], axis=1)[:, ::-1]
    return before, after


def interpolated(curves: Floats, grid: Floats) -> Floats:
    """Curves of one channel with straight lines in their gaps, which are level at the ends."""
    result = curves.copy()
    for curve in result:
        gaps = np.isnan(curve)
        if gaps.any() and not gaps.all():
            curve[gaps] = np.interp(grid[gaps], grid[~gaps], curve[~gaps])
    return result


def bridged(curves: Floats, persistence: Floats) -> Floats:
    """Curves of one channel, with the mean of a first-order autoregression in their gaps.

    `persistence` is each curve's correlation between neighbouring points. The bridges fade from the values
    at a gap's edges, so that a filled stretch joins the observed ones without a step.
    """
    observed = ~np.isnan(curves)
    before, after = nearest_observed(observed)
    rows, points = np.nonzero(~observed)
    padded = np.pad(np.where(observed, curves, 0), ((0, 0), (0, 1)))
    first, last = before[rows, points], after[rows, points]
    from_first = np.where(first >= 0, persistence[rows] ** (points - first), 0)
    from_last = np.where(last < curves.shape[1], persistence[rows] ** (last - points), 0)
    result = curves.copy()
    result[rows, points] = (
        from_first * (1 - from_last**2) * padded[rows, first]
        + from_last * (1 - from_first**2) * padded[rows, last]
    ) / (1 - np.square(from_first * from_last))
    return result
