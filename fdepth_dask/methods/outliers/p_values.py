"""P-values from the scores of normal curves, and the cut-offs that hold a rate of errors."""

import math
from dataclasses import dataclass

import numpy as np

from fdepth_dask.numerics.arrays import Floats

# Scores that differ by less are equal.
_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class Calibration:
    """The scores of normal curves, each among the others. A subject's curves share a weight of 1."""

    scores: Floats
    weights: Floats

    @property
    def size(self) -> int:
        """The number of independent curves, or of subjects."""
        return round(float(self.weights.sum()))

    def p_values(self, scores: Floats) -> Floats:
        """(1 + the weight of the scores at least as high)/(size + 1)."""
        order = np.argsort(self.scores)
        weight_from = np.append(self.weights[order][::-1].cumsum()[::-1], 0)
        as_high = weight_from[np.searchsorted(self.scores[order], scores - _TIE)]
        p_values: Floats = np.minimum((1 + as_high) / (self.size + 1), 1)
        return p_values

    def cutoff(self, rate: float) -> float:
        """The greatest score whose p-value is above `rate`. It is infinite if every p-value is."""
        allowed = rate * (self.size + 1) - 1 + _TIE
        if allowed < 0:
            return math.inf
        order = np.argsort(-self.scores)
        first_kept = np.searchsorted(self.weights[order].cumsum(), allowed, side="right")
        return float(self.scores[order[first_kept]]) + _TIE


def size_needed(rate: float) -> int:
    """The fewest curves that can give a p-value as low as `rate`."""
    return math.ceil(1 / rate - _TIE) - 1


def discovery_rate(p_values: Floats, share: float) -> float:
    """Benjamini and Hochberg's level: of the p-values up to it, at most `share` are expected to be false."""
    levels = share * np.arange(1, len(p_values) + 1) / len(p_values)
    passing = np.flatnonzero(np.sort(p_values) <= levels + 1e-15)
    return float(levels[passing[-1] if len(passing) else 0])
