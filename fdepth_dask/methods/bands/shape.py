"""The shape of a band: a centre, and a lower and an upper spread, at each point.

Each comes from the mean of a stretch of the point's sorted values. That is steadier than one quantile in a
small reference, and as blind to a few wild curves. Two spreads let the band follow skewed curves.
"""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.engine.interface import Arrays
from fdepth_dask.numerics.arrays import Bools, Floats, Ints

# The shares of the sorted values between which each mean is taken.
_LOW = (0.04, 0.25)
_MIDDLE = (0.25, 0.75)
_HIGH = (0.75, 0.96)
# No spread is less than this share of how far a usual curve gets from the median, on that side and in that
# channel. Otherwise a point at which nearly all curves agree would decide every score.
_FLOOR = 0.05
# The score of a curve that leaves a side on which no reference curve ever left the centre.
GREATEST_SCORE = 1e12
# A curve with gaps is matched among so many others, with that share of them which saw most of its gaps. If
# even the best one missed the last share of them, the filled values must do.
_MATCHED_AMONG = 200
_BEST_SEEN = 0.15
_MOSTLY_UNSEEN = 0.5


@dataclass(frozen=True, eq=False)
class BandShape:
    """A centre with its spreads. Each is a row with the channels end to end."""

    centre: Floats
    below: Floats
    above: Floats

    def departures(self, values: Floats) -> Floats:
        """How many spreads each value is from the centre. It is negative below it."""
        offsets = values - self.centre
        spreads = np.where(offsets > 0, self.above, self.below)
        ratios = np.sign(offsets) * GREATEST_SCORE
        np.divide(offsets, spreads, out=ratios, where=spreads > 0)
        return np.clip(ratios, -GREATEST_SCORE, GREATEST_SCORE)

    def scores(self, values: Floats) -> Floats:
        """Each curve's greatest departure, as a column."""
        scores: Floats = np.abs(self.departures(values)).max(axis=1, keepdims=True)
        return scores


def fit_shape_with_gaps(values: Floats, unfilled: Floats, folds: Ints, channels: int) -> Arrays:
    """`fit_shape` of filled `values`. The `unfilled` curves have NaN in their gaps."""
    return fit_shape(values, folds, channels, np.isnan(unfilled))


def fit_shape(values: Floats, folds: Ints, channels: int, gaps: Bools | None = None) -> Arrays:
    """The `shape` of these curves as three rows, and their `scores`, each by the shape without its fold."""
    order = np.argsort(values.T, axis=1)
    ordered = np.take_along_axis(values.T, order, axis=1)
    # Offsets from the median are exactly 0 where most curves agree, and so are their means.
    median = ordered[:, len(values) // 2].copy()
    ordered -= median[:, None]
    offsets = values - median
    floors = _floors(-offsets, channels), _floors(offsets, channels)

    sizes = np.empty(values.shape)
    ordered_folds = folds[order]
    for fold in np.unique(folds):
        others = ordered[ordered_folds != fold].reshape(len(ordered), -1)
        sizes[folds == fold] = np.abs(_shape_of(others, *floors).departures(offsets[folds == fold]))
    scores = sizes.max(axis=1) if gaps is None else _scores_if_whole(sizes, gaps)
    shape = _shape_of(ordered, *floors)
    return {"shape": np.array([median + shape.centre, shape.below, shape.above]), "scores": scores}


def _scores_if_whole(sizes: Floats, gaps: Bools) -> Floats:
    """The scores that curves would have had without their gaps, since filled values are tamer than real ones.

    A curve takes what its gaps add to the score of another, which was observed there and scores most like it
    elsewhere. That is predictive mean matching.
    """
    scores: Floats = sizes.max(axis=1)
    for row in np.flatnonzero(gaps.any(axis=1)):
        others = (row + np.arange(1, min(len(sizes), _MATCHED_AMONG))) % len(sizes)
        unseen = gaps[others][:, gaps[row]].mean(axis=1)
        if unseen.min() > _MOSTLY_UNSEEN:
            continue
        donors = others[unseen <= np.quantile(unseen, _BEST_SEEN, method="lower")]
        own = sizes[row, ~gaps[row]].max()
        elsewhere = sizes[donors][:, ~gaps[row]].max(axis=1)
        match = np.abs(elsewhere - own).argmin()
        scores[row] = own + sizes[donors[match]].max() - elsewhere[match]
    return scores


def _shape_of(ordered: Floats, least_below: Floats, least_above: Floats) -> BandShape:
    """From sorted values as (point, rank)."""
    low, centre, high = (_mean_between(ordered, *shares) for shares in (_LOW, _MIDDLE, _HIGH))
    return BandShape(centre, np.maximum(centre - low, least_below), np.maximum(high - centre, least_above))


def _mean_between(ordered: Floats, start: float, stop: float) -> Floats:
    """The mean of each point's quantile function from one share to another."""
    edges = np.linspace(0, 1, ordered.shape[1] + 1)
    weights = np.diff(np.clip(edges, start, stop)) / (stop - start)
    return ordered @ weights


def _floors(offsets: Floats, channels: int) -> Floats:
    """The least upper spread at each point. It is 0 in a channel where no curve is ever above the median."""
    peaks = offsets.reshape(len(offsets), channels, -1).max(axis=2)
    usual_peaks = [np.median(own[own > 0]) if (own > 0).any() else 0 for own in peaks.T]
    floors: Floats = _FLOOR * np.repeat(usual_peaks, offsets.shape[1] // channels)
    return floors
