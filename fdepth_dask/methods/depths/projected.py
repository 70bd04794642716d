"""Depths of projections on random Brownian paths. On each, L of n members are below x and U above."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fdepth_dask.methods.depths.scoring import CountDepth
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.parameters import require_choice, require_count


@dataclass(frozen=True)
class Rtd(CountDepth):
    """Random Tukey depth, Cuesta-Albertos and Nieto-Reyes (2008). From 0 to 1.

    The least, or the mean, over projections of min(n − U, n − L)/n.
    """

    projections: int = 50
    aggregate: Literal["min", "mean"] = "min"

    def __post_init__(self) -> None:
        require_count("projections", self.projections)
        require_choice("aggregate", self.aggregate, "min", "mean")

    def score(self, below: Floats, above: Floats, count: int) -> Floats:
        scores: Floats = (count - np.maximum(below, above)) / count
        return scores

    def gather(self, scores: Floats, shares: Floats) -> Floats:
        return scores.min(axis=0) if self.aggregate == "min" else super().gather(scores, shares)

    def combine(self, first: Floats, second: Floats) -> Floats:
        return np.minimum(first, second) if self.aggregate == "min" else super().combine(first, second)


@dataclass(frozen=True)
class Idd(CountDepth):
    """Integrated dual depth, Cuevas and Fraiman (2009): the mean of (n − U)(n − L)/n². From 0 to 1."""

    projections: int = 50

    def __post_init__(self) -> None:
        require_count("projections", self.projections)

    def score(self, below: Floats, above: Floats, count: int) -> Floats:
        return (count - above) * (count - below) / count**2
