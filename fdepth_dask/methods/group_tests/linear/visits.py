"""One least-squares problem for a channel of curves that have only a few visits each.

Every coefficient is a spline. A subject's visits are weighted by a working covariance of four random splines
and white noise. The effect is estimated at several scales, from a constant on, and the test takes the
clearest.
"""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.engine.interface import Arrays
from fdepth_dask.engine.runners.base import Pending
from fdepth_dask.methods.group_tests.linear.model import Chunk
from fdepth_dask.methods.group_tests.linear.scores import Observations, Problems, inverse
from fdepth_dask.numerics.arrays import Floats, Ints, spread

_RANDOM_SPLINES = 4
_EM_STEPS = 25
# A spline of what is adjusted for needs so many visits, and one of the effect so many.
_VISITS_A_NUISANCE = 5
_VISITS_AN_EFFECT = 40
_MOST_SPLINES = 64
_MOST_COEFFICIENTS = 320
# The effect is tested at so many points at most, and is taken as straight between them.
_TESTED_POINTS = 101
# The groups are compared up to where each still has the worth of so many visits.
_VISITS_AT_AN_END = 2


def _splines(times: Floats, count: int) -> Floats:
    """So many B-splines at these times, as (time, spline), with equally many times between their knots."""
    from scipy.interpolate import BSpline

    if count >= len(times):
        return np.eye(len(times))
    degree = min(3, count - 1)
    knots = np.pad(np.quantile(times, np.linspace(0, 1, count - degree + 1)), degree, mode="edge")
    return np.asarray(BSpline.design_matrix(times, knots, degree).toarray(), dtype=np.float64)


def _shared_stretch(is_seen: Floats, columns: Floats, nuisance: int) -> Ints:
    """The points that have visits, from the first to the last at which the effect can be told."""
    grams = np.einsum("np,ni,nj->pij", is_seen, columns, columns, optimize=True)

    def worth(sums: Floats) -> Floats:
        size = np.diagonal(sums, axis1=1, axis2=2).max(axis=1)
        across = sums[:, nuisance:, :nuisance]
        explained = across @ inverse(sums[:, :nuisance, :nuisance], size) @ across.swapaxes(1, 2)
        return np.asarray(
            np.linalg.eigvalsh(sums[:, nuisance:, nuisance:] - explained)[:, 0], dtype=np.float64
        )

    before, after = worth(grams.cumsum(axis=0)), worth(grams[::-1].cumsum(axis=0))[::-1]
    needed = max(2 * _VISITS_AT_AN_END * before[-1] / max(is_seen.sum(), 1), 1e-6)
    return np.flatnonzero((np.minimum(before, after) >= needed) & is_seen.any(axis=0))


def learn_visits(values: Floats, channel: slice, grid: Floats, columns: Floats, nuisance: int) -> Arrays:
    """The points and splines of one channel, and its working covariance, from a sample of the curves."""
    values = values[:, channel]
    points = _shared_stretch((~np.isnan(values)).astype(np.float64), columns, nuisance)
    if not len(points):
        return {
            "points": points,
            "basis": np.zeros((0, 1)),
            "random": np.zeros((0, 1)),
            "counts": np.array([1]),
        }
    values, times = values[:, points], grid[points]
    visits = np.count_nonzero(~np.isnan(values))
    affordable = min(
        visits // (_VISITS_A_NUISANCE * columns.shape[1]), _MOST_COEFFICIENTS // columns.shape[1]
    )
    basis = _splines(times, int(np.clip(affordable, _RANDOM_SPLINES, _MOST_SPLINES)))
    finest = np.clip(visits // (_VISITS_AN_EFFECT * (columns.shape[1] - nuisance)), 2, None)
    counts = np.unique(np.minimum(2 ** np.arange(int(np.log2(finest)) + 1), basis.shape[1]))
    return {"points": points, "basis": basis, "random": _random_part(values, basis, times), "counts": counts}


def _random_part(values: Floats, basis: Floats, times: Floats) -> Floats:
    """R, where the covariance of a curve is a multiple of RRᵀ + I. EM fits it without X."""
    is_seen = (~np.isnan(values)).astype(np.float64)
    counts = is_seen.sum(axis=0)
    roots = np.sqrt(counts)
    mean = basis @ np.linalg.lstsq(basis * roots[:, None], np.nansum(values, axis=0) / roots)[0]
    residuals = np.nan_to_num(values - mean)
    residuals /= np.sqrt(np.square(residuals).sum() / counts.sum()) or 1
    splines = _splines(times, _RANDOM_SPLINES)
    grams = np.einsum("np,pi,pj->nij", is_seen, splines, splines, optimize=True)
    identity = np.eye(splines.shape[1])
    covariance, noise = identity, 0.5
    for _ in range(_EM_STEPS):
        posteriors = np.linalg.inv(grams / noise + np.linalg.inv(covariance))
        effects = (posteriors @ (residuals @ splines)[..., None])[..., 0] / noise
        covariance = effects.T @ effects / len(effects) + posteriors.mean(axis=0) + 1e-6 * identity
        misfit = np.square((residuals - effects @ splines.T) * is_seen).sum() + (grams * posteriors).sum()
        # With less noise, a few close visits would outweigh all others.
        noise = max(misfit / counts.sum(), 0.02)
    random: Floats = splines @ np.linalg.cholesky(covariance) / np.sqrt(noise)
    return random


@dataclass(frozen=True, eq=False)
class Visits(Problems):
    """An output is a part of the effect at one scale and one point."""

    columns: slice
    origin: Floats
    contrasts: Floats
    nuisance_columns: int
    grid: Floats
    learnt: Pending[Arrays]

    tests_scales = True

    @property
    def nuisance(self) -> int:
        return int(self.nuisance_columns * self.learnt["basis"].shape[1])

    def observations(self, values: Floats, chunk: Chunk) -> Observations:
        points, basis, random = (self.learnt[name] for name in ("points", "basis", "random"))
        order = np.argsort(chunk.subjects, kind="stable")
        subjects = chunk.subjects[order]
        offsets = (values - self.origin)[order][:, points]
        is_seen = ~np.isnan(offsets)
        both = np.dstack([is_seen[..., None] * basis, np.nan_to_num(offsets)])
        # (RRᵀ + I)^(−1/2), from the singular values of R at each curve's own visits.
        vectors, sizes, _ = np.linalg.svd(is_seen[..., None] * random, full_matrices=False)
        shrinking = 1 - 1 / np.sqrt(1 + np.square(sizes))
        both -= (vectors * shrinking[:, None]) @ (vectors.swapaxes(1, 2) @ both)
        curve_of_row = np.nonzero(is_seen)[0]
        rows = both[is_seen] / np.sqrt(np.bincount(subjects)[subjects])[curve_of_row, None]
        design = chunk.columns[order][curve_of_row, :, None] * rows[:, None, :-1]
        design = design.reshape(1, len(rows), design.shape[1] * design.shape[2])
        return Observations(
            design,
            rows[None, :, -1:],
            subjects[curve_of_row],
            np.array([float(len(rows))]),
            np.nansum(np.square(values))[None],
        )

    @property
    def _tested(self) -> Ints:
        """Among the learnt points."""
        count = len(self.learnt["points"])
        return spread(count, _TESTED_POINTS) if count else np.arange(0)

    def solvers(self, information: Floats, size: Floats) -> tuple[Floats, Floats]:
        basis, times = self.learnt["basis"], self.grid[self.learnt["points"]]
        if not len(times):
            return np.zeros_like(information)[None], np.zeros((*information.shape[:2], 1))
        at_points = np.einsum("kq,tb->kbtq", self.contrasts, basis[self._tested]).reshape(
            information.shape[1], -1
        )
        solvers = []
        for count in self.learnt["counts"]:
            coarse = np.kron(np.eye(len(self.contrasts)), np.linalg.lstsq(basis, _splines(times, count))[0])
            solvers.append(coarse @ inverse(coarse.T @ information @ coarse, size) @ coarse.T)
        return np.array(solvers), np.concatenate([solver @ at_points for solver in solvers], axis=2)

    def on_grid(self, outputs: Floats) -> Floats:
        parts = self.contrasts.shape[1]
        times = self.grid[self.learnt["points"][self._tested]]
        if not len(times):
            return np.full((1, len(self.grid), parts), np.nan)
        return np.apply_along_axis(
            lambda own: np.interp(self.grid, times, own, np.nan, np.nan),
            1,
            outputs.reshape(-1, len(times), parts),
        )
