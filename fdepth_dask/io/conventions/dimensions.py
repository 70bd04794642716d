"""Which axis of an array holds the curves, which their points, and which their channels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.calendars import real_days
from fdepth_dask.curves.grids import is_monotone
from fdepth_dask.errors import InputError, notify, trying
from fdepth_dask.io.conventions.grid_names import (
    CALENDAR_FORMS,
    CLOCK,
    DATE,
    NUMBER,
    Grid,
    axis_word,
    common_form,
    grid_of_ticks,
)
from fdepth_dask.io.conventions.names import (
    CALENDAR_NAMES,
    CHANNEL_NAMES,
    GRID_NAMES,
    HEIGHT_NAMES,
    ID_NAMES,
    MAP_NAMES,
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


def grid_along(ticks: Any, date_format: str | None, place: Callable[[int], str]) -> Grid | None:
    """The grid that an axis' coordinates give, which may be cftime's dates. None for plain words."""
    ticks = np.asarray(ticks)
    if ticks.dtype == object and ticks.size and all(hasattr(tick, "calendar") for tick in ticks):
        days, calendar = real_days(ticks)
        return Grid(days, Axes(kind="date", calendar=calendar))
    return grid_of_ticks(ticks, date_format, place)


def leaning_of_name(name: str) -> int:
    """The evidence in a name that its axis runs along the curves."""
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
        """All the evidence that this axis runs along the curves."""
        return leaning_of_name(self.name) + self.hint + self._leaning_of_ticks()

    @cached_property
    def _first_ticks(self) -> list[str]:
        return [] if self.ticks is None else as_texts(self.ticks[:400]).tolist()

    @cached_property
    def form(self) -> str | None:
        """The pattern that its first ticks share, if they do."""
        return common_form(self._first_ticks)

    @property
    def has_words(self) -> bool:
        """Whether its ticks are names that form no grid."""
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
        if self.form == DATE:
            return WEAK
        return -WEAK if self.has_words else 0


@dataclass(frozen=True)
class Roles:
    """Positions of axes. Several may hold the curves, as latitude and longitude do."""

    curves: tuple[int, ...]
    point: int
    channel: int | None = None

    @property
    def order(self) -> tuple[int, ...]:
        """The axes in the order of curves, points and channels."""
        return (*self.curves, self.point, *([] if self.channel is None else [self.channel]))

    @property
    def in_order(self) -> bool:
        """Whether the array is already (curve, point) or (curve, point, channel)."""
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
    """The role of each axis. `subject` names the array, and the last two arguments are what the user said."""
    axes, channel = list(range(len(dimensions))), None
    if len(axes) > 2:
        named = [axis for axis in axes if plain(dimensions[axis].name) in CHANNEL_NAMES]
        channel = next(iter(named), None) if channel_axis is None else channel_axis % len(axes)
        axes = [axis for axis in axes if axis != channel]
    # Surplus axes of length 1 go with that of the curves.
    single = [a for a in reversed(axes[1:]) if dimensions[a].length == 1 and dimensions[a].leaning < STRONG]
    single = single[: len(axes) - 2]
    axes = [axis for axis in axes if axis not in single]
    if len(axes) > 2:
        point = _point_beside_a_map(dimensions, axes)
        if point is not None:
            return Roles((*(axis for axis in axes if axis != point), *single), point, channel)
        if len(axes) > 3 or channel is not None:
            raise InputError(
                f"{subject} has {len(dimensions)} axes. Keep one for the curves, one for their points and at "
                "most one for channels."
            )
        channel = _channel_among(dimensions, axes, subject)
        axes.remove(channel)
    if in_columns is None:
        in_columns = _in_columns(dimensions[axes[0]], dimensions[axes[1]], subject, habit)
    curve, point = reversed(axes) if in_columns else axes
    return Roles((curve, *single), point, channel)


def _point_beside_a_map(dimensions: Sequence[Dimension], axes: list[int]) -> int | None:
    """The grid's axis where the others span a map, as in (time, lat, lon) or (z, y, x)."""
    off_the_map = [axis for axis in axes if plain(dimensions[axis].name) not in MAP_NAMES]
    likeliest = max(axes, key=lambda axis: dimensions[axis].leaning)
    if off_the_map in ([], [likeliest]):
        return likeliest
    is_height = len(off_the_map) == 1 and plain(dimensions[off_the_map[0]].name) in HEIGHT_NAMES
    return off_the_map[0] if is_height and dimensions[likeliest].leaning < SETTLED / 2 else None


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
            "settles it.",
            hints=trying("channel_axis", 2, 1),
        )
        return behind[0]
    raise InputError(
        f"{subject} has the shape {shape}. Set `channel_axis` to 2 if that is (curve, point, channel), or "
        "to 1 if it is (curve, channel, point).",
        hints=trying("channel_axis", 2, 1),
    )


def _promised_in_columns(rows: Dimension, columns: Dimension, subject: str) -> bool:
    """Days and years are rows of curves, unless the columns are plainly stations or the like."""
    named = leaning_of_name(rows.name)
    turned = named > 0 and columns.leaning < (0 if named == STRONG else -STRONG)
    start = f"{subject} has the dimensions {(rows.name, columns.name)}, and"
    if turned:
        notify(
            f"{start} '{rows.name}' was read as the grid. Pass its values alone if the rows are the curves."
        )
    elif named > 0 >= leaning_of_name(columns.name):
        notify(f"{start} each '{rows.name}' was read as one curve. Transpose it if that is the grid.")
    return turned


def _in_columns(rows: Dimension, columns: Dimension, subject: str, habit: Habit) -> bool:
    if habit == "promised":
        return _promised_in_columns(rows, columns, subject)
    lead = rows.leaning - columns.leaning
    question = f"{subject} may have its curves in its {rows.length} rows or in its {columns.length} columns"
    if habit == "either" and rows.form == NUMBER and rows.leaning > 0 and 0 <= lead < FAIR:
        raise InputError(
            f"{question}. Set `layout` to rows or columns.", hints=trying("layout", "rows", "columns")
        )
    turned = lead >= FAIR or (lead > 0 and habit == "either" and (columns.leaning < 0 or rows.leaning > FAIR))
    if (habit == "either" and abs(lead) < FAIR) or (turned and columns.leaning > 0):
        notify(
            f"{question}. They were read as {'columns' if turned else 'rows'}; set `layout` to settle it.",
            hints=trying("layout", "columns", "rows"),
        )
    return turned


def channel_level(first: Dimension, second: Dimension) -> int | None:
    """Of two levels of column names, the one that names channels while the other names points."""
    named = [at for at, level in enumerate((first, second)) if plain(level.name) in CHANNEL_NAMES]
    ranks = [(level.leaning, level.form == NUMBER) for level in (first, second)]
    if len(named) == 1:
        return named[0]
    at = ranks.index(min(ranks))
    lower = (first, second)[at]
    return at if ranks[0] != ranks[1] and lower.leaning < FAIR and lower.form != DATE else None
