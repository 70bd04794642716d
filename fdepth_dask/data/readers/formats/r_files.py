"""R's `.rda` and `.rds`."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fdepth_dask.data.conventions.texts import as_texts
from fdepth_dask.data.readers.files import explained, open_binary, require
from fdepth_dask.data.readers.layouts import read_table
from fdepth_dask.data.readers.layouts.arrays import Container, Matrix, is_matrix, read_container, resolve
from fdepth_dask.data.readers.options import ReadOptions
from fdepth_dask.data.readers.raw import RaggedCurves, RawCurves
from fdepth_dask.data.readers.tables.table import frame_table
from fdepth_dask.errors import InputError


def read_r(source: str, options: ReadOptions) -> RawCurves | RaggedCurves:
    rdata = require("rdata", "r", f"{source}: reading R files")
    with explained(source, "an R data file"), open_binary(source) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # rdata has no class for fdata, and gives its list instead
        parsed = rdata.parser.parse_data(
            file.read(), extension=".rds" if source.lower().endswith(".rds") else ".rda"
        )
        objects = dict(_flatten("", rdata.conversion.convert(parsed, default_encoding="utf_8")))
    frames = {name: item for name, item in objects.items() if hasattr(item, "columns")}
    matrices = {
        name: _matrix(item, source) for name, item in objects.items() if _is_fdata(item) or is_matrix(item)
    }
    wanted = [resolve(source, "variable", name, matrices | frames) for name in options.variable]
    if len(tables := [name for name in wanted if name in frames] or ([] if matrices else list(frames))) > 1:
        raise InputError(f"{source}: holds several tables. Set `variable` to one of {', '.join(tables)}.")
    if tables:
        return read_table(frame_table(source, f"R data frame '{tables[0]}'", frames[tables[0]]), options)
    vectors = {name: _vector(item) for name, item in objects.items() if len(getattr(item, "shape", ())) == 1}
    vectors |= {
        f"{name}${column}": _vector(frame[column]) for name, frame in frames.items() for column in frame
    }
    return read_container(Container(source, "R object", matrices, vectors, rows_are_usual=False), options)


def _is_fdata(item: Any) -> bool:
    return isinstance(item, Mapping) and "argvals" in item and is_matrix(item.get("data"))


def _flatten(path: str, item: Any) -> Iterator[tuple[str, Any]]:
    if _is_fdata(item) or not isinstance(item, Mapping | list):
        yield path, item
        return
    for name, child in item.items() if isinstance(item, Mapping) else enumerate(item, 1):
        yield from _flatten(f"{path}${name}" if path else str(name), child)


def _vector(item: Any) -> Any:
    return np.where(np.ma.getmaskarray(item), np.nan, item) if np.ma.isMaskedArray(item) else np.asarray(item)


def _matrix(item: Any, source: str) -> Matrix:
    array = item["data"] if _is_fdata(item) else item
    grid = np.asarray(item["argvals"], dtype=np.float64).ravel() if _is_fdata(item) else None
    if grid is not None and len(grid) != array.shape[1]:
        raise InputError(
            f"{source}: an fdata object has {len(grid)} argvals for {array.shape[1]} columns. Correct it."
        )
    if not hasattr(array, "dims"):
        # R's missing integer arrives as a mask.
        return Matrix(np.ma.filled(array.astype(np.float64), np.nan), grid)
    rows, columns = (
        as_texts(array.coords[dim].values) if dim in array.coords else None for dim in array.dims
    )
    return Matrix(array.values, grid, (rows, columns))
