"""A weight for each training curve. One of weight 3 counts as three copies, and one of 0 as none."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fdepth_dask.errors import InputError, notify
from fdepth_dask.numerics.arrays import Floats, Ints

# Copies of the curves are held in memory, so there may be only so many more than there are curves.
_MOST_COPIES = 1_000_000


def checked_weights(given: ArrayLike, count: int) -> Floats:
    """The weights of `count` curves, if they are finite, not negative and not all 0."""
    try:
        weights = np.array(np.asarray(given), dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("sample_weight must hold numbers. Give subjects as `groups`.") from None
    if weights.shape != (count,):
        raise InputError(f"sample_weight has the shape {weights.shape}. Give one for each of {count} curves.")
    is_bad = ~np.isfinite(weights) | (weights < 0)
    if is_bad.any():
        row = int(is_bad.argmax())
        raise InputError(f"sample_weight, row {row}: {weights[row]:g} is no weight. Give 0 or more.")
    if not weights.any():
        raise InputError("every sample_weight is zero. Give some curves a positive weight.")
    return weights


def repeated_positions(weights: Floats, method: str) -> Ints:
    """Each curve's position as often as its weight says, for a method that can only count curves."""
    if (weights != weights.round()).any():
        raise InputError(
            f"{method} counts curves, so each sample_weight must be a whole number of copies. Round them, "
            'use priors="equal" to balance the classes, or use the method "multiview", which takes any.'
        )
    if weights.sum() > len(weights) + _MOST_COPIES:
        raise InputError(
            f"sample_weight asks {method} for {weights.sum():,.0f} copies of the curves. Use smaller "
            'weights, or the method "multiview", which makes no copies.'
        )
    return np.repeat(np.arange(len(weights)), weights.astype(np.int64))


def note_groups_like_weights(groups: NDArray[Any]) -> None:
    """Warn of groups that are fractions, or all 1: scikit-learn takes weights as the third argument."""
    if groups.dtype.kind not in "iuf":
        return
    if (groups != groups.round()).any() or (groups == 1).all():
        notify(
            "The third argument of fit is `groups`, each curve's subject, but these look like weights. "
            "If they are, give them as sample_weight=."
        )
