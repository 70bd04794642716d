"""Conformal intervals, from the residuals of curves that the whole fit has not seen."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fdepth_dask.errors import ParameterError, notify
from fdepth_dask.methods.conformal import Calibration, size_needed
from fdepth_dask.methods.context.circumstances import Dates
from fdepth_dask.methods.regression.search import sets_the_scale
from fdepth_dask.numerics.arrays import Bools, Floats, Ints, spread
from fdepth_dask.support.parameters import require_between

DEFAULT_LEVEL = 0.9
# The width at a prediction comes from this share of the curves that are predicted most alike, or so many.
_NEAR_SHARE = 0.1
_FEWEST_NEAR = 16
_KNOTS = 50
# No width is less than this share of the mean one.
_LEAST_WIDTH = 0.1
# Widths differ only if that raises the log-likelihood of the errors by so much in all, and for each curve.
_EVIDENCE = 4
_EVIDENCE_A_CURVE = 0.02


@dataclass(frozen=True, eq=False)
class Intervals:
    """How far from its prediction a new target may lie."""

    # The held-out errors, each over its width.
    scores: Floats
    # What each counts. They add up to the number of independent curves that they are worth.
    weights: Floats
    # Two rows: predictions, and the relative width at each.
    widths: Floats
    # The scores that must be held by themselves too. Where most targets are 0, those are the others'.
    is_unusual: Bools

    @classmethod
    def of_one_width(cls, errors: Floats) -> "Intervals":
        """From the held-out errors of independent curves."""
        return cls(
            errors, np.ones(len(errors)), np.array([[0.0], [1.0]]), np.ones(len(errors), dtype=np.bool_)
        )

    @classmethod
    def fit(
        cls, predicted: Floats, target: Floats, subjects: Ints | None, dates: Dates | None
    ) -> "Intervals":
        """From held-out predictions. `dates` are those of curves that were held out by stretches."""
        residuals = target - predicted
        errors = np.abs(residuals)
        weights = np.ones(len(errors))
        if subjects is not None:
            weights = _subject_weights(residuals, subjects)
        elif dates is not None:
            lasting = dates.persistence_of(residuals) ** 2
            weights *= max((1 - lasting) / (1 + lasting), 1 / len(errors))
        plain = replace(cls.of_one_width(errors), weights=weights, is_unusual=sets_the_scale(target))
        if len(errors) < 2 * _FEWEST_NEAR or not errors.any():
            return plain
        own, widths = _widths(predicted, errors)
        # That of Laplace's law, in which a width is the mean error.
        gain = 1 - np.mean(np.log(own) + errors / errors.mean() / own)
        if gain < max(_EVIDENCE / weights.sum(), _EVIDENCE_A_CURVE):
            return plain
        return replace(plain, scores=errors / own, widths=widths)

    def reaches(self, predicted: Floats, level: float) -> Floats:
        """How far each interval reaches either way."""
        require_level(level)
        if len(self.scores) < size_needed(level):
            bound = half_width(self.scores, level)
        else:
            bound = max(self._bound(slice(None), level), self._bound(self.is_unusual, level))
        reaches: Floats = bound * np.interp(predicted, *self.widths)
        return reaches

    def _bound(self, among: Bools | slice, level: float) -> float:
        """The greatest score must do where they are worth too few curves."""
        scores = self.scores[among]
        return min(Calibration(scores, self.weights[among]).bound(level), float(scores.max()))

    def doubt(self, level: float) -> str:
        """Why intervals of this level may hold less than that, or nothing."""
        size, needed = Calibration(self.scores, self.weights).size, size_needed(level)
        if size >= needed or len(self.scores) < needed:
            return ""
        return (
            f"The {len(self.scores):,} training curves are worth only {max(size, 1)} independent one(s), so "
            "the "
            f"intervals may hold less than {100 * level:g}%. Add subjects, or a longer stretch of time."
        )


def _subject_weights(residuals: Floats, subjects: Ints) -> Floats:
    """Subjects count equally. Each is worth more than one curve as far as its trials err independently."""
    subjects = np.unique(subjects, return_inverse=True)[1]
    sizes = np.bincount(subjects)
    if sizes.max() == 1 or not residuals.any():
        return np.ones(len(residuals))
    means = np.bincount(subjects, residuals) / sizes
    within = np.square(residuals - means[subjects]).sum() / (sizes - 1).sum()
    total = np.mean(np.bincount(subjects, np.square(residuals)) / sizes)
    # The sizes of errors correlate as the square of what the errors do.
    shared = np.clip(1 - within / total, 0, 1) ** 2
    worth = len(sizes) / np.mean(shared + (1 - shared) / sizes)
    weights: Floats = worth / len(sizes) / sizes[subjects]
    return weights


def _widths(predicted: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """Each curve's width from the others that are predicted alike, and the table `Intervals.widths`."""
    count = len(errors)
    order = np.argsort(predicted, kind="stable")
    relative = errors[order] / errors.mean()
    near = max(_FEWEST_NEAR, int(_NEAR_SHARE * count))
    starts = np.clip(np.arange(count) - near // 2, 0, count - near - 1)
    totals = np.append(0, relative.cumsum())
    sums = totals[starts + near + 1] - totals[starts]
    own = np.empty(count)
    own[order] = (sums - relative) / near + _LEAST_WIDTH
    knots = spread(count, _KNOTS)
    return own, np.array([predicted[order][knots], sums[knots] / (near + 1) + _LEAST_WIDTH])


def require_level(level: float) -> None:
    """Refuse a share that no interval can hold."""
    if isinstance(level, int | float) and 1 < level < 100:
        raise ParameterError(f"level is a share, not a percentage. Use {level / 100:g}.", "level")
    require_between("level", level, 0, 1)
    if level in (0, 1):
        raise ParameterError("level must lie strictly between 0 and 1. Use one such as 0.9.", "level")


def half_width(errors: Floats, level: float) -> float:
    """How far an interval reaches either way: the ⌈(k + 1)·level⌉-th least of k held-out errors."""
    require_level(level)
    reach = Calibration.of(errors).bound(level)
    if math.isinf(reach):
        notify(
            f"An interval of {100 * level:g}% needs {size_needed(level):,} training curves, and there are "
            f"{len(errors):,}, so it is infinite. Add curves, or lower the level."
        )
    return reach
