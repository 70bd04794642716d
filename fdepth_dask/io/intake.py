"""The one way in for what Python users hold: arrays, frames, xarray, FDataGrid, Dask and zarr."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.collection import Curves
from fdepth_dask.curves.grids import is_monotone, same_grid
from fdepth_dask.errors import InputError
from fdepth_dask.io.containers.bare_arrays import array_contents, is_lazy, is_zarr, real_numbers, sliceable
from fdepth_dask.io.containers.contents import Contents
from fdepth_dask.io.containers.frames import frame_contents, is_frame
from fdepth_dask.io.containers.labelled_arrays import dataset_contents, xarray_contents
from fdepth_dask.io.containers.scikit_fda import fdatagrid_contents, irregular_contents, is_irregular
from fdepth_dask.io.options import check_points
from fdepth_dask.numerics.arrays import Bools, Floats, Texts

__all__ = [
    "Form",
    "GivenCurves",
    "as_grid",
    "channel_order",
    "grid_of",
    "ids_of",
    "is_lazy",
    "is_zarr",
    "matched",
    "take_in",
    "with_index",
]


@dataclass(frozen=True, eq=False)
class Form:
    """What a container says of its points and channels, in its own order. Saved models keep it."""

    points: int
    channel_count: int = 1
    # Each is None where the container does not say.
    grid: Floats | None = None
    point_names: tuple[str, ...] | None = None
    channels: tuple[str, ...] | None = None
    axes: Axes = field(default_factory=Axes)


@dataclass(frozen=True, eq=False)
class GivenCurves:
    """`values` is a NumPy, Dask or zarr array of real numbers, with NaN for a gap.

    It is (curve, point), or with several channels (curve, point, channel).
    """

    values: Any
    form: Form
    # What names the curves, as the container has it: a pandas index, an xarray coordinate, or ids.
    index: Any = None
    # Of the shape of `values`, if the container says which were measured. The rest are NaN, or estimates.
    observed: Bools | None = None

    def with_open_gaps(self) -> "GivenCurves":
        """With NaN in place of any estimates."""
        if self.observed is None:
            return self
        return replace(self, values=np.where(self.observed, np.asarray(self.values), np.nan))


def take_in(
    given: Any, name: str, channel_axis: int | None = None, one_curve: bool = False, grid: Any = None
) -> GivenCurves:
    """The curves in any container.

    `name` is the argument's, for errors. With `one_curve`, a single curve may come without its axis.
    Irregular visits are put on `grid`, or else on one that suits them.
    """
    if channel_axis not in (None, 1, 2, -1, -2):
        raise InputError(f"channel_axis must be 1 or 2, not {channel_axis!r}.")
    contents = _contents(given, name, channel_axis, grid)
    values = contents.values
    if one_curve and values.ndim == 1:
        values = sliceable(values)[None]
    if values.ndim not in (2, 3) or not all(length > 0 for length in values.shape):
        raise InputError(
            f"{name} must have a curve in each row and a known, non-empty shape, not {values.shape}."
        )
    check_points(values.shape[1], name)
    count = values.shape[2] if values.ndim == 3 else 1
    if values.ndim == 3 and count == 1:
        values = sliceable(values)[:, :, 0]
    channels = contents.channels if count > 1 else None
    if channels is not None and len(set(channels)) < count:
        raise InputError(f"{name} has two channels of one name. Give each its own.")
    form = Form(values.shape[1], count, contents.grid, contents.point_names, channels, contents.axes)
    observed = None
    if is_irregular(given):
        observed = ~np.isnan(values)
    elif isinstance(given, Curves) and given.observed is not None:
        observed = given.observed.reshape(values.shape)
    return GivenCurves(values, form, contents.index, observed)


def _contents(given: Any, name: str, channel_axis: int | None, grid: Any) -> Contents:
    if isinstance(given, Curves):
        contents = Contents(given.values, as_grid(given.grid), None, given.channels, given.axes, given.ids)
    elif is_irregular(given):
        contents = irregular_contents(given, name, None if grid is None else as_grid(grid))
    elif hasattr(given, "data_matrix") and hasattr(given, "grid_points"):
        contents = fdatagrid_contents(given, name)
    elif hasattr(given, "data_vars"):
        contents = dataset_contents(given, name, channel_axis)
    elif hasattr(given, "dims") and hasattr(given, "coords"):
        contents = xarray_contents(given, name, channel_axis)
    elif is_frame(given):
        contents = frame_contents(given, name, channel_axis)
    else:
        return array_contents(given, name, channel_axis)
    return replace(contents, values=real_numbers(contents.values, name))


def matched(held: GivenCurves, like: Form, name: str, other: str) -> GivenCurves:
    """`held` with the points and channels of `like`, in their order. The names are for errors."""
    own = held.form
    if own.points != like.points:
        raise InputError(
            f"{name} has {own.points} points a curve and {other} has {like.points}. Resample them onto one "
            "grid."
        )
    if _names_differ(own, like):
        raise InputError(f"{name} and {other} have different columns, or another order. Give both the same.")
    if own.grid is not None and like.grid is not None and not same_grid(own.grid, like.grid):
        raise InputError(
            f"{name} and {other} are on different grids. Resample {name}, which is on another grid, onto "
            f"that of {other}."
        )
    order = channel_order(own, like, name, other)
    if order is None:
        return held
    return replace(
        held,
        values=sliceable(held.values)[:, :, order],
        form=replace(own, channels=like.channels),
        observed=None if held.observed is None else held.observed[:, :, order],
    )


def _names_differ(first: Form, second: Form) -> bool:
    """Two grids are compared as numbers. A frame's default numbers fit any names but the same, reordered."""
    if first.grid is not None and second.grid is not None:
        return False
    if first.point_names is None or second.point_names is None or first.point_names == second.point_names:
        return False
    default = tuple(map(str, range(first.points)))
    if any(form.grid is None and form.point_names == default for form in (first, second)):
        return set(first.point_names) == set(second.point_names)
    return True


def channel_order(own: Form, like: Form, name: str, other: str) -> list[int] | None:
    """Where each channel of `like` stands in `own`. None if they are in order, or one side has no names."""
    names_differ = own.channels and like.channels and set(own.channels) != set(like.channels)
    if own.channel_count != like.channel_count or names_differ:
        raise InputError(
            f"{name} has {_channels_in_words(own)}, and {other} has {_channels_in_words(like)}. Pick the "
            "same ones of both with `channels`."
        )
    if own.channels is None or like.channels is None or own.channels == like.channels:
        return None
    return [own.channels.index(channel) for channel in like.channels]


def _channels_in_words(form: Form) -> str:
    return f"the channels {', '.join(form.channels)}" if form.channels else f"{form.channel_count} channel(s)"


def ids_of(index: Any) -> Texts:
    """What names a container's curves, as texts. Dates are written as a file's periods are."""
    names = np.asarray(index)
    if names.dtype.kind == "M":
        names = np.datetime_as_string(names, unit="auto")
    return np.array([str(name) for name in names.tolist()], dtype=object)


def grid_of(form: Form, given: Any) -> Floats:
    """The given grid, else the one that the container carries, else 0, 1, 2, ..."""
    if given is None and form.grid is None:
        return np.arange(form.points, dtype=np.float64)
    points = as_grid(form.grid if given is None else given)
    if points is None or points.shape != (form.points,):
        raise InputError(f"grid must be {form.points} numbers, one for each point of a curve.")
    if not np.isfinite(points).all() or (form.points > 1 and not is_monotone(points)):
        raise InputError("the grid must be finite and strictly increasing or decreasing. Sort the points.")
    return points


def with_index(values: Any, index: Any, name: str) -> Any:
    """A value for each curve, as a DataArray if the curves came from xarray, and else as a Series."""
    if hasattr(index, "dims"):
        import xarray

        return xarray.DataArray(values, index.coords, index.dims, name)
    import pandas

    index = index.compute() if hasattr(index, "compute") else index
    return pandas.Series(np.asarray(values), index, name=name)


def as_grid(names: Any) -> Floats | None:
    """Numbers, numeric text, or dates as days since 1970. None for any other names."""
    points = np.asarray(names)
    if points.dtype.kind in "mM":
        days: Floats = (points - np.zeros((), points.dtype)) / np.timedelta64(1, "D")
        return days
    try:
        return points.astype(np.float64)
    except (TypeError, ValueError):
        return None
