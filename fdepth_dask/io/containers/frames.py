"""Data frames and series of pandas, and those of Dask, Arrow and Polars as pandas would have them."""

from dataclasses import replace
from typing import Any

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.errors import InputError, notify
from fdepth_dask.io.containers.contents import Contents, named_grid
from fdepth_dask.io.conventions.dimensions import FAIR, Dimension, channel_level, leaning_of_name
from fdepth_dask.io.conventions.points import are_channels, asides, crossed, strays
from fdepth_dask.io.conventions.texts import as_texts


def is_frame(given: Any) -> bool:
    """Whether this is a data frame or a series, of any library."""
    converts = hasattr(given, "to_pandas") or hasattr(given, "collect_schema")
    return converts or (
        hasattr(given, "index") and any(hasattr(given, to) for to in ("to_numpy", "to_dask_array"))
    )


def frame_contents(frame: Any, name: str, channel_axis: int | None) -> Contents:
    """The curves of a data frame, or the one curve of a series."""
    if hasattr(type(frame), "collect"):  # a LazyFrame of Polars
        frame = frame.collect()
    frame = frame.to_pandas() if hasattr(frame, "to_pandas") else frame
    if not hasattr(frame, "columns"):
        frame = frame.compute() if hasattr(frame, "to_dask_array") else frame
        return _by_names(_numbers(frame, name)[None], frame.index, None, name, channel_axis, one=True)
    if _has_a_point_in_each_row(frame):
        return _stacked(frame, name)
    return _by_names(_numbers(frame, name), frame.columns, frame.index, name, channel_axis)


def _numbers(frame: Any, name: str) -> Any:
    if hasattr(frame, "to_dask_array"):
        for column, dtype in frame.dtypes.items():
            if dtype.kind not in "fiub":
                raise InputError(f"{name} has the column '{column}', which holds no numbers. Drop it.")
        return frame.astype(np.float64).to_dask_array(lengths=True)
    values = frame.to_numpy()
    # Nullable columns come as objects, with a gap of pandas' own.
    return np.where(frame.isna(), np.nan, values) if values.dtype.kind == "O" else values


def _by_names(
    values: Any, names: Any, index: Any, name: str, channel_axis: int | None, one: bool = False
) -> Contents:
    if getattr(names, "nlevels", 1) > 1:
        single = [level for level in range(names.nlevels) if len(names.unique(level)) == 1]
        names = names.droplevel(single[: names.nlevels - 1])
    if getattr(names, "nlevels", 1) == 1:
        return replace(_points(values[0] if one else values, names, name), index=index)
    positions = crossed(*(list(codes) for codes in names.codes)) if names.nlevels == 2 else None
    if positions is None:
        raise InputError(
            f"{name} has {names.nlevels} levels of column names. Give it two, for channels and points, with "
            "every pair once."
        )
    levels = [names.unique(at) for at in range(2)]
    level = (
        channel_level(*(Dimension(len(own), str(own.name or ""), np.asarray(own)) for own in levels))
        if channel_axis is None
        else channel_axis % 3 - 1
    )
    if level is None:
        raise InputError(
            f"{name} has two levels of column names. Set `channel_axis` to 1 if the first names channels, "
            "or to 2 if the second does."
        )
    positions = positions if level else positions.T
    contents = _points(values[:, positions.ravel()].reshape(-1, *positions.shape), levels[1 - level], name)
    return replace(contents, channels=tuple(as_texts(levels[level])), index=index)


def _points(values: Any, names: Any, name: str) -> Contents:
    texts = tuple(map(str, np.asarray(names)))
    # The default numbers are positions, and say nothing of the grid.
    if not texts or (getattr(names, "start", None) == 0 and names.step == 1):
        return Contents(values, None, texts)
    title = str(getattr(names, "name", None) or "")
    grid = named_grid(names, name)
    if grid is not None:
        return Contents(values, grid.points, texts, axes=replace(grid.axes, grid=title or grid.axes.grid))
    for at in strays(texts):
        raise InputError(
            f"{name} has the column '{texts[at]}', which is no point of a curve. Drop it, or make it the "
            "index."
        )
    for at in asides(texts):
        notify(
            f"{name} has the column '{texts[at]}', which was read as a point of the curves. Drop it if it "
            "is none."
        )
    return Contents(values, None, texts, axes=Axes(title))


def _has_a_point_in_each_row(frame: Any) -> bool:
    """As sktime keeps curves: by an index of curve and time, with a column for each channel."""
    if hasattr(frame, "to_dask_array") or getattr(frame.index, "nlevels", 1) != 2 or not len(frame):
        return False
    time, names = str(frame.index.names[1] or ""), list(map(str, frame.columns))
    rows_a_curve = len(frame) / len(frame.index.unique(0))
    return len(names) == 1 or (leaning_of_name(time) > FAIR and are_channels(names, time, rows_a_curve))


def _stacked(frame: Any, name: str) -> Contents:
    positions = crossed(*(list(codes) for codes in frame.index.codes))
    if positions is None:
        raise InputError(
            f"{name} has curves with different times, or a time twice. Resample them onto one grid."
        )
    times = frame.index.unique(1)
    order = times.argsort() if times.dtype.kind in "fiumM" else np.arange(len(times))
    contents = _points(_numbers(frame, name)[positions[:, order]], times[order], name)
    return replace(contents, channels=tuple(as_texts(frame.columns)), index=frame.index.unique(0))
