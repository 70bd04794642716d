"""Tables of other libraries, and the files that those read: Stata, SAS, SPSS and JSON."""

import io
import json
from collections import Counter
from typing import Any

import numpy as np

from fdepth_dask.errors import InputError
from fdepth_dask.io.container import Container, Variable
from fdepth_dask.io.conventions.names import TIME_NAMES, VALUE_NAMES, plain
from fdepth_dask.io.conventions.texts import as_text
from fdepth_dask.io.files import explained, open_binary, require
from fdepth_dask.io.formats.parquet import ParquetTable
from fdepth_dask.io.layouts import read_table
from fdepth_dask.io.layouts.arrays import read_container
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.raw import Found
from fdepth_dask.io.tables.table import InputTable, MemoryTable

# JSON is read whole, and its lists are unfolded by recursion.
_JSON_BYTES, _JSON_DEPTH, _JSON_CELLS = 2**28, 20, 2**25


def as_arrow(table: Any) -> Any:
    """A pandas, polars or Arrow table as Arrow's. None for anything else."""
    if not hasattr(table, "__arrow_c_stream__") or not hasattr(table, "columns"):
        return None
    import pyarrow as pa

    if not hasattr(table, "iloc"):
        return pa.table(table)
    names = [
        " ".join(map(as_text, name)) if isinstance(name, tuple) else as_text(name) for name in table.columns
    ]
    columns = [table.iloc[:, at] for at in range(len(names))]
    index = table.index
    if any(index.names) or not index.equals(type(table)(index=range(len(index))).index):
        names[:0] = [as_text(name) for name in index.names]
        columns[:0] = [index.get_level_values(level) for level in range(index.nlevels)]
    return pa.table([_arrow_column(column) for column in columns], names)


def _arrow_column(column: Any) -> Any:
    import pandas as pd
    import pyarrow as pa

    if isinstance(column.dtype, pd.PeriodDtype):
        column = pd.PeriodIndex(column).to_timestamp()
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowInvalid, pa.ArrowTypeError):  # numbers among words
        return pa.array([None if pd.isna(cell) else as_text(cell) for cell in column], pa.string())


def statistics_table(reader: str, kind: str, source: str, options: ReadOptions) -> InputTable:
    """A file that pyreadstat's function `reader` opens. Missing codes are gaps, and classes get
    their labels.
    """
    library = require("pyreadstat", "all", f"{source}: reading {kind} files")
    with explained(source, f"a {kind} file"), open_binary(source) as file:
        frame, about = getattr(library, reader)(io.BytesIO(file.read()))
    # Several columns with one set of labels are ratings along a curve, and stay numbers.
    uses = Counter(repr(labels) for labels in about.variable_value_labels.values())
    numeric = (*options.value, *options.channels, options.time, options.target)
    for name, labels in about.variable_value_labels.items():
        is_measured = name in numeric or uses[repr(labels)] > 2 or plain(name) in (*TIME_NAMES, *VALUE_NAMES)
        if not is_measured and frame[name].dropna().isin(list(labels)).all():
            frame[name] = frame[name].map(labels)
    return ParquetTable(source, options, as_arrow(frame), kind)


def read_json(source: str, options: ReadOptions) -> Found:
    """The curves of a JSON document, or of one on each line."""
    document = _document(source)
    with explained(source, "JSON"):
        if (
            isinstance(document, dict)
            and any(map(_is_matrix, document.values()))
            and "columns" not in document
        ):
            arrays = {name: Variable(_array(own)) for name, own in document.items() if isinstance(own, list)}
            return read_container(Container(source, "JSON", arrays), options)
        table = _json_table(document, source, options)
    return read_table(table, options)


def _array(items: list[Any]) -> Any:
    return np.array(items, dtype=object if items and isinstance(items[0], str) else np.float64)


def _document(source: str) -> Any:
    with explained(source, "JSON"), open_binary(source) as file:
        text = file.read(_JSON_BYTES + 1)
        if len(text) > _JSON_BYTES:
            raise InputError(f"{source}: JSON is read up to {_JSON_BYTES >> 20} MiB. Save it as .parquet.")
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [json.loads(line) for line in text.splitlines() if line.strip()]


def _json_table(document: Any, source: str, options: ReadOptions) -> InputTable:
    """Lists unfold into rows, and what stands beside them is repeated."""
    import pandas as pd

    if isinstance(document, list) and document and all(map(_is_vector, document)):
        matrix = [(number, [*map(as_text, row)]) for number, row in enumerate(document, 1)]
        return MemoryTable(source, "JSON", matrix, options.skip)
    # Two ways in which pandas writes a frame.
    if isinstance(document, dict) and {"columns", "data"} <= set(document) <= {"columns", "data", "index"}:
        frame = pd.DataFrame(**document)
    elif isinstance(document, dict) and _are_columns(list(document.values())):
        frame = pd.DataFrame(document)
        frame = frame.reset_index(drop=[*frame.index] == [*map(str, range(len(frame)))], names="")
    else:
        frame = pd.DataFrame(_rows(document, "value", source, 0))
    return ParquetTable(source, options, as_arrow(frame), "JSON")


def _is_matrix(item: Any) -> bool:
    """Rows of two are rather times with their values."""
    return (
        isinstance(item, list) and bool(item) and all(isinstance(own, list) and len(own) > 2 for own in item)
    )


def _is_vector(item: Any) -> bool:
    return isinstance(item, list) and not any(isinstance(own, list | dict) for own in item)


def _are_columns(items: list[Any]) -> bool:
    return all(
        isinstance(own, dict) and own.keys() == items[0].keys() and _is_vector([*own.values()])
        for own in items
    )


def _rows(item: Any, name: str, source: str, depth: int) -> list[dict[str, Any]]:
    if depth > _JSON_DEPTH:
        raise InputError(f"{source}: JSON is read to a depth of {_JSON_DEPTH}. Save the table within it.")
    if isinstance(item, list) and item and all(_is_vector(own) and len(own) == 2 for own in item):
        return [{"time": time, name: value} for time, value in item]
    if _is_matrix(item):
        raise InputError(
            f"{source}: the matrix '{name}' lies within a record. Save it at the top, or as a table."
        )
    if isinstance(item, list):
        return [row for own in item for row in _rows(own, name, source, depth + 1)]
    if not isinstance(item, dict):
        return [{name: item}]
    parts = {key: _rows(own, key, source, depth + 1) or [{}] for key, own in item.items()}
    count = max(map(len, parts.values()), default=0)
    if {len(part) for part in parts.values()} - {1, count} or count * len(parts) > _JSON_CELLS:
        raise InputError(
            f"{source}: the lists in '{name}' are too long, or differ in length. Save it as a table."
        )
    rows: list[dict[str, Any]] = [{} for _ in range(count)]
    for key, part in parts.items():
        for row, own in zip(rows, part * (count // len(part)), strict=True):
            row |= {f"{key}.{column}" if column in row else column: cell for column, cell in own.items()}
    is_untimed = count > 1 and depth and not any(plain(column) in TIME_NAMES for column in rows[0])
    has_vectors = any(_is_vector(own) and len(own) > 1 for own in item.values())
    return [{"time": at} | row for at, row in enumerate(rows)] if is_untimed and has_vectors else rows
