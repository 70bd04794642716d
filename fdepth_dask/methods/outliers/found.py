"""What every outlier rule is, and what it returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.errors import InputError
from fdepth_dask.numerics.arrays import Bools, Floats, Ints, Texts
from fdepth_dask.support.wording import channel_name

FEWEST_CURVES = 5
# A curve that differs where all others are equal is infinitely far out, which no plot or table can show.
GREATEST_SCORE = 1000


class Rule:
    """A frozen dataclass whose fields are its parameters."""

    uses_depth: ClassVar[bool] = False


@dataclass(frozen=True, eq=False)
class Outliers:
    """Which curves a rule has flagged, and why. Get one from `outliers`.

    Attributes
    ----------
    flagged : array of bool
        For each curve, whether it is an outlier.
    score : array of float
        The greater, the more outlying. Each rule has a scale of its own.
    reason : array of str
        What sets each curve apart most, such as "slope" or "level in knee".
    p_value : array of float or None
        From "multiview" with a reference: the chance that a normal curve scores as high.
    cutoff : float or None
        The score that flags a curve; for "bootstrap", the depth.
    envelope, fences : array or None
        From "boxplot": each a lower and an upper curve.
    statistics : dict of arrays
        For each curve, "mei", "mbd" and "outliergram" from "outliergram"; "mo" and "vo" from "msplot".
    view, channel : array or None
        From "multiview": the view that gave each curve its score, and the channel's position, or −1 for all.

    Examples
    --------
    >>> found = fd.outliers(np.array([[0, 1, 2, 3, 4, 100]]).T * np.ones(3))
    >>> found.flagged.nonzero()[0].tolist(), found.reason[5]
    ([5], 'above the fence')
    """

    flagged: Bools
    envelope: Floats | None = None
    fences: Floats | None = None
    cutoff: float | None = None
    score: Floats = field(default_factory=lambda: np.empty(0))
    reason: Texts = field(default_factory=lambda: np.empty(0, dtype=object))
    p_value: Floats | None = None
    statistics: dict[str, Floats] = field(default_factory=dict)
    view: Texts | None = None
    channel: Ints | None = None


def outlier_columns(found: Outliers) -> dict[str, NDArray[Any]]:
    """Those of a result table."""
    columns: dict[str, NDArray[Any]] = {
        "outlier": found.flagged,
        "outlier_score": found.score,
        "outlier_reason": found.reason,
    }
    return columns | ({} if found.p_value is None else {"outlier_p": found.p_value})


def named(words: Sequence[str], codes: Ints | Bools | Floats) -> Texts:
    return np.array(words, dtype=object)[codes.astype(np.int64)]


def in_channels(words: Sequence[str], channels: Sequence[str]) -> list[str]:
    """All words for the first channel, then all for the second, and so on."""
    return (
        [f"{word} in {channel_name(channel)}" for channel in channels for word in words]
        if len(channels) > 1
        else list(words)
    )


def require_curves(rule: str, count: int) -> None:
    if count < FEWEST_CURVES:
        raise InputError(
            f"{rule} needs at least {FEWEST_CURVES} curves, and there are {count} sample(s). Use `boxplot`."
        )
