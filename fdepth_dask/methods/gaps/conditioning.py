"""The law of a Gaussian vector's missing entries, given the others, for many patterns of gaps at once.

With o the observed entries of a centred vector r, m the missing ones, Σ the covariance and Q its inverse:

    E[r_m | r_o] = Σ_mo Σ_oo⁻¹ r_o = −Q_mm⁻¹ Q_mo r_o
    Cov[r_m | r_o] = Σ_mm − Σ_mo Σ_oo⁻¹ Σ_om = Q_mm⁻¹

A row with a few visits takes the first form, and one with a few gaps the second, so no system has more than
half of the entries.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from fdepth_dask.numerics.arrays import Bools, Floats, Ints, ranges
from fdepth_dask.support.caching import cached_property

# Systems are padded to a multiple of this size, so that many rows are solved in one call.
_PADDING = 4
_NUMBERS_AT_ONCE = 2**19


@dataclass(frozen=True, eq=False)
class _Batch:
    """Rows whose systems have one size. `entries` beyond the vector's length are padding."""

    rows: Ints
    entries: Ints
    of_observed: bool


class GapPatterns:
    """Which entries of some rows are observed, sorted into batches. Whole rows are in none."""

    def __init__(self, observed: Bools) -> None:
        self.observed = observed
        mostly_gaps = 2 * observed.sum(axis=1) < observed.shape[1]
        mostly_observed = ~mostly_gaps & ~observed.all(axis=1)
        self.batches = [
            *_batches(observed, np.flatnonzero(mostly_gaps), of_observed=True),
            *_batches(~observed, np.flatnonzero(mostly_observed), of_observed=False),
        ]


def _batches(chosen: Bools, rows: Ints, of_observed: bool) -> Iterator[_Batch]:
    counts = chosen[rows].sum(axis=1)
    sizes = _PADDING * np.ceil(np.maximum(counts, 1) / _PADDING).astype(np.int64)
    for size in np.unique(sizes).tolist():
        alike = np.flatnonzero(sizes == size)
        for part in ranges(len(alike), max(1, _NUMBERS_AT_ONCE // size**2)):
            own = alike[part]
            padding = np.arange(_PADDING) < (size - counts[own])[:, None]
            entries = np.nonzero(np.hstack([chosen[rows[own]], padding]))[1]
            yield _Batch(rows[own], entries.reshape(len(own), size), of_observed)


class CentredGaussian:
    """A Gaussian law of mean 0."""

    def __init__(self, covariance: Floats) -> None:
        self.covariance = covariance
        self.size = len(covariance)

    @cached_property
    def root(self) -> Floats:
        """L, with LLᵀ = Σ."""
        return np.asarray(np.linalg.cholesky(self.covariance), dtype=np.float64)

    @cached_property
    def precision(self) -> Floats:
        inverse_root = np.linalg.inv(self.root)
        precision: Floats = inverse_root.T @ inverse_root
        return precision

    @cached_property
    def _padded(self) -> dict[bool, Floats]:
        identity = np.eye(_PADDING)
        return {
            True: scipy.linalg.block_diag(self.covariance, identity),
            False: scipy.linalg.block_diag(self.precision, identity),
        }

    def _systems(self, batch: _Batch) -> Floats:
        return self._padded[batch.of_observed].take(self._flat_positions(batch))

    def _flat_positions(self, batch: _Batch) -> Ints:
        return batch.entries[:, :, None] * (self.size + _PADDING) + batch.entries[:, None, :]

    def completed(self, rows: Floats, patterns: GapPatterns) -> Floats:
        """The rows with each missing entry replaced by its conditional mean."""
        result = np.where(patterns.observed, rows, 0)
        for batch in patterns.batches:
            solutions = np.linalg.solve(self._systems(batch), self._right_sides(result, batch))
            self._fill_in(result, np.asarray(solutions, dtype=np.float64), batch, patterns)
        return result

    def expected_scatter(self, rows: Floats, patterns: GapPatterns, weights: Floats) -> tuple[Floats, Floats]:
        """The completed rows, and the weighted sum of the conditional covariances: the E step of EM."""
        result = np.where(patterns.observed, rows, 0)
        padded_size = self.size + _PADDING
        inverse_sums = {side: np.zeros(padded_size**2) for side in (True, False)}
        weight_of_sparse_rows = 0.0
        for batch in patterns.batches:
            inverses = np.linalg.inv(self._systems(batch))
            self._fill_in(result, inverses @ self._right_sides(result, batch), batch, patterns)
            inverses *= weights[batch.rows, None, None]
            positions = self._flat_positions(batch).ravel()
            inverse_sums[batch.of_observed] += np.bincount(positions, inverses.ravel(), padded_size**2)
            if batch.of_observed:
                weight_of_sparse_rows += weights[batch.rows].sum()
        unpadded = {
            side: total.reshape(padded_size, -1)[: self.size, : self.size]
            for side, total in inverse_sums.items()
        }
        explained = self.covariance @ unpadded[True] @ self.covariance
        return result, unpadded[False] + weight_of_sparse_rows * self.covariance - explained

    def variances(self, patterns: GapPatterns) -> Floats:
        """The conditional variance of every entry, which is 0 where it is observed."""
        result = np.zeros((len(patterns.observed), self.size + _PADDING))
        for batch in patterns.batches:
            systems = self._systems(batch)
            if batch.of_observed:
                result[batch.rows, : self.size] = np.diag(self.covariance) - self._explained(systems, batch)
            else:
                inverses = np.linalg.inv(systems)
                result[batch.rows[:, None], batch.entries] = np.diagonal(inverses, axis1=1, axis2=2)
        # No variance is below that given all other entries, whatever rounding says.
        least = 1 / np.diag(self.precision)
        return np.where(patterns.observed, 0, np.maximum(result[:, : self.size], least))

    def _explained(self, systems: Floats, batch: _Batch) -> Floats:
        """The diagonal of Σ_mo Σ_oo⁻¹ Σ_om. Going by the roots keeps its digits for curves without noise."""
        inverse_roots = np.linalg.inv(np.linalg.cholesky(systems))
        explained = np.empty((len(systems), self.size))
        for part in ranges(len(systems), max(1, _NUMBERS_AT_ONCE // (self.size * systems.shape[1]))):
            cross = self._padded[True][batch.entries[part], : self.size]
            explained[part] = np.square(inverse_roots[part] @ cross).sum(axis=1)
        return explained

    def _right_sides(self, zero_in_gaps: Floats, batch: _Batch) -> Floats:
        own = zero_in_gaps[batch.rows]
        padded = np.zeros((len(own), self.size + _PADDING))
        padded[:, : self.size] = own if batch.of_observed else -own @ self.precision
        return np.take_along_axis(padded, batch.entries, axis=1)[:, :, None]

    def _fill_in(self, result: Floats, solutions: Floats, batch: _Batch, patterns: GapPatterns) -> None:
        padded = np.zeros((len(batch.rows), self.size + _PADDING))
        np.put_along_axis(padded, batch.entries, solutions[:, :, 0], axis=1)
        means = padded[:, : self.size]
        if batch.of_observed:
            means = means @ self.covariance
        result[batch.rows] = np.where(patterns.observed[batch.rows], result[batch.rows], means)
