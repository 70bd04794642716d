"""Running totals as the use from each reading to the next."""

from dataclasses import replace

import numpy as np

from fdepth_dask.io.periods.series import Readings
from fdepth_dask.io.periods.tally import PeriodCounts
from fdepth_dask.numerics.arrays import Bools, Floats

# A register has rolled over if it then used at most so many times its great uses. One that leaps by the
# second has been replaced.
_AFTER_ROLLING, _LEAP = 5, 200
_GREAT = 0.9


def uses_of(totals: Readings, follows: Bools, counted: Bools, tally: PeriodCounts) -> Readings:
    """The readings are in order. One has a use if the next `follows` it at once. A reset leaves a gap."""
    uses = np.where(follows[:, None], np.diff(totals.values, axis=0, append=np.nan), np.nan)
    starts = np.flatnonzero(np.diff(totals.meters, prepend=-1))
    for own, before, is_counted in zip(
        *(np.split(one, starts[1:]) for one in (uses, totals.values, counted)), strict=True
    ):
        for channel in range(own.shape[1]):
            is_reset, has_rolled = _mend(own[:, channel], before[:, channel])
            tally.resets += int((is_reset & is_counted).sum())
            tally.rolled_over += int((has_rolled & is_counted).sum())
    # Differences of large totals end in rounding, which would hide that two uses are equal.
    units = 10 ** (np.ceil(np.log10(np.fmax(np.abs(totals.values), 1e-200))) - 13)
    return replace(totals, values=np.round(uses / units) / (1 / units))


def _mend(uses: Floats, totals: Floats) -> tuple[Bools, Bools]:
    """In place, for one register. Gives the marks of its resets and of its rolling over."""
    positive = uses[uses > 0]
    great = np.quantile(positive, _GREAT, method="lower") if len(positive) else 0
    has_rolled = np.zeros(len(uses), dtype=np.bool_)
    for row in np.flatnonzero((uses < 0) & (totals > 0)):
        sizes = np.array([10 ** (np.floor(np.log10(totals[row])) + 1), 2**16, 2**24, 2**32])
        wrapped = uses[row] + sizes[sizes > totals[row]]
        if wrapped.min() <= _AFTER_ROLLING * great:
            uses[row], has_rolled[row] = wrapped.min(), True
    is_reset: Bools = (uses < 0) | (uses > _LEAP * great)
    uses[is_reset] = np.nan
    return is_reset, has_rolled
