"""Parquet files, as tables that are read in batches."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from fdepth_dask.curves.collection import as_column
from fdepth_dask.errors import InputError
from fdepth_dask.io.container import Container, Variable
from fdepth_dask.io.conventions.points import names_a_grid
from fdepth_dask.io.conventions.texts import as_text
from fdepth_dask.io.files import explained, open_binary
from fdepth_dask.io.formats.delimited import stack_columns
from fdepth_dask.io.formats.partitions import by_first_folder, partitions_of
from fdepth_dask.io.layouts import read_table
from fdepth_dask.io.layouts.arrays import read_container
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.raw import Found
from fdepth_dask.io.tables.extent import Row
from fdepth_dask.io.tables.table import Cells, InputTable, Request

_HEAD_CELLS = 200_000
_BATCH_CELLS = 2**21
_UNNAMED = ("", "__index_level_0__")


def read_parquet(source: str, options: ReadOptions, held: Any = None) -> Found:
    """The curves of a table, or of its column that has a list in each row."""
    table = ParquetTable(source, options, held, "Parquet" if held is None else "table")
    lists = None if options.ignore else table.listed_curves(options)
    return read_table(table, options) if lists is None else read_container(lists, options)


class ParquetTable(InputTable):
    """A Parquet file, a folder of partitions, or an Arrow table that is `held` in memory."""

    always_header = True

    def __init__(self, source: str, options: ReadOptions, held: Any = None, kind: str = "Parquet") -> None:
        self.kind = kind
        self._held = held
        self.source = source
        self._options = options
        groups = by_first_folder(partitions_of(source) if held is None else [])
        self._partitions = [own for group in groups[options.share_of(len(groups))] for own in group]
        tables = self._tables()
        first = next(tables, None)
        if first is None:
            raise InputError(f"{source}: has no rows. Check that it is the right file.")
        self.width = first.num_columns
        of_folders = self._partitions[0].columns if self._partitions else {}
        self.folder_columns = sum(name in of_folders for name in first.column_names[: len(of_folders)])
        self._lists = [field.name for field in first.schema if _is_list_of_numbers(field.type)]
        shown = first.slice(0, max(8, _HEAD_CELLS // self.width))
        self.complete = shown.num_rows == first.num_rows and next(tables, None) is None
        names = ["" if name in _UNNAMED else name for name in first.column_names]
        self.head = [(0, names), *_text_rows(shown, 0)]

    def _tables(self) -> Iterator[Any]:
        """The rows of small files are joined, as each batch has its overhead."""

        if self._held is not None:
            rows = max(8, _BATCH_CELLS // max(1, self._held.num_columns))
            yield from (self._held.slice(start, rows) for start in range(0, self._held.num_rows, rows))
            return
        if not self._partitions:
            yield from _tables_in(self.source, self._options)
            return
        waiting: list[Any] = []
        names, cells = None, 0
        for partition in self._partitions:
            for own in _tables_in(partition.source, None):
                table = _with_columns(own, partition.columns)
                names = names or table.column_names
                if sorted(table.column_names) != sorted(names):
                    raise InputError(
                        f"{partition.source}: has other columns than {self._partitions[0].source}. Write all "
                        "parts alike, or name them with a pattern and pick the columns with `channels`."
                    )
                waiting.append(table.select(names) if table.column_names != names else table)
                cells += table.num_rows * table.num_columns
                if cells >= _BATCH_CELLS:
                    yield self._joined(waiting)
                    waiting, cells = [], 0
        if waiting:
            yield self._joined(waiting)

    def _joined(self, tables: list[Any]) -> Any:
        import pyarrow as pa

        with explained(self.source, "one Parquet table"):
            return pa.concat_tables(tables, promote_options="permissive")

    def listed_curves(self, options: ReadOptions) -> Container | None:
        """Where a column holds a list of numbers in each row, those as vectors beside the other columns."""
        import pyarrow as pa

        if not self._lists or names_a_grid(self.head[0][1]):
            return None
        table = pa.concat_tables(self._tables())
        variables: dict[str, Variable] = {}
        for name, column in zip(table.column_names, table.columns, strict=True):
            if name in self._lists:
                rows = enumerate(column.to_pylist(), 1)
                variables |= {
                    f"{name}${row}": Variable(np.array(curve or [], np.float64)) for row, curve in rows
                }
            elif name in options.curve_columns:
                variables[name] = Variable(as_column(column.to_pylist()))
            else:
                variables[name] = Variable(np.array(_texts(column), dtype=object))
        return Container(self.source, "Parquet", variables)

    def all_rows(self) -> Iterator[Row]:
        done = 0
        for table in self._tables():
            yield from _text_rows(table, done)
            done += table.num_rows

    def _batches(self, request: Request) -> Iterator[Cells]:
        """The file's rows, some at a time."""
        import pyarrow as pa

        done = 0
        for table in self._tables():
            columns = [_as_numbers(table.column(index)) for index in request.numbers]
            if all(
                pa.types.is_floating(column.type) or pa.types.is_integer(column.type) for column in columns
            ):
                names = [str(index) for index in request.numbers]
                floats = pa.table([column.cast(pa.float64(), safe=False) for column in columns], names)
                arrow = {index: _in_arrow(table.column(index)) for index in request.texts if request.in_bulk}
                texts = {
                    index: np.array(_texts(table.column(index)), dtype=object)
                    for index in request.texts
                    if index not in arrow
                }
                numbers = stack_columns(floats, names) if names else np.empty((table.num_rows, 0))
                yield Cells(texts, numbers, range(done + 1, done + 1 + table.num_rows).__getitem__, arrow)
            else:
                yield self.convert(_text_rows(table, done), request)
            done += table.num_rows


def _tables_in(source: str, options: ReadOptions | None) -> Iterator[Any]:
    """The rows of the `part` of a file, or without options all."""
    import pyarrow as pa
    from pyarrow import parquet

    with explained(source, "Parquet"), open_binary(source) as file:
        reader = parquet.ParquetFile(file, buffer_size=2**16, pre_buffer=False)
        groups = range(reader.num_row_groups)
        groups = groups if options is None else groups[options.share_of(len(groups))]
        done = sum(reader.metadata.row_group(group).num_rows for group in range(groups.start))
        # pandas keeps an evenly spaced index in the metadata alone. Its default one says nothing.
        indexes = (reader.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        ranged = [index for index in indexes if isinstance(index, dict)]
        ranged = [own for own in ranged if own["name"] is not None or (own["start"], own["step"]) != (0, 1)]
        rows = max(8, _BATCH_CELLS // max(1, reader.metadata.num_columns))
        for batch in reader.iter_batches(
            rows, groups, use_threads=options is not None and options.part[1] == 1
        ):
            table = pa.Table.from_batches([batch])
            for index in ranged:
                numbers = index["start"] + index["step"] * np.arange(done, done + len(batch))
                table = table.add_column(0, str(index["name"] or ""), pa.array(numbers))
            done += len(batch)
            yield table


def _with_columns(table: Any, of_folders: dict[str, str]) -> Any:
    """With the columns that the folders name, and without pandas's numbers of the rows."""
    import pyarrow as pa

    for name, value in reversed(of_folders.items()):
        if name not in table.column_names:
            table = table.add_column(0, name, pa.repeat(value, table.num_rows))
    counters = [
        field.name for field in table.schema if field.name in _UNNAMED and pa.types.is_integer(field.type)
    ]
    return table.drop_columns(counters) if counters else table


def _is_list_of_numbers(kind: Any) -> bool:
    from pyarrow import types

    return (
        types.is_nested(kind)
        and hasattr(kind, "value_type")
        and (types.is_floating(kind.value_type) or types.is_integer(kind.value_type))
    )


def _as_numbers(column: Any) -> Any:
    """A folder such as year=2025 gives its column as text."""
    import pyarrow as pa

    with suppress(pa.ArrowInvalid):
        if pa.types.is_string(column.type) and column[0].is_valid and column[0].as_py().isdecimal():
            return column.cast(pa.int64())
    return column


def _texts(column: Any) -> list[str]:
    return [as_text(item) for item in column.to_pylist()]


def _in_arrow(column: Any) -> Any:
    """As text, but for whole columns of timestamps: Arrow writes zoned ones slowly, and wrongly
    after 2037.
    """
    import pyarrow

    column = column.combine_chunks()
    if hasattr(column.type, "tz"):
        return pyarrow.array(_texts(column)) if column.null_count else column
    return column.cast("string").fill_null("")


def _text_rows(table: Any, before: int) -> list[Row]:
    return list(enumerate(map(list, zip(*map(_texts, table.columns), strict=True)), before + 1))
