"""The magnitude-shape plot."""

import math
from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.columns import over_columns
from fdepth_dask.engine.interface import Arrays, Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.errors import InputError
from fdepth_dask.methods.outliers.found import Outliers, in_channels, named
from fdepth_dask.methods.outliers.rule import Rule, StatisticsPlot, TrainingSample
from fdepth_dask.numerics.arrays import MAD_TO_SD, Floats
from fdepth_dask.numerics.columns import ColumnWork, FeatureColumns

DIRECTIONS = 200
# Of the cut-off that picks the clean curves, and of the one that flags.
_CLEAN_LEVEL = 0.993
_LEVEL = 0.995
# VO is skewed like a χ², and the cut-off is for normal points. This root of it is about normal.
_ROOT = 3
_REFITS = 3
# Outlyingness has no units, so differences below this are rounding.
_RESOLUTION = 1e-6
# So many seeded curves give the MCD, and the medians along the directions between channels.
_FITTED_TO = 4096
# Up to about this share of clean Gaussian curves is flagged.
_CHANCE = 0.02


@dataclass(frozen=True)
class MsPlot(Rule):
    """Dai and Genton (2018): a robust distance of the mean (MO) and variance (VO) of the outlyingness."""

    plot = StatisticsPlot(
        heading="Magnitude and shape",
        caption="Curves of unusual level lie to the sides, and those of unusual shape above.",
        across="mo",
        across_label="magnitude (MO)",
        up="vo",
        up_label="shape (VO)",
    )

    def fit(self, training: TrainingSample) -> Arrays:
        engine, members = training.engine, training.sample.members
        space, runner = engine.space, engine.runtime.runner
        points = members.shape[1]
        (medians,) = over_columns(engine.runtime, members, None, [_Medians(points)])
        learnt = {"medians": engine.known(medians, 2, points)}
        drawn = members.take(space.draw("msplot sample", len(members), _FITTED_TO))
        if space.channels > 1:
            # A median and a MAD take about 30 comparisons a value.
            comparisons = 30 * len(drawn) * DIRECTIONS * len(space.grid)
            effort = Effort(
                "msplot-directions", flops=0, elements=comparisons, curve_memory=32 * (points + DIRECTIONS)
            )
            along = engine.at_once(effort, _along_directions, [drawn], learnt["medians"], space)["along"]
            learnt["along"] = engine.known(along, len(space.grid), 2, DIRECTIONS)
        ellipsoid = runner.call(_robust_ellipsoid, _summaries(training, learnt, drawn), space.random("mcd"))
        width = space.channels + 1
        planned = {"centre": np.zeros(width), "covariance": np.eye(width), "cutoff": np.array([np.inf])}
        return learnt | runner.peek(ellipsoid, lambda: planned)

    def judge(self, training: TrainingSample, learnt: Arrays, new: Rows | None) -> Outliers:
        summaries = _summaries(training, learnt, training.judged(new))
        offsets = _about_normal(summaries) / _RESOLUTION - learnt["centre"]
        score = _mahalanobis(offsets, learnt["covariance"])
        cutoff = float(learnt["cutoff"][0])
        flagged = score > cutoff
        greatest_term = (np.abs(offsets) / np.sqrt(learnt["covariance"].diagonal())).argmax(axis=1)
        reasons = ["", *in_channels(["level"], training.channels), "shape"]
        means = summaries[:, :-1]
        magnitude = means[:, 0] if len(training.channels) == 1 else np.linalg.norm(means, axis=1)
        return Outliers(
            flagged,
            cutoff=cutoff,
            score=score,
            reason=named(reasons, np.where(flagged, 1 + greatest_term, 0)),
            statistics={"mo": magnitude, "vo": summaries[:, -1]},
            by_chance=_CHANCE * len(score),
        )


def _median_and_spread(values: Floats) -> Floats:
    """Two rows: the median of each row of `values`, and its MAD as a standard deviation."""
    medians = np.median(values, axis=1)
    deviations = np.median(np.abs(values - medians[:, None]), axis=1, overwrite_input=True)
    return np.array([medians, MAD_TO_SD * deviations])


@dataclass(frozen=True)
class _Medians(ColumnWork):
    """Two rows: the members' median at each point, and their MAD as a standard deviation."""

    points: int

    def size(self, asked: int) -> int:
        return 16 * self.points

    def add(self, total: Floats | None, columns: FeatureColumns) -> Floats:
        total = np.zeros((2, self.points)) if total is None else total
        total[:, columns.features] = _median_and_spread(columns.members)
        return total


def _standardised(values: Floats, medians: Floats, space: Space) -> Floats:
    """(x − median)/MAD as (curve, channel, point), and 0 where the MAD is 0."""
    scales = np.divide(1, medians[1], out=np.zeros(len(medians[1])), where=medians[1] > 0)
    scaled: Floats = ((values - medians[0]) * scales).reshape(len(values), space.channels, -1)
    return scaled


def _directions(space: Space) -> Floats:
    """Seeded directions among the channels."""
    return space.random("msplot").standard_normal((DIRECTIONS, space.channels))


def _along_directions(values: Floats, medians: Floats, space: Space) -> Arrays:
    """At each point, the median and the spread along each direction."""
    directions = _directions(space)
    scaled = _standardised(values, medians, space)
    along = [_median_and_spread(directions @ scaled[:, :, point].T) for point in range(len(space.grid))]
    return {"along": np.array(along)}


def _summaries(training: TrainingSample, learnt: Arrays, curves: Rows) -> Floats:
    """For each curve, MO in each channel and then VO."""
    space = training.engine.space
    points = curves.shape[1]
    projections = DIRECTIONS * len(space.grid) if space.channels > 1 else 0
    effort = Effort(
        "msplot", flops=0, elements=8 * points + 2 * projections, curve_memory=32 * points + 16 * DIRECTIONS
    )
    arguments = (learnt["medians"], learnt.get("along"), space)
    return training.engine.for_each(effort, _magnitude_and_shape, curves, space.channels + 1, *arguments)


def _magnitude_and_shape(values: Floats, medians: Floats, along: Floats | None, space: Space) -> Floats:
    has_spread = (medians[1] > 0).reshape(space.channels, -1).any(axis=0)
    weights = space.point_weights * has_spread
    if not weights.any():
        raise InputError("msplot needs a spread, and at every point most curves are equal. Use `multiview`.")
    shares = weights / weights.sum()
    outlying = _standardised(values, medians, space)
    if along is not None:
        _stretch_to_greatest_projection(outlying, along, _directions(space))
    means = (outlying * shares).sum(axis=2)
    variances = (np.square(outlying - means[:, :, None]) * shares).sum(axis=(1, 2))
    return np.column_stack([means, variances])


def _stretch_to_greatest_projection(outlying: Floats, along: Floats, directions: Floats) -> None:
    """Give each point's vector of channels the length of its greatest outlyingness in any direction."""
    for point, (centres, spreads) in enumerate(along):
        scales = np.divide(1, spreads, out=np.zeros(DIRECTIONS), where=spreads > _RESOLUTION)
        vectors = outlying[:, :, point]
        # A column of ones lets one product subtract the centres too.
        with_ones = np.column_stack([vectors, np.ones(len(vectors))])
        projected = with_ones @ (np.vstack([directions.T, -centres]) * scales)
        greatest = np.maximum(projected.max(axis=1), -projected.min(axis=1))
        vectors *= (greatest / np.maximum(np.linalg.norm(vectors, axis=1), 1e-300))[:, None]


def _about_normal(summaries: Floats) -> Floats:
    return np.column_stack([summaries[:, :-1], summaries[:, -1] ** (1 / _ROOT)])


def _robust_ellipsoid(summaries: Floats, random: np.random.Generator) -> dict[str, Floats]:
    """The centre and covariance of the clean rows of (MO, VO), and the squared distance that flags."""
    from sklearn.covariance import fast_mcd

    sample = _about_normal(summaries)
    # Equal curves would be the tightest half by themselves.
    _, distinct = np.unique(sample.round(9), axis=0, return_index=True)
    sample = sample[np.sort(distinct)]
    count, width = sample.shape
    limit = _hardin_rocke(count, width)
    half = (count + width + 1) // 2
    sample = sample / _RESOLUTION + random.standard_normal(sample.shape)
    centre, covariance, *_ = fast_mcd(sample, (half + 0.5) / count, random_state=int(random.integers(2**31)))
    # The raw MCD is too noisy to flag by in a small sample, so it only picks the curves to estimate from.
    # Curves of few degrees of freedom lie on a V here, of which it takes one arm. Without its tilt, and with
    # a few refits, it reaches the other arm too.
    for _ in range(_REFITS):
        covariance[-1, :-1] = covariance[:-1, -1] = 0
        clean = sample[_mahalanobis(sample - centre, covariance) <= limit]
        centre = clean.mean(axis=0)
        covariance = np.asarray(np.cov(clean.T))
        limit = _limit(len(clean), width, _CLEAN_LEVEL)
    cutoff = _limit(len(clean), width, _LEVEL)
    return {"centre": centre, "covariance": covariance, "cutoff": np.array([cutoff])}


def _limit(count: int, width: int, level: float) -> float:
    """A quantile of a new normal point's squared distance from the mean of so many, by their covariance."""
    from scipy.special import fdtri

    return float(fdtri(width, count - width, level) * width * (count**2 - 1) / (count * (count - width)))


def _mahalanobis(offsets: Floats, covariance: Floats) -> Floats:
    squared: Floats = np.vecdot(offsets, np.linalg.solve(covariance, offsets.T).T)
    return squared


def _hardin_rocke(n: int, p: int) -> float:
    """Their (2005) cut-off for squared distances from the raw MCD of n normal points in p dimensions.

    The MCD's covariance is about a Wishart matrix, whose degrees of
    freedom follow from the asymptotic variance v of its diagonal.
    """
    from scipy.special import chdtr, chdtri, fdtri

    too_few = InputError(
        f"msplot has too few different curves for its cut-off: {n}. Add curves, or use `multiview`."
    )
    if n <= p + 1:
        raise too_few
    kept_share = (n + p + 1) // 2 / n
    q = chdtri(p, 1 - kept_share)
    p2 = chdtr(p + 2, q)
    p4 = chdtr(p + 4, q)
    consistency = kept_share / p2
    b1 = p4 / p2
    b2 = 0.5 - (p4 + q / p * (kept_share - p2)) / (2 * p2)
    v = kept_share * b1**2 * ((1 - kept_share) * (consistency * q / p - 1) ** 2 - 1)
    v += p4 * consistency**2 * (3 * (b1 - p * b2) ** 2 + (p + 2) * b2 * (2 * b1 - p * b2))
    v /= n * (kept_share * b1 * (b1 - p * b2)) ** 2
    small_sample_factor = math.exp(0.725 - 0.00663 * p - 0.078 * math.log(n))
    freedom = 2 / v * small_sample_factor
    if freedom < p:
        raise too_few
    return float(fdtri(p, freedom - p + 1, _CLEAN_LEVEL) * consistency * p * freedom / (freedom - p + 1))
