"""What the test `envelope` has found: its envelope, and the stretches in which the data leave it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fdepth_dask.numerics.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Envelope:
    """The data's statistic and its envelope. Each array is (point, part), with the channels end to end."""

    observed: Floats
    lower: Floats
    upper: Floats
    # 1 above the envelope, −1 below it, and 0 within.
    sides: Ints
    # For each point, the greatest difference between two groups' means that the data leave possible.
    possible_difference: Floats


@dataclass(frozen=True, eq=False)
class NullTails:
    """Under one null: all p-values, and the most extreme values as (point, part, side, rank)."""

    p_values: Floats
    values: Floats
    arrangements: Ints

    def limits(self, level: float) -> Floats:
        """The range of the arrangements that are not rejected at `level`, as (point, part, side)."""
        is_kept: Bools = self.p_values > level
        outermost = is_kept[self.arrangements].argmax(axis=-1, keepdims=True)
        return np.take_along_axis(self.values, outermost, axis=-1)[..., 0]


class Compared(NamedTuple):
    """What a stretch sets against what. `against` is empty for all the curves."""

    group: str
    against: str
    # What follows "is 3° higher", and what is higher if that is not the curve itself.
    comparison: str
    subject: str = ""


@dataclass(frozen=True)
class Stretch:
    """Consecutive points of one channel at which one part of the statistic is outside its envelope."""

    part: int
    channel: int
    first: int
    last: int
    compared: Compared
    # The difference where it is nearest to 0, and where it is farthest.
    least: float
    greatest: float
    # The sum over its points of how many widths of the envelope the statistic is from the envelope's middle.
    weight: float


@dataclass(frozen=True, eq=False)
class Estimates:
    """A linear model's effect and its simultaneous band, as (point, part). NaN is unknown."""

    part_names: list[str]
    estimate: Floats
    lower: Floats
    upper: Floats
    t: Floats
    f: Floats
    # Sentences and plots take each part times its sign, under this name.
    told_names: list[str]
    signs: Ints


@dataclass(frozen=True, eq=False)
class MeanFindings:
    """The envelope of the test of means, and where the data leave it."""

    part_names: list[str]
    # What the statistic is: one of `STATISTICS`, or of a linear model "effect" or "t".
    statistic: str
    studentised: bool
    envelope: Envelope
    # From the weightiest on.
    stretches: list[Stretch]
    # For each channel, the greatest difference of two means that the data leave possible. None if there are
    # too few arrangements for the envelope to leave any out.
    possible_differences: Floats | None
    estimates: Estimates | None = None


class TestedMeans(ABC):
    """As much of the arrangements as an envelope at any level needs."""

    @abstractmethod
    def findings(self, level: float, points: int) -> MeanFindings:
        """With the envelope that the data leave if the test's own p-value is at most `level`."""


def stretches_of(
    envelope: Envelope, points: int, describe: Callable[[int, slice], tuple[Compared, Floats]]
) -> list[Stretch]:
    """From the weightiest on. `describe` takes a part and some points, and gives the differences there."""
    # The envelope of F has no lower limit, and F is never negative.
    lower = np.where(np.isinf(envelope.lower), 0, envelope.lower)
    widths = envelope.upper - lower
    from_middle = np.abs(envelope.observed - (envelope.upper + lower) / 2)
    weights = np.divide(from_middle, widths, out=np.ones(widths.shape), where=widths > 0)
    stretches = []
    for part, sides in enumerate(envelope.sides.T):
        starts_run = (np.diff(sides, prepend=0) != 0) | (np.arange(len(sides)) % points == 0)
        edges = np.append(np.flatnonzero(starts_run), len(sides)).tolist()
        for start, stop in pairwise(edges):
            if not sides[start]:
                continue
            compared, differences = describe(part, slice(start, stop))
            channel, first = divmod(start, points)
            stretch = Stretch(
                part=part,
                channel=channel,
                first=first,
                last=first + stop - start - 1,
                compared=compared,
                least=float(differences[np.abs(differences).argmin()]),
                greatest=float(differences[np.abs(differences).argmax()]),
                weight=float(weights[start:stop, part].sum()),
            )
            stretches.append(stretch)
    return sorted(stretches, key=lambda stretch: -stretch.weight)
