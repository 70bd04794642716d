"""A rule that has learnt what is normal, with all that surrounds it: the context, stuck curves and reasons.

`Standard.fit` sets stuck curves aside, takes residuals if there is a context, and fits the rule to what is
left. `Standard.judge` does the same to the curves that it is asked about, and then says what is wrong.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.space import Space
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Arrays
from fdepth_dask.engine.rows import Rows
from fdepth_dask.errors import collect_notices, notify
from fdepth_dask.methods.context.circumstances import Circumstances
from fdepth_dask.methods.context.comparison import Comparison
from fdepth_dask.methods.context.described import Described
from fdepth_dask.methods.context.rows import fetched
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.outliers import clumps, diagnoses
from fdepth_dask.methods.outliers.detection import Detection
from fdepth_dask.methods.outliers.explaining import Explaining
from fdepth_dask.methods.outliers.found import GREATEST_SCORE, Outliers, in_channels, named
from fdepth_dask.methods.outliers.rule import TrainingSample, check_rule
from fdepth_dask.methods.outliers.stuck import FlatLimits, Movement, cells_of, stuck_members
from fdepth_dask.numerics.arrays import Bools, Floats, Ints, spread
from fdepth_dask.support.caching import cached_property

STUCK = "stuck"
_FEWEST_SUBJECTS = 5
# So many curves, or fewer that have so many values, stand for the sample in notes and details.
_EXAMPLES = 1000
_EXAMPLE_VALUES = 2**20
# Notes look at so many points of each channel.
_NOTED_POINTS = 48


@dataclass(frozen=True, eq=False)
class Standard:
    """What is normal in a sample."""

    detection: Detection
    axes: Axes
    training: TrainingSample
    learnt: Arrays
    # The sample's curves that are not stuck. The rule has learnt from these, or their residuals.
    normal: Rows
    comparison: Comparison | None = None
    flat_limits: FlatLimits | None = None
    # For each curve that it was fitted to, and each channel, whether that is stuck. It is not saved.
    stuck: Bools | None = None

    @classmethod
    def fit(
        cls,
        detection: Detection,
        sample: BlockSample,
        described: Described,
        channels: Sequence[str],
        axes: Axes,
        *,
        is_reference: bool,
        calibrated: bool | None = None,
        seeks_stuck: bool = True,
    ) -> "Standard":
        """Learn from `sample`, whose curves are `described`. A reference is by default `calibrated`."""
        rule, engine = detection.rule, BlockEngine(sample.runtime)
        check_rule(detection.method, rule, engine.space, len(sample), is_reference)
        circumstances = described.circumstances(detection.context)

        flat_limits, stuck = None, np.zeros((len(sample), len(channels)), dtype=np.bool_)
        if seeks_stuck and (rule.blind_to_clumps or circumstances is not None):
            flat_limits, stuck = stuck_members(engine, described, circumstances, rule.fewest_curves)
        if stuck.any():
            if is_reference:
                _note_stuck_reference(described.ids[stuck.any(axis=1)])
            moving = np.flatnonzero(~stuck.any(axis=1))
            described = described.take(moving)
            sample = BlockSample(sample.runtime, described.rows)
            circumstances = None if circumstances is None else circumstances.take(moving)

        comparison = None
        if circumstances is not None:
            comparison = Comparison.fit(engine, described.rows, circumstances)
            sample = sample_of_residuals(engine, comparison)
        calibrated = rule.gives_p_values and (is_reference if calibrated is None else calibrated)
        by_subject = (
            rule.gives_p_values and is_reference and (circumstances is None or circumstances.days is None)
        )
        subjects = _usable_subjects(described.subjects) if by_subject else None
        training = TrainingSample(
            sample, detection.depth, channels, calibrated, subjects, in_context=comparison is not None
        )
        standard = cls(
            detection, axes, training, rule.fit(training), described.rows, comparison, flat_limits, stuck
        )
        standard._note_sample(described, is_reference)
        return standard

    @property
    def engine(self) -> BlockEngine:
        return self.training.engine

    @cached_property
    def example_positions(self) -> Ints:
        """Those of the normal curves that stand for them all."""
        count, width = self.normal.shape
        return self.engine.space.draw("examples", count, min(_EXAMPLES, max(100, _EXAMPLE_VALUES // width)))

    @cached_property
    def examples(self) -> Floats:
        return fetched(self.engine, "examples", self.normal.take(self.example_positions))

    def judge_members(self, members: Described) -> Outliers:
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
        self._note_far_group(members.ids[~is_stuck], found.flagged[~is_stuck])
        return self._finished(found, self.stuck, members, circumstances, are_members=True)

    def judge(self, new: Described) -> Outliers:
        """The verdict on new curves."""
        circumstances = new.circumstances(self.detection.context)
        stuck = np.zeros((len(new.rows), len(self.training.channels)), dtype=np.bool_)
        if self.flat_limits is not None:
            known = None if self.comparison is None else self.comparison.circumstances
            cells = cells_of(circumstances, known, len(new.rows))
            stuck = self.flat_limits.stuck(Movement.of(self.engine, new.rows), cells)
        found = self._by_rule(new.rows, circumstances)
        return self._finished(found, stuck, new, circumstances, are_members=False)

    def _by_rule(self, curves: Rows, circumstances: Circumstances | None) -> Outliers:
        if self.comparison is not None:
            curves = self.comparison.residuals(curves, circumstances)
        return self.detection.rule.judge(self.training, self.learnt, curves)

    def _finished(
        self,
        found: Outliers,
        stuck: Bools,
        curves: Described,
        circumstances: Circumstances | None,
        are_members: bool,
    ) -> Outliers:
        diagnoses.note_flag_count(found, against_reference=not are_members)
        found = replace(self._with_stuck(found, stuck), method=self.detection.method, ids=curves.given_ids)
        if self.comparison is not None:
            # They would be in the units of the residuals.
            found = replace(found, envelope=None, fences=None)
        if not len(self.normal):  # a detector that was saved without its curves
            return replace(found, detail=np.full(len(found.flagged), "", dtype=object))
        explaining = Explaining(
            engine=self.engine,
            axes=self.axes,
            channels=self.training.channels,
            time_zone=self.detection.time_zone,
            comparison=self.comparison,
            examples=self.examples,
            example_positions=self.example_positions,
            normal_positions=np.arange(len(self.normal))
            if self.stuck is None
            else np.flatnonzero(~self.stuck.any(axis=1)),
        )
        found = explaining.explained(found, stuck, curves, circumstances, are_members)
        size = len(self.normal if self.stuck is None else self.stuck)
        return replace(found, _evidence=found._evidence | {"sample_size": np.array([size])})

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

    def _note_sample(self, normal: Described, is_reference: bool) -> None:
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


def sample_of_residuals(engine: BlockEngine, comparison: Comparison) -> BlockSample:
    """The members' residuals. They have no units, so the channels need no balancing."""
    space = engine.space
    unbalanced = Space.on(space.grid, space.quadrature, space.seed, space.channel_weights)
    return BlockSample(engine.in_space(unbalanced).runtime, comparison.residuals())


def _note_stuck_reference(ids: NDArray[Any]) -> None:
    notify(
        f"{len(ids):,} curve(s) of the reference are flat, as from a stuck sensor, and were left out of it: "
        f"{diagnoses.some_of(ids)}. Flat curves are flagged whatever the rate of false alarms."
    )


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
