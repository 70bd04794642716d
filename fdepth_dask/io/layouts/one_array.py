"""The curves of one array, with the grid, ids and labels that stand beside it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.collection import numbered
from fdepth_dask.errors import InputError, notify
from fdepth_dask.io.container import Container, Variable, last_part, parent_of
from fdepth_dask.io.conventions.dimensions import FAIR, SETTLED, Dimension, Roles, find_roles, leaning_of_name
from fdepth_dask.io.conventions.grid_names import Grid, grid_of_ticks
from fdepth_dask.io.conventions.texts import as_texts
from fdepth_dask.io.options import ReadOptions, check_points
from fdepth_dask.io.raw import RawBatch, RawCurves
from fdepth_dask.numerics.arrays import Texts, ranges

_BATCH_VALUES = 2**21


@dataclass(frozen=True)
class ArrayLayout:
    container: Container
    name: str
    options: ReadOptions

    @property
    def array(self) -> Variable:
        return self.container.variables[self.name]

    def _along(self, *axes: int) -> list[str]:
        vectors = self.container.vectors
        return [name for name in vectors if any(vectors[name].runs_along(self.array, axis) for axis in axes)]

    def _vector(self, option: str, *axes: int) -> str | None:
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
        return None if (name := self._coordinate(axis)) is None else self.container.vectors[name].values

    def _hint(self, axis: int) -> int:
        """What the vectors say that run along this axis and no other."""
        everywhere = range(len(self.array.shape))
        own = set(self._along(axis)) - set(self._along(*(other for other in everywhere if other != axis)))
        hint = 0
        if (time := self._vector("time", *everywhere)) in own and time is not None:
            is_coordinate = time == self._coordinate(axis)
            hint += (
                SETTLED if self.options.time else FAIR if is_coordinate else leaning_of_name(last_part(time))
            )
        for option in ("id", "label", "group"):
            if self._vector(option, *everywhere) in own:
                return hint - (SETTLED if getattr(self.options, option) else FAIR)
        # Words that repeat are the curves' classes, or something like them.
        texts = [self.container.vectors[name] for name in own if not self.container.vectors[name].is_numeric]
        heads = [] if self.container.habit == "rows" else [as_texts(text.values[:400]) for text in texts]
        return hint - FAIR * any(len(set(head)) < len(head) for head in heads)

    @cached_property
    def roles(self) -> Roles:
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
        fixed = (
            array.roles is not None
            and array.ticks
            and array.ticks[axis] is not None
            and array.ticks[axis].dtype.kind == "f"
        )
        time = (
            None
            if fixed
            else self._vector("time", axis) or (None if options.time else self._coordinate(axis))
        )
        ticks = vectors[time].values if time else array.ticks[axis] if array.ticks else None
        grid = None if ticks is None else vector_grid(ticks, source, options)
        if (
            grid is None
            and time
            and (options.time or time != self._coordinate(axis))
            and options.grid is None
        ):
            raise InputError(
                f"{source}: '{time}' holds no grid values. Set `date_format`, or `time` to none."
            )
        unused = [name for name in self._along(self.roles.curves[0], axis) if name not in used]
        if unused and not (fixed or time or options.time or options.grid):
            notify(
                f"{source}: {', '.join(unused[:8])} went unused. If one is the grid, name it in `time`; "
                "likewise `id` and `label`."
            )
        grid = grid or Grid(np.arange(float(array.shape[axis])), Axes())
        dimension = array.dimensions[axis] if array.dimensions else ""
        name = array.axes.grid or (
            (vectors[time].axes.values or last_part(time)) if time else grid.axes.grid or dimension
        )
        if fixed:
            return replace(grid, axes=array.axes)
        if grid.axes.kind == "date" and time:
            name = last_part(time)  # its unit is that of the stored counts
        return replace(grid, axes=Axes(name, array.axes.values, grid.axes.kind))

    def _names_along_curves(self) -> Any:
        """The ticks of the curves' axes, unless they only count from 0."""
        axes = [
            axis for axis in self.roles.curves if axis == self.roles.curves[0] or self.array.shape[axis] > 1
        ]
        ticks = [self._ticks(axis) for axis in axes]
        if any(along is None for along in ticks):
            return None
        if len(axes) > 1:
            return np.array(
                [" ".join(place) for place in product(*(as_texts(along[:]) for along in ticks))], object
            )
        counts = ticks[0].dtype.kind in "iu" and np.array_equal(ticks[0][:], np.arange(ticks[0].shape[0]))
        return None if counts else ticks[0]

    def read(self) -> RawCurves:
        array, roles, shape = self.array, self.roles, self.array.shape
        first = roles.curves[0]
        # How many curves each place on the first of their axes holds.
        each = math.prod(shape[axis] for axis in roles.curves[1:])
        names = [self._vector(option, *[first] * (each == 1)) for option in ("id", "label", "group")]
        ids, labels, groups = (
            None if name is None else self.container.vectors[name].values for name in names
        )
        grid = self._grid([*names, self._coordinate(first)])
        if ids is None and self.options.id is None:
            ids = self._names_along_curves()
        chunk = (getattr(array.values, "chunks", None) or (1,) * len(shape))[first]
        length = max(1, _BATCH_VALUES * shape[first] // max(1, math.prod(shape)) // chunk) * chunk

        def batches() -> Iterator[RawBatch]:
            for span in ranges(shape[first], length):
                values = roles.arranged(np.asarray(array.values[(*[slice(None)] * first, span)]))
                rows = slice(span.start * each, span.stop * each)
                texts = [
                    None if vector is None else as_texts(vector[rows]) for vector in (ids, labels, groups)
                ]
                values = np.array(values, dtype=np.float64, copy=None)
                yield RawBatch(values, texts[0], texts[1], self._place_from(rows.start), texts[2])

        where = "column" if roles.point < first else "row"
        return RawCurves(
            grid.points,
            labels is not None,
            batches,
            f"{self.container.kind}{f' {self.name!r}' * bool(self.name)}, a curve in each {where}",
            array.stored_at if roles.in_order else None,
            None if roles.channel is None else tuple(self._channel_names(roles.channel)),
            grid.axes,
        )

    def _channel_names(self, axis: int) -> Texts:
        return (
            numbered(0, self.array.shape[axis])
            if (ticks := self._ticks(axis)) is None
            else as_texts(ticks[:])
        )

    def _place_from(self, first: int) -> Callable[[int, int], str]:
        step = -1 if self.roles.point < self.roles.curves[0] else 1
        return lambda row, point: "row {}, column {}".format(*(first + row + 1, point + 1)[::step])


def vector_grid(vector: Any, source: str, options: ReadOptions) -> Grid | None:
    ticks = np.asarray(vector[:])
    # As text a duration counts in hours, as it does in a table.
    ticks = as_texts(ticks.astype("m8[us]")) if ticks.dtype.kind == "m" else ticks
    return grid_of_ticks(ticks, options.date_format, lambda at: f"{source}, grid value {at + 1}")
