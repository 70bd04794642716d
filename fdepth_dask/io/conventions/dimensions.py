"""Which axis of an array holds the curves, which their points, and which their channels."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from fdepth_dask.curves.grids import is_monotone
from fdepth_dask.errors import InputError, notify
from fdepth_dask.io.conventions.grid_names import CALENDAR_FORMS, CLOCK, DATE, NUMBER, axis_word, common_form
from fdepth_dask.io.conventions.names import (
    CALENDAR_NAMES,
    CHANNEL_NAMES,
    GRID_NAMES,
    ID_NAMES,
    SOURCE_NAMES,
    plain,
)
from fdepth_dask.io.conventions.numbers import NumberStyle
from fdepth_dask.io.conventions.texts import as_texts

# Where the curves are if little speaks against it. Python's functions promise rows, NumPy's and zarr's files
# mostly have them there, and R's and MATLAB's users keep them in columns as often.
Habit = Literal["promised", "rows", "either"]

# The weights of evidence that an axis runs along the curves. Negative ones say that it runs across them.
WEAK, FAIR, STRONG, SETTLED = 1, 2, 4, 100
_MAP_NAMES = ("lat", "latitude", "lon", "longitude", "rlat", "rlon", "x", "y")


def leaning_of_name(name: str) -> int:
    name = plain(name)
    if name in GRID_NAMES:
        return FAIR if name in (*CALENDAR_NAMES, "x") else STRONG
    return -STRONG if name and name.removesuffix("s").removesuffix("_id") in (*ID_NAMES, *SOURCE_NAMES) else 0


@dataclass(frozen=True, eq=False)
class Dimension:
    """One axis. `ticks` are the names or coordinates along it, and `hint` is evidence from elsewhere."""

    length: int
    name: str = ""
    ticks: Any = None
    hint: int = 0

    @cached_property
    def leaning(self) -> int:
        return leaning_of_name(self.name) + self.hint + self._leaning_of_ticks()

    @cached_property
    def _first_ticks(self) -> list[str]:
        return [] if self.ticks is None else as_texts(self.ticks[:400]).tolist()

    @cached_property
    def form(self) -> str | None:
        return common_form(self._first_ticks)

    @property
    def has_words(self) -> bool:
        return self.ticks is not None and self.form is None

    def _leaning_of_ticks(self) -> int:
        if self.form in (CLOCK, *CALENDAR_FORMS):
            return FAIR + WEAK
        if self.form == NUMBER:
            numbers = np.array([NumberStyle().parse(tick) for tick in self._first_ticks], dtype=np.float64)
            if not is_monotone(numbers) or self._first_ticks[:2] == ["1", "2"]:
                return 0
            return FAIR if (numbers % 1).any() else WEAK
        if self.form == "h#" or axis_word(self.form) not in ("", *CALENDAR_NAMES):
            return FAIR
        return WEAK if self.form == DATE else -WEAK * self.has_words


@dataclass(frozen=True)
class Roles:
    """Positions of axes. Several may hold the curves, as latitude and longitude do."""

    curves: tuple[int, ...]
    point: int
    channel: int | None = None

    @property
    def order(self) -> tuple[int, ...]:
        return (*self.curves, self.point, *([] if self.channel is None else [self.channel]))

    @property
    def in_order(self) -> bool:
        return len(self.curves) == 1 and self.order == tuple(range(len(self.order)))

    def arranged(self, values: Any) -> Any:
        """A NumPy or Dask array as (curve, point) or (curve, point, channel)."""
        if self.in_order:
            return values
        values = values.transpose(self.order)
        return values.reshape(-1, *values.shape[len(self.curves) :]) if len(self.curves) > 1 else values


def find_roles(
    dimensions: Sequence[Dimension],
    subject: str,
    habit: Habit,
    channel_axis: int | None = None,
    in_columns: bool | None = None,
) -> Roles:
    """`subject` names the array in messages. `channel_axis` and `in_columns` are what the user said."""
    left, channel = list(range(len(dimensions))), None
    if len(left) > 2:
        named = [axis for axis in left if plain(dimensions[axis].name) in CHANNEL_NAMES]
        channel = next(iter(named), None) if channel_axis is None else channel_axis % len(left)
        left = [axis for axis in left if axis != channel]
    single = [
        axis for axis in left[:0:-1] if dimensions[axis].length == 1 and dimensions[axis].leaning < STRONG
    ]
    single = single[: len(left) - 2]
    left = [axis for axis in left if axis not in single]
    if len(left) > 2:
        point = max(left, key=lambda axis: dimensions[axis].leaning)
        others = [axis for axis in left if axis != point]
        if all(plain(dimensions[axis].name) in _MAP_NAMES for axis in others):
            return Roles((*others, *single), point, channel)
        if len(left) > 3 or channel is not None:
            raise InputError(
                f"{subject} has {len(dimensions)} axes. Keep one for the curves, one for their points and at "
                "most one for channels."
            )
        channel = _channel_among(dimensions, left, subject)
        left.remove(channel)
    first, second = left
    if in_columns is None:
        in_columns = _in_columns(dimensions[first], dimensions[second], subject, habit)
    return (
        Roles((second, *single), first, channel) if in_columns else Roles((first, *single), second, channel)
    )


def _channel_among(dimensions: Sequence[Dimension], axes: list[int], subject: str) -> int:
    leanings = [dimensions[axis].leaning for axis in axes]
    points = [axis for axis in axes if dimensions[axis].leaning == max(leanings) >= FAIR]
    curves = [axis for axis in axes if dimensions[axis].leaning <= -FAIR]
    if len(points) == len(curves) == 1:
        return next(axis for axis in axes if axis not in (*points, *curves))
    # Channels have names, and stand behind the curves.
    behind = [axis for axis in axes if len(points) != 1 or axis not in points][1:]
    worded = [axis for axis in behind if dimensions[axis].has_words and axis not in curves]
    if len(worded) == 1:
        return worded[0]
    shape = tuple(dimension.length for dimension in dimensions)
    if len(behind) == 1 and not curves and points != axes[:1]:
        notify(
            f"{subject} has the shape {shape}, and axis {behind[0]} was read as channels. `channel_axis` "
            "settles it."
        )
        return behind[0]
    raise InputError(
        f"{subject} has the shape {shape}. Set `channel_axis` to 2 if that is (curve, point, channel), or "
        "to 1 if it is (curve, channel, point)."
    )


def _in_columns(rows: Dimension, columns: Dimension, subject: str, habit: Habit) -> bool:
    lead = rows.leaning - columns.leaning
    if habit == "promised":
        # Days and years are rows of curves, unless the columns are plainly stations or the like.
        named = leaning_of_name(rows.name)
        turned = named > 0 and columns.leaning < (0 if named == STRONG else -STRONG)
        if turned or (leaning_of_name(rows.name) > 0 and leaning_of_name(columns.name) <= 0):
            taken = (
                f"'{rows.name}' was read as the grid"
                if turned
                else f"each '{rows.name}' was read as one curve"
            )
            cure = (
                "Pass its values alone if the rows are the curves"
                if turned
                else "Transpose it if that is the grid"
            )
            notify(f"{subject} has the dimensions {(rows.name, columns.name)}, and {taken}. {cure}.")
        return turned
    question = f"{subject} may have its curves in its {rows.length} rows or in its {columns.length} columns"
    if habit == "either" and rows.form == NUMBER and rows.leaning > 0 and 0 <= lead < FAIR:
        raise InputError(f"{question}. Set `layout` to rows or columns.")
    turned = lead >= FAIR or (lead > 0 and habit == "either" and (columns.leaning < 0 or rows.leaning > FAIR))
    if (habit == "either" and abs(lead) < FAIR) or (turned and columns.leaning > 0):
        notify(f"{question}. They were read as {'columns' if turned else 'rows'}; set `layout` to settle it.")
    return turned


def channel_level(first: Dimension, second: Dimension) -> int | None:
    """Of two levels of column names, the one that names channels while the other names points."""
    named = [at for at, level in enumerate((first, second)) if plain(level.name) in CHANNEL_NAMES]
    ranks = [(level.leaning, level.form == NUMBER) for level in (first, second)]
    lower = (first, second)[at := int(ranks[1] < ranks[0])]
    clear = ranks[0] != ranks[1] and lower.leaning < FAIR and lower.form != DATE
    return named[0] if len(named) == 1 else at if clear else None
