"""Writing the curve store: a zarr v3 group of `values`, `grid`, `id` and optionally `label`."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fdepth_dask.data.curves import Curves, CurveStream, concatenate
from fdepth_dask.data.grids import describe_grid
from fdepth_dask.data.zarr_arrays import CHUNK_BYTES, consolidate, create_array, open_group, write_array
from fdepth_dask.errors import InputError, RunError

FORMAT_KEY = "fdepth_dask_format"
FORMAT = 1


def write_store(stream: CurveStream, path: Path, *, overwrite: bool = False) -> int:
    """Write chunk by chunk and return the number of curves. The store appears whole or not at all."""
    if path.exists() and (path.is_symlink() or not _is_store(path)):
        raise InputError(f"{path} exists and is no curve store, so it is left alone. Choose another name.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or replace it with --overwrite.")
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        count = _write(stream, partial)
        if path.exists():
            shutil.rmtree(path)
        partial.rename(path)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
    return count


def save_described(stream: CurveStream, path: Path, overwrite: bool) -> str:
    """`write_store` for the commands: it says what it wrote, or why it could not."""
    if str(path).partition("/")[0].endswith(":"):
        raise InputError(f"{path}: stores are written to a file system, not to a URL. Give a path.")
    try:
        count = write_store(stream, path, overwrite=overwrite)
    except OSError as error:
        raise RunError(
            f"{path}: could not be written ({error.strerror or error}). Check the disk and its rights."
        ) from None
    return f"{path}: {count:,} curves, {describe_grid(stream.grid, stream.axes)}"


def _is_store(path: Path) -> bool:
    metadata = path / "zarr.json"
    return metadata.is_file() and FORMAT_KEY.encode() in metadata.read_bytes()


def _write(stream: CurveStream, path: Path) -> int:
    points = len(stream.grid)
    rows = max(1, CHUNK_BYTES // (8 * points))
    group = open_group(path)
    write_array(group, "grid", ("point",), stream.grid)
    arrays = []
    count = 0
    for chunk in _whole_chunks(stream, rows):
        columns = [chunk.values, chunk.ids] + ([] if chunk.labels is None else [chunk.labels])
        if not count:
            shape = chunk.values.shape
            arrays = [create_array(group, "values", ("curve", "point"), shape, np.float64, shape)]
            for name in ("id", "label")[: len(columns) - 1]:
                arrays.append(create_array(group, name, ("curve",), shape[:1], str, shape[:1]))
        for array, column in zip(arrays, columns, strict=True):
            array.resize((count + len(chunk), *array.shape[1:]))
            array[count:] = column
        count += len(chunk)
    if not count:
        raise InputError(f"{stream.name} holds no curves.")
    group.attrs.update({"coordinates": "grid id" + " label" * stream.labelled, FORMAT_KEY: FORMAT})
    consolidate(path)
    return count


def _whole_chunks(stream: CurveStream, rows: int) -> Iterator[Curves]:
    waiting: list[Curves] = []
    for batch in stream.batches():
        waiting.append(batch)
        if sum(map(len, waiting)) >= rows:
            joined = concatenate(waiting)
            whole = len(joined) - len(joined) % rows
            for start in range(0, whole, rows):
                yield joined[start : start + rows]
            waiting = [joined[whole:]]
    if sum(map(len, waiting)):
        yield concatenate(waiting)
