"""Depths that average a univariate depth over the grid. L of n members are below x there, and U above."""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.errors import InputError
from fdepth_dask.methods.depths.scoring import CountDepth
from fdepth_dask.numerics.arrays import Floats


@dataclass(frozen=True)
class Fmd(CountDepth):
    """Fraiman and Muniz (2001): the mean of 1 − |½ − F|, with F = (n − U)/n. From ½ to 1."""

    def score(self, below: Floats, above: Floats, count: int) -> Floats:
        return 1 - np.abs(above / count - 0.5)


@dataclass(frozen=True)
class Mbd(CountDepth):
    """Modified band depth, López-Pintado and Romo (2009), for bands of two curves. From 0 to 1.

    The mean of 1 − [L(L − 1) + U(U − 1)] / [n(n − 1)].
    """

    def score(self, below: Floats, above: Floats, count: int) -> Floats:
        if count < 2:
            raise InputError("MBD needs a sample of at least two curves to form a band. Add curves.")
        return 1 - (below * (below - 1) + above * (above - 1)) / (count * (count - 1))


@dataclass(frozen=True)
class Mei(CountDepth):
    """Modified epigraph index: the mean of (n − L)/n. The highest curve has the least, so it is no depth."""

    is_central = False

    def score(self, below: Floats, above: Floats, count: int) -> Floats:
        return (count - below) / count


@dataclass(frozen=True)
class Tvd(CountDepth):
    """Total variation depth, Huang and Sun (2019): the mean of p(1 − p), with p = mid-rank/n. From 0 to ¼."""

    def score(self, below: Floats, above: Floats, count: int) -> Floats:
        mid_rank = (count + 1 + below - above) / 2
        # A new curve above the whole sample has the mid-rank n + ½.
        share: Floats = np.minimum(mid_rank / count, 1)
        return share * (1 - share)
