"""Saying in words what is wrong with each flagged curve."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fdepth_dask.curves.axes import WEEKDAYS, Axes
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.methods.context.circumstances import Circumstances, Dates
from fdepth_dask.methods.context.comparables import FEWEST_COMPARABLES, NO_CURVE
from fdepth_dask.methods.context.comparison import Comparison
from fdepth_dask.methods.context.rows import ComparedRows, computed
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.gaps.filling import before_filling
from fdepth_dask.methods.outliers.departures import (
    Departure,
    Usual,
    clock_change,
    departures,
    departures_from_comparables,
    lies_far_out,
    roughness_sentence,
    sentence,
    stuck_sentence,
    turn_sentence,
)
from fdepth_dask.methods.outliers.events import events
from fdepth_dask.methods.outliers.found import Outliers
from fdepth_dask.methods.outliers.lateness import TIMING, Clock, Lateness
from fdepth_dask.numerics.arrays import Bools, Floats, Ints
from fdepth_dask.support.wording import channel_name, listed

CLOCK_CHANGE = "clock change"
# The reasons that may be about a curve's roughness, and not about where it lies.
_MAYBE_ABOUT_STEPS = ("roughness", "slope", "rhythm", "shape")
# Those that come from views which do not see where it lies.
_ABOUT_STEPS = ("roughness", "slope")
# A stretch or a turn with this share of a departure describes it best.
_MOST = 0.5
# A curve is early or late if moving it leaves less than this share of its squared departure.
_LEFT_SHARE = 0.25
_POINT_BY_POINT = ("raw", "smooth")
_WIDTH = len(Departure._fields)


def _is_about_timing(
    lateness: Lateness, departure: Departure, reason: str, view: str, is_aligned: bool
) -> bool:
    """Whether being out of step is all that is wrong with a curve that stood out most in this view."""
    if is_aligned and view not in _POINT_BY_POINT:
        # Any other view may have seen a fault that is small by its distance. An odd shape also upsets a warp.
        return view.startswith(TIMING) and bool(lateness.is_ordinary)
    is_rough = reason.startswith("roughness") and bool(roughness_sentence(departure, usual=""))
    return bool(lateness.is_ordinary) and lateness.left_share < _LEFT_SHARE and not is_rough


@dataclass(frozen=True, eq=False)
class Explaining:
    """What flagged curves are set against: their comparable curves, or else examples of the sample."""

    engine: BlockEngine
    axes: Axes
    channels: Sequence[str]
    time_zone: str | None
    comparison: Comparison | None
    # Some of the sample's curves that are not stuck, and their positions among those.
    examples: Floats
    example_positions: Ints
    # The positions in the sample of all that are not stuck.
    normal_positions: Ints
    # Whether a curve that is only early or late is to be called so.
    tells_timing: bool

    def explained(
        self,
        found: Outliers,
        stuck: Bools,
        curves: CurveSet,
        circumstances: Circumstances | None,
        are_members: bool,
    ) -> Outliers:
        """The verdict with its details and events. `stuck` has a mark for each curve and channel."""
        detail = np.full(len(found.flagged), "", dtype=object)
        event = None if curves.dates is None else events(curves.dates, found.flagged)
        positions = np.flatnonzero(found.flagged)
        if not len(positions):
            return replace(found, detail=detail, event=event)

        flagged = before_filling(curves.rows).take(positions)
        # No flagged curve is a measure of another.
        usable = np.ones(len(self.normal_positions), dtype=np.bool_)
        if are_members and (~found.flagged).sum() > FEWEST_COMPARABLES:
            usable = ~found.flagged[self.normal_positions]
        channels = np.full(len(positions), -1) if found.channel is None else found.channel[positions]
        channels = np.where(stuck[positions].any(axis=1), stuck[positions].argmax(axis=1), channels)
        evidence = {}
        examples = None
        if self.comparison is None or circumstances is None:
            unflagged = usable[self.example_positions]
            examples = self.examples[unflagged | ~unflagged.any()]
            table = self._from_examples(flagged, channels, examples)
        else:
            asked = circumstances.take(positions)
            comparables = self.comparison.comparables_among(
                usable, asked if are_members else asked.of_strangers()
            )
            table = self._from_comparables(flagged, channels, self.comparison.pool, comparables)
            in_sample = self.normal_positions[self.comparison.pool_positions[comparables]]
            evidence["comparables"] = np.where(comparables == NO_CURVE, NO_CURVE, in_sample)
        # A plan has only stand-ins for the departures, and needs no words.
        if self.engine.runtime.runner.peek(False, lambda: True):
            return replace(found, detail=detail, event=event)

        lateness: list[Lateness | None] = [None] * len(positions)
        is_aligned = False
        if self.tells_timing and examples is not None:
            clock = Clock.of(examples, self.engine.space)
            on_clock = self._by_channel(clock.effort, clock, flagged, channels, clock.width)
            of_timing, aligned = np.hsplit(on_clock, [len(Lateness._fields)])
            lateness = [Lateness(*row) for row in of_timing.tolist()]
            is_aligned = clock.warps
            if is_aligned:
                table = np.where(stuck[positions].any(axis=1, keepdims=True), table, aligned)

        reason = found.reason.copy()
        stretches = table[:, :3].astype(np.int64)
        for position, row, stretch, late in zip(
            positions.tolist(), table.tolist(), stretches, lateness, strict=True
        ):
            departure = Departure(*row)
            usual = self._usual_name(curves.dates, position)
            view = "" if found.view is None else found.view[position]
            if stuck[position].any():
                words, points = stuck_sentence(departure, usual), self._all_points
            elif late is not None and _is_about_timing(late, departure, reason[position], view, is_aligned):
                # One warp serves all channels, so none is named.
                detail[position], reason[position], stretch[1:] = late.sentence, TIMING, self._all_points
                continue
            else:
                if is_aligned and reason[position].startswith(TIMING):
                    reason[position] = "shape"
                words, points = self._on_steps(departure, reason[position], usual)
            if words:
                stretch[1:] = points
            else:
                words = sentence(departure, self.engine.space.grid, self.axes, usual)
                if is_aligned and reason[position].startswith(_ABOUT_STEPS):
                    # A taller peak is also steeper, but its height is what the detail tells.
                    reason[position] = "shape"
                clocks = self._clock_change(departure, curves.dates, position)
                if clocks:
                    words, reason[position] = f"{words}; {clocks}", CLOCK_CHANGE
            if is_aligned and not stuck[position].any():
                words = f"{words}, once aligned"
            if len(self.channels) > 1:
                words = f"{channel_name(self.channels[int(departure.channel)])}, {words}"
            detail[position] = words
        evidence["stretch"] = stretches
        return replace(found, reason=reason, detail=detail, event=event, _evidence=evidence)

    @property
    def _all_points(self) -> tuple[int, int]:
        return 0, len(self.engine.space.grid) - 1

    def _on_steps(self, departure: Departure, reason: str, usual: str) -> tuple[str, tuple[int, int]]:
        """Words on how a curve moves, with their first and last point. Empty if where it lies says more."""
        roughness = roughness_sentence(departure, usual)
        if reason.startswith(_ABOUT_STEPS) and not lies_far_out(departure):
            turn = turn_sentence(departure, self.engine.space.grid, self.axes, usual)
            is_rough_all_over = reason.startswith("roughness") and roughness and departure.turn_share < _MOST
            if turn and not is_rough_all_over:
                return turn, (int(departure.turn_first), int(departure.turn_last))
            return roughness, self._all_points
        if reason.startswith(_MAYBE_ABOUT_STEPS) and departure.share < _MOST:
            return roughness, self._all_points
        return "", self._all_points

    def _from_examples(self, flagged: Rows, channels: Ints, examples: Floats) -> Floats:
        """A `Departure` for each curve, in its channel, or for −1 in the one that departs most."""
        usual = Usual.among(examples[None], len(self.channels))
        effort = Effort(
            "outlier-details", flops=0, elements=40 * flagged.shape[1], curve_memory=128 * flagged.shape[1]
        )
        return self._by_channel(effort, departures, flagged, channels, _WIDTH, usual)

    def _by_channel(
        self,
        effort: Effort,
        function: Callable[..., Floats],
        flagged: Rows,
        channels: Ints,
        width: int,
        *more: object,
    ) -> Floats:
        """`function(values, wanted, *more)` for each curve, where `wanted` marks its channel."""
        table = np.empty((len(flagged), width))
        for channel in np.unique(channels):
            own = np.flatnonzero(channels == channel)
            wanted = self._wanted(channel[None])
            table[own] = self.engine.for_each(effort, function, flagged.take(own), width, wanted, *more)
        return table

    def _from_comparables(self, flagged: Rows, channels: Ints, pool: Rows, comparables: Ints) -> Floats:
        rows = ComparedRows(
            flagged, pool, comparables, self._wanted(channels), departures_from_comparables, _WIDTH
        )
        return computed(self.engine, "outlier-details", rows)

    def _wanted(self, channels: Ints) -> Floats:
        """A row of marks for each of the `channels`: of that one, or for −1 of all."""
        marks = (channels[:, None] == np.arange(len(self.channels))) | (channels[:, None] < 0)
        return np.asarray(marks, dtype=np.float64)

    def _usual_name(self, dates: Dates | None, position: int) -> str:
        if self.comparison is None:
            return "the usual curve"
        known = self.comparison.circumstances
        if known.days is None or dates is None:
            return f"a usual curve of its {listed(list(known.names))}"
        if not self.comparison.candidates.slot_minutes:
            return "the periods around it"
        return f"a usual {WEEKDAYS[dates.take(np.array([position])).weekdays[0]]}"

    def _clock_change(self, departure: Departure, dates: Dates | None, position: int) -> str:
        if dates is None:
            return ""
        return clock_change(
            departure, self.engine.space.grid, self.axes, dates.days[position], self.time_zone
        )
