"""Fitting to a large collection the few members that did best on a sample of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.views import ViewMap
from fdepth_dask.engine.interface import Arrays
from fdepth_dask.methods.kernel.ridge import Targets, fits_by_moments, moments
from fdepth_dask.methods.regression.embedding import Embedding
from fdepth_dask.methods.regression.ensemble import PENALTIES, Ensemble, Member, best_fit, kernel_matrix
from fdepth_dask.methods.regression.search import centred_targets, fit_member
from fdepth_dask.numerics.arrays import Floats, Ints, ranges

# Eigenvalues below this share of the largest are rounding.
_ROUNDING = 1e-14
ROWS_AT_ONCE = 2048


@dataclass(frozen=True)
class Shortlisted:
    """The member of the sample's ensemble, or `pilot`, that has this `rank` by weight.

    Its methods are the tasks that fit it again. Those that end a fit return its coefficients and loss.
    """

    rank: int
    view_maps: tuple[ViewMap, ...]
    level: float

    def _parts(self, pilot: Arrays) -> tuple[Member, Embedding]:
        ensemble = Ensemble.from_arrays(pilot, self.view_maps)
        member = ensemble.members[self.rank]
        return member, ensemble.embeddings[member.view]

    def fit_exactly(self, values: Floats, target: Floats, groups: Ints | None, pilot: Arrays) -> Arrays:
        """The fit in which every curve is a landmark."""
        member, embedding = self._parts(pilot)
        points = embedding(values)
        fitted, _ = fit_member(member.view, member.width, points, centred_targets(target, groups, self.level))
        return {"landmarks": points, "coefficients": fitted.coefficients, "loss": np.array([fitted.loss])}

    def basis(self, values: Floats, pilot: Arrays) -> Arrays:
        """From the landmarks, the `whitening` that turns kernels to them into features (Nyström's method).

        Directions that are only rounding are dropped. A jitter would swamp the smallest penalties.
        """
        member, embedding = self._parts(pilot)
        points = embedding(values)
        eigenvalues, vectors = np.linalg.eigh(kernel_matrix(points, points, member.width))
        is_real = eigenvalues > _ROUNDING * eigenvalues[-1]
        return {"landmarks": points, "whitening": vectors[:, is_real] / np.sqrt(eigenvalues[is_real])}

    def _features(self, values: Floats, pilot: Arrays, basis: Arrays) -> Floats:
        member, embedding = self._parts(pilot)
        kernel = kernel_matrix(embedding(values), basis["landmarks"], member.width)
        features: Floats = kernel @ basis["whitening"]
        return features

    def _targets(self, target_and_fold: Floats) -> Targets:
        target, fold = target_and_fold.T
        return centred_targets(target, fold.astype(np.int64), self.level)

    def moments(
        self, values: Floats, target_and_fold: Floats, folds: int, pilot: Arrays, basis: Arrays
    ) -> Arrays:
        """One block's share of the sums that the fit rests on."""
        sums: dict[str, Floats] = {}
        for rows in ranges(len(values), ROWS_AT_ONCE):
            features = self._features(values[rows], pilot, basis)
            for name, own in moments(features, self._targets(target_and_fold[rows]), folds).items():
                sums[name] = sums[name] + own if name in sums else own
        return sums

    def solve(
        self, values: Floats, target_and_fold: Floats, sums: Arrays, pilot: Arrays, basis: Arrays
    ) -> Arrays:
        """The fit from the sums over all curves. These few choose its penalty."""
        features = self._features(values, pilot, basis)
        fit, loss = best_fit(list(fits_by_moments(sums, features, self._targets(target_and_fold), PENALTIES)))
        coefficients = basis["whitening"] @ fit.coefficients[:, 0]
        return {"landmarks": basis["landmarks"], "coefficients": coefficients, "loss": np.array([loss])}


def joined(pilot: Arrays, view_maps: Sequence[ViewMap], level: float, *refits: Arrays) -> Ensemble:
    """The ensemble of the refitted members, which are given by their ranks in the pilot."""
    sampled = Ensemble.from_arrays(pilot, view_maps)
    members = []
    landmarks = {}
    for member, refit in zip(sampled.members, refits, strict=False):
        members.append(Member(member.view, member.width, refit["coefficients"], float(refit["loss"][0])))
        landmarks[member.view] = refit["landmarks"]
    return Ensemble.weighted(level, members, sampled.embeddings, landmarks)
