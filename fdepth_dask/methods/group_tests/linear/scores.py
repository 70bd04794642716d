"""Least squares for many problems at once, and each subject's share of the estimate.

A problem is one point of the curves, or one channel of sparse visits. Arrays have the problems along their
first axis, where one entry stands for all if they share it.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fdepth_dask.engine.runners.base import Record
from fdepth_dask.methods.group_tests.linear.model import Chunk
from fdepth_dask.numerics.arrays import Floats, Ints

# An eigenvalue below this share of a column's sum of squares is rounding.
_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Observations:
    """Rows of least-squares problems, weighted so that they count alike. What was not observed is 0."""

    # (problem, row, column of Z and then of X), and (problem, row, 1)
    design: Floats
    values: Floats
    # The subject of each row, in increasing order.
    subjects: Ints
    # For each problem, the number of rows that are free to vary.
    count: Floats
    # For each problem, the sum of the squares of the values as they came, which says what is rounding.
    magnitude: Floats

    def moments(self) -> Record:
        """What adds up over chunks to the normal equations."""
        across = self.design.swapaxes(1, 2)
        return {"gram": across @ self.design, "products": across @ self.values, "count": self.count}

    def by_subject(self, left: Floats, right: Floats) -> Floats:
        """leftᵀ·right over the rows of each subject that has any, as (subject, problem, left's, right's)."""
        _, starts, sizes = np.unique(self.subjects, return_index=True, return_counts=True)
        products = np.empty((len(starts), max(len(left), len(right)), left.shape[2], right.shape[2]))
        for size in np.unique(sizes):
            rows = starts[sizes == size, None] + np.arange(size)
            products[sizes == size] = (left[:, rows].swapaxes(2, 3) @ right[:, rows]).swapaxes(0, 1)
        return products


class Problems(ABC):
    """How some columns of the curves become least-squares problems, and their solutions curves."""

    columns: slice
    # Whether the test is of each scale's sum of squares, and the outputs only say where.
    tests_scales: ClassVar[bool] = False

    @abstractmethod
    def observations(self, values: Floats, chunk: Chunk) -> Observations:
        """Of the `columns` of a chunk's curves."""

    @property
    @abstractmethod
    def nuisance(self) -> int:
        """How many columns of their design are Z's."""

    @abstractmethod
    def solvers(self, information: Floats, size: Floats) -> tuple[Floats, Floats]:
        """What takes a score to X's coefficients at each scale, and to the outputs. See `inverse`."""

    @abstractmethod
    def on_grid(self, outputs: Floats) -> Floats:
        """From (problem, output) to (scale, column of the curves, part), with the coarse scales first."""


def inverse(matrices: Floats, size: Floats) -> Floats:
    """The pseudo-inverses of symmetric matrices. Each one's rounding is a share of its `size`."""
    eigenvalues, vectors = np.linalg.eigh(matrices)
    is_real = eigenvalues > _ROUNDING * size[:, None]
    reciprocals = np.divide(1, eigenvalues, out=np.zeros_like(eigenvalues), where=is_real)
    inverses: Floats = (vectors * reciprocals[:, None]) @ vectors.swapaxes(1, 2)
    return inverses


def solved(moments: Record, problems: Problems) -> Record:
    """The fit without X, and the effective score and information of X beside Z."""
    gram, products, split = moments["gram"], moments["products"], problems.nuisance
    size = np.diagonal(gram, axis1=1, axis2=2).max(axis=1)
    of_nuisance = inverse(gram[:, :split, :split], size)
    explained = of_nuisance @ gram[:, :split, split:]
    information = gram[:, split:, split:] - gram[:, split:, :split] @ explained
    score = products[:, split:] - explained.swapaxes(1, 2) @ products[:, :split]
    solvers, readout = problems.solvers(information, size)
    solver = solvers[-1]
    rank = np.einsum("cij,cji->c", solver, information).round()
    return {
        "of_nuisance": of_nuisance,
        "explained": explained,
        "null_fit": of_nuisance @ products[:, :split],
        "information": information,
        "solvers": solvers,
        "readout": readout,
        "score": score,
        "rank": rank,
        "freedom": moments["count"]
        - rank
        - np.einsum("cij,cji->c", of_nuisance, gram[:, :split, :split]).round(),
    }


def quadratic(matrices: Floats, readout: Floats) -> Floats:
    """mᵀ·matrix·m for each output's column m of the readout."""
    forms: Floats = (matrices @ readout * readout).sum(axis=-2)
    return forms


def subject_sums(seen: Observations, fit: Record, signs: Floats, normals: Floats) -> Record:
    """What adds up over chunks. The last two have a column for each subject of the chunk.

    `flips` are the scores under those signs. `draws` are those of the full fit's residuals, times normal
    numbers.
    """
    nuisance, effect = np.split(seen.design, [fit["explained"].shape[1]], axis=2)
    effect = effect - nuisance @ fit["explained"]
    null_residuals = seen.values - nuisance @ fit["null_fit"]
    residuals = null_residuals - effect @ (fit["solvers"][-1] @ fit["score"])
    scores = seen.by_subject(effect, np.concatenate([null_residuals, residuals], axis=2))
    null_scores, errors = scores[..., 0], scores[..., 1]
    with_nuisance = seen.by_subject(effect, nuisance)
    present = np.unique(seen.subjects)
    return {
        "flips": np.tensordot(signs[:, present], null_scores, axes=1),
        "draws": np.tensordot(normals[:, present], errors, axes=1),
        "errors": np.einsum("sci,scj->cij", errors, errors),
        # Residuals are smaller than errors, and so flipped scores vary less by this much.
        "lost": (with_nuisance @ fit["of_nuisance"] @ with_nuisance.swapaxes(2, 3)).sum(axis=0),
        "concentration": np.square(quadratic(seen.by_subject(effect, effect), fit["readout"])).sum(axis=0),
        "squares": np.square(residuals).sum(axis=(1, 2)),
        "all_squares": seen.magnitude,
    }
