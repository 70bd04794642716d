"""Modes of variation: the eigenvectors of the covariance, in the norm's weights.

Robust ones are those of the signs (x − median)/‖x − median‖ (Locantore and others, 1999), and take their
variances from the median size of their scores. Curves here are scaled so that the norm is Euclidean.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Arrays, Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.errors import ParameterError, notify
from fdepth_dask.methods.centres.quantiles import spatial_quantiles, unscaled
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.numerics.arrays import MAD_TO_SD, Floats
from fdepth_dask.support.parameters import require_count

# Each pass multiplies the covariance with some directions. Up to so many values a curve, those are all
# directions, and one pass is exact. For longer curves they are the latest products, and passes go on.
_ALL_AT_ONCE = 1024
_SPARE_DIRECTIONS = 24
_MOST_PASSES = 24
_USUAL_PASSES = 4
# How far a mode may be from an eigenvector, in shares of the greatest eigenvalue.
_TOLERANCE = 1e-9
_ROUGH = 1e-4
# Outliers that lie together make a direction of their own among the signs. Its robust variance is small, so
# the robust modes are the greatest by that among a few more.
_SPARE_MODES = 2
_NO_VARIANCE = 1e-13
# The robust variance of all modes together is that of so many seeded curves, or of fewer that are long.
_TOTAL_CURVES = 4096
_TOTAL_VALUES = 2**23


@dataclass(frozen=True, eq=False)
class Modes:
    """How curves vary: each is about `centre + scores @ curves`. `fd.modes` makes it.

    Attributes
    ----------
    centre : array of shape (point,) or (point, channel)
        The mean, or for robust modes the spatial median.
    curves : array of shape (mode, point) or (mode, point, channel)
        The modes, of norm 1, from the greatest on. Each has its greatest value above 0. A mode in which the
        curves do not vary at all is 0.
    shares : array of shape (mode,)
        The share of the whole variance that each has.
    scores : array of shape (curve, mode)
        How much each curve has of each.
    deviations : array of shape (mode,)
        The standard deviation of each one's scores, or its robust estimate.
    _drawn : tuple
        Internal: the grid, the centre and the modes, as `fd.plot.modes` draws them.

    Examples
    --------
    >>> found = fd.modes(fd.load_dataset("growth"), 2)
    >>> found.curves.shape, found.scores.shape, bool(found.shares.sum() > 0.9)
    ((2, 31), (93, 2), True)
    """

    centre: Floats
    curves: Floats
    shares: Floats
    scores: Floats
    deviations: Floats
    _drawn: tuple[PlotGrid, Floats, Floats] | None = None


class _Frame(NamedTuple):
    """Turns curves into the vectors whose second moments are wanted."""

    centre: Floats
    root_weights: Floats
    as_signs: bool

    def offsets(self, values: Floats) -> Floats:
        return (values - self.centre) * self.root_weights

    def vectors(self, values: Floats) -> Floats:
        offsets = self.offsets(values)
        if self.as_signs:
            norms = np.linalg.norm(offsets, axis=1, keepdims=True)
            np.divide(offsets, norms, out=offsets, where=norms > 0)
        return offsets


def require_modes(key: str, count: int, shape: tuple[int, int]) -> None:
    """Refuse more modes than so many curves of so many values have."""
    require_count(key, count)
    most = min(shape[0] - 1, shape[1])
    if count > most:
        cure = f"Set `{key}` to at most that." if most else "Add curves."
        curves = f"{shape[0]:,} curve(s) of {shape[1]:,} value(s)"
        raise ParameterError(f"{curves} have only {most:,} mode(s). {cure}", key)


def modes_of(sample: BlockSample, count: int, robust: bool, queries: Rows | None = None) -> Modes:
    """The modes of the sample, as rows, with the scores of the `queries`, or else of its own curves."""
    engine = BlockEngine(sample.runtime)
    members = sample.members
    width = members.shape[1]
    if robust:
        centre = spatial_quantiles(sample, np.zeros((1, width)))[0]
    else:
        origin, sums = sample.sums(np.ones((1, len(members)), dtype=np.bool_))
        centre = origin + sums[0] / len(members)
    frame = _Frame(centre, np.sqrt(engine.known(engine.space.weights, width)), robust)
    sought = min(count + _SPARE_MODES, width) if robust else count
    directions, total = _leading_directions(engine, members, frame, sought)

    effort = Effort("mode-scores", flops=2 * width * sought, elements=2 * width)
    scores = engine.for_each(effort, _scores, members, sought, frame, directions)
    if robust:
        deviations = _robust_deviations(scores)
        total = np.square(deviations).sum() + _robust_rest(engine, members, frame, directions)
    else:
        deviations = np.sqrt(np.square(scores).sum(axis=0) / (len(members) - 1))
        total /= len(members) - 1
    if queries is not None:
        scores = engine.for_each(effort, _scores, queries, sought, frame, directions)

    order = np.argsort(-deviations, kind="stable")[:count]
    curves = unscaled(directions[order], frame.root_weights)
    signs = np.sign(curves[np.arange(count), np.abs(curves).astype(np.float32).argmax(axis=1)])
    shares = np.square(deviations[order]) / (total or 1)
    return Modes(centre, curves * signs[:, None], shares, scores[:, order] * signs, deviations[order])


def _leading_directions(
    engine: BlockEngine, members: Rows, frame: _Frame, count: int
) -> tuple[Floats, float]:
    """The leading eigenvectors of the vectors' sum of squares, as rows, and its trace. By block Lanczos."""
    width = members.shape[1]
    if width <= _ALL_AT_ONCE:
        new = np.eye(width)
    else:
        start = engine.space.random("modes").standard_normal((width, min(width, count + _SPARE_DIRECTIONS)))
        new = np.linalg.qr(start).Q.T
    basis = products = np.empty((0, width))
    no_rows = np.zeros(len(members), dtype=np.bool_)
    for done in range(1, _MOST_PASSES + 1):
        effort = Effort("modes", flops=4 * new.size, elements=3 * width, memory=32 * new.size)
        sums = engine.add_up(effort, _times_moments, members, no_rows, frame, new)
        found = engine.runtime.runner.peek(sums, dict)
        if not found:  # while planning
            if len(new) == width or done == _USUAL_PASSES:
                return new[:count], 1
            continue
        basis, products = np.vstack([basis, new]), np.vstack([products, found["products"]])
        eigenvalues, mixtures = np.linalg.eigh(basis @ products.T)
        eigenvalues, mixtures = eigenvalues[::-1][:count], mixtures.T[::-1][:count]
        directions = mixtures @ basis
        misses = (mixtures @ products - eigenvalues[:, None] * directions) / max(eigenvalues[0], 1e-300)
        error = np.linalg.norm(misses, axis=1).max()
        if error <= _TOLERANCE or len(basis) == width:
            break
        new = np.linalg.qr(np.vstack([basis, found["products"]]).T).Q.T[len(basis) :]
    if error > _ROUGH:
        notify("The last modes vary hardly more than the next, so they are only rough. Ask for fewer.")
    directions[eigenvalues <= _NO_VARIANCE * eigenvalues[0]] = 0
    return directions, float(found["trace"])


def _times_moments(values: Floats, rows: NDArray[Any], frame: _Frame, directions: Floats) -> Arrays:
    vectors = frame.vectors(values)
    # A full set of directions is the identity.
    along = vectors if len(directions) == vectors.shape[1] <= _ALL_AT_ONCE else vectors @ directions.T
    return {"products": along.T @ vectors, "trace": np.array(np.vdot(vectors, vectors))}


def _scores(values: Floats, frame: _Frame, directions: Floats) -> Floats:
    return frame.offsets(values) @ directions.T


def _robust_deviations(scores: Floats) -> Floats:
    deviations: Floats = MAD_TO_SD * np.median(np.abs(scores - np.median(scores, axis=0)), axis=0)
    return deviations


def _robust_rest(engine: BlockEngine, members: Rows, frame: _Frame, directions: Floats) -> float:
    """The robust variance of all further modes."""
    width = members.shape[1]
    size = min(_TOTAL_CURVES, max(2 * len(directions), _TOTAL_VALUES // width))
    drawn = members.take(engine.space.draw("modes", len(members), size))
    side = min(len(drawn), width)
    effort = Effort("mode-shares", flops=12 * side * len(drawn) * width, elements=0, curve_memory=48 * width)
    return float(engine.known(engine.at_once(effort, _rest_of, [drawn], frame, directions)["variance"]))


def _rest_of(values: Floats, frame: _Frame, directions: Floats) -> Arrays:
    signs, offsets = (
        own - own @ directions.T @ directions for own in (frame.vectors(values), frame.offsets(values))
    )
    further = np.linalg.svd(signs, full_matrices=False).Vh
    return {"variance": np.array(np.square(_robust_deviations(offsets @ further.T)).sum())}
