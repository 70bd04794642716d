"""A series as a stream of readings."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from fdepth_dask.curves.calendars import REAL
from fdepth_dask.numerics.arrays import Bools, Floats, Ints

# The number of each distinct text, in the order of first use.
Codes = dict[str, int]


@dataclass(frozen=True, eq=False)
class Readings:
    """Rows of a series. Where it has dates, `times` are seconds since 1970 by the local clock."""

    meters: Ints
    times: Floats
    # The seconds that each stamp is ahead of UTC, or NaN where it does not say.
    offsets: Floats
    # Which stamps are midnights that were written as 24:00 of the day before.
    at_24: Bools
    # (reading, channel)
    values: Floats
    # (reading, column), for the series' `descriptions`: a number, or the code of a text.
    descriptions: Floats

    def __getitem__(self, rows: Ints) -> "Readings":
        return Readings(**{name: column[rows] for name, column in vars(self).items()})

    @staticmethod
    def joined(parts: Sequence["Readings"]) -> "Readings":
        """The rows of several parts, one after another."""
        names = vars(parts[0])
        return Readings(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in names})


@dataclass(frozen=True, eq=False)
class Description:
    """A column that describes periods: the label, the group, the target or a covariate."""

    # The target and the covariates are each a `column`, and have a name.
    role: Literal["label", "group", "column"]
    name: str = ""
    # None for a column of numbers.
    codes: Codes | None = None


@dataclass(frozen=True, eq=False)
class Series:
    """One series, or one for each meter. The codes of meters and texts fill up as the readings are read."""

    source: str
    readings: Callable[[], Iterator[Readings]]
    dated: bool
    channels: tuple[str, ...]
    layout: str
    # Empty where the file holds one series without a name.
    meters: Codes
    descriptions: Sequence[Description] = field(default_factory=list)
    # Whether the reader has itself acted on the option `channels`.
    picked: bool = False
    # The times count this calendar's own days.
    calendar: str = REAL
