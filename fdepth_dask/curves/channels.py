"""How much each channel counts."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.errors import ParameterError, notify, suggest
from fdepth_dask.numerics.arrays import Floats

ChannelWeights = str | Sequence[float] | Mapping[str, float] | None
_KEY = "channel_weights"
_DOMINANT = 0.9


def weighted_space(
    grid: Floats, quadrature: str, seed: int, channels: Sequence[str], given: ChannelWeights
) -> Space:
    """`channels` has one name for curves without channels."""
    if given is None or isinstance(given, str):
        if given not in (None, "equal", "balanced"):
            cure = suggest(given, ["equal", "balanced"])
            raise ParameterError(f"unknown {_KEY} '{given}'. {cure} Or give a number for each channel.", _KEY)
        return Space.on(grid, quadrature, seed, (1,) * len(channels), given == "balanced")
    if isinstance(given, Mapping):
        if set(given) != set(channels):
            raise ParameterError(f"{_KEY} must name the channels {', '.join(channels)}, each once.", _KEY)
        given = [given[name] for name in channels]
    weights = list(given) if np.iterable(given) else [given]
    if len(weights) != len(channels) or not all(
        isinstance(a, Real) and 0 < float(a) < math.inf for a in weights
    ):
        raise ParameterError(
            f"{_KEY} must be equal, balanced, or a positive number for each of the {len(channels)} "
            f"channel(s), not {given!r:.60}. To leave a channel out, use `channels`.",
            _KEY,
        )
    return Space.on(grid, quadrature, seed, [float(a) for a in np.array(weights)])


def note_dominant_channel(space: Space, variances: Floats, channels: Sequence[str]) -> None:
    """From the variance at each point of a sample."""
    totals = space.channel_totals(variances)
    if totals.max() > _DOMINANT * totals.sum():
        notify(
            f"The channel '{channels[int(totals.argmax())]}' has {totals.max() / totals.sum():.0%} of the "
            f"variance, so distances hardly see the others. Set `{_KEY}` to balanced to free them from the "
            "units, or to equal to keep them so."
        )
