"""Writing the curve store: a zarr v3 group of `values` and their coordinates."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.axes import AXES_KEY, Axes
from fdepth_dask.curves.collection import Curves, CurveStream, concatenate, observed_mask
from fdepth_dask.curves.grids import describe_grid
from fdepth_dask.curves.zarr_arrays import CHUNK_BYTES, consolidate, create_array, open_group, write_array
from fdepth_dask.errors import InputError, RunError
from fdepth_dask.support.files import require_free, written_beside
from fdepth_dask.support.places import Place

FORMAT_KEY = "fdepth_dask_format"
# Format 2 has channels, and format 3 covariates, a target or a mask of what was observed. A store has the
# lowest format that can hold it, so that older releases read as many as they can.
FORMATS = (1, 2, 3)
# The attribute that gives the name of the column in each array `covariate_N`, and in `target`.
COLUMNS_KEY = "fdepth_dask_columns"


def write_store(stream: CurveStream, path: Place, *, overwrite: bool = False) -> int:
    """Write chunk by chunk and return the number of curves. The store appears whole or not at all."""
    require_free(path, "curve store", FORMAT_KEY, overwrite, "--overwrite")
    with written_beside(path) as partial:
        return fill_store(stream, partial)


def save_described(stream: CurveStream, path: Place, overwrite: bool) -> str:
    """`write_store` for the commands: it says what it wrote, or why it could not."""
    try:
        count = write_store(stream, path, overwrite=overwrite)
    except OSError as error:
        raise RunError(
            f"{path}: could not be written ({error.strerror or error}). Check the disk and its rights."
        ) from None
    channels = f" of {len(stream.channels)} channels" if stream.channels else ""
    return f"{path}: {count:,} curves{channels}, {describe_grid(stream.grid, stream.axes)}"


def fill_store(stream: CurveStream, path: Place) -> int:
    """Write straight to a path that is ours, and that nobody reads meanwhile."""
    channels = stream.channels or ()
    rows = max(1, CHUNK_BYTES // (8 * len(stream.grid) * max(1, len(channels))))
    group = open_group(path)
    write_array(group, "grid", ("point",), stream.grid)
    if channels:
        write_array(group, "channel", ("channel",), np.array(channels, dtype=object))
    arrays: dict[str, Any] = {}
    column_names: dict[str, str] = {}
    count = 0
    for chunk in _whole_chunks(stream, rows):
        column_names = _column_names(chunk, stream)
        for name, column in _stored_arrays(chunk, masked="observed" in arrays).items():
            if name not in arrays:
                arrays[name] = _growing_array(
                    group, name, column, rows if count else min(rows, len(chunk)), count
                )
            arrays[name].resize((count + len(chunk), *column.shape[1:]))
            arrays[name][count:] = column
        count += len(chunk)
    if not count:
        raise InputError(f"{stream.name} holds no curves.")
    attributes: dict[str, Any] = {
        "coordinates": " ".join(["grid", *list(arrays)[1:]]),
        FORMAT_KEY: 2 if channels else 1,
    }
    if column_names or "observed" in arrays:
        attributes |= {FORMAT_KEY: 3, COLUMNS_KEY: column_names}
    if stream.axes != Axes():
        attributes[AXES_KEY] = asdict(stream.axes)
    group.attrs.update(attributes)
    consolidate(path)
    return count


def _column_names(curves: Curves, stream: CurveStream) -> dict[str, str]:
    """Each array of a covariate or the target, with its column's name, which may be unfit for a path."""
    names = {f"covariate_{number}": name for number, name in enumerate(curves.covariates, 1)}
    if curves.target is not None:
        names["target"] = stream.target_name or "target"
    return names


def _stored_arrays(curves: Curves, masked: bool) -> dict[str, NDArray[Any]]:
    """What the store holds of these curves. With `masked`, it has a mask even if they are whole."""
    arrays = {
        "values": curves.values.astype(np.float64, copy=False),
        "id": curves.ids.astype(object),
        "label": None if curves.labels is None else curves.labels.astype(object),
        "group": None if curves.groups is None else curves.groups.astype(object),
        "target": curves.target,
        **{f"covariate_{number}": column for number, column in enumerate(curves.covariates.values(), 1)},
        "observed": observed_mask(curves) if masked else curves.observed,
    }
    return {name: array for name, array in arrays.items() if array is not None}


def _growing_array(group: Any, name: str, first: NDArray[Any], chunk_rows: int, before: int) -> Any:
    """An array for rows like `first`. Only a mask starts late, and the curves `before` it were whole."""
    dimensions = ("curve", "point", "channel")[: first.ndim]
    dtype = str if first.dtype == object else first.dtype
    row_shape = first.shape[1:]
    array = create_array(group, name, dimensions, (before, *row_shape), dtype, (chunk_rows, *row_shape))
    for start in range(0, before, chunk_rows):
        array[start : start + chunk_rows] = True
    return array


def _whole_chunks(stream: CurveStream, rows: int) -> Iterator[Curves]:
    """The curves in multiples of `rows`, and then the rest."""
    waiting: list[Curves] = []
    for batch in stream.batches():
        waiting.append(batch)
        if sum(map(len, waiting)) >= rows:
            joined = concatenate(waiting)
            whole = len(joined) - len(joined) % rows
            yield joined[:whole]
            waiting = [joined[whole:]]
    if sum(map(len, waiting)):
        yield concatenate(waiting)
