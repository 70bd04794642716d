"""A trained regression: the fit, its held-out errors and its depth reference, as a run or a user keeps it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.curves.subjects import subjects_at
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Arrays, Effort
from fdepth_dask.errors import notify
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.fitted import Fitted, ResultColumns
from fdepth_dask.methods.learnt_views import with_learnt_views
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.methods.regression.folds import cross_validated, in_stretches
from fdepth_dask.methods.regression.intervals import Intervals
from fdepth_dask.methods.regression.multiview import MultiviewRegression
from fdepth_dask.methods.regression.novelty import differ_as_group, novelty_cutoff
from fdepth_dask.methods.regression.outside import REFERENCE_SIZE, DepthReference, depth_effort
from fdepth_dask.methods.regression.regressor import Examples, Regressor
from fdepth_dask.methods.regression.search import MOST_SET_ASIDE
from fdepth_dask.methods.saved_models import SavedModel, add_prefix, strip_prefix
from fdepth_dask.numerics.arrays import Bools, Floats, Ints

# An error of so many times the range of the targets comes from a faulty record.
_ABSURD = 5
# So many new curves tell whether they differ as a group.
_GROUP_SIZE = 256
UNLIKE = (
    "The new curves differ from the training curves as a group, as those of another instrument or season "
    "do, so the "
    "intervals do not apply."
)


@dataclass(frozen=True, eq=False)
class Validation:
    """How the training curves were predicted when they were held out."""

    # NaN for a curve of a large collection that was never held out.
    predicted: Floats
    # The curves that the last fit left out as faulty.
    set_aside: Bools

    @property
    def counted(self) -> Bools:
        """The curves whose errors the intervals rest on."""
        return ~np.isnan(self.predicted) & ~self.set_aside


@dataclass(frozen=True, eq=False)
class FittedRegressor(Fitted):
    """All that predicts new curves, with their intervals and depths."""

    preprocessing: Preprocessing
    engine: BlockEngine
    regressor: Regressor
    # The share of the targets that an interval is to hold.
    level: float
    fitted: Arrays
    reference: Arrays
    # The sizes of the held-out residuals.
    errors: Floats
    intervals: Intervals
    # The training curves that were left out as faulty.
    set_aside: Bools

    kind = "regressor"
    filling = "estimates"

    @classmethod
    def fit(
        cls,
        preprocessing: Preprocessing,
        engine: BlockEngine,
        curves: CurveSet,
        regressor: Regressor,
        level: float,
    ) -> tuple[Self, Validation]:
        """The model of curves that have a target, and what it found of them."""
        assert curves.target is not None
        engine = preprocessing.engine_on(engine, curves.rows, compares_channels=False)
        engine = with_learnt_views(engine, curves.rows, [regressor])
        examples = Examples.of(engine, curves.rows, curves.target, curves.subjects)
        examples, timeline = in_stretches(examples, curves)
        predicted = cross_validated(regressor, examples, timeline)
        set_aside = _absurd(examples.target, predicted)
        plausible = np.flatnonzero(~set_aside)
        trained = examples.take(plausible)
        fitted = regressor.fit(trained)
        set_aside[plausible] = regressor.set_aside(trained, fitted)
        validation = Validation(predicted, set_aside)
        counted = np.flatnonzero(validation.counted)
        errors = np.abs(examples.target - predicted)[counted]
        dates = None if timeline is None else timeline.dates.take(counted)
        intervals = Intervals.fit(
            predicted[counted], examples.target[counted], subjects_at(curves.subjects, counted), dates
        )

        good = examples.take(np.flatnonzero(~set_aside))
        sample = good.take(good.drawn("regression-reference", REFERENCE_SIZE))
        each = depth_effort("", engine.space, len(sample))
        effort = Effort(
            "regression-reference",
            flops=2 * len(sample) * each.flops,
            elements=4 * len(sample) * each.elements,
            memory=2 * each.memory,
        )
        reference = examples.engine.at_once(
            effort, _fit_reference, [sample.curves], sample.groups, engine.space
        )
        _note_set_aside(curves, np.flatnonzero(set_aside))
        model = cls(preprocessing, engine, regressor, level, fitted, reference, errors, intervals, set_aside)
        return model, validation

    def predict(self, curves: CurveSet) -> Floats:
        """A number for each curve."""
        return self.regressor.predict(self.engine, self.fitted, curves.rows)

    def depths(self, curves: CurveSet) -> Floats:
        """Each curve's depth among the training curves."""
        space = self.engine.space
        effort = depth_effort("regression-depths", space, REFERENCE_SIZE)
        return self.engine.for_each(effort, _depths, curves.rows, 1, self.reference, space)[:, 0]

    def is_outside(self, depths: Floats) -> Bools:
        """Whether curves of these depths lie outside the training curves."""
        return depths < float(self.engine.known(self.reference["cutoff"], 1)[0])

    def are_unlike(self, curves: CurveSet) -> bool:
        """Whether new curves differ from the training curves as a group. A model of format 3 cannot tell."""
        space = self.engine.space
        if "novelty_cutoff" not in self.engine.runtime.runner.peek(self.reference, dict):
            return False
        drawn = space.draw("regression-group", len(curves), _GROUP_SIZE)
        each = depth_effort("", space, REFERENCE_SIZE)
        effort = Effort(
            "regression-novelty",
            flops=2 * REFERENCE_SIZE * each.flops,
            elements=len(drawn) * each.elements,
            memory=2 * each.memory,
        )
        found = self.engine.at_once(effort, _novel_count, [curves.rows.take(drawn)], self.reference, space)
        return differ_as_group(int(self.engine.known(found["novel"], 1)[0]), len(drawn))

    def note_doubts(self, curves: CurveSet, level: float) -> None:
        """Say why the intervals of these curves may hold less than `level`, if they may."""
        doubt = UNLIKE if self.are_unlike(curves) else self.intervals.doubt(level)
        if doubt:
            notify(doubt)

    def columns(self, curves: CurveSet) -> ResultColumns:
        self.note_doubts(curves, self.level)
        return self.predictions(curves)

    def predictions(self, curves: CurveSet) -> ResultColumns:
        """The `columns`, without notes. The last is `measured`, if the curves' targets are known."""
        predicted = self.predict(curves)
        reach = self.intervals.reaches(predicted, self.level)
        depths = self.depths(curves)
        columns: ResultColumns = {
            "predicted": predicted,
            "lower": predicted - reach,
            "upper": predicted + reach,
            "outside": self.is_outside(depths),
            "depth": depths,
        }
        if curves.target is not None:
            columns["measured"] = curves.target
        return columns

    @property
    def multiview(self) -> MultiviewRegression:
        """The regressor of any model but a study's."""
        assert isinstance(self.regressor, MultiviewRegression)
        return self.regressor

    def settings(self) -> dict[str, Any]:
        views = [view_map.view.plain() for view_map in self.multiview.view_maps(self.engine.space)]
        return {"level": self.level, "views": views, "landmarks": self.multiview.landmarks}

    def state(self) -> SavedModel:
        arrays = add_prefix("fitted", self.fitted) | add_prefix("reference", self.reference)
        arrays |= add_prefix("intervals", vars(self.intervals))
        return SavedModel({}, arrays | {"errors": self.errors, "set_aside": self.set_aside})

    @classmethod
    def from_state(cls, preprocessing: Preprocessing, engine: BlockEngine, saved: SavedModel) -> Self:
        settings = saved.description["settings"]
        intervals = strip_prefix(saved.arrays, "intervals")
        return cls(
            preprocessing,
            engine,
            MultiviewRegression(settings["views"], settings["landmarks"]),
            settings["level"],
            strip_prefix(saved.arrays, "fitted"),
            strip_prefix(saved.arrays, "reference"),
            saved.arrays["errors"],
            Intervals(**intervals) if intervals else Intervals.of_one_width(saved.arrays["errors"]),
            saved.arrays["set_aside"],
        )


def _absurd(target: Floats, predicted: Floats) -> Bools:
    """The few curves whose held-out errors dwarf the range of all targets.

    Such a curve may do the fit no harm, but its error would hide how well the others are predicted.
    """
    least, most = np.sort(target)[[1, -2]]  # the very ends may be the faults
    is_absurd: Bools = np.abs(target - predicted) > _ABSURD * (most - least)
    if most == least or is_absurd.mean() > MOST_SET_ASIDE:
        return np.zeros_like(is_absurd)
    return is_absurd


def _note_set_aside(curves: CurveSet, rows: Ints) -> None:
    names = [f"row {row}" for row in rows] if curves.given_ids is None else curves.ids[rows].tolist()
    if names:
        shown = ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
        notify(
            f"{len(names):,} training curve(s) would have spoilt the fit, and were set aside: {shown}. Check "
            "their values and their targets."
        )


def _fit_reference(values: Floats, groups: Ints | None, space: Space) -> Arrays:
    reference = DepthReference.fit(values, groups, space)
    return reference.arrays() | {"novelty_cutoff": np.array([novelty_cutoff(reference.points, groups)])}


def _novel_count(values: Floats, reference: Arrays, space: Space) -> Arrays:
    is_novel = DepthReference.from_arrays(reference, space).novelties(values) > reference["novelty_cutoff"]
    return {"novel": np.array([float(is_novel.sum())])}


def _depths(values: Floats, reference: Arrays, space: Space) -> Floats:
    return DepthReference.from_arrays(reference, space).depths(values)[:, None]
