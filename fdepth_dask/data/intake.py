"""The one way in for what Python users hold: arrays, frames, xarray, FDataGrid, Dask and zarr."""

import sys
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fdepth_dask.core.arrays import Floats
from fdepth_dask.data.axes import Axes
from fdepth_dask.data.curves import Curves
from fdepth_dask.data.grids import is_monotone, same_grid
from fdepth_dask.errors import InputError, notify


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
class Held:
    """`values` is a NumPy, Dask or zarr array of real numbers, with NaN for a gap.

    It is (curve, point), or with several channels (curve, point, channel).
    """

    values: Any
    form: Form
    # What names the curves, as the container has it: a pandas index, an xarray coordinate, or ids.
    index: Any = None


def take_in(given: Any, name: str, channel_axis: int | None = None, one_curve: bool = False) -> Held:
    """`name` is the argument's, for errors. With `one_curve`, a single curve may come without its axis."""
    grid, names, channels, index, axes = None, None, None, None, Axes()
    if isinstance(given, Curves):
        given, grid, channels, index, axes = given.values, given.grid, given.channels, given.ids, given.axes
        channel_axis = 2
    elif hasattr(given, "data_matrix") and hasattr(given, "grid_points"):
        if given.data_matrix.ndim != 3:
            raise InputError(f"{name} holds surfaces. Pass curves.")
        given, grid, channel_axis = given.data_matrix, as_grid(given.grid_points[0]), 2
    else:
        if hasattr(given, "data_vars") and "values" in given.data_vars:
            given = given["values"]
        if hasattr(given, "dims") and hasattr(given, "coords"):
            given, grid, index = given.data, _grid_of_xarray(given, name), given[given.dims[0]]
        else:
            index = getattr(given, "index", None) if hasattr(given, "columns") else None
            if (names := _point_names(given)) is not None:
                given, grid = given.to_numpy(), _grid_of_names(names, name)
    values = _channels_last(_table(given, name, one_curve), name, channel_axis)
    count = values.shape[2] if values.ndim == 3 else 1
    texts = None if names is None else tuple(map(str, names))
    return Held(
        values, Form(values.shape[1], count, grid, texts, channels if count > 1 else None, axes), index
    )


def _channels_last(values: Any, name: str, channel_axis: int | None) -> Any:
    if channel_axis not in (None, 1, 2, -1, -2):
        raise InputError(f"channel_axis must be 1 or 2, not {channel_axis!r}.")
    if values.ndim == 2:
        return values
    if channel_axis is None and 1 not in values.shape[1:]:
        raise InputError(
            f"{name} has the shape {values.shape}. Set `channel_axis` to 2 if that is (curve, point, "
            "channel), or to 1 if it is (curve, channel, point)."
        )
    in_the_middle = values.shape[2] != 1 if channel_axis is None else channel_axis in (1, -2)
    if in_the_middle:
        values = _sliceable(values).swapaxes(1, 2)
    return _sliceable(values)[:, :, 0] if values.shape[2] == 1 else values


def _sliceable(values: Any) -> Any:
    """Indexing a zarr array would read it."""
    if not is_zarr(values):
        return values
    import dask.array as da

    return da.from_zarr(values)


def matched(held: Held, like: Form, name: str, other: str) -> Held:
    """`held` with the points and channels of `like`, in their order. The names are for errors."""
    own = held.form
    if own.points != like.points:
        raise InputError(
            f"{name} has {own.points} points a curve and {other} has {like.points}. Resample them onto one "
            "grid."
        )
    gridless = own.grid is None or like.grid is None
    if gridless and None not in (own.point_names, like.point_names) and own.point_names != like.point_names:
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
        held, values=_sliceable(held.values)[:, :, order], form=replace(own, channels=like.channels)
    )


def channel_order(own: Form, like: Form, name: str, other: str) -> list[int] | None:
    """Where each channel of `like` stands in `own`. None if they are in order, or one side has no names."""
    named = own.channels is not None and like.channels is not None
    if own.channel_count != like.channel_count or (
        named and set(own.channels or ()) != set(like.channels or ())
    ):
        shown = [
            f"the channels {', '.join(form.channels)}"
            if form.channels
            else f"{form.channel_count} channel(s)"
            for form in (own, like)
        ]
        raise InputError(
            f"{name} has {shown[0]}, and {other} has {shown[1]}. Pick the same ones of both with `channels`."
        )
    if own.channels is None or like.channels is None or own.channels == like.channels:
        return None
    return [own.channels.index(channel) for channel in like.channels]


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

    return pandas.Series(np.asarray(values), index, name=name)


def _point_names(given: Any) -> list[Any] | None:
    """Of a data frame or series. Its default numbers are positions, and say nothing of the grid."""
    if not hasattr(given, "to_numpy") or not (hasattr(given, "columns") or hasattr(given, "index")):
        return None
    names = given.columns if hasattr(given, "columns") else given.index
    return None if getattr(names, "start", None) == 0 and names.step == 1 else list(np.asarray(names))


def _grid_of_names(names: list[Any], name: str) -> Floats | None:
    if (grid := as_grid(names)) is not None:
        return grid
    from fdepth_dask.data.conventions.grid_names import parse_ordered_grid, pattern_of
    from fdepth_dask.data.conventions.numbers import NumberStyle

    texts = list(map(str, names))
    forms = [pattern_of(text) for text in texts]
    if len(set(forms)) == 1 and forms[0] is not None:
        return parse_ordered_grid(texts, NumberStyle(), None, lambda at: f"{name}, column {at}").points
    usual, count = Counter(forms).most_common(1)[0]
    for text, form in zip(texts, forms, strict=True):
        if text.lower() in ("id", "label", "class") or (
            usual is not None and count > max(2, len(forms) / 2) and form != usual
        ):
            raise InputError(f"{name} has the column '{text}', which is no point of a curve. Drop it.")
    return None


def _grid_of_xarray(array: Any, name: str) -> Floats | None:
    from fdepth_dask.data.conventions.names import TIME_NAMES

    first, last = (str(array.dims[at]).lower() in (*TIME_NAMES, "point") for at in (0, -1))
    along = [
        key
        for key in (array.dims[-1], "grid", *array.coords)
        if key in array.coords and array.coords[key].dims == array.dims[-1:]
    ]
    if first and not last:
        notify(
            f"{name} has the dimensions {array.dims}, and each '{array.dims[0]}' was read as one curve. "
            "Transpose it if that is the grid."
        )
    return next((grid for key in along if (grid := as_grid(array.coords[key].values)) is not None), None)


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


def is_lazy(array: Any) -> bool:
    return hasattr(array, "__dask_graph__") or is_zarr(array)


def is_zarr(array: Any) -> bool:
    return "zarr" in sys.modules and isinstance(array, sys.modules["zarr"].Array)


def _table(values: Any, name: str, one_curve: bool) -> Any:
    if not is_lazy(values):
        try:
            values = (
                np.ma.filled(values.astype(np.float64), np.nan)
                if np.ma.isMaskedArray(values)
                else np.asarray(values)
            )
            values = values.astype(np.float64) if values.dtype.kind in "OUS" else values
        except (TypeError, ValueError) as error:
            cure = (
                "Read a file with fd.read."
                if isinstance(values, np.ndarray) and not values.ndim
                else "Leave out ids and labels."
            )
            raise InputError(
                f"{name} must be a table of numbers with a curve in each row ({error}). {cure}"
            ) from None
        values = values[None] if one_curve and values.ndim == 1 else values
    if values.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, not {values.dtype}.")
    if values.ndim not in (2, 3) or not all(length > 0 for length in values.shape):
        raise InputError(
            f"{name} must have a curve in each row and a known, non-empty shape, not {values.shape}."
        )
    return values
