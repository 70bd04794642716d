"""Ridge regression of the classes on a kernel, with each curve's prediction from the others for free."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fdepth_dask.methods.classifiers.training import softmax
from fdepth_dask.numerics.arrays import Floats, Ints

# The kernels have 1 on their diagonal, so these need no scale.
PENALTIES = (0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10)


@dataclass(frozen=True, eq=False)
class Targets:
    """Some training curves' classes, with the count and the weight of each class among all of them."""

    labels: Ints
    groups: Ints | None
    counts: Ints
    class_weights: Floats

    def take(self, positions: Ints) -> "Targets":
        groups = None if self.groups is None else self.groups[positions]
        return Targets(self.labels[positions], groups, self.counts, self.class_weights)

    @property
    def priors(self) -> Floats:
        return self.counts * self.class_weights / int(self.counts.sum())

    @property
    def roots(self) -> Floats:
        """The root of each curve's weight, as a column. Rows scaled by it make a weighted fit a plain one."""
        return np.sqrt(self.class_weights[self.labels])[:, None]

    @property
    def scaled(self) -> Floats:
        """A row for each curve: 1 for its class, less the priors, times its root."""
        return (np.eye(len(self.counts))[self.labels] - self.priors) * self.roots

    def held_out(self, residuals: Floats, unexplained: Floats) -> Floats:
        """The residuals had each curve or subject been left out. `unexplained` is I − the hat matrix."""
        if self.groups is None:
            return residuals / unexplained.diagonal()[:, None]
        result, order = np.empty_like(residuals), np.argsort(self.groups, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(self.groups[order])) + 1):
            result[own] = np.linalg.solve(unexplained[np.ix_(own, own)], residuals[own])
        return result


@dataclass(frozen=True, eq=False)
class Fit:
    coefficients: Floats
    held_out: Floats

    @property
    def loss(self) -> float:
        return float(np.square(self.held_out).sum())


def _inverse(matrix: Floats, penalty: float) -> Floats:
    """Of `matrix` + `penalty`·I, for a positive semi-definite matrix."""
    from scipy.linalg import cho_factor, lapack

    shifted = matrix.copy()
    shifted[np.diag_indices(len(shifted))] += penalty
    factor, _ = cho_factor(shifted.T, lower=True, overwrite_a=True, check_finite=False)
    inverse: Floats = np.tril(lapack.dpotri(factor, lower=True, overwrite_c=True)[0])
    inverse += np.tril(inverse, -1).T
    return inverse


def fit_exactly(kernel: Floats, targets: Targets, penalties: Iterable[float] = PENALTIES) -> Fit:
    """A coefficient for each curve and class, at the penalty that predicts left-out curves best."""
    weighted, scaled = kernel * targets.roots * targets.roots.T, targets.scaled

    def fit(penalty: float) -> Fit:
        inverse = _inverse(weighted, penalty)
        return Fit(targets.roots * (dual := inverse @ scaled), targets.held_out(dual, inverse))

    return min(map(fit, penalties), key=lambda found: found.loss)


def fit_by_moments(squares: Floats, products: Floats, features: Floats, targets: Targets) -> Fit:
    """From ΦᵀΦ and ΦᵀY of all scaled curves. The `features` and `targets` of a few choose the penalty."""
    features = features * targets.roots

    def fit(penalty: float) -> Fit:
        inverse = _inverse(squares, penalty)
        coefficients, unexplained = (
            inverse @ products,
            np.eye(len(features)) - features @ inverse @ features.T,
        )
        return Fit(coefficients, targets.held_out(targets.scaled - features @ coefficients, unexplained))

    return min(map(fit, PENALTIES), key=lambda found: found.loss)


def sharpness(fit: Fit, targets: Targets) -> float:
    """The factor on the scores whose softmax best gives the left-out curves' classes."""
    from scipy.optimize import minimize_scalar

    scores = (targets.scaled - fit.held_out) / targets.roots + targets.priors
    count, classes = scores.shape
    # As in Platt's scaling, a few curves that are all right do not make it certain.
    wanted = (
        (count * (targets.labels[:, None] == np.arange(classes)) + 1 / classes)
        / (count + 1)
        * targets.roots**2
    )

    def loss(log_factor: float) -> float:
        return float(-(wanted * np.log(softmax(np.exp(log_factor) * scores, 1) + 1e-300)).sum())

    return float(np.exp(minimize_scalar(loss, bounds=(-3, 5), method="bounded").x))
