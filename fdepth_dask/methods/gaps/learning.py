"""Learning a gap model from curves in memory.

Values are hidden in half of the curves, and the shrinkage and the donors' reach that recover them best are
chosen. Then values are hidden in the other half. The errors of both trials say how good the estimates are,
and how wide an interval must be. The model itself is learnt from all values.
"""

from dataclasses import dataclass, replace

import numpy as np

from fdepth_dask.methods.gaps.conditioning import CentredGaussian, GapPatterns
from fdepth_dask.methods.gaps.covariance import (
    MomentLearner,
    Moments,
    Shrinkage,
    pooled_ratio,
    robust_weights,
)
from fdepth_dask.methods.gaps.donors import REACHES, Donors, Keys
from fdepth_dask.methods.gaps.hiding import values_to_hide
from fdepth_dask.methods.gaps.knots import Knots, fit_basis, interpolated
from fdepth_dask.methods.gaps.model import Detail, GapModel, Units, keys_of
from fdepth_dask.methods.gaps.recovery import Recovery, Trial
from fdepth_dask.numerics.arrays import Bools, Floats, Ints

# From strong to weak, for whole curves. Both numbers are multiplied by the share that is observed.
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
_CHANCE = 1.0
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
    halves = (hidden & in_first_half, hidden & ~in_first_half)

    first, second = (_Sample.of(np.where(half, np.nan, rows), units, knots) for half in halves)
    whole = _Sample.of(rows, units, knots)
    steps = round(_STEPS / np.sqrt(whole.observed_share))

    learner = MomentLearner(knots.positions, first.knots, random)
    shrinkage, reach = _choose(learner, first, whole, steps)
    trials = [_trial(first.model(learner.moments, reach, random), rows, halves[0])]

    # This starts afresh, since the first learner has seen the values that are now hidden.
    learner = MomentLearner(knots.positions, second.knots, random)
    moments = learner.improve(shrinkage, 2 * steps)
    trials.append(_trial(second.model(moments, reach, random), rows, halves[1]))

    learner.use(whole.knots)
    model = whole.model(learner.improve(shrinkage, 2 * steps), reach, random)
    return model, Recovery.of(trials)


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

    def gaussian_donors(self, moments: Moments) -> Donors:
        """The donors, with the conditional mean in their gaps."""
        law, knots = CentredGaussian(moments.covariance), self.knots[self.donors]
        estimated = moments.mean + law.completed(knots - moments.mean, GapPatterns(~np.isnan(knots)))
        return Donors(law, moments.mean, estimated, estimated, self.keys[self.donors], np.inf)

    def model(self, moments: Moments, reach: float, random: np.random.Generator) -> GapModel:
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


def _choose(learner: MomentLearner, sample: _Sample, whole: _Sample, steps: int) -> tuple[Shrinkage, float]:
    """The shrinkage and the reach that best recover the knots that `sample` lacks.

    The learner is left with the moments of that shrinkage.
    """
    hidden = np.isnan(sample.knots) & ~np.isnan(whole.knots)
    tested = np.flatnonzero(hidden.any(axis=1))
    rows, patterns = sample.knots[tested], GapPatterns(~np.isnan(sample.knots[tested]))

    def loss(donors: Donors) -> float:
        estimates, _ = donors.estimate(rows, patterns, sample.keys[tested])
        errors = np.where(hidden[tested], estimates - whole.knots[tested], 0)
        # The root of each curve's sum, so that a few wild curves do not decide.
        return float(np.linalg.norm(errors, axis=1).sum())

    tried: list[tuple[float, Shrinkage, Moments]] = []
    for full in _SHRINKAGES:
        share = whole.observed_share
        shrinkage = Shrinkage(full.prior_curves * share, full.shifted_share * share)
        moments = learner.improve(shrinkage, steps)
        tried.append((loss(sample.gaussian_donors(moments)), shrinkage, moments))
        if len(tried) > 2 and tried[-1][0] > 1.02 * min(found[0] for found in tried):
            break
    # With few curves a weak shrinkage may win by chance, so take the strongest that is nearly as good.
    good_enough = min(found[0] for found in tried) * (1 + _CHANCE / max(len(tested), 1))
    _, shrinkage, learner.moments = next(found for found in tried if found[0] <= good_enough)
    donors = sample.gaussian_donors(learner.moments)
    return shrinkage, min(REACHES, key=lambda reach: loss(replace(donors, reach=reach)))


def _trial(model: GapModel, rows: Floats, hidden: Bools) -> Trial:
    tested = hidden.any(axis=1)
    truth, hidden = rows[tested], hidden[tested]
    shown = np.where(hidden, np.nan, truth)
    grid, scale = model.knots.grid, model.units.scale
    pointwise_mean = model.units.centre + scale * model.knots.spread_over_points(model.donors.mean[None])
    if model.detail is not None:
        pointwise_mean = model.units.centre + scale * (
            model.donors.mean @ model.detail.basis + model.detail.offset
        )
    lines = interpolated(shown.reshape(-1, len(grid)), grid).reshape(shown.shape)
    lines = np.where(np.isnan(lines), pointwise_mean, lines)
    return Trial(
        errors=((model.estimate(shown) - truth) / scale)[hidden],
        standard_errors=(model.standard_errors(shown) / scale)[hidden],
        errors_of_lines=((lines - truth) / scale)[hidden],
        errors_of_mean=((pointwise_mean - truth) / scale)[hidden],
        curves=len(truth),
    )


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
