"""The magnitude-shape plot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.columns import over_columns
from fdepth_dask.engine.interface import Arrays, Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.errors import InputError
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.outliers.found import Outliers, Rule, in_channels, named, require_curves
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.columns import ColumnWork, FeatureColumns

DIRECTIONS = 200
_MAD_TO_SD = 1.4826
# Of the cut-off that picks the clean curves, and of the one that flags.
_CLEAN_LEVEL, _LEVEL = 0.993, 0.995
# VO is skewed like a χ², and the cut-off is for normal points. This root of it is about normal.
_ROOT = 3
_REFITS = 3
# Outlyingness has no units, so differences below this are rounding.
_RESOLUTION = 1e-6


@dataclass(frozen=True)
class MsPlot(Rule):
    """Dai and Genton (2018): a robust distance of the mean (MO) and variance (VO) of the outlyingness."""


def _median_and_spread(values: Floats) -> Floats:
    """Of each row."""
    medians = np.median(values, axis=1)
    return np.array(
        [medians, _MAD_TO_SD * np.median(np.abs(values - medians[:, None]), axis=1, overwrite_input=True)]
    )


@dataclass(frozen=True)
class Medians(ColumnWork):
    """Two rows: the members' median at each point, and their MAD as a standard deviation."""

    points: int

    def size(self, asked: int) -> int:
        return 16 * self.points

    def add(self, total: Floats | None, columns: FeatureColumns) -> Floats:
        total = np.zeros((2, self.points)) if total is None else total
        total[:, columns.features] = _median_and_spread(columns.members)
        return total


def _standardised(values: Floats, medians: Floats, space: Space) -> Floats:
    """(curve, channel, point), and 0 where the MAD is."""
    scales = np.divide(1, medians[1], out=np.zeros(len(medians[1])), where=medians[1] > 0)
    scaled: Floats = ((values - medians[0]) * scales).reshape(len(values), space.channels, -1)
    return scaled


def along_directions(values: Floats, medians: Floats, space: Space) -> Arrays:
    """For several channels: seeded directions among them, with the median and spread along each."""
    directions = space.random("msplot").standard_normal((DIRECTIONS, space.channels))
    scaled = _standardised(values, medians, space)
    along = [_median_and_spread(directions @ scaled[:, :, point].T) for point in range(len(space.grid))]
    return {"directions": directions, "along": np.array(along)}


def magnitude_and_shape(values: Floats, medians: Floats, projected: Arrays | None, space: Space) -> Floats:
    """For each curve, MO in each channel and then VO."""
    weights = space.point_weights * (medians[1] > 0).reshape(space.channels, -1).any(axis=0)
    if not weights.any():
        raise InputError("msplot needs a spread, and at every point most curves are equal. Use `multiview`.")
    outlying, shares = _standardised(values, medians, space), weights / weights.sum()
    if projected is not None:
        directions = projected["directions"]
        for point, (centres, spreads) in enumerate(projected["along"]):
            scales = np.divide(1, spreads, out=np.zeros(DIRECTIONS), where=spreads > _RESOLUTION)
            here = outlying[:, :, point]
            along = np.column_stack([here, np.ones(len(here))]) @ (
                np.vstack([directions.T, -centres]) * scales
            )
            greatest = np.maximum(along.max(axis=1), -along.min(axis=1))
            here *= (greatest / np.maximum(np.linalg.norm(here, axis=1), 1e-300))[:, None]
    means = (outlying * shares).sum(axis=2)
    return np.column_stack([means, (np.square(outlying - means[:, :, None]) * shares).sum(axis=(1, 2))])


def robust_distances(
    asked: Floats, sample: Floats, random: np.random.Generator
) -> tuple[Floats, float, Floats]:
    """For rows of (MO, VO): squared robust distances, their cut-off, and the size of each term."""
    from sklearn.covariance import fast_mcd

    asked, sample = (np.column_stack([rows[:, :-1], rows[:, -1] ** (1 / _ROOT)]) for rows in (asked, sample))
    # Equal curves would be the tightest half by themselves.
    sample = sample[np.sort(np.unique(sample.round(9), axis=0, return_index=True)[1])]
    count, width = sample.shape
    limit, half = hardin_rocke(count, width), (count + width + 1) // 2
    sample = sample / _RESOLUTION + random.standard_normal(sample.shape)
    centre, covariance, *_ = fast_mcd(sample, (half + 0.5) / count, random_state=int(random.integers(2**31)))
    # The raw MCD is too noisy to flag by in a small sample, so it only picks the curves to estimate from.
    # Curves of few degrees of freedom lie on a V here, of which it takes one arm. Without its tilt, and with
    # a few refits, it reaches the other arm too.
    for _ in range(_REFITS):
        covariance[-1, :-1] = covariance[:-1, -1] = 0
        clean = sample[_mahalanobis(sample - centre, covariance) <= limit]
        centre, covariance, limit = (
            clean.mean(axis=0),
            np.asarray(np.cov(clean.T)),
            _limit(len(clean), width, _CLEAN_LEVEL),
        )
    offsets = asked / _RESOLUTION - centre
    return (
        _mahalanobis(offsets, covariance),
        _limit(len(clean), width, _LEVEL),
        np.abs(offsets) / np.sqrt(covariance.diagonal()),
    )


def _limit(count: int, width: int, level: float) -> float:
    """For a new normal point's squared distance from the mean of so many, by their covariance."""
    from scipy.special import fdtri

    return float(fdtri(width, count - width, level) * width * (count**2 - 1) / (count * (count - width)))


def _mahalanobis(offsets: Floats, covariance: Floats) -> Floats:
    squared: Floats = np.vecdot(offsets, np.linalg.solve(covariance, offsets.T).T)
    return squared


def hardin_rocke(n: int, p: int) -> float:
    """Their (2005) cut-off for squared distances from the raw MCD of n normal points in p dimensions."""
    from scipy.special import chdtr, chdtri, fdtri

    freedom, k = 0.0, 0.0
    if n > p + 1:
        a = (n + p + 1) // 2 / n
        q = chdtri(p, 1 - a)
        p2, p4 = chdtr(p + 2, q), chdtr(p + 4, q)
        k, b1, b2 = a / p2, p4 / p2, 0.5 - (p4 + q / p * (a - p2)) / (2 * p2)
        v = a * b1**2 * ((1 - a) * (k * q / p - 1) ** 2 - 1)
        v += p4 * k**2 * (3 * (b1 - p * b2) ** 2 + (p + 2) * b2 * (2 * b1 - p * b2))
        v /= n * (a * b1 * (b1 - p * b2)) ** 2
        freedom = 2 / v * math.exp(0.725 - 0.00663 * p - 0.078 * math.log(n))
    if freedom - p + 1 < 1:
        raise InputError(
            f"msplot has too few different curves for its cut-off: {n}. Add curves, or use `multiview`."
        )
    return float(fdtri(p, freedom - p + 1, _CLEAN_LEVEL) * k * p * freedom / (freedom - p + 1))


# So many seeded curves give the MCD, and the medians along the directions between channels.
_FITTED_TO = 4096


def by_msplot(sample: BlockSample, queries: Rows | None, channels: Sequence[str]) -> Outliers:
    require_curves("msplot", len(sample))
    engine, members = BlockEngine(sample.context), sample.members
    space, runner, points = engine.space, sample.context.runner, members.shape[1]
    (medians,) = over_columns(sample.context, members, None, [Medians(points)])
    drawn, projections = (
        space.draw("msplot sample", len(sample), _FITTED_TO),
        DIRECTIONS * len(space.grid) * (space.channels > 1),
    )
    fitting = Effort(
        "msplot-directions", 0, 30 * len(drawn) * projections, curve_memory=32 * (points + DIRECTIONS)
    )
    projected = (
        engine.at_once(fitting, along_directions, [members.take(drawn)], medians, space)
        if projections
        else None
    )
    effort = Effort("msplot", 0, 8 * points + 2 * projections, curve_memory=32 * points + 16 * DIRECTIONS)

    def summarised(rows: Rows) -> Floats:
        return engine.for_each(
            effort, magnitude_and_shape, rows, space.channels + 1, medians, projected, space
        )

    asked = summarised(members if queries is None else queries)
    own = asked[drawn] if queries is None else summarised(members.take(drawn))
    planned = (np.zeros(len(asked)), 1.0, asked)
    score, cutoff, sizes = runner.peek(
        runner.call(robust_distances, asked, own, space.random("mcd")), lambda: planned
    )
    flagged = score > cutoff
    reason = named(["", *in_channels(["level"], channels), "shape"], flagged * (1 + sizes.argmax(axis=1)))
    statistics = {
        "mo": asked[:, 0] if space.channels == 1 else np.linalg.norm(asked[:, :-1], axis=1),
        "vo": asked[:, -1],
    }
    return Outliers(flagged, cutoff=cutoff, score=score, reason=reason, statistics=statistics)
