"""R's `.rda` and `.rds`: matrices, arrays, data frames, and the classes that its packages keep curves in."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, tzinfo
from typing import Any

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.clock_changes import zone_named
from fdepth_dask.errors import InputError, ParameterError, notify, trying
from fdepth_dask.io.container import Container, Variable, matches
from fdepth_dask.io.conventions.dimensions import Roles
from fdepth_dask.io.conventions.masks import unmasked
from fdepth_dask.io.conventions.texts import as_texts
from fdepth_dask.io.files import explained, open_binary, require
from fdepth_dask.io.layouts import read_table
from fdepth_dask.io.layouts.arrays import read_container
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.raw import Found
from fdepth_dask.io.tables.table import frame_table
from fdepth_dask.numerics.arrays import Floats, Texts

_IN_ROWS, _IN_COLUMNS = Roles((0,), 1), Roles((1,), 0)


def read_r(source: str, options: ReadOptions) -> Found:
    """The curves of an R file: of its arrays, or else of its one data frame."""
    objects = dict(_flatten("", _load(source, options), source))
    frames = {name: item for name, item in objects.items() if hasattr(item, "columns")}
    variables = {
        name: _variable(item)
        for name, item in objects.items()
        if name not in frames and hasattr(item, "shape")
    }
    variables |= {
        f"{name}${column}": _variable(frame[column]) for name, frame in frames.items() for column in frame
    }
    container = Container(source, "R object", variables, "either")
    tables = [name for wanted in options.variable for name in matches(wanted, frames)]
    if not (container.arrays or options.variable):
        tables = list(frames)
    if len(tables) > 1:
        raise InputError(
            f"{source}: holds several tables. Set `variable` to one of {', '.join(tables)}.",
            hints=trying("variable", *tables),
        )
    if tables:
        kind = f"R data frame '{tables[0]}'" if tables[0] else "R data frame"
        return read_table(frame_table(source, kind, frames[tables[0]]), options)
    return read_container(container, options)


def _load(source: str, options: ReadOptions) -> Any:
    rdata = require("rdata", "r", f"{source}: reading R files")
    usual = rdata.conversion.DEFAULT_CLASS_MAP

    def frame(columns: Any, attributes: Any) -> Any:
        """pandas has no columns that are matrices, so such a frame stays a list."""
        if not isinstance(columns, Mapping) or all(_rank(column) == 1 for column in columns.values()):
            return usual["data.frame"](columns, attributes)
        names = unmasked(attributes["row.names"])
        return {
            name: _matrix_column(column, names) if _rank(column) == 2 else column
            for name, column in columns.items()
        }

    def stamps(seconds: Any, attributes: Any) -> Any:
        zone = _zone(str(next(iter(attributes.get("tzone", ())), "")))
        if options.period and not (zone or options.time_zone):
            notify(f"{source}: its times name no known zone, and were read in UTC. Set `time_zone`.")
        return _stamps(unmasked(seconds), zone or UTC)

    classes = usual | {
        "POSIXct": stamps,
        "data.frame": frame,
        "ts": lambda values, attributes: values,
        "Date": lambda days, attributes: np.floor(unmasked(days)).astype("M8[D]"),
        # The coefficients of a basis are no values of a curve.
        "fd": lambda parts, attributes: None,
    }
    with explained(source, "an R data file"), open_binary(source) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # rdata has no class for fdata, and gives its list instead
        content = file.read()
        parsed = rdata.parser.parse_data(content, extension=".rda" if content.startswith(b"RD") else ".rds")
        return rdata.conversion.convert(parsed, classes, default_encoding="utf_8")


def _zone(name: str) -> tzinfo | None:
    """R follows POSIX, where UTC+1 lies west of Greenwich."""
    if re.match("(UTC|GMT)[+-]", name):
        name = name.translate(str.maketrans("+-", "-+"))
    with suppress(ParameterError):
        return zone_named(name) if name else None
    return None


def _stamps(seconds: Floats, zone: tzinfo) -> Texts:
    """R's POSIXct as text on the clock of its zone, with each offset from UTC."""
    import pandas

    times = pandas.to_datetime(np.round(seconds * 1e6), unit="us", utc=True, errors="coerce").tz_convert(zone)
    return np.where(times.isna(), "", np.array(times.astype(str), dtype=object))


def _matrix_column(column: Any, row_names: Any) -> Variable:
    matrix = _variable(column)
    rows, columns = matrix.ticks or (None, None)
    return replace(
        matrix, ticks=(row_names if row_names.dtype.kind in "UO" else rows, columns), roles=_IN_ROWS
    )


def _flatten(path: str, item: Any, source: str) -> Iterator[tuple[str, Any]]:
    if isinstance(item, Mapping) and "argvals" in item and _rank(item.get("data")) == 2:  # fda.usc's fdata
        names = item["names"] if isinstance(item.get("names"), Mapping) else {}
        axes = Axes(_title(names.get("xlab")), _title(names.get("ylab")))
        yield path, _on_grid(item["data"], item["argvals"], _IN_ROWS, axes, f"{source}: '{path}'")
    elif isinstance(item, Mapping) and {"x", "xname"} <= set(item) and _rank(item.get("y")) == 2:  # fds, fts
        axes = Axes(_title(item["xname"]), _title(item.get("yname")))
        yield (
            f"{path}$y".lstrip("$"),
            _on_grid(item["y"], item["x"], _IN_COLUMNS, axes, f"{source}: '{path}'"),
        )
    elif isinstance(item, Mapping | list):
        for name, child in item.items() if isinstance(item, Mapping) else enumerate(item, 1):
            yield from _flatten(f"{path}${name}" if path else str(name), child, source)
    else:
        yield path, item


def _rank(item: Any) -> int:
    return getattr(item, "ndim", 1)


def _title(text: Any) -> str:
    """It may also be a formula."""
    return str(text[0]) if isinstance(text, np.ndarray) and text.shape == (1,) else ""


def _on_grid(values: Any, points: Any, roles: Roles, axes: Axes, subject: str) -> Variable:
    matrix, grid = _variable(values), unmasked(points).ravel()
    if len(grid) != matrix.shape[roles.point]:
        raise InputError(
            f"{subject} has {len(grid)} grid values for {matrix.shape[roles.point]} points. Correct it."
        )
    ticks = list(matrix.ticks or (None, None))
    ticks[roles.point] = grid if grid.dtype.kind in "UO" else grid.astype(np.float64)
    axes = replace(axes, kind="date") if grid.dtype.kind == "M" else axes
    return replace(matrix, ticks=tuple(ticks), roles=roles, axes=axes)


def _variable(item: Any) -> Variable:
    if isinstance(item, Variable):
        return item
    if not hasattr(item, "dims") or item.ndim == 1:
        return Variable(unmasked(item))
    ticks = tuple(as_texts(item.coords[name].values) if name in item.coords else None for name in item.dims)
    return Variable(item.values, tuple("" if name.startswith("dim_") else name for name in item.dims), ticks)
