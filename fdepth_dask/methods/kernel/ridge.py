"""Weighted ridge regression on a kernel, with each curve's prediction from the others for free.

It minimises Σᵢ wᵢ‖yᵢ − f(xᵢ)‖² + λ‖f‖². With rows scaled by √wᵢ that is a plain ridge, whose dual
coefficients are a = A y, for A = (K + λI)⁻¹. Had the curves G been left out, their residuals would be
(A_GG)⁻¹ a_G, so one inverse gives the fit and its cross-validation.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.engine.interface import Arrays
from fdepth_dask.numerics.arrays import Floats, Ints

# The kernels have 1 on their diagonal, so these need no scale.
PENALTIES = (0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10)
# One eigendecomposition costs about as much as this many inverses.
_INVERSES_AN_EIGENDECOMPOSITION = 8


@dataclass(frozen=True, eq=False)
class Targets:
    """What is to be predicted of some curves: numbers, or indicators of classes. Centre them first."""

    # (curve, output)
    values: Floats
    # What each curve counts. All are positive.
    weights: Floats
    # Curves with the same number are left out together. With None, each is left out alone.
    groups: Ints | None = None

    def take(self, positions: Ints | slice) -> "Targets":
        """Those of some of the curves."""
        groups = None if self.groups is None else self.groups[positions]
        return Targets(self.values[positions], self.weights[positions], groups)

    @property
    def roots(self) -> Floats:
        """The root of each curve's weight, as a column. Rows scaled by it make a weighted fit a plain one."""
        return np.sqrt(self.weights)[:, None]

    def loss(self, residuals: Floats) -> float:
        """The weighted sum of squares of residuals (curve, output)."""
        return float(np.square(residuals * self.roots).sum())

    def members(self) -> list[Ints]:
        """The positions of each group's curves."""
        assert self.groups is not None
        order = np.argsort(self.groups, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(self.groups[order])) + 1)


@dataclass(frozen=True, eq=False)
class Fit:
    """A ridge fit at one penalty. Predictions are `kernels @ coefficients`, or `features @ coefficients`."""

    penalty: float
    coefficients: Floats
    # (curve, output): each target less its prediction by a fit that has not seen the curve, nor its group.
    held_out: Floats
    # The weighted sum of their squares.
    loss: float


def _inverse(matrix: Floats, penalty: float) -> Floats:
    """The inverse of `matrix` + `penalty`·I, for a positive semi-definite matrix."""
    from scipy.linalg import cho_factor, lapack

    shifted = matrix.copy()
    shifted[np.diag_indices(len(shifted))] += penalty
    factor, _ = cho_factor(shifted.T, lower=True, overwrite_a=True, check_finite=False)
    inverse: Floats = np.tril(lapack.dpotri(factor, lower=True, overwrite_c=True)[0])
    inverse += np.tril(inverse, -1).T
    return inverse


def _spectrum(matrix: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues and eigenvectors of a positive semi-definite matrix, none rounded below 0."""
    eigenvalues, vectors = np.linalg.eigh(matrix)
    return np.maximum(eigenvalues, 0), vectors


def _fit_of(penalty: float, dual: Floats, scaled_residuals: Floats, targets: Targets) -> Fit:
    held_out = scaled_residuals / targets.roots
    return Fit(penalty, dual * targets.roots, held_out, targets.loss(held_out))


def _fits_by_inverses(weighted: Floats, targets: Targets, penalties: Sequence[float]) -> Iterator[Fit]:
    batches = _groups_by_size(targets)
    for penalty in penalties:
        inverse = _inverse(weighted, penalty)
        dual = inverse @ (targets.values * targets.roots)
        residuals = dual / inverse.diagonal()[:, None]
        for own in batches:
            residuals[own] = np.linalg.solve(inverse[own[:, :, None], own[:, None, :]], dual[own])
        yield _fit_of(penalty, dual, residuals, targets)


def _fits_by_spectrum(weighted: Floats, targets: Targets, penalties: Sequence[float]) -> Iterator[Fit]:
    eigenvalues, vectors = _spectrum(weighted)
    # (eigenvector, penalty): the eigenvalues of each inverse.
    gains = 1 / (eigenvalues[:, None] + np.asarray(penalties))
    rotated = vectors.T @ (targets.values * targets.roots)
    # (curve, penalty, output)
    duals = np.tensordot(vectors, gains[:, :, None] * rotated[:, None, :], axes=1)
    residuals = duals / (np.square(vectors) @ gains)[:, :, None]
    for own in _groups_by_size(targets):
        rows = vectors[own]
        for index, gain in enumerate(gains.T):
            residuals[own, index] = np.linalg.solve((rows * gain) @ rows.mT, duals[own, index])
    for index, penalty in enumerate(penalties):
        yield _fit_of(penalty, duals[:, index], residuals[:, index], targets)


def _groups_by_size(targets: Targets) -> list[Ints]:
    """For each size of group above 1, the positions of those groups' curves, as (group, member)."""
    if targets.groups is None:
        return []
    order = np.argsort(targets.groups, kind="stable")
    _, starts, sizes = np.unique(targets.groups[order], return_index=True, return_counts=True)
    return [order[starts[sizes == size, None] + np.arange(size)] for size in np.unique(sizes[sizes > 1])]


def exact_fits(kernel: Floats, targets: Targets, penalties: Sequence[float] = PENALTIES) -> Iterator[Fit]:
    """The fit at each penalty, from the kernel among all curves. Add 1 to the kernel for an intercept."""
    weighted = kernel * targets.roots * targets.roots.T
    if len(penalties) > _INVERSES_AN_EIGENDECOMPOSITION:
        return _fits_by_spectrum(weighted, targets, penalties)
    return _fits_by_inverses(weighted, targets, penalties)


def fit_exactly(kernel: Floats, targets: Targets, penalties: Sequence[float] = PENALTIES) -> Fit:
    """A coefficient for each curve and output, at the penalty that predicts left-out curves best."""
    return min(exact_fits(kernel, targets, penalties), key=lambda fit: fit.loss)


def moments(features: Floats, targets: Targets, folds: int = 1) -> dict[str, Floats]:
    """ΦᵀWΦ and ΦᵀWY of some curves, in each fold. Those of several blocks of curves add up.

    With more than one fold, `targets.groups` is each curve's fold.
    """
    size = features.shape[1]
    squares = np.zeros((folds, size, size))
    products = np.zeros((folds, size, targets.values.shape[1]))
    for fold in range(folds):
        own = slice(None) if folds == 1 else np.flatnonzero(targets.groups == fold)
        scaled = features[own] * targets.roots[own]
        squares[fold] = scaled.T @ scaled
        products[fold] = scaled.T @ (targets.values[own] * targets.roots[own])
    return {"squares": squares, "products": products}


def fits_by_moments(
    sums: Arrays, features: Floats, targets: Targets, penalties: Sequence[float] = PENALTIES
) -> Iterator[Fit]:
    """The fit at each penalty, from the `moments` of all curves. A few of those curves judge it.

    `features` and `targets` are theirs. With one fold, each is predicted without itself. With several,
    `targets.groups` is its fold, and it is predicted without *all* curves of that fold.
    """
    squares, products = sums["squares"].sum(axis=0), sums["products"].sum(axis=0)
    eigenvalues, vectors = _spectrum(squares)
    gains = [1 / (eigenvalues + penalty) for penalty in penalties]
    coefficients = [vectors @ (gain[:, None] * (vectors.T @ products)) for gain in gains]
    held_out = np.empty((len(penalties), *targets.values.shape))
    if len(sums["squares"]) == 1:
        leverage_terms = np.square((features * targets.roots) @ vectors)
        for index, gain in enumerate(gains):
            residuals = targets.values - features @ coefficients[index]
            held_out[index] = residuals / (1 - leverage_terms @ gain)[:, None]
    else:
        assert targets.groups is not None
        for own in targets.members():
            fold = targets.groups[own[0]]
            rest = squares - sums["squares"][fold], products - sums["products"][fold]
            held_out[:, own] = targets.values[own] - _predictions(*rest, features[own], penalties)
    for index, penalty in enumerate(penalties):
        yield Fit(penalty, coefficients[index], held_out[index], targets.loss(held_out[index]))


def _predictions(squares: Floats, products: Floats, features: Floats, penalties: Sequence[float]) -> Floats:
    """(penalty, curve, output), by the ridge with these moments."""
    eigenvalues, vectors = _spectrum(squares)
    rotated_features, rotated_products = features @ vectors, vectors.T @ products
    return np.array(
        [(rotated_features / (eigenvalues + penalty)) @ rotated_products for penalty in penalties]
    )


def fit_by_moments(
    sums: Arrays, features: Floats, targets: Targets, penalties: Sequence[float] = PENALTIES
) -> Fit:
    """The best of `fits_by_moments`."""
    return min(fits_by_moments(sums, features, targets, penalties), key=lambda fit: fit.loss)
