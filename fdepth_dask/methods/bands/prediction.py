"""Prediction bands: a shape, widened until it holds enough of the curves that it has not seen.

A curve's score is its greatest departure from the centre, in spreads. Each reference curve is scored by the
shape of the others. With k such scores, the band of level L reaches to the ⌈(k + 1)·L⌉-th least of them.
A subject's trials are left out together, and count as one score between them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import cast

import numpy as np

from fdepth_dask.engine.interface import Effort, Engine, Selected
from fdepth_dask.engine.rows import Rows
from fdepth_dask.errors import ParameterError, notify
from fdepth_dask.methods.bands.shape import BandShape, fit_shape, fit_shape_with_gaps
from fdepth_dask.methods.conformal import Calibration, size_needed
from fdepth_dask.methods.context.circumstances import Circumstances
from fdepth_dask.methods.context.comparison import Comparison
from fdepth_dask.methods.context.rows import ComparedRows
from fdepth_dask.methods.gaps.filling import FilledRows
from fdepth_dask.numerics.arrays import Bools, Floats, Ints

# The shape comes from at most so many seeded curves, and from fewer if they would have more values than this.
_SHAPE_CURVES = 4096
_SHAPE_VALUES = 2**22
_FEWEST_SHAPE_CURVES = 200
# Up to so many subjects are left out one at a time, and more in as many folds.
_FOLDS = 40
# A new curve that ties with a band's last score must not fall outside by rounding.
_ROUNDING = 1e-9
# Simple operations to score one value.
_SCORING_ELEMENTS = 8


def require_band_level(level: object, key: str = "level") -> None:
    """Refuse a level that is no probability."""
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise ParameterError(f"a band's level must lie between 0 and 1, such as 0.95, not {level!r}.", key)


def _fewest_for(level: float) -> int:
    """The fewest reference curves, or subjects, for a band of this level."""
    return max(3, size_needed(level))


def require_band_size(levels: Sequence[float], count: int, subjects: Ints | None, key: str = "level") -> None:
    """Refuse a reference of `count` curves that is too small for one of the levels."""
    subjects = _repeated(subjects)
    size = count if subjects is None else len(np.unique(subjects))
    needed = _fewest_for(max(levels))
    if size >= needed:
        return
    what = "curves" if subjects is None else "subjects"
    cure = f"Add {what}"
    if size >= _fewest_for(0):
        cure += f", or lower the level to {math.floor(100 * size / (size + 1)) / 100:g}"
    if subjects is not None:
        cure += ". For new curves of these same subjects, do not name the subjects"
    raise ParameterError(
        f"a band of {100 * max(levels):.10g}% needs a reference of at least {needed:,} {what}, and this one "
        f"has {size:,}. {cure}.",
        key,
    )


@dataclass(frozen=True, eq=False)
class Excursions:
    """Where some curves leave the bands. But for `score`, each array is (curve, level)."""

    # Each curve's greatest departure from the centre, in spreads.
    score: Floats
    outside: Bools
    # The share of a curve's values that are outside.
    share: Floats
    # The stretch outside that holds the greatest departure: its first and last point, its channel,
    # and 1 for above or −1 for below. They mean nothing for a curve that is not `outside`.
    first: Ints
    last: Ints
    channel: Ints
    side: Ints


@dataclass(frozen=True, eq=False)
class PredictionBands:
    """The bands of one reference at some levels."""

    levels: tuple[float, ...]
    shape: BandShape
    # For each level, how many spreads its band reaches from the centre.
    reaches: Floats

    @classmethod
    def fit(
        cls,
        engine: Engine[Selected],
        members: Selected,
        levels: Sequence[float],
        subjects: Ints | None = None,
    ) -> "PredictionBands":
        """The bands of a reference. `subjects` has a number for each curve."""
        require_band_size(levels, len(members), subjects)
        subjects = _repeated(subjects)
        space = engine.space
        width = len(space.shares)
        drawn = _shape_positions(engine, len(members), subjects, _fewest_for(max(levels)))
        drawn_subjects = np.unique(drawn if subjects is None else subjects[drawn], return_inverse=True)[1]
        # Each fold passes over all values about three times, and a sort takes as long as twenty passes.
        fitting = Effort(
            "band-shape", flops=0, elements=len(drawn) * width * (3 * _FOLDS + 20), curve_memory=7 * 8 * width
        )
        folds = drawn_subjects % _FOLDS
        unfilled = _unfilled(members)
        if unfilled is None:
            fitted = engine.at_once(fitting, fit_shape, [members.take(drawn)], folds, space.channels)
        else:
            both = [members.take(drawn), cast(Selected, unfilled.take(drawn))]
            fitted = engine.at_once(fitting, fit_shape_with_gaps, both, folds, space.channels)
        shape = BandShape(*engine.known(fitted["shape"], 3, width))
        scores = engine.known(fitted["scores"], len(drawn))
        weights = 1 / np.bincount(drawn_subjects)[drawn_subjects]

        # With subjects, the remaining curves are no test: the shape has seen other trials of theirs.
        # Nor are they with gaps, whose filling is tamer than what was lost.
        if subjects is None and unfilled is None and len(drawn) < len(members):
            rest = members.take(np.delete(np.arange(len(members)), drawn))
            scoring = Effort("band-scores", flops=0, elements=_SCORING_ELEMENTS * width)
            scores = np.append(scores, engine.for_each(scoring, _scores, rest, 1, shape))
            weights = np.ones(len(scores))
        reaches = np.array([Calibration(scores, weights).bound(level) for level in levels])
        return cls(tuple(levels), shape, reaches * (1 + _ROUNDING))

    @classmethod
    def in_context(
        cls, engine: Engine[Rows], comparison: Comparison, levels: Sequence[float], subjects: Ints | None
    ) -> "PredictionBands":
        """The bands of a reference's residuals from their comparable curves. See `limits_around`."""
        comparison.note_own_trials(subjects)
        held_out = comparison.circumstances.subjects
        if held_out is not None and len(np.unique(held_out)) < _fewest_for(max(levels)):
            notify(
                f"A band of {100 * max(levels):.10g}% needs {_fewest_for(max(levels)):,} subjects, so each "
                "curve was "
                "counted in place of a subject. The band may hold fewer new subjects than stated. Add "
                "subjects."
            )
            held_out = None
        return cls.fit(engine, comparison.residuals(), levels, held_out)

    @property
    def limits(self) -> Floats:
        """The lower and upper curve of each band, as (level, 2, value)."""
        spreads = np.array([-self.shape.below, self.shape.above])
        return self.shape.centre + self.reaches[:, None, None] * spreads

    def limits_around(self, usual_and_unit: Floats) -> Floats:
        """Bands of residuals in the curves' own units, as (curve, level, 2, value).

        Each row holds a curve's usual curve and then its unit, as a context's `Comparison` gives them.
        """
        usual, unit = np.split(usual_and_unit[:, None, None, :], 2, axis=-1)
        return usual + unit * self.limits

    def excursions(self, engine: Engine[Selected], curves: Selected) -> Excursions:
        """Where each of these curves leaves each band."""
        count = len(self.levels)
        elements = _SCORING_ELEMENTS * (1 + count) * len(self.shape.centre)
        effort = Effort("bands", flops=0, elements=elements, curve_memory=3 * 8 * len(self.shape.centre))
        rows = engine.for_each(effort, _excursions, curves, 3 + 3 * count, self, engine.space.channels)
        channel, side = np.repeat(rows[:, 1:3].T[:, :, None], count, axis=2).astype(np.int64)
        share, first, last = np.split(rows[:, 3:], 3, axis=1)
        return Excursions(
            score=rows[:, 0],
            outside=share > 0,
            share=share,
            first=first.astype(np.int64),
            last=last.astype(np.int64),
            channel=channel,
            side=side,
        )


def note_later_periods(comparison: Comparison, asked: Circumstances | None) -> None:
    """Warn of new periods after the reference's end, whose bands can only allow for the drift seen so far."""
    known = comparison.circumstances.days
    if asked is None or asked.days is None or known is None:
        return
    later = np.count_nonzero(asked.days > known.max())
    if not later:
        return
    outcome = (
        "The reference is too short to show how the series drifts, so their bands may hold fewer than stated."
    )
    if "widening" in comparison.spreads:
        outcome = "Their bands allow for as much drift as the reference has shown, and for no more."
    notify(f"{later:,} curve(s) come after the reference ends. {outcome}")


def _unfilled(members: object) -> Rows | None:
    """The curves with NaN in their gaps, if they or their residuals have any at these same points."""
    curves = members.curves if isinstance(members, ComparedRows) else members
    return curves.unfilled if isinstance(curves, FilledRows) else None


def _repeated(subjects: Ints | None) -> Ints | None:
    """The subjects, unless each curve has its own or all have the same."""
    if subjects is None or len(np.unique(subjects)) in (1, len(subjects)):
        return None
    return subjects


def _shape_positions(engine: Engine[Selected], count: int, subjects: Ints | None, needed: int) -> Ints:
    """The curves that give the shape. With subjects, all have one before any has two."""
    size = min(_SHAPE_CURVES, max(_FEWEST_SHAPE_CURVES, _SHAPE_VALUES // len(engine.space.shares)))
    if subjects is None:
        return engine.space.draw("band shape", count, size)
    shuffled = engine.space.random("band shape").permutation(count)
    by_subject = np.argsort(subjects[shuffled], kind="stable")
    in_order = subjects[shuffled][by_subject]
    trial_numbers = np.empty(count, dtype=np.int64)
    trial_numbers[by_subject] = np.arange(count) - np.searchsorted(in_order, in_order)
    return np.sort(shuffled[np.argsort(trial_numbers, kind="stable")[: max(size, needed)]])


def _scores(values: Floats, shape: BandShape) -> Floats:
    return shape.scores(values)


def _excursions(values: Floats, bands: PredictionBands, channels: int) -> Floats:
    """For each curve: its score, channel and side; and then by level the shares, first and last points."""
    departures = bands.shape.departures(values)
    sizes = np.abs(departures)
    curves = np.arange(len(values))
    worst = sizes.argmax(axis=1)
    side = np.sign(departures[curves, worst])
    points = np.arange(values.shape[1] // channels)
    channel, peak = np.divmod(worst, len(points))
    outwards = departures.reshape(len(values), channels, -1)[curves, channel] * side[:, None]

    shares, firsts, lasts = [], [], []
    for reach in bands.reaches:
        is_within = outwards <= reach
        shares.append((sizes > reach).mean(axis=1))
        firsts.append(np.where(is_within & (points < peak[:, None]), points, -1).max(axis=1) + 1)
        lasts.append(np.where(is_within & (points > peak[:, None]), points, len(points)).min(axis=1) - 1)
    return np.column_stack([sizes[curves, worst], channel, side, *shares, *firsts, *lasts])
