"""What the multiview rule's tasks do: learn the neighbours and scale of each aspect, and score curves there.

An aspect is one view of one channel; with several channels, their relation is one more. `isolation.py` scores
a curve in an aspect, and the curve's score is the greatest over all aspects.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.space import Space, point_weights
from fdepth_dask.curves.views import ViewMap
from fdepth_dask.curves.views.sets import noise_level
from fdepth_dask.engine.interface import Arrays
from fdepth_dask.methods.outliers.found import GREATEST_SCORE, in_channels
from fdepth_dask.methods.outliers.isolation import UPPER, Scale, fit_scale, growth_of, isolation_of
from fdepth_dask.methods.outliers.lateness import TIMING
from fdepth_dask.methods.outliers.neighbours import Neighbours
from fdepth_dask.methods.outliers.rule import OF_MEMBERS
from fdepth_dask.numerics.arrays import Bools, Floats, Ints, ranges, spread
from fdepth_dask.numerics.distances import squared_distances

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
# Those that join them where the curves are out of step.
OUT_OF_STEP_VIEWS = {"aligned": "shape", "aligned+derivative": "slope", "timing": TIMING}
THRESHOLD = 3.4
# Raising the threshold by this much divides the false alarms by e, or more.
TAIL = 0.9
LEFT_OUT_SCORES = f"{OF_MEMBERS}.scores"
# A detector that was saved without this mark gives the reasons that it always gave.
TELLS_TIMING = "tells_timing"

_SEE_THE_LEVEL = {"raw", "smooth", "quarters", "sorted", "aligned"}
# The size of a residual is what matters most, so in a context the other views count by half.
_SEE_THE_RESIDUAL = {"raw", "smooth"}
_JOINT = "relation between channels"
# A warp is out by about this share of a point. Without noise, that is all by which aligned curves differ.
_WARP_POINTS = 0.15
_JOINT_NOISE = 1e-9
_NOISE_VALUES = 2**18
_MOST_AT_ONCE = 1024
_VALUES_AT_ONCE = 2**20
# A score from a few of the neighbours is seldom out by more than this, or than this share of it.
_SCREEN_MARGIN = 0.5
_SCREEN_SHARE = 0.25


def explanations(
    view_maps: Sequence[ViewMap], channels: Sequence[str]
) -> tuple[list[str], list[str], list[int]]:
    """The reason, view and channel of each code: the aspects in order, then the level of each channel."""
    known = DEFAULT_VIEWS | OUT_OF_STEP_VIEWS
    words = [known.get(view_map.view.name, view_map.view.name) for view_map in view_maps]
    names = [str(view_map.view) for view_map in view_maps]
    positions = list(range(len(channels)))
    reasons = [*in_channels(words, channels), _JOINT, *in_channels(["level"], channels)]
    views = names * len(channels) + ["raw"] * (1 + len(channels))
    return reasons, views, [*np.repeat(positions, len(view_maps)).tolist(), -1, *positions]


def _aspects(values: Floats, view_maps: Sequence[ViewMap], space: Space, learnt: Arrays) -> Iterator[Floats]:
    """The curves in each view of each channel, and then in all channels."""
    for channel, curves in enumerate(np.split(values, space.channels, axis=1)):
        for view_map in view_maps:
            yield view_map.in_channel(channel)(np.ascontiguousarray(curves))
    if space.channels > 1:
        offsets = (values - learnt["median"]).reshape(len(values), space.channels, -1)
        yield (learnt["unmix"] @ offsets).reshape(values.shape)


def _aspect_weights(view_maps: Sequence[ViewMap], space: Space) -> list[Floats]:
    """The weights of the norm in each aspect."""
    weights = [point_weights(view_map.grid, view_map.quadrature) for view_map in view_maps] * space.channels
    if space.channels > 1:
        weights.append(np.tile(space.point_weights, space.channels))
    return weights


def _unmixing(offsets: Floats, space: Space) -> Floats:
    """The matrix that makes the channels of the more central curves uncorrelated, with variance 1."""
    by_channel = offsets.reshape(len(offsets), space.channels, -1) * np.sqrt(space.point_weights)
    middle, usual = np.quantile(np.linalg.norm(by_channel, axis=2), [0.5, UPPER], axis=0, method="lower")
    # A channel that mostly equals its median, such as rain, has no relation to speak of.
    scales = np.divide(1, usual, out=np.zeros(space.channels), where=middle > 0)
    by_channel *= scales[:, None]
    sizes = np.linalg.norm(by_channel, axis=(1, 2))
    central = by_channel[sizes <= np.quantile(sizes, UPPER)]
    variances, axes = np.linalg.eigh((central @ central.mT).mean(axis=0))
    unmix: Floats = (axes / np.sqrt(np.maximum(variances, 0) + 1e-6)) @ axes.T * scales
    return unmix


@dataclass(frozen=True, eq=False)
class AspectFitting:
    """Learns the neighbours and the scale in each aspect, and scores each curve among the others."""

    view_maps: Sequence[ViewMap]
    space: Space
    landmarks: int
    in_context: bool

    def __call__(self, values: Floats, subjects: Ints | None) -> Arrays:
        learnt = {"median": np.median(values, axis=0)}
        if self.space.channels > 1:
            learnt["unmix"] = _unmixing(values - learnt["median"], self.space)
        drawn = self.space.draw("neighbours", len(values), self.landmarks)
        # A few long curves show the rounding as well as many.
        some = values[spread(len(values), max(2, _NOISE_VALUES // values.shape[1]))]
        channels = np.split(some, self.space.channels, axis=1)
        noises = [
            noise_level(curves, view_map.in_channel(channel))
            for channel, curves in enumerate(channels)
            for view_map in self.view_maps
        ]
        noises.append(_JOINT_NOISE)
        discounts = [*self._discounts() * self.space.channels, 1]
        scales, left_out_scores = [], []
        weights = _aspect_weights(self.view_maps, self.space)
        is_warped = _aligning(self.view_maps, self.space)
        is_warped[_timing_aspects(self.view_maps, self.space)] = False
        for aspect, curves in enumerate(_aspects(values, self.view_maps, self.space, learnt)):
            noise = noises[aspect]
            learnt[f"neighbours{aspect}"] = curves[drawn]
            squared = squared_distances(curves, curves[drawn], weights[aspect])
            growth = growth_of(squared[drawn], noise)
            if subjects is not None:
                # A new subject will have no curves of its own among the neighbours.
                squared[subjects[:, None] == subjects[drawn]] = squared.max()
            isolation = isolation_of(squared, noise)
            scale, left_out = (fit_scale(isolation, noise, growth, without) for without in (False, True))
            if is_warped[aspect]:
                least = _warping_error(curves, weights[aspect])
                scale, left_out = (own._replace(usual=max(own.usual, least)) for own in (scale, left_out))
            scales.append(scale._replace(spread=scale.spread * discounts[aspect]))
            left_out_scores.append(
                left_out._replace(spread=left_out.spread * discounts[aspect]).scores(isolation)
            )
        greatest = _greatest(
            _timing_counted_once(np.array(left_out_scores), self.view_maps, self.space), self.space
        )
        return learnt | {"scales": np.array(scales), LEFT_OUT_SCORES: greatest, TELLS_TIMING: np.array(True)}

    def _discounts(self) -> list[int]:
        """What the scores of each view are divided by."""
        direct = [view_map.view.name in _SEE_THE_RESIDUAL for view_map in self.view_maps]
        if not (self.in_context and any(direct)):
            return [1] * len(direct)
        return [1 if is_direct else 2 for is_direct in direct]


def _timing_aspects(view_maps: Sequence[ViewMap], space: Space) -> Ints:
    return np.flatnonzero([view_map.view.name == "timing" for view_map in view_maps] * space.channels)


def _aligning(view_maps: Sequence[ViewMap], space: Space) -> Bools:
    """For each aspect, whether it is of the aligned curves or of their timing."""
    aligns = [view_map.view.steps[0] in ("aligned", "timing") for view_map in view_maps] * space.channels
    return np.array([*aligns, False] if space.channels > 1 else aligns)


def _warping_error(curves: Floats, weights: Floats) -> float:
    """How far apart aligned curves lie only because a warp is good to a fraction of a point."""
    median = np.median(curves, axis=0)
    return _WARP_POINTS * float(np.sqrt(np.square(np.diff(median, prepend=median[0])) @ weights))


def _timing_counted_once(scores: Floats, view_maps: Sequence[ViewMap], space: Space) -> Floats:
    """Odd timing makes a curve odd in every view that does not align it, so there it halves the scores."""
    of_timing = _timing_aspects(view_maps, space)
    if not len(of_timing):
        return scores
    divisors = np.clip(1 + scores[of_timing].max(axis=0), 1, 2)
    return np.where(_aligning(view_maps, space)[:, None], scores, scores / divisors)


def _channel_penalty(space: Space) -> float:
    """Each further channel is a further chance of a false alarm."""
    return TAIL * math.log(space.channels)


def _greatest(scores: Floats, space: Space) -> Floats:
    """The curves' scores, from a row of them for each aspect."""
    greatest: Floats = np.clip(scores.max(axis=0) - _channel_penalty(space), -GREATEST_SCORE, GREATEST_SCORE)
    return greatest


def scored_at_once(space: Space) -> int:
    """How many curves a task holds in every aspect."""
    return min(_MOST_AT_ONCE, max(8, _VALUES_AT_ONCE // (space.channels * len(space.grid))))


def scores_and_codes(
    values: Floats, view_maps: Sequence[ViewMap], space: Space, learnt: Arrays, quick: bool
) -> Floats:
    """For each curve, its score and the code of its explanation."""
    learnt = dict(learnt)  # a saved record would read its file for every key
    scales = [Scale(*row) for row in learnt["scales"]]
    neighbours = [
        Neighbours(learnt[f"neighbours{aspect}"], weights, scales[aspect].noise)
        for aspect, weights in enumerate(_aspect_weights(view_maps, space))
    ]
    # Screening would skip the timing, which the other scores depend on.
    scoring = _screened_scores if quick and not len(_timing_aspects(view_maps, space)) else _exact_scores
    result = np.empty((len(values), 2))
    for rows in ranges(len(values), scored_at_once(space)):
        scores = scoring(_aspects(values[rows], view_maps, space, learnt), neighbours, scales)
        scores = _timing_counted_once(scores, view_maps, space)
        offsets = values[rows] - learnt["median"]
        result[rows, 0] = _greatest(scores, space)
        result[rows, 1] = _codes(scores - _channel_penalty(space), offsets, view_maps, space)
    return result


def _exact_scores(aspects: Iterator[Floats], neighbours: list[Neighbours], scales: list[Scale]) -> Floats:
    """A row of the curves' scores for each aspect."""
    parts = zip(aspects, neighbours, scales, strict=True)
    return np.array([scale.scores(near.isolation(curves)) for curves, near, scale in parts])


def _screened_scores(aspects: Iterator[Floats], neighbours: list[Neighbours], scales: list[Scale]) -> Floats:
    """The same for the aspects in which a few of the neighbours put a curve near its greatest; else −∞."""
    parts = [
        (near.asked(curves), near, scale)
        for curves, near, scale in zip(aspects, neighbours, scales, strict=True)
    ]
    rough = np.array([scale.scores(near.rough_isolation(asked)) for asked, near, scale in parts])
    greatest = rough.max(axis=0)
    contending = rough >= greatest - np.maximum(_SCREEN_MARGIN, _SCREEN_SHARE * greatest)
    scores = np.full(rough.shape, -np.inf)
    for aspect, (asked, near, scale) in enumerate(parts):
        rows = np.flatnonzero(contending[aspect])
        if len(rows):
            scores[aspect, rows] = scale.scores(near.quick_isolation(asked, rows))
    return scores


def _codes(scores: Floats, offsets: Floats, view_maps: Sequence[ViewMap], space: Space) -> Ints:
    """Positions in `explanations`, from the scores by aspect and the curves' offsets from the median."""
    joint = space.channels * len(view_maps)
    scores = scores.round(9)
    # What stands out in one channel also upsets their relation, and is the plainer reason.
    # Likewise odd timing upsets all views that do not align.
    has_odd_timing = (scores[_timing_aspects(view_maps, space)] > THRESHOLD).any(axis=0)
    scores[np.ix_(~_aligning(view_maps, space), has_odd_timing)] = -np.inf
    in_one_channel = scores[:joint].max(axis=0) > THRESHOLD
    aspects = np.where(in_one_channel, scores[:joint].argmax(axis=0), scores.argmax(axis=0))
    channels = np.minimum(aspects // len(view_maps), space.channels - 1)
    own_offsets = offsets.reshape(len(offsets), space.channels, -1)[np.arange(len(offsets)), channels]
    shares = space.point_weights / space.point_weights.sum()
    mostly_level = 2 * np.square(own_offsets @ shares) > np.square(own_offsets) @ shares
    sees_level = [view_map.view.name in _SEE_THE_LEVEL for view_map in view_maps] * space.channels + [False]
    codes: Ints = np.where(mostly_level & np.array(sees_level)[aspects], joint + 1 + channels, aspects)
    return codes
