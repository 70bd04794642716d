"""The curves of one array, with the grid, ids and labels that stand beside it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.collection import Column, as_column, numbered
from fdepth_dask.curves.grids import is_monotone
from fdepth_dask.errors import InputError, notify, trying
from fdepth_dask.io.cleaning.gaps import without_codes
from fdepth_dask.io.container import Container, Variable, last_part, matches, parent_of
from fdepth_dask.io.conventions.dimensions import (
    FAIR,
    SETTLED,
    STRONG,
    Dimension,
    Roles,
    find_roles,
    grid_along,
    leaning_of_name,
)
from fdepth_dask.io.conventions.grid_names import Grid
from fdepth_dask.io.conventions.texts import as_texts
from fdepth_dask.io.options import ReadOptions, check_points
from fdepth_dask.io.periods.zones import on_local_clock
from fdepth_dask.io.raw import RawBatch, RawCurves
from fdepth_dask.numerics.arrays import Texts, ranges

_BATCH_VALUES = 2**21


@dataclass(frozen=True)
class ArrayLayout:
    """How the curves stand in the array of this name."""

    container: Container
    name: str
    options: ReadOptions

    @property
    def array(self) -> Variable:
        """The array that holds the curves."""
        return self.container.variables[self.name]

    def _along(self, *axes: int) -> list[str]:
        vectors = self.container.vectors
        return [name for name in vectors if any(vectors[name].runs_along(self.array, axis) for axis in axes)]

    def _vector(self, option: str, *axes: int) -> str | None:
        """The vector along one of these axes that gives the `id`, `label`, `group` or `time`."""
        name = self.container.role(self.options, option, self._along(*axes), self.name)
        is_coordinate = name is not None and last_part(name) == "y" and "y" in self.array.dimensions
        return None if is_coordinate and getattr(self.options, option) is None else name

    def _coordinate(self, axis: int) -> str | None:
        """The vector that is called as the axis is. The nearest group's counts."""
        dimension = self.array.dimensions[axis] if self.array.dimensions else None
        found = [
            name
            for name in self._along(axis)
            if last_part(name) == dimension and self.name.startswith(parent_of(name))
        ]
        return max(found, key=len, default=None)

    def _ticks(self, axis: int) -> Any:
        if self.array.ticks and self.array.ticks[axis] is not None:
            return self.array.ticks[axis]
        name = self._coordinate(axis)
        return None if name is None else self.container.vectors[name].values

    def _hint(self, axis: int) -> int:
        """The evidence that an axis is the grid, from the vectors that run along it and no other."""
        options, everywhere = self.options, range(len(self.array.shape))
        own = set(self._along(axis)) - set(self._along(*(other for other in everywhere if other != axis)))
        time, hint = self._vector("time", *everywhere), 0
        if time in own and options.time:
            hint = SETTLED
        elif time in own and time is not None:
            hint = FAIR if time == self._coordinate(axis) else leaning_of_name(last_part(time)) or STRONG
        if any(matches(name, own) for name in options.curve_columns):
            return hint - SETTLED
        for option in ("id", "label", "group"):
            if self._vector(option, *everywhere) in own:
                return hint - (SETTLED if getattr(options, option) else FAIR)
        if self.container.habit == "rows":
            return hint
        vectors = [self.container.vectors[name] for name in own]
        # Words that repeat are the curves' classes, or something like them.
        words = [as_texts(vector.values[:400]) for vector in vectors if not vector.is_numeric]
        if any(len(set(head)) < len(head) for head in words):
            return hint - FAIR
        # Curves may be sorted by a dose, but then they are rarely more than their points.
        is_longest = self.array.shape[axis] == max(self.array.shape)
        return hint or (FAIR if is_longest and any(map(_looks_like_a_grid, vectors)) else 0)

    @cached_property
    def roles(self) -> Roles:
        """Which of its axes hold the curves, the points and the channels."""
        array, options = self.array, self.options
        if array.roles is not None:
            return array.roles
        names = array.dimensions or ("",) * len(array.shape)
        dimensions = [
            Dimension(length, names[axis], self._ticks(axis), self._hint(axis))
            for axis, length in enumerate(array.shape)
        ]
        subject = f"{self.container.source}: {repr(self.name) if self.name else 'its array'}"
        in_columns = None if options.layout is None else options.layout == "columns"
        return find_roles(dimensions, subject, self.container.habit, options.channel_axis, in_columns)

    def _grid(self, used: list[str | None]) -> Grid:
        array, axis, options = self.array, self.roles.point, self.options
        source, vectors = self.container.source, self.container.vectors
        if options.period is None:
            check_points(array.shape[axis], source)
        ticks = array.ticks[axis] if array.ticks else None
        if array.roles is not None and ticks is not None and ticks.dtype.kind == "f":
            return Grid(ticks, array.axes)
        coordinate = self._coordinate(axis)
        time = self._vector("time", axis) or (None if options.time else coordinate)
        ticks = ticks if time is None else vectors[time].values
        grid = None if ticks is None else vector_grid(ticks, source, options)
        if grid is None and time and (options.time or time != coordinate) and options.grid is None:
            raise InputError(
                f"{source}: '{time}' holds no grid values. Set `date_format`, or `time` to none.",
                hints=trying("time", "none"),
            )
        unused = [name for name in self._along(self.roles.curves[0], axis) if name not in used]
        if unused and not (time or options.time or options.grid):
            notify(
                f"{source}: {', '.join(unused[:8])} went unused. If one is the grid, name it in `time`; "
                "likewise `id` and `label`."
            )
        grid = grid or Grid(np.arange(float(array.shape[axis])), Axes())
        if time is None:
            name = array.axes.grid or grid.axes.grid or (array.dimensions[axis] if array.dimensions else "")
        elif grid.axes.kind == "date":
            name = last_part(time)  # its unit is that of the stored counts
        else:
            name = array.axes.grid or vectors[time].axes.values or last_part(time)
        return replace(grid, axes=replace(grid.axes, grid=name, values=array.axes.values))

    def _names_along_curves(self) -> Any:
        """The ticks of the curves' axes, unless they only count from 0."""
        first, *others = self.roles.curves
        ticks = [self._ticks(axis) for axis in (first, *(a for a in others if self.array.shape[a] > 1))]
        if any(along is None for along in ticks):
            return None
        if len(ticks) > 1:
            places = product(*(as_texts(along[:]) for along in ticks))
            return np.array([" ".join(place) for place in places], dtype=object)
        counts = ticks[0].dtype.kind in "iu" and np.array_equal(ticks[0][:], np.arange(ticks[0].shape[0]))
        return None if counts else ticks[0]

    def read(self) -> RawCurves:
        """The curves, which are read from the array in batches."""
        array, roles, vectors = self.array, self.roles, self.container.vectors
        first = roles.curves[0]
        # How many curves each place on the first of their axes holds. No vector describes a map's cells.
        each = math.prod(array.shape[axis] for axis in roles.curves[1:])
        curve_axes = [first] if each == 1 else []
        named = {option: self._vector(option, *curve_axes) for option in ("id", "label", "group")}
        columns = self.container.columns(self.options, self._along(*curve_axes))
        grid = self._grid(used=[*named.values(), *columns.values(), self._coordinate(first)])
        texts = {option: vectors[name].values for option, name in named.items() if name is not None}
        if named["id"] is None and self.options.id is None:
            texts["id"] = self._names_along_curves()
        chunk = (getattr(array.values, "chunks", None) or (1,) * len(array.shape))[first]
        places_a_batch = _BATCH_VALUES * array.shape[first] // max(1, math.prod(array.shape))

        def batches() -> Iterator[RawBatch]:
            for span in ranges(array.shape[first], max(1, places_a_batch // chunk) * chunk):
                values = roles.arranged(np.asarray(array.values[(*[slice(None)] * first, span)]))
                rows = slice(span.start * each, span.stop * each)
                own = {option: as_texts(text[rows]) for option, text in texts.items() if text is not None}
                yield RawBatch(
                    np.array(values, dtype=np.float64, copy=None),
                    ids=own.get("id"),
                    labels=own.get("label"),
                    place=partial(self._place, rows.start),
                    groups=own.get("group"),
                    columns={
                        key: vector_column(vectors[name].values[rows], self.options)
                        for key, name in columns.items()
                    },
                )

        title = f"{self.container.kind} {self.name!r}" if self.name else self.container.kind
        return RawCurves(
            grid.points,
            labelled="label" in texts,
            batches=batches,
            layout=f"{title}, a curve in each {'column' if roles.point < first else 'row'}",
            stored_at=array.stored_at if roles.in_order else None,
            channels=None if roles.channel is None else tuple(self._channel_names(roles.channel)),
            axes=grid.axes,
        )

    def _channel_names(self, axis: int) -> Texts:
        ticks = self._ticks(axis)
        return numbered(0, self.array.shape[axis]) if ticks is None else as_texts(ticks[:])

    def _place(self, curves_before: int, curve: int, point: int) -> str:
        row, column = curves_before + curve + 1, point + 1
        if self.roles.point < self.roles.curves[0]:
            row, column = column, row
        return f"row {row}, column {column}"


def _looks_like_a_grid(vector: Variable) -> bool:
    """Evenly spaced numbers, but for whole ones in steps of 1, which may as well number the curves."""
    if not vector.is_numeric or vector.shape[0] < 8:
        return False
    values = np.asarray(vector.values[:], dtype=np.float64)
    steps = np.diff(values)
    even = bool(np.allclose(steps, steps[0], rtol=0.01))
    return is_monotone(values) and even and (abs(steps[0]) != 1 or values[0] % 1 != 0)


def vector_column(vector: Any, options: ReadOptions) -> Column:
    """A vector as a covariate or the target."""
    column = as_column(as_texts(vector) if isinstance(vector[0], bytes) else vector)
    return column if column.dtype == object else without_codes(column, options.gaps)


def vector_grid(vector: Any, source: str, options: ReadOptions) -> Grid | None:
    """A vector as a grid. None for names that give none."""
    ticks = np.asarray(vector[:])
    # As text a duration counts in hours, as it does in a table. Numbers in a date's format are text too.
    if ticks.dtype.kind == "m":
        ticks = as_texts(ticks.astype("m8[us]"))
    elif ticks.dtype.kind in "fiu" and options.date_format:
        ticks = as_texts(ticks)
    grid = grid_along(ticks, options.date_format, lambda at: f"{source}, grid value {at + 1}")
    return None if grid is None else on_local_clock(grid, ticks, options)
