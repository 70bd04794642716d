"""The conformal rank: where a new curve's score stands among those of held-out curves.

It gives the p-values and cut-offs of outliers, the reach of a band, and the width of a regression's interval.
"""

import math
from dataclasses import dataclass

import numpy as np

from fdepth_dask.numerics.arrays import Floats

# Scores that differ by less are equal.
_TIE = 1e-9
# A share of a count is taken to be so much less, so that 0.9 × 10 does not round up to 10.
_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Calibration:
    """The scores of held-out curves. A subject's curves share a weight of 1."""

    scores: Floats
    weights: Floats

    @classmethod
    def of(cls, scores: Floats, weights: Floats | None = None) -> "Calibration":
        """Without `weights`, each curve counts as 1."""
        return cls(scores, np.ones(len(scores)) if weights is None else weights)

    @property
    def size(self) -> int:
        """The number of independent curves, or of subjects."""
        return round(float(self.weights.sum()))

    def bound(self, level: float) -> float:
        """The score that a new one stays within with the chance `level`. It is infinite if there are too few.

        That is the least score up to which the weights add up to level·(size + 1).
        """
        order = np.argsort(self.scores)
        rank = np.searchsorted(
            self.weights[order].cumsum(), level * (self.weights.sum() + 1) * (1 - _ROUNDING)
        )
        return float(self.scores[order[rank]]) if rank < len(order) else math.inf

    def cutoff(self, rate: float) -> float:
        """The greatest score whose p-value is above `rate`."""
        return self.bound(1 - rate) + _TIE

    def p_values(self, scores: Floats) -> Floats:
        """(1 + the weight of the scores at least as high)/(size + 1)."""
        order = np.argsort(self.scores)
        weight_from = np.append(self.weights[order][::-1].cumsum()[::-1], 0)
        as_high = weight_from[np.searchsorted(self.scores[order], scores - _TIE)]
        p_values: Floats = np.minimum((1 + as_high) / (self.size + 1), 1)
        return p_values


def size_needed(level: float) -> int:
    """The fewest curves, or subjects, whose `bound` at this level is finite."""
    eased = level * (1 - _ROUNDING)
    return math.ceil(eased / (1 - eased))


def discovery_rate(p_values: Floats, share: float) -> float:
    """Benjamini and Hochberg's level: of the p-values up to it, at most `share` are expected to be false."""
    levels = share * np.arange(1, len(p_values) + 1) / len(p_values)
    passing = np.flatnonzero(np.sort(p_values) <= levels + 1e-15)
    return float(levels[passing[-1] if len(passing) else 0])
