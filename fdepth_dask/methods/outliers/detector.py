"""A rule that has learnt what is normal, with all that surrounds it: the context, stuck curves and reasons.

`fit` sets stuck curves aside, takes residuals if there is a context, and fits the rule to what is left.
`judge` does the same to the curves that it is asked about, and then says what is wrong.
"""

from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.space import Space
from fdepth_dask.curves.subjects import subjects_at
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Arrays
from fdepth_dask.engine.rows import Rows
from fdepth_dask.errors import collect_notices, notify
from fdepth_dask.methods.context.circumstances import Circumstances
from fdepth_dask.methods.context.comparison import Comparison
from fdepth_dask.methods.context.rows import fetched
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.fitted import SHARED_SETTINGS, Fitted, ResultColumns
from fdepth_dask.methods.gaps.sample import AveragingSample
from fdepth_dask.methods.learnt_views import with_learnt_views
from fdepth_dask.methods.outliers import clumps, diagnoses
from fdepth_dask.methods.outliers.aspects import TELLS_TIMING
from fdepth_dask.methods.outliers.detection import Detection
from fdepth_dask.methods.outliers.explaining import Explaining
from fdepth_dask.methods.outliers.found import GREATEST_SCORE, Outliers, in_channels, named, outlier_columns
from fdepth_dask.methods.outliers.lateness import FEWEST_TIMED_POINTS
from fdepth_dask.methods.outliers.rule import OF_MEMBERS, TrainingSample, check_rule
from fdepth_dask.methods.outliers.stuck import FlatLimits, Movement, cells_of, stuck_members
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.methods.saved_models import SavedModel, add_prefix, strip_prefix
from fdepth_dask.numerics.arrays import Bools, Floats, Ints, spread
from fdepth_dask.support.caching import cached_property

STUCK = "stuck"
_FEWEST_SUBJECTS = 5
# So many curves, or fewer that have so many values, stand for the sample in notes and details.
_EXAMPLES = 1000
_EXAMPLE_VALUES = 2**20
# Notes look at so many points of each channel.
_NOTED_POINTS = 48
# Where a saved one needs its curves only for details and for unfinished periods, so many seeded ones serve.
_KEPT_CURVES = 4096
# A threshold flags so many times more of clean skewed curves, such as counts, than of Gaussian ones.
_SKEWED_CHANCE = 2


@dataclass(frozen=True, eq=False)
class FittedDetector(Fitted):
    """What is normal in a sample."""

    preprocessing: Preprocessing
    # That of the rule's sample.
    engine: BlockEngine
    detection: Detection
    training: TrainingSample
    learnt: Arrays
    # The sample's curves that are not stuck. The rule has learnt from these, or their residuals.
    normal: Rows
    comparison: Comparison | None = None
    flat_limits: FlatLimits | None = None
    # For each curve that it was fitted to, and each channel, whether that is stuck. It is not saved.
    stuck: Bools | None = None
    # A study needs no words on the sample, nor on what is wrong with a curve.
    explains: bool = True

    kind = "detector"

    @classmethod
    def fit(
        cls,
        preprocessing: Preprocessing,
        sample: BlockSample,
        members: CurveSet,
        detection: Detection,
        *,
        is_reference: bool,
        calibrated: bool = True,
        seeks_stuck: bool = True,
        explains: bool = True,
    ) -> Self:
        """Learn from the `sample` of these `members`. A reference is `calibrated` for p-values."""
        channels = preprocessing.channels
        rule, engine = detection.rule, BlockEngine(sample.runtime)
        check_rule(detection.method, rule, engine.space, len(sample), is_reference)
        circumstances = members.circumstances(detection.context)

        flat_limits, stuck = None, np.zeros((len(sample), len(channels)), dtype=np.bool_)
        if seeks_stuck and (rule.blind_to_clumps or circumstances is not None):
            flat_limits, stuck = stuck_members(engine, members, circumstances, rule)
        if stuck.any():
            if is_reference:
                _note_stuck_reference(members.ids[stuck.any(axis=1)])
            moving = np.flatnonzero(~stuck.any(axis=1))
            members = members.take(moving)
            sample = BlockSample(sample.runtime, members.rows)
            circumstances = None if circumstances is None else circumstances.take(moving)

        comparison = None
        if circumstances is not None:
            comparison = Comparison.fit(engine, members.rows, circumstances)
            sample = _sample_of_residuals(engine, comparison)
        else:
            rule = rule.suited_to(engine, sample.members)
            detection = replace(detection, rule=rule)
        engine = with_learnt_views(BlockEngine(sample.runtime), sample.members, [rule])
        if engine.space.learnt_views:
            sample = BlockSample(engine.runtime, sample.members)
        calibrated = calibrated and rule.gives_p_values and is_reference
        subjects = None
        if rule.gives_p_values and is_reference:
            subjects = _usable_subjects(_subjects_to_hold_out(members, comparison))
        training = TrainingSample(
            sample, detection.depth, channels, calibrated, subjects, in_context=comparison is not None
        )
        learnt = rule.fit(training)
        detector = cls(
            preprocessing,
            training.engine,
            detection,
            training,
            learnt,
            members.rows,
            comparison,
            flat_limits,
            stuck,
            explains,
        )
        if explains:
            detector._note_sample(members, is_reference)
        return detector

    @cached_property
    def example_positions(self) -> Ints:
        """Those of the normal curves that stand for them all."""
        count, width = self.normal.shape
        return self.engine.space.draw("examples", count, min(_EXAMPLES, max(100, _EXAMPLE_VALUES // width)))

    @cached_property
    def examples(self) -> Floats:
        return fetched(self.engine, "examples", self.normal.take(self.example_positions))

    @property
    def flagging_score(self) -> float:
        return self.detection.rule.flagging_score(self.learnt)

    def judge_members(self, members: CurveSet) -> Outliers:
        """The verdict on the curves that it was fitted to."""
        assert self.stuck is not None
        rule = self.detection.rule
        found = rule.judge(self.training, self.learnt, None)
        circumstances = members.circumstances(self.detection.context)
        is_stuck = np.asarray(self.stuck.any(axis=1))
        if is_stuck.any():
            positions = np.flatnonzero(is_stuck)
            with collect_notices():  # they are flagged whatever the rule makes of them
                asked = None if circumstances is None else circumstances.take(positions)
                of_stuck = self._by_rule(members.rows.take(positions), asked)
            found = _interleaved(found, of_stuck, is_stuck)
        if self.explains:
            self._note_far_group(members.ids[~is_stuck], found.flagged[~is_stuck])
        return self._finished(found, self.stuck, members, circumstances, are_members=True)

    def judge(self, new: CurveSet) -> Outliers:
        """The verdict on new curves."""
        circumstances = new.circumstances(self.detection.context)
        stuck = np.zeros((len(new.rows), len(self.training.channels)), dtype=np.bool_)
        if self.flat_limits is not None:
            known = None if self.comparison is None else self.comparison.circumstances
            cells = cells_of(circumstances, known, len(new.rows))
            stuck = self.flat_limits.stuck(Movement.of(self.engine, new.rows), cells)
        found = self._by_rule(new.rows, circumstances)
        return self._finished(found, stuck, new, circumstances, are_members=False)

    def columns(self, curves: CurveSet) -> ResultColumns:
        return outlier_columns(self.judge(curves))

    def settings(self) -> dict[str, Any]:
        return self.detection.settings(self.engine.space)

    def state(self) -> SavedModel:
        description: dict[str, Any] = {"time_zone": self.detection.time_zone}
        learnt = {name: self.learnt[name] for name in self.learnt if not name.startswith(OF_MEMBERS)}
        arrays = add_prefix("standard", learnt)
        if self.flat_limits is not None:
            arrays |= add_prefix("flat", vars(self.flat_limits))
        if self.comparison is not None:
            description["context"], columns = self.comparison.circumstances.saved()
            arrays |= add_prefix("context", columns) | add_prefix("spreads", self.comparison.spreads)
        curves, subjects = self.normal, self.training.subjects
        if len(curves) > _KEPT_CURVES and not self.detection.needs_all_curves:
            kept = self.engine.space.draw("kept curves", len(curves), _KEPT_CURVES)
            curves, subjects = curves.take(kept), subjects_at(subjects, kept)
        if subjects is not None:
            arrays["subjects"] = subjects
        return SavedModel(description, arrays, curves if len(curves) else None)

    @classmethod
    def from_state(cls, preprocessing: Preprocessing, engine: BlockEngine, saved: SavedModel) -> Self:
        """One of format 1 has only the rule's arrays and its calibration."""
        description, arrays, normal = saved.description, saved.arrays, cast(Rows, saved.curves)
        own = {name: value for name, value in description["settings"].items() if name not in SHARED_SETTINGS}
        detection = replace(Detection.from_settings(own), time_zone=description.get("time_zone"))
        learnt = strip_prefix(arrays, "standard")
        if "calibration" in arrays:
            learnt["calibration"] = arrays["calibration"]
        sample: BlockSample = AveragingSample(engine.runtime, normal)
        comparison = None
        if "context" in description:
            circumstances = Circumstances.restored(description["context"], strip_prefix(arrays, "context"))
            comparison = Comparison.fit(engine, normal, circumstances, strip_prefix(arrays, "spreads"))
            sample = _sample_of_residuals(engine, comparison)
        training = TrainingSample(
            sample=sample,
            depth=detection.depth,
            channels=preprocessing.channels,
            calibrated="calibration" in learnt,
            subjects=arrays.get("subjects"),
            in_context=comparison is not None,
        )
        flat = strip_prefix(arrays, "flat")
        flat_limits = FlatLimits(**flat) if flat else None
        return cls(
            preprocessing, training.engine, detection, training, learnt, normal, comparison, flat_limits
        )

    def _by_rule(self, curves: Rows, circumstances: Circumstances | None) -> Outliers:
        if self.comparison is not None:
            curves = self.comparison.residuals(curves, circumstances)
        return self.detection.rule.judge(self.training, self.learnt, curves)

    def _finished(
        self,
        found: Outliers,
        stuck: Bools,
        curves: CurveSet,
        circumstances: Circumstances | None,
        are_members: bool,
    ) -> Outliers:
        if not self.explains:
            return self._with_stuck(found, stuck)
        if found.by_chance is not None and self._is_skewed and not self.detection.rule.needs_reference():
            found = replace(found, by_chance=min(_SKEWED_CHANCE * found.by_chance, len(found.flagged)))
        diagnoses.note_flag_count(found, against_reference=not are_members)
        found = replace(
            self._with_stuck(found, stuck),
            method=self.detection.method,
            ids=curves.given_ids,
            observed=curves.observed,
        )
        if self.comparison is not None:
            # They would be in the units of the residuals.
            found = replace(found, envelope=None, fences=None)
        if not len(self.normal):  # a detector that was saved without its curves
            return replace(found, detail=np.full(len(found.flagged), "", dtype=object))
        explaining = Explaining(
            engine=self.engine,
            axes=self.preprocessing.plot_grid.axes,
            channels=self.training.channels,
            time_zone=self.detection.time_zone,
            comparison=self.comparison,
            examples=self.examples,
            example_positions=self.example_positions,
            normal_positions=np.arange(len(self.normal))
            if self.stuck is None
            else np.flatnonzero(~self.stuck.any(axis=1)),
            tells_timing=self._tells_timing,
        )
        found = explaining.explained(found, stuck, curves, circumstances, are_members)
        size = len(self.normal if self.stuck is None else self.stuck)
        return replace(found, _evidence=found._evidence | {"sample_size": np.array([size])})

    @property
    def _is_skewed(self) -> bool:
        """Residuals are scaled by their comparable curves, which takes most of the skew away."""
        return self.comparison is None and len(self.normal) > 0 and diagnoses.are_skewed(self.examples)

    @property
    def _tells_timing(self) -> bool:
        has_time = self.preprocessing.view.keeps_axis and len(self.engine.space.grid) >= FEWEST_TIMED_POINTS
        return has_time and TELLS_TIMING in self.engine.runtime.runner.peek(self.learnt, dict)

    def _with_stuck(self, found: Outliers, stuck: Bools) -> Outliers:
        is_stuck, channel = stuck.any(axis=1), stuck.argmax(axis=1)
        if not is_stuck.any():
            return found
        least_p = None if found.p_value is None else 1 / (len(self.learnt["calibration"]) + 1)
        replacements = {
            "flagged": True,
            "score": GREATEST_SCORE,
            "reason": named(in_channels([STUCK], self.training.channels), channel),
            "p_value": least_p,
            "view": np.array("raw", dtype=object),
            "channel": channel,
        }
        changed: dict[str, Any] = {
            name: np.where(is_stuck, value, getattr(found, name))
            for name, value in replacements.items()
            if getattr(found, name) is not None
        }
        return replace(found, **changed)

    def _thinned(self, values: Floats) -> Floats:
        points = len(self.engine.space.grid)
        by_channel = values.reshape(len(values), -1, points)
        return by_channel[:, :, spread(points, _NOTED_POINTS)].reshape(len(values), -1)

    def _note_sample(self, normal: CurveSet, is_reference: bool) -> None:
        positions = self.example_positions
        if self.detection.context is None and normal.dates is not None:
            diagnoses.note_weekdays(self._thinned(self.examples), normal.dates.take(positions))
        if not is_reference:
            return
        self._note_far_group(normal.ids, np.zeros(len(normal.rows), dtype=np.bool_))
        if not self.training.calibrated:
            return
        scores = self.learnt["calibration"]
        if len(scores) == len(normal.rows):
            diagnoses.note_gross_reference(scores, normal.ids)
        days = None if normal.dates is None else normal.dates.days[positions]
        if self.comparison is None:
            if self.training.subjects is None:
                diagnoses.note_drift(self._thinned(self.examples), days)
        elif self.comparison.circumstances.days is None:
            residuals = fetched(self.engine, "examples", self.training.sample.members.take(positions))
            diagnoses.note_drift(self._thinned(residuals), days)
        elif days is not None and np.ptp(days) < 330:
            # With less than a year, the comparable curves of new days all lie behind them.
            diagnoses.note_drift(self._thinned(self.examples), days)

    def _note_far_group(self, ids: NDArray[Any], flagged: Bools) -> None:
        """The arguments have an entry for each normal curve."""
        if len(ids) < diagnoses.FEWEST_CURVES:
            return
        if self.comparison is not None:
            offsets = fetched(
                self.engine, "examples", self.comparison.offsets_from_cells(self.example_positions)
            )
        elif self.detection.rule.blind_to_clumps:
            offsets = self.examples - np.median(self.examples, axis=0)
        else:
            return
        positions = self.example_positions
        groups = [clumps.far_group(offsets, len(self.training.channels))]
        if not clumps.note_copies(self.examples, ids[positions], len(ids)):
            groups += clumps.separate_groups(self._thinned(offsets))
            known = None if self.comparison is None else self.comparison.circumstances
            if known is not None and known.days is not None and len(known.series_names) == 1:
                groups += clumps.lasting_groups(self._thinned(self.examples), known.days[positions])
        clumps.note_first_unflagged(groups, flagged[positions], ids[positions], len(ids))


def _sample_of_residuals(engine: BlockEngine, comparison: Comparison) -> BlockSample:
    """The members' residuals. They have no units, so the channels need no balancing."""
    space = engine.space
    unbalanced = Space.on(space.grid, space.quadrature, space.seed, space.channel_weights)
    unbalanced = replace(unbalanced, learnt_views=space.learnt_views)
    return BlockSample(engine.in_space(unbalanced).runtime, comparison.residuals())


def _note_stuck_reference(ids: NDArray[Any]) -> None:
    notify(
        f"{len(ids):,} curve(s) of the reference are flat, as from a stuck sensor, and were left out of it: "
        f"{diagnoses.some_of(ids)}. Flat curves are flagged whatever the rate of false alarms."
    )


def _subjects_to_hold_out(members: CurveSet, comparison: Comparison | None) -> Ints | None:
    """None where the subjects are meters, whose new days will come from the same ones."""
    if comparison is None:
        return members.subjects
    comparison.note_own_trials(members.subjects)
    known = comparison.circumstances
    return None if known.days is not None and known.subjects is None else members.subjects


def _usable_subjects(subjects: Ints | None) -> Ints | None:
    """The subjects, if some repeat and each can be judged among the others."""
    if subjects is None:
        return None
    sizes = np.unique(subjects, return_counts=True)[1]
    if sizes.max() == 1:
        return None
    if len(sizes) < _FEWEST_SUBJECTS or 2 * sizes.max() > len(subjects):
        notify(
            f"The reference has {len(sizes)} subject(s), the largest with {sizes.max():,} of its "
            f"{len(subjects):,} curves. That cannot show how subjects differ, so its scores and p-values "
            "hold only for new curves of these same subjects. Add subjects to judge new ones."
        )
        return None
    return subjects


def _interleaved(moving: Outliers, stuck: Outliers, is_stuck: Bools) -> Outliers:
    """One verdict in the order of the sample, from those on its moving and its stuck curves."""

    def joined(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
        whole = np.empty(len(is_stuck), dtype=first.dtype)
        whole[~is_stuck] = first
        whole[is_stuck] = second
        return whole

    columns: dict[str, Any] = {
        name: joined(getattr(moving, name), getattr(stuck, name))
        for name in ("flagged", "score", "reason", "p_value", "view", "channel")
        if getattr(moving, name) is not None
    }
    statistics = {name: joined(values, stuck.statistics[name]) for name, values in moving.statistics.items()}
    return replace(moving, statistics=statistics, **columns)
