"""A study's methods in order of their errors, with how surely each is worse than the best."""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.wording import listed

# A conclusion names at most so many rivals.
_NAMED = 3


def half_interval(errors: Floats, overlap: float) -> float:
    """Half the 95% interval of the mean of the splits' errors, or of their differences. NaN for one split.

    By Nadeau and Bengio (2003), `overlap` is the test size over the training size where the splits share
    their curves, and 0 where they do not.
    """
    from scipy.special import stdtrit

    if len(errors) < 2:
        return np.nan
    variance = (1 / len(errors) + overlap) * errors.var(ddof=1)
    return float(stdtrit(len(errors) - 1, 0.975) * np.sqrt(variance))


@dataclass(frozen=True)
class Standing:
    """How one method stands against the best, split by split."""

    name: str
    # Its own error, as it is to be shown.
    error: str
    # How much more it errs than the best, and half the 95% interval of that.
    excess: float
    half_interval: float

    @property
    def is_clearly_worse(self) -> bool:
        """Whether the interval leaves out zero."""
        return self.excess > self.half_interval


def against_the_rest(ranking: list[Standing]) -> str:
    """A sentence on whether the first is surely the best. It is empty if that has no rivals."""
    rivals = ranking[1:]
    if not rivals:
        return ""
    if np.isnan(rivals[0].half_interval):
        return f"Next is {rivals[0].name} with {rivals[0].error}; one split cannot say if that is chance."
    close = [rival.name for rival in rivals if not rival.is_clearly_worse]
    if not close:
        return f"That is clearly better than the next, {rivals[0].name} with {rivals[0].error}."
    if len(close) > _NAMED:
        close = [*close[: _NAMED - 1], f"{len(close) - _NAMED + 1} others"]
    return f"These curves cannot tell it apart from {listed(close)}."
