"""Writing the curve store: a zarr v3 group of `values` and their coordinates."""

import os
import shutil
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from fdepth_dask.curves.axes import AXES_KEY, Axes
from fdepth_dask.curves.collection import Curves, CurveStream, concatenate
from fdepth_dask.curves.grids import describe_grid
from fdepth_dask.curves.zarr_arrays import CHUNK_BYTES, consolidate, create_array, open_group, write_array
from fdepth_dask.errors import InputError, RunError

FORMAT_KEY = "fdepth_dask_format"
# Format 2 has channels. A single channel stays format 1, which every release reads.
FORMATS = (1, 2)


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
    channels = f" of {len(stream.channels)} channels" if stream.channels else ""
    return f"{path}: {count:,} curves{channels}, {describe_grid(stream.grid, stream.axes)}"


def _is_store(path: Path) -> bool:
    metadata = path / "zarr.json"
    return metadata.is_file() and FORMAT_KEY.encode() in metadata.read_bytes()


def _write(stream: CurveStream, path: Path) -> int:
    channels = stream.channels or ()
    rows = max(1, CHUNK_BYTES // (8 * len(stream.grid) * max(1, len(channels))))
    group = open_group(path)
    write_array(group, "grid", ("point",), stream.grid)
    if channels:
        write_array(group, "channel", ("channel",), np.array(channels, dtype=object))
    arrays = {}
    count = 0
    for chunk in _whole_chunks(stream, rows):
        columns = {"values": chunk.values, "id": chunk.ids, "label": chunk.labels, "group": chunk.groups}
        for name, column in columns.items():
            if column is None:
                continue
            if not count:
                dimensions = ("curve", "point", "channel")[: column.ndim]
                dtype = np.float64 if name == "values" else str
                arrays[name] = create_array(group, name, dimensions, column.shape, dtype, column.shape)
            arrays[name].resize((count + len(chunk), *column.shape[1:]))
            arrays[name][count:] = column
        count += len(chunk)
    if not count:
        raise InputError(f"{stream.name} holds no curves.")
    attributes: dict[str, Any] = {
        "coordinates": " ".join(["grid", *list(arrays)[1:]]),
        FORMAT_KEY: 2 if channels else 1,
    }
    group.attrs.update(attributes | ({} if stream.axes == Axes() else {AXES_KEY: asdict(stream.axes)}))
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
