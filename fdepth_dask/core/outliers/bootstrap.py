"""The depth cut-off from a smoothed bootstrap."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fdepth_dask.core.outliers.found import Rule
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.covariance import covariance_root
from fdepth_dask.support.parameters import require_between, require_count

_NOISE_SHARE = 0.05
_CUT_QUANTILE = 0.01


@dataclass(frozen=True)
class Bootstrap(Rule):
    """Febrero, Galeano and González-Manteiga (2008): less deep than a cut-off from a smoothed bootstrap."""

    trim: float = 0.01
    resamples: int = 200

    uses_depth = True

    def __post_init__(self) -> None:
        require_between("trim", self.trim, 0, 0.5)
        require_count("resamples", self.resamples)


def noise_root(values: Floats) -> Floats:
    return covariance_root(_NOISE_SHARE * np.atleast_2d(np.cov(values, rowvar=False)))


def resample_cutoff(
    kept: Floats, count: int, noise: Floats, random: np.random.Generator, depth_of: Callable[[Floats], Floats]
) -> float:
    """The low depth quantile (R's type 8) of one smoothed resample of `count` curves."""
    resample = (
        kept[random.integers(len(kept), size=count)] + random.standard_normal((count, len(noise))) @ noise
    )
    return float(np.quantile(depth_of(resample), _CUT_QUANTILE, method="median_unbiased"))
