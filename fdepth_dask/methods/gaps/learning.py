"""Learning a gap model from curves in memory.

Two trials each hide values in half of the curves. They choose the shrinkage and the donors' reach that
recover those values best, and their errors say how good the estimates are and how wide an interval must be.
The model itself is then learnt from all values.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fdepth_dask.methods.gaps.conditioning import CentredGaussian, GapPatterns
from fdepth_dask.methods.gaps.covariance import (
    CurveMoments,
    MomentLearner,
    Shrinkage,
    pooled_ratio,
    robust_weights,
)
from fdepth_dask.methods.gaps.donors import REACHES, Donors, Keys
from fdepth_dask.methods.gaps.hiding import values_to_hide
from fdepth_dask.methods.gaps.knots import Knots, fit_basis, interpolated
from fdepth_dask.methods.gaps.model import Detail, GapModel, Units, keys_of
from fdepth_dask.methods.gaps.recovery import HiddenErrors, Recovery
from fdepth_dask.numerics.arrays import Bools, Floats, Ints

# From strong to weak, for whole curves. Sparse curves teach less in each step of EM, so ν is multiplied by
# the observed share, and s by its root.
_SHRINKAGES = (
    Shrinkage(prior_curves=1000, shifted_share=0.5),
    Shrinkage(prior_curves=40, shifted_share=0.6),
    Shrinkage(prior_curves=15, shifted_share=0.25),
    Shrinkage(prior_curves=4, shifted_share=0.05),
    Shrinkage(prior_curves=0.3, shifted_share=0),
    Shrinkage(prior_curves=0.003, shifted_share=0),
)
# EM takes so many steps at each, divided by the root of the observed share: it is slow where little is seen.
_STEPS = 3
# Losses within this share, over the number of curves tested, count as equal.
_CHANCE = 2.0
_CLEARLY_WORSE = 1.02
# More curves than have so many observed knots add time, and little accuracy.
_ENOUGH_KNOTS, _ENOUGH_CURVES = 100_000, 600
_MOST_DONORS, _FEWEST_DONORS, _VALUES_OF_DONORS = 400, 50, 2**21
# A channel's least or greatest value is a limit, such as 0 for rain, if this share of its values equal it.
_SHARE_AT_A_LIMIT = 0.02
_VALUES_FOR_A_CONSTANT = 5


def learn(rows: Floats, grid: Floats, seed: int) -> tuple[GapModel, Recovery]:
    """From rows that hold their channels end to end, with NaN in the gaps. Their order has no effect."""
    random = np.random.default_rng(seed)
    knots = Knots.suiting(grid, rows.shape[1] // len(grid))
    units = _units_of(rows, knots.channels)
    rows = _shuffled_sample(rows, knots)
    hidden = values_to_hide(~np.isnan(rows), knots.channels, random)
    in_first_half = np.arange(len(rows))[:, None] % 2 == 0
    whole = _Sample.of(rows, units, knots)
    trials = [
        _HiddenValueTrial(rows, hidden & half, whole, random) for half in (in_first_half, ~in_first_half)
    ]

    steps = round(_STEPS / np.sqrt(whole.observed_share))
    shrinkage, reach = _choose(trials, whole.observed_share, steps)
    # The trials settle as far as the model will, or their standard errors would not be like its own.
    for trial in trials:
        trial.learner.improve(shrinkage, 2 * steps)
    hidden_errors = [trial.errors(reach, random) for trial in trials]

    learner = trials[0].learner
    learner.use(whole.knots)
    model = whole.model(learner.improve(shrinkage, steps), reach, random)
    in_real_gaps = (model.standard_errors(rows) / units.scale)[np.isnan(rows)]
    return model, Recovery.of(hidden_errors, in_real_gaps)


@dataclass(frozen=True, eq=False)
class _Sample:
    """Curves in standard units, and their knots."""

    units: Units
    layout: Knots
    rows: Floats
    knots: Floats
    keys: Keys
    # The positions of the donors, which are no gross outliers.
    donors: Ints

    @classmethod
    def of(cls, rows: Floats, units: Units, layout: Knots) -> "_Sample":
        standardised = units.standardised(rows)
        affordable = max(_VALUES_OF_DONORS // rows.shape[1], _FEWEST_DONORS)
        donors = np.flatnonzero(robust_weights(standardised) == 1)[: min(_MOST_DONORS, affordable)]
        return cls(units, layout, standardised, layout.of(standardised), keys_of(rows), donors)

    @property
    def observed_share(self) -> float:
        return float(np.mean(~np.isnan(self.knots)))

    def gaussian_donors(self, moments: CurveMoments) -> Donors:
        """The donors, with the conditional mean in their gaps."""
        law, knots = CentredGaussian(moments.covariance), self.knots[self.donors]
        estimated = moments.mean + law.completed(knots - moments.mean, GapPatterns(~np.isnan(knots)))
        return Donors(law, moments.mean, estimated, estimated, self.keys[self.donors], np.inf)

    def model(self, moments: CurveMoments, reach: float, random: np.random.Generator) -> GapModel:
        donors = replace(self.gaussian_donors(moments), reach=reach)
        knots = self.knots[self.donors]
        patterns = GapPatterns(~np.isnan(knots))
        gaussian_curves = moments.mean + random.standard_normal(knots.shape) @ donors.law.root.T
        donors = replace(donors, drawn=donors.bent(gaussian_curves, knots, patterns))
        # The donors' own gaps are filled once more, now from each other.
        drawn, _ = donors.draw(knots, patterns, donors.keys, int(random.integers(2**32)))
        estimated, _ = donors.estimate(knots, patterns, donors.keys)
        donors = replace(donors, estimated=estimated, drawn=drawn)
        detail = None if self.layout.are_points else self._detail(estimated, random)
        return GapModel(self.units, self.layout, donors, detail)

    def _detail(self, filled_knots: Floats, random: np.random.Generator) -> Detail:
        rows, channels = self.rows[self.donors], self.layout.channels
        basis, offset = fit_basis(self.layout, filled_knots, rows)
        left_over = rows - filled_knots @ basis - offset
        by_channel = left_over.reshape(len(rows), channels, -1)
        squares, counts = np.nansum(np.square(by_channel), axis=0), np.sum(~np.isnan(by_channel), axis=0)
        variances = [pooled_ratio(own, count, 30) for own, count in zip(squares, counts, strict=True)]
        products = np.nansum(by_channel[:, :, 1:] * by_channel[:, :, :-1], axis=(0, 2))
        persistence = np.clip(products / np.maximum(squares.sum(axis=1), 1e-300), 0, 0.999)
        return Detail(basis, offset, _patched(left_over, random), np.concatenate(variances), persistence)


def _patched(details: Floats, random: np.random.Generator) -> Floats:
    """Each gap takes the detail of some other curve there, or else none."""
    result = details
    for _ in range(4):
        result = np.where(np.isnan(result), details[random.permutation(len(details))], result)
    return np.nan_to_num(result)


class _HiddenValueTrial:
    """Learning from curves of which some values are `hidden`."""

    def __init__(self, rows: Floats, hidden: Bools, whole: _Sample, random: np.random.Generator) -> None:
        self.sample = _Sample.of(np.where(hidden, np.nan, rows), whole.units, whole.layout)
        self.learner = MomentLearner(whole.layout.positions, self.sample.knots, random)
        self.tested = np.flatnonzero(hidden.any(axis=1))
        self._truth = rows[self.tested]
        self._hidden = hidden[self.tested]
        self._true_knots = whole.knots[self.tested]
        self._patterns = GapPatterns(~np.isnan(self.sample.knots[self.tested]))

    def loss(self, reach: float) -> float:
        """The error in the hidden knots: a sum of curves' norms, so that a few wild ones do not decide."""
        donors = replace(self.sample.gaussian_donors(self.learner.moments), reach=reach)
        knots, keys = self.sample.knots[self.tested], self.sample.keys[self.tested]
        estimates, _ = donors.estimate(knots, self._patterns, keys)
        errors = np.where(np.isnan(knots), np.nan_to_num(estimates - self._true_knots), 0)
        return float(np.linalg.norm(errors, axis=1).sum())

    def errors(self, reach: float, random: np.random.Generator) -> HiddenErrors:
        """Of the whole model, in the hidden values."""
        model = self.sample.model(self.learner.moments, reach, random)
        truth, hidden = self._truth, self._hidden
        shown = np.where(hidden, np.nan, truth)
        grid, scale = model.knots.grid, model.units.scale
        mean = model.mean_curve()
        lines = interpolated(shown.reshape(-1, len(grid)), grid).reshape(shown.shape)
        lines = np.where(np.isnan(lines), mean, lines)
        return HiddenErrors(
            errors=((model.estimate(shown) - truth) / scale)[hidden],
            standard_errors=(model.standard_errors(shown) / scale)[hidden],
            errors_of_lines=((lines - truth) / scale)[hidden],
            errors_of_mean=((mean - truth) / scale)[hidden],
            curves=len(truth),
        )


class _Attempt(NamedTuple):
    shrinkage: Shrinkage
    loss: float
    # Those of each trial.
    moments: list[CurveMoments]


def _choose(trials: list[_HiddenValueTrial], observed_share: float, steps: int) -> tuple[Shrinkage, float]:
    """The best shrinkage and reach. The trials are left with the moments of that shrinkage."""
    attempts: list[_Attempt] = []
    for full in _SHRINKAGES:
        shrinkage = Shrinkage(full.prior_curves * observed_share, full.shifted_share * observed_share**0.5)
        moments = [trial.learner.improve(shrinkage, steps) for trial in trials]
        attempts.append(_Attempt(shrinkage, sum(trial.loss(np.inf) for trial in trials), moments))
        least_loss = min(attempt.loss for attempt in attempts)
        if len(attempts) > 2 and attempts[-1].loss > _CLEARLY_WORSE * least_loss:
            break
    # With few curves a weak shrinkage may win by chance, so take the strongest that is nearly as good.
    tested = sum(len(trial.tested) for trial in trials)
    good_enough = least_loss * (1 + _CHANCE / max(tested, 1))
    best = next(attempt for attempt in attempts if attempt.loss <= good_enough)
    for trial, own in zip(trials, best.moments, strict=True):
        trial.learner.moments = own
    return best.shrinkage, min(REACHES, key=lambda reach: sum(trial.loss(reach) for trial in trials))


def _shuffled_sample(rows: Floats, knots: Knots) -> Floats:
    """Enough of the rows, in the order of their hashes."""
    shuffled = rows[np.argsort(keys_of(rows), kind="stable")]
    knots_so_far = np.minimum(np.sum(~np.isnan(shuffled), axis=1), knots.count * knots.channels).cumsum()
    return shuffled[: max(_ENOUGH_CURVES, int(np.searchsorted(knots_so_far, _ENOUGH_KNOTS)))]


def _units_of(rows: Floats, channels: int) -> Units:
    length = rows.shape[1] // channels
    centre, scale = np.zeros(channels), np.ones(channels)
    lowest, highest = np.full(channels, -np.inf), np.full(channels, np.inf)
    for channel in range(channels):
        own = rows[:, channel * length : (channel + 1) * length]
        values = np.sort(own[~np.isnan(own)])
        centre[channel] = np.median(values)
        departures = np.abs(values - centre[channel])
        if departures.any():
            scale[channel] = np.median(departures[departures > 0])
        many = min(max(_VALUES_FOR_A_CONSTANT, int(_SHARE_AT_A_LIMIT * len(values))), len(values) - 1)
        if values[0] == values[many]:
            lowest[channel] = values[0]
        if values[-1] == values[-1 - many]:
            highest[channel] = values[-1]
    least, greatest = np.fmin.reduce(rows, axis=0), np.fmax.reduce(rows, axis=0)
    counts = np.sum(~np.isnan(rows), axis=0)
    constant = (least == greatest) & (counts >= max(_VALUES_FOR_A_CONSTANT, len(rows) / 4))
    return Units(
        centre=np.repeat(centre, length),
        scale=np.repeat(scale, length),
        lowest=np.where(constant, least, np.repeat(lowest, length)),
        highest=np.where(constant, greatest, np.repeat(highest, length)),
    )
