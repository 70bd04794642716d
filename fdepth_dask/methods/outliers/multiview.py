"""The multiview rule: a curve is an outlier if it is far from its neighbours in any one view.

An aspect is one view of one channel; with several channels, their relation is one more. `isolation.py` scores
a curve in an aspect, and the curve's score is the greatest over all aspects.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fdepth_dask.curves.space import Space, point_weights
from fdepth_dask.curves.views import ViewMap
from fdepth_dask.curves.views.sets import fitting_view_maps, given_views, noise_level, view_elements
from fdepth_dask.engine.interface import Arrays, Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.errors import ParameterError, notify
from fdepth_dask.methods.outliers.found import GREATEST_SCORE, Outliers, in_channels, named
from fdepth_dask.methods.outliers.isolation import UPPER, Scale, fit_scale, growth_of, isolation_of
from fdepth_dask.methods.outliers.p_values import Calibration, discovery_rate, size_needed
from fdepth_dask.methods.outliers.rule import OF_MEMBERS, Basis, Rule
from fdepth_dask.numerics.arrays import Floats, Ints, ranges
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
THRESHOLD = 3.4
LANDMARKS = 1024

_SEE_THE_LEVEL = {"raw", "smooth", "quarters", "sorted"}
_JOINT = "relation between channels"
# The size of a residual is what matters most, so in a context the other views count by half.
_SEE_THE_RESIDUAL = {"raw", "smooth"}
# THRESHOLD flags up to this share of clean Gaussian curves. Raising it by _TAIL divides that by e, or more.
_CHANCE = 0.02
_TAIL = 0.9
# The scales are fitted to at most so many curves, or to fewer that have so many values.
_FITTED_CURVES = 8192
_FITTED_VALUES = 2**22
_RELIABLE_FROM = 20
_SCORED_AT_ONCE = 1024
_JOINT_NOISE = 1e-9
_LEFT_OUT_SCORES = f"{OF_MEMBERS}.scores"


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
    false_discoveries: float | None = parameter(
        None, "With a reference: the share of the flagged curves that may be normal."
    )

    gives_p_values = True
    blind_to_clumps = True

    def __post_init__(self) -> None:
        require_count("landmarks", self.landmarks, self.fewest_curves)
        object.__setattr__(self, "views", given_views(self.views))
        if self.threshold is not None:
            require_between("threshold", self.threshold, 0, GREATEST_SCORE)
        for key in ("false_alarms", "false_discoveries"):
            if getattr(self, key) is not None:
                require_between(key, getattr(self, key), 1e-9, 0.5)
        given = [
            key
            for key in ("threshold", "false_alarms", "false_discoveries")
            if getattr(self, key) is not None
        ]
        if len(given) > 1:
            raise ParameterError(f"give either {given[0]} or {given[1]}, not both.", given[1])

    def needs_reference(self) -> str | None:
        if self.false_alarms is not None:
            return "false_alarms"
        return None if self.false_discoveries is None else "false_discoveries"

    def check_space(self, space: Space) -> None:
        self._view_maps(space)

    def settled(self, space: Space) -> Self:
        names = list(DEFAULT_VIEWS) if self.views is None else [view.plain() for view in self.views]
        views = tuple(view_map.view for view_map in fitting_view_maps(None, names, space))  # type: ignore[arg-type]
        threshold = None if self.false_alarms else self._threshold
        # False discoveries are a share of one batch, and a saved detector meets its curves one by one.
        return replace(self, views=views or ("raw",), threshold=threshold, false_discoveries=None)

    @property
    def _threshold(self) -> float:
        return THRESHOLD if self.threshold is None else self.threshold

    def view_maps(self, space: Space) -> list[ViewMap]:
        return self._view_maps(space)

    def _view_maps(self, space: Space) -> list[ViewMap]:
        return fitting_view_maps(self.views, list(DEFAULT_VIEWS), space)

    def fit(self, basis: Basis) -> Arrays:
        engine, members = basis.engine, basis.sample.members
        count, points = members.shape
        size = min(count, max(self.landmarks, min(_FITTED_CURVES, _FITTED_VALUES // points)))
        if size < _RELIABLE_FROM:
            notify(f"multiview learnt what is normal from only {size} curves, so its scores are rough.")
        drawn = engine.space.draw("standard", count, size)
        subjects = None if basis.subjects is None else basis.subjects[drawn]
        each = self._effort(basis)
        effort = Effort(
            "outlier-standard",
            flops=size * each.flops,
            elements=2 * size * each.elements,
            memory=each.memory,
            # Its values in a view, and its row of squared distances with a copy.
            curve_memory=32 * points + 2**14,
        )
        fitting = _Fitting(self._view_maps(engine.space), engine.space, self.landmarks, basis.in_context)
        pending = engine.at_once(
            effort, fitting, [members if size == count else members.take(drawn)], subjects
        )
        if not basis.calibrated:
            return pending

        scores = np.empty(count)
        scores[drawn] = engine.known(pending[_LEFT_OUT_SCORES], size)
        if subjects is None:
            rest = np.setdiff1d(np.arange(count), drawn, assume_unique=True)
            if len(rest):
                scores[rest] = self._scores(basis, pending, members.take(rest))[:, 0]
            calibration = {"calibration": scores}
        else:
            calibration = {"calibration": scores[drawn], "weights": 1 / np.bincount(subjects)[subjects]}
        learnt = {**engine.context.runner.peek(pending, dict), **calibration}
        self._note_unreachable_rate(learnt)
        return learnt

    def judge(self, basis: Basis, learnt: Arrays, new: Rows | None) -> Outliers:
        for_tasks = learnt
        if basis.calibrated:
            # It has a score for each curve of the reference, and no task needs those.
            for_tasks = {name: array for name, array in learnt.items() if name != "calibration"}
        score, codes = self._scores(basis, for_tasks, basis.judged(new)).T
        p_value = _calibration(learnt).p_values(score) if basis.calibrated else None
        cutoff, by_chance = self.flagging_score(learnt), None
        if self.false_discoveries is not None and p_value is not None:
            cutoff = _calibration(learnt).cutoff(discovery_rate(p_value, self.false_discoveries))
            self._note_unreachable_discoveries(_calibration(learnt), p_value, cutoff)
        else:
            rate = self.false_alarms or _CHANCE * math.exp((THRESHOLD - cutoff) / _TAIL)
            by_chance = min(rate, 1) * len(score)
        reasons, views, channels = _explanations(self._view_maps(basis.engine.space), basis.channels)
        return Outliers(
            score > cutoff,
            cutoff=cutoff,
            score=score,
            reason=named(reasons, codes),
            p_value=p_value,
            view=named(views, codes),
            channel=np.array(channels)[codes.astype(np.int64)],
            by_chance=by_chance,
        )

    def flagging_score(self, learnt: Arrays) -> float:
        if self.false_alarms is None:
            return self._threshold
        cutoff = _calibration(learnt).cutoff(self.false_alarms)
        if math.isinf(cutoff) and "weights" in learnt:
            # Few references have enough subjects for a strict rate, and a gross fault must still show.
            return 2 * max(float(learnt["calibration"].max()), THRESHOLD)
        return cutoff

    def _scores(self, basis: Basis, learnt: Arrays, curves: Rows) -> Floats:
        space = basis.engine.space
        arguments = (self._view_maps(space), space, learnt)
        return basis.engine.for_each(self._effort(basis), _scores_and_codes, curves, 2, *arguments)

    def _effort(self, basis: Basis) -> Effort:
        """Of scoring one curve."""
        space = basis.engine.space
        view_maps = self._view_maps(space)
        neighbours = min(len(basis.sample) or self.landmarks, self.landmarks)
        width = space.channels * (sum(len(view_map.grid) for view_map in view_maps) + len(space.grid))
        # Choosing the nearest tenth takes about four operations a neighbour.
        elements = space.channels * (view_elements(view_maps) + 4 * len(view_maps) * neighbours)
        # The neighbours with a copy, and their distances from the curves that are scored at once.
        memory = neighbours * (16 * width + 32 * _SCORED_AT_ONCE)
        return Effort("outlier-scores", flops=2 * neighbours * width, elements=elements, memory=memory)

    def _note_unreachable_rate(self, learnt: Arrays) -> None:
        size = _calibration(learnt).size
        if self.false_alarms is None or size >= size_needed(self.false_alarms):
            return
        what, outcome = "curves", "nothing is flagged"
        if "weights" in learnt:
            what, outcome = "subjects", "only curves that score twice as high as any of theirs are flagged"
        notify(
            f"The reference has too few {what} for `false_alarms` of {self.false_alarms:g}: no p-value can "
            f"be below {1 / (size + 1):.2g}, so {outcome}. Give at least {size_needed(self.false_alarms):,} "
            f"{what}, or raise the rate."
        )

    def _note_unreachable_discoveries(
        self, calibration: Calibration, p_values: Floats, cutoff: float
    ) -> None:
        assert self.false_discoveries is not None
        beyond_all = int((p_values <= 1 / (calibration.size + 1)).sum())
        if beyond_all and math.isinf(cutoff):
            needed = size_needed(self.false_discoveries * beyond_all / len(p_values))
            notify(
                f"{beyond_all:,} curve(s) score above the whole reference, but it is too small to tell "
                f"that from chance among {len(p_values):,} curves, so nothing is flagged. Give a reference "
                f"of at least {needed:,}, or use `false_alarms`."
            )


def _calibration(learnt: Arrays) -> Calibration:
    scores = learnt["calibration"]
    return Calibration(scores, learnt.get("weights", np.ones(len(scores))))


def _explanations(
    view_maps: Sequence[ViewMap], channels: Sequence[str]
) -> tuple[list[str], list[str], list[int]]:
    """The reason, view and channel of each code: the aspects in order, then the level of each channel."""
    words = [DEFAULT_VIEWS.get(view_map.view.name, view_map.view.name) for view_map in view_maps]
    names = [str(view_map.view) for view_map in view_maps]
    positions = list(range(len(channels)))
    reasons = [*in_channels(words, channels), _JOINT, *in_channels(["level"], channels)]
    views = names * len(channels) + ["raw"] * (1 + len(channels))
    return reasons, views, [*np.repeat(positions, len(view_maps)).tolist(), -1, *positions]


def _aspects(
    values: Floats, view_maps: Sequence[ViewMap], space: Space, learnt: Arrays
) -> Iterator[tuple[Floats, Floats]]:
    """The curves and the weights of their norm: in each view of each channel, then in all channels."""
    for curves in np.split(values, space.channels, axis=1):
        for view_map in view_maps:
            yield view_map(np.ascontiguousarray(curves)), point_weights(view_map.grid, view_map.quadrature)
    if space.channels > 1:
        offsets = (values - learnt["median"]).reshape(len(values), space.channels, -1)
        yield (learnt["unmix"] @ offsets).reshape(values.shape), np.tile(space.point_weights, space.channels)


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
class _Fitting:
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
        channels = np.split(values, self.space.channels, axis=1)
        noises = [noise_level(curves, view_map) for curves in channels for view_map in self.view_maps]
        noises.append(_JOINT_NOISE)
        discounts = [*self._discounts() * self.space.channels, 1]
        scales, left_out_scores = [], []
        for aspect, (curves, weights) in enumerate(_aspects(values, self.view_maps, self.space, learnt)):
            noise = noises[aspect]
            learnt[f"neighbours{aspect}"] = curves[drawn]
            squared = squared_distances(curves, curves[drawn], weights)
            growth = growth_of(squared[drawn], noise)
            if subjects is not None:
                # A new subject will have no curves of its own among the neighbours.
                squared[subjects[:, None] == subjects[drawn]] = squared.max()
            isolation = isolation_of(squared, noise)
            scale, left_out = (fit_scale(isolation, noise, growth, without) for without in (False, True))
            scales.append(scale._replace(spread=scale.spread * discounts[aspect]))
            left_out_scores.append(
                left_out._replace(spread=left_out.spread * discounts[aspect]).scores(isolation)
            )
        greatest = _greatest(np.array(left_out_scores), self.space)
        return learnt | {"scales": np.array(scales), _LEFT_OUT_SCORES: greatest}

    def _discounts(self) -> list[int]:
        """What the scores of each view are divided by."""
        direct = [view_map.view.name in _SEE_THE_RESIDUAL for view_map in self.view_maps]
        if not (self.in_context and any(direct)):
            return [1] * len(direct)
        return [1 if is_direct else 2 for is_direct in direct]


def _channel_penalty(space: Space) -> float:
    """Each further channel is a further chance of a false alarm."""
    return _TAIL * math.log(space.channels)


def _greatest(scores: Floats, space: Space) -> Floats:
    """The curves' scores, from a row of them for each aspect."""
    greatest: Floats = np.clip(scores.max(axis=0) - _channel_penalty(space), -GREATEST_SCORE, GREATEST_SCORE)
    return greatest


def _scores_and_codes(values: Floats, view_maps: Sequence[ViewMap], space: Space, learnt: Arrays) -> Floats:
    """For each curve, its score and the code of its explanation."""
    learnt = dict(learnt)  # a saved record would read its file for every key
    result = np.empty((len(values), 2))
    for rows in ranges(len(values), _SCORED_AT_ONCE):
        by_aspect = []
        for aspect, (curves, weights) in enumerate(_aspects(values[rows], view_maps, space, learnt)):
            scale = Scale(*learnt["scales"][aspect])
            squared = squared_distances(curves, learnt[f"neighbours{aspect}"], weights)
            by_aspect.append(scale.scores(isolation_of(squared, scale.noise)))
        scores = np.array(by_aspect)
        result[rows, 0] = _greatest(scores, space)
        result[rows, 1] = _codes(
            scores - _channel_penalty(space), values[rows] - learnt["median"], view_maps, space
        )
    return result


def _codes(scores: Floats, offsets: Floats, view_maps: Sequence[ViewMap], space: Space) -> Ints:
    """Positions in `_explanations`, from the scores by aspect and the curves' offsets from the median."""
    joint = space.channels * len(view_maps)
    scores = scores.round(9)
    # What stands out in one channel also upsets their relation, and is the plainer reason.
    in_one_channel = scores[:joint].max(axis=0) > THRESHOLD
    aspects = np.where(in_one_channel, scores[:joint].argmax(axis=0), scores.argmax(axis=0))
    channels = np.minimum(aspects // len(view_maps), space.channels - 1)
    own_offsets = offsets.reshape(len(offsets), space.channels, -1)[np.arange(len(offsets)), channels]
    shares = space.point_weights / space.point_weights.sum()
    mostly_level = 2 * np.square(own_offsets @ shares) > np.square(own_offsets) @ shares
    sees_level = [view_map.view.name in _SEE_THE_LEVEL for view_map in view_maps] * space.channels + [False]
    return np.where(mostly_level & np.array(sees_level)[aspects], joint + 1 + channels, aspects)
