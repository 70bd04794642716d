"""The multiview rule: a curve is an outlier if it is far from its neighbours in any one view.

This file has its parameters, its p-values and its cut-off. `aspects.py` computes the scores.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.curves.views import ViewMap
from fdepth_dask.curves.views.alignment import are_out_of_step
from fdepth_dask.curves.views.sets import fitting_view_maps, given_views, view_elements
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Arrays, Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.errors import ROUTINE, ParameterError, notify
from fdepth_dask.methods.conformal import Calibration, discovery_rate, size_needed
from fdepth_dask.methods.outliers.aspects import (
    DEFAULT_VIEWS,
    LEFT_OUT_SCORES,
    OUT_OF_STEP_VIEWS,
    TAIL,
    THRESHOLD,
    AspectFitting,
    explanations,
    scored_at_once,
    scores_and_codes,
)
from fdepth_dask.methods.outliers.found import GREATEST_SCORE, Outliers, named
from fdepth_dask.methods.outliers.lateness import FEWEST_TIMED_POINTS
from fdepth_dask.methods.outliers.rule import Rule, TrainingSample
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.parameters import parameter, require_between, require_count

LANDMARKS = 1024
# THRESHOLD flags up to this share of clean Gaussian curves.
_CHANCE = 0.02
# The scales are fitted to at most so many curves, or to fewer that have so many values.
_FITTED_CURVES = 8192
_FITTED_VALUES = 2**22
# Each task holds the neighbours in every view, so very long curves get fewer than LANDMARKS by default.
_LANDMARK_VALUES = 2**22
_FEWEST_LANDMARKS = 64
# A larger sample is scored in single precision, and each curve only in the aspects that may be its worst.
_EXACT_CURVES = 20_000
# Their distances then take about this share of the time.
_SCREENED_SHARE = 0.25
_RELIABLE_FROM = 20
# So many curves show whether a sample is out of step.
_TIMED_CURVES = 128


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
    chance_margin = TAIL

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

    def suited_to(self, engine: BlockEngine, members: Rows) -> Self:
        space = engine.space
        if self.views is not None or len(space.grid) < FEWEST_TIMED_POINTS or len(members) < _RELIABLE_FROM:
            return self
        width = members.shape[1]
        size = min(_TIMED_CURVES, max(_RELIABLE_FROM, _FITTED_VALUES // width))
        tried = members.take(space.draw("timing", len(members), size))
        effort = Effort("outlier-timing", flops=0, elements=100 * size * width, curve_memory=32 * width)
        verdict = engine.learnt_from(effort, _timing_verdict, tried, space.grid)
        if not engine.runtime.runner.peek(verdict, dict).get("out_of_step"):
            return self
        notify(
            "The curves are out of step: most of their variation is in timing. So they were also judged "
            "once aligned, and by their timing.",
            severity=ROUTINE,
        )
        return replace(self, views=(*DEFAULT_VIEWS, *OUT_OF_STEP_VIEWS))

    def settled(self, space: Space) -> Self:
        names = list(DEFAULT_VIEWS) if self.views is None else [view.plain() for view in self.views]
        views = tuple(view_map.view for view_map in fitting_view_maps(None, names, space))
        threshold = None if self.false_alarms else self._threshold
        # False discoveries are a share of one batch, and a saved detector meets its curves one by one.
        return replace(self, views=views or ("raw",), threshold=threshold, false_discoveries=None)

    @property
    def _threshold(self) -> float:
        return THRESHOLD if self.threshold is None else self.threshold

    def _view_maps(self, space: Space) -> list[ViewMap]:
        return fitting_view_maps(self.views, list(DEFAULT_VIEWS), space)

    def _landmarks(self, space: Space) -> int:
        if self.landmarks != LANDMARKS:
            return self.landmarks
        return min(LANDMARKS, max(_FEWEST_LANDMARKS, _LANDMARK_VALUES // (space.channels * len(space.grid))))

    def fit(self, training: TrainingSample) -> Arrays:
        engine, members = training.engine, training.sample.members
        count, points = members.shape
        landmarks = self._landmarks(engine.space)
        size = min(count, max(landmarks, min(_FITTED_CURVES, _FITTED_VALUES // points)))
        if size < _RELIABLE_FROM:
            notify(f"multiview learnt what is normal from only {size} curves, so its scores are rough.")
        drawn = engine.space.draw("standard", count, size)
        subjects = None if training.subjects is None else training.subjects[drawn]
        each = self._effort(training)
        effort = Effort(
            "outlier-standard",
            flops=size * each.flops,
            elements=2 * size * each.elements,
            memory=each.memory,
            # Its values in a view, and its row of squared distances with a copy.
            curve_memory=32 * points + 2**14,
        )
        fitting = AspectFitting(self._view_maps(engine.space), engine.space, landmarks, training.in_context)
        pending = engine.at_once(
            effort, fitting, [members if size == count else members.take(drawn)], subjects
        )
        if not training.calibrated:
            return pending

        scores = np.empty(count)
        scores[drawn] = engine.known(pending[LEFT_OUT_SCORES], size)
        if subjects is None:
            rest = np.setdiff1d(np.arange(count), drawn, assume_unique=True)
            if len(rest):
                scores[rest] = self._scores(training, pending, members.take(rest), len(rest) > _EXACT_CURVES)[
                    :, 0
                ]
            calibration = {"calibration": scores}
        else:
            calibration = {"calibration": scores[drawn], "weights": 1 / np.bincount(subjects)[subjects]}
        learnt = {**engine.runtime.runner.peek(pending, dict), **calibration}
        self._note_unreachable_rate(learnt)
        return learnt

    def judge(self, training: TrainingSample, learnt: Arrays, new: Rows | None) -> Outliers:
        for_tasks = learnt
        if training.calibrated:
            # It has a score for each curve of the reference, and no task needs those.
            for_tasks = {name: array for name, array in learnt.items() if name != "calibration"}
        # A new curve must score the same in any batch.
        is_screened = new is None and len(training.sample) > _EXACT_CURVES
        score, codes = self._scores(training, for_tasks, training.judged(new), is_screened).T
        p_value = _calibration(learnt).p_values(score) if training.calibrated else None
        cutoff, by_chance = self.flagging_score(learnt), None
        if self.false_discoveries is not None and p_value is not None:
            cutoff = _calibration(learnt).cutoff(discovery_rate(p_value, self.false_discoveries))
            self._note_unreachable_discoveries(_calibration(learnt), p_value, cutoff)
        else:
            rate = self.false_alarms or _CHANCE * math.exp((THRESHOLD - cutoff) / TAIL)
            by_chance = min(rate, 1) * len(score)
        reasons, views, channels = explanations(self._view_maps(training.engine.space), training.channels)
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

    def _scores(self, training: TrainingSample, learnt: Arrays, curves: Rows, is_screened: bool) -> Floats:
        space = training.engine.space
        effort = self._effort(training, _SCREENED_SHARE if is_screened else 1)
        arguments = (self._view_maps(space), space, learnt, is_screened)
        return training.engine.for_each(effort, scores_and_codes, curves, 2, *arguments)

    def _effort(self, training: TrainingSample, share: float = 1) -> Effort:
        """Of scoring one curve, in that `share` of the time that all its distances would take."""
        space = training.engine.space
        view_maps = self._view_maps(space)
        neighbours = min(len(training.sample) or self.landmarks, self._landmarks(space))
        width = space.channels * (sum(len(view_map.grid) for view_map in view_maps) + len(space.grid))
        # Choosing the nearest tenth takes about four operations a neighbour.
        elements = space.channels * (view_elements(view_maps) + 4 * share * len(view_maps) * neighbours)
        # The neighbours with a copy, and the curves that are scored at once with their distances from them.
        memory = 16 * neighbours * width + scored_at_once(space) * (8 * width + 32 * neighbours)
        return Effort(
            "outlier-scores", flops=2 * share * neighbours * width, elements=elements, memory=memory
        )

    def _note_unreachable_rate(self, learnt: Arrays) -> None:
        size = _calibration(learnt).size
        needed = 0 if self.false_alarms is None else size_needed(1 - self.false_alarms)
        if size >= needed:
            return
        what, outcome = "curves", "nothing is flagged"
        if "weights" in learnt:
            what, outcome = "subjects", "only curves that score twice as high as any of theirs are flagged"
        notify(
            f"The reference has too few {what} for `false_alarms` of {self.false_alarms:g}: no p-value can "
            f"be below {1 / (size + 1):.2g}, so {outcome}. Give at least {needed:,} "
            f"{what}, or raise the rate."
        )

    def _note_unreachable_discoveries(
        self, calibration: Calibration, p_values: Floats, cutoff: float
    ) -> None:
        assert self.false_discoveries is not None
        beyond_all = int((p_values <= 1 / (calibration.size + 1)).sum())
        if beyond_all and math.isinf(cutoff):
            needed = size_needed(1 - self.false_discoveries * beyond_all / len(p_values))
            notify(
                f"{beyond_all:,} curve(s) score above the whole reference, but it is too small to tell "
                f"that from chance among {len(p_values):,} curves, so nothing is flagged. Give a reference "
                f"of at least {needed:,}, or use `false_alarms`."
            )


def _timing_verdict(values: Floats, grid: Floats) -> Arrays:
    return {"out_of_step": np.array(are_out_of_step(values.reshape(len(values), -1, len(grid)), grid))}


def _calibration(learnt: Arrays) -> Calibration:
    return Calibration.of(learnt["calibration"], learnt.get("weights"))
