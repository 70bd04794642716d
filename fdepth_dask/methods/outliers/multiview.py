"""The multiview rule: a curve is an outlier if it is far from its neighbours in any one view."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdepth_dask.curves.space import Space, point_weights
from fdepth_dask.curves.views import ViewMap
from fdepth_dask.curves.views.sets import fitting_view_maps, given_views, noise_level, view_elements
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Arrays, Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Pending
from fdepth_dask.errors import ParameterError, notify
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.outliers.found import (
    FEWEST_CURVES,
    GREATEST_SCORE,
    Outliers,
    Rule,
    in_channels,
    named,
    require_curves,
)
from fdepth_dask.numerics.arrays import Floats, ranges
from fdepth_dask.numerics.distances import squared_distances
from fdepth_dask.support.parameters import parameter, require_between, require_count

# Each view, with what a curve that stands out in it has that the others do not.
DEFAULT_VIEWS = {
    "raw": "shape",
    "smooth": "shape",
    "quarters": "shape",
    "sorted": "range",
    "derivative": "slope",
    "difference": "roughness",
    "difference+sorted": "roughness",
    "texture1": "roughness",
    "centred+spectrum": "rhythm",
}
_SEE_THE_LEVEL = {"raw", "smooth", "quarters", "sorted"}
_JOINT = "relation between channels"
THRESHOLD = 3.4
LANDMARKS = 1024
# A Gaussian sample's spread is about its rate of growth. Less than this many times that is taken for luck.
_LEAST_SPREAD = 1.2
# Raising the threshold by this much divides the false alarms by e, or more.
_TAIL = 0.9
_UPPER = 0.84


@dataclass(frozen=True)
class MultiviewRule(Rule):
    """The greatest robust z-score, over views and channels, of a curve's distance to its nearest tenth."""

    views: tuple[Any, ...] | None = parameter(None, "The views to look in. The default is a broad set.")
    threshold: float | None = parameter(
        None, f"The score above which a curve is flagged. The default is {THRESHOLD}."
    )
    false_alarms: float | None = parameter(
        None, "With a reference: the share of normal curves to flag at most."
    )
    landmarks: int = parameter(LANDMARKS, "Neighbours are sought among so many seeded curves.")

    def __post_init__(self) -> None:
        require_count("landmarks", self.landmarks, FEWEST_CURVES)
        object.__setattr__(self, "views", given_views(self.views))
        if self.threshold is not None:
            require_between("threshold", self.threshold, 0, GREATEST_SCORE)
        if self.false_alarms is not None:
            require_between("false_alarms", self.false_alarms, 1e-9, 0.5)
            if self.threshold is not None:
                raise ParameterError("give either threshold or false_alarms, not both.", "false_alarms")

    def view_maps(self, space: Space) -> list[ViewMap]:
        return fitting_view_maps(self.views, list(DEFAULT_VIEWS), space)


def explanations(
    view_maps: Sequence[ViewMap], channels: Sequence[str]
) -> tuple[list[str], list[str], list[int]]:
    """The reason, view and channel for each code that `scored` gives."""
    words = [DEFAULT_VIEWS.get(view_map.view.name, view_map.view.name) for view_map in view_maps]
    reasons = [*in_channels(words, channels), _JOINT, *in_channels(["level"], channels)]
    views = [*[str(view_map.view) for view_map in view_maps] * len(channels), *["raw"] * (1 + len(channels))]
    own = list(range(len(channels)))
    return reasons, views, [*np.repeat(own, len(view_maps)).tolist(), -1, *own]


def _looks(
    values: Floats, view_maps: Sequence[ViewMap], space: Space, fitted: Arrays
) -> Iterator[tuple[Floats, Floats]]:
    """The curves and the weights of their norm: in each view of each channel, then in all channels."""
    for curves in np.split(values, space.channels, axis=1):
        for view_map in view_maps:
            yield view_map(np.ascontiguousarray(curves)), point_weights(view_map.grid, view_map.quadrature)
    if space.channels > 1:
        offsets = (values - fitted["median"]).reshape(len(values), space.channels, -1)
        yield (fitted["unmix"] @ offsets).reshape(values.shape), np.tile(space.point_weights, space.channels)


def _unmixing(offsets: Floats, space: Space) -> Floats:
    """The matrix that makes the channels of the more central curves uncorrelated, with variance 1."""
    by_channel = offsets.reshape(len(offsets), space.channels, -1) * np.sqrt(space.point_weights)
    usual = np.quantile(np.linalg.norm(by_channel, axis=2), _UPPER, axis=0, method="lower")
    scales = np.divide(1, usual, out=np.zeros(space.channels), where=usual > 0)
    by_channel *= scales[:, None]
    sizes = np.linalg.norm(by_channel, axis=(1, 2))
    central = by_channel[sizes <= np.quantile(sizes, _UPPER)]
    variances, axes = np.linalg.eigh((central @ central.mT).mean(axis=0))
    unmix: Floats = (axes / np.sqrt(np.maximum(variances, 0) + 1e-6)) @ axes.T * scales
    return unmix


def _isolation(squared: Floats, noise: float) -> Floats:
    """The mean distance to the nearest tenth of the columns, less one that equals the curve itself."""
    k = max(3, squared.shape[1] // 10)
    squared.partition(k, axis=1)
    nearest = np.sqrt(squared[:, : k + 1])
    least = nearest.min(axis=1)
    means: Floats = (nearest.sum(axis=1) - np.where(least <= noise, least, nearest[:, k])) / k
    return np.where(means > noise, means, 0)


def _stretched(isolation: Floats, usual: float) -> Floats:
    """About the log of their ratio near 1, but with a tail that keeps far curves apart."""
    stretched: Floats = 2 * (np.sqrt(isolation / usual) - 1)
    return stretched


def _growth(squared: Floats, noise: float) -> float:
    """How quickly the distance to the k-th neighbour grows with k, in logs. It is 1 over the dimension."""
    few, many = max(1, len(squared) // 20), max(2, len(squared) // 4)
    ordered = np.sort(squared, axis=1)[:, [few, many]]
    near, far = np.median(apart, axis=0) if len(apart := ordered[ordered[:, 0] > noise**2]) else (1, 1)
    return math.log(far / near) / 2 / math.log(many / few)


def fit_standard(values: Floats, view_maps: Sequence[ViewMap], space: Space, landmarks: int) -> Arrays:
    """What `scored` needs of a sample: the neighbours in each look, and how far they usually are."""
    fitted = {"median": np.median(values, axis=0)}
    if space.channels > 1:
        fitted["unmix"] = _unmixing(values - fitted["median"], space)
    drawn = space.draw("neighbours", len(values), landmarks)
    noises = [
        noise_level(curves, view_map)
        for curves in np.split(values, space.channels, axis=1)
        for view_map in view_maps
    ]
    scales = []
    for look, (curves, weights) in enumerate(_looks(values, view_maps, space, fitted)):
        noise, neighbours = noises[look] if look < len(noises) else 1e-9, curves[drawn]
        fitted[f"neighbours{look}"] = neighbours
        squared = squared_distances(curves, neighbours, weights)
        growth = _growth(squared[drawn], noise)
        apart = (isolation := _isolation(squared, noise))[isolation > 0]
        if len(apart) <= (1 - _UPPER) * len(values) + 1:
            scales.append(
                (noise, max(noise, 1e-150), 1e-3)
            )  # nearly all are equal here, so any other is far out
            continue
        usual = float(np.median(apart))
        # Among very few curves, the quantile must not reach towards the outlier itself.
        spread = min(
            np.quantile(stretched := _stretched(apart, usual), _UPPER, method="weibull"),
            np.sort(stretched)[-2],
        )
        scales.append((noise, usual, max(float(spread), _LEAST_SPREAD * growth, 1e-3)))
    return fitted | {"scales": np.array(scales)}


def scored(values: Floats, view_maps: Sequence[ViewMap], space: Space, fitted: Arrays) -> Floats:
    """For each curve, its score and the code of its explanation."""
    fitted = dict(fitted)
    return np.concatenate(
        [_scored(values[rows], view_maps, space, fitted) for rows in ranges(len(values), 1024)]
    )


def _scored(values: Floats, view_maps: Sequence[ViewMap], space: Space, fitted: Arrays) -> Floats:
    scores = np.empty((len(fitted["scales"]), len(values)))
    for look, (curves, weights) in enumerate(_looks(values, view_maps, space, fitted)):
        noise, usual, spread = fitted["scales"][look]
        squared = squared_distances(curves, fitted[f"neighbours{look}"], weights)
        scores[look] = _stretched(_isolation(squared, noise), usual) / spread
    # Each further channel is a further chance of a false alarm.
    scores -= _TAIL * math.log(space.channels)
    apart = space.channels * len(view_maps)
    looks = scores.round(9).argmax(axis=0)
    # What stands out in one channel also upsets their relation, and is the plainer reason.
    looks = np.where(scores[:apart].max(axis=0) > THRESHOLD, scores[:apart].round(9).argmax(axis=0), looks)
    channels = np.minimum(looks // len(view_maps), space.channels - 1)
    offsets = (values - fitted["median"]).reshape(len(values), space.channels, -1)[
        np.arange(len(values)), channels
    ]
    shares = space.point_weights / space.point_weights.sum()
    mostly_level = 2 * np.square(offsets @ shares) > np.square(offsets) @ shares
    sees_level = np.array(
        [*[view_map.view.name in _SEE_THE_LEVEL for view_map in view_maps] * space.channels, False]
    )
    codes = np.where(mostly_level & sees_level[looks], apart + 1 + channels, looks)
    return np.column_stack([np.clip(scores.max(axis=0), -GREATEST_SCORE, GREATEST_SCORE), codes])


def p_values(scores: Floats, calibration: Floats) -> Floats:
    """Conformal: for a curve that is exchangeable with the calibration curves, P(p ≤ α) ≤ α."""
    as_high = len(calibration) - np.searchsorted(np.sort(calibration), scores - 1e-9)
    return (1 + as_high) / (len(calibration) + 1)


# The standard is fitted to at most so many curves, or to fewer that have so many values.
_FITTED_TO, _FITTED_VALUES = 8192, 2**22

_RELIABLE_FROM = 20


@dataclass(frozen=True, eq=False)
class Standard:
    """What is normal in a sample. `calibration` has the scores of its curves that had no part in that."""

    rule: MultiviewRule
    fitted: Pending[Arrays]
    size: int
    calibration: Floats | None = None

    @property
    def cutoff(self) -> float:
        """The greatest score that is not flagged."""
        if self.rule.false_alarms is None or self.calibration is None:
            return THRESHOLD if self.rule.threshold is None else self.rule.threshold
        allowed = math.floor(self.rule.false_alarms * (len(self.calibration) + 1) + 1e-9)
        return float(np.sort(self.calibration)[-allowed]) + 1e-9 if allowed else math.inf

    def scores(self, engine: BlockEngine, curves: Rows) -> Floats:
        arguments = (self.rule.view_maps(engine.space), engine.space, self.fitted)
        return engine.for_each(
            _effort("outlier-scores", engine, self.rule, self.size), scored, curves, 2, *arguments
        )

    def judge(self, engine: BlockEngine, curves: Rows, channels: Sequence[str]) -> Outliers:
        score, codes = self.scores(engine, curves).T
        reasons, views, positions = explanations(self.rule.view_maps(engine.space), channels)
        return Outliers(
            score > self.cutoff,
            cutoff=self.cutoff,
            score=score,
            reason=named(reasons, codes),
            p_value=None if self.calibration is None else p_values(score, self.calibration),
            view=named(views, codes),
            channel=np.array(positions)[codes.astype(np.int64)],
        )


def _effort(name: str, engine: BlockEngine, rule: MultiviewRule, size: int) -> Effort:
    """Of scoring one curve."""
    view_maps, channels, neighbours = (
        rule.view_maps(engine.space),
        engine.space.channels,
        min(size, rule.landmarks),
    )
    width = channels * (sum(len(view_map.grid) for view_map in view_maps) + len(engine.space.grid))
    elements = channels * (view_elements(view_maps) + 4 * len(view_maps) * neighbours)
    return Effort(name, 2 * neighbours * width, elements, neighbours * (16 * width + 2**15))


def fit_to(engine: BlockEngine, rule: MultiviewRule, members: Rows, calibrated: bool) -> Standard:
    count, space = len(members), engine.space
    require_curves("multiview", count)
    size = min(count, max(rule.landmarks, min(_FITTED_TO, _FITTED_VALUES // members.shape[1])))
    # Half calibrate, or as many more as the rate needs while enough are left to fit to.
    needed = math.ceil(1 / (rule.false_alarms or 1) - 1e-9) - 1
    if calibrated:
        size = min(
            size,
            max(FEWEST_CURVES, count // 2),
            count - needed if count - needed >= _RELIABLE_FROM else count,
        )
        if count - size < needed:
            notify(
                f"The reference has too few curves for `false_alarms` of {rule.false_alarms:g}: no p-value "
                f"can be below {1 / (count - size + 1):.2g}, so nothing is flagged. Give at least "
                f"{needed + _RELIABLE_FROM:,} curves, or raise the rate."
            )
    if size < _RELIABLE_FROM:
        notify(f"multiview learnt what is normal from only {size} curves, so its scores are rough.")
    drawn, each = space.draw("standard", count, size), _effort("", engine, rule, size)
    effort = Effort(
        "outlier-standard",
        size * each.flops,
        2 * size * each.elements,
        each.memory,
        32 * members.shape[1] + 2**14,
    )
    own = members if size == count else members.take(drawn)
    standard = Standard(
        rule, engine.at_once(effort, fit_standard, [own], rule.view_maps(space), space, rule.landmarks), size
    )
    if not calibrated:
        return standard
    rest = np.setdiff1d(np.arange(count), drawn, assume_unique=True)
    calibration = standard.scores(engine, members.take(rest))[:, 0] if len(rest) else np.empty(0)
    return Standard(rule, standard.fitted, size, calibration)


def by_multiview(
    sample: BlockSample, rule: MultiviewRule, queries: Rows | None, channels: Sequence[str]
) -> Outliers:
    if rule.false_alarms is not None and queries is None:
        raise ParameterError(
            "false_alarms needs a `reference` of normal curves. Give one, or use `threshold`.", "false_alarms"
        )
    engine = BlockEngine(sample.context)
    standard = fit_to(engine, rule, sample.members, calibrated=queries is not None)
    return standard.judge(engine, sample.members if queries is None else queries, channels)
