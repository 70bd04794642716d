"""Parquet files, as tables that are read in batches."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fdepth_dask.curves.collection import as_column
from fdepth_dask.errors import InputError
from fdepth_dask.io.container import Container, Variable
from fdepth_dask.io.conventions.points import names_a_grid
from fdepth_dask.io.conventions.texts import as_text
from fdepth_dask.io.files import explained, open_binary
from fdepth_dask.io.formats.delimited import stack_columns
from fdepth_dask.io.layouts import read_table
from fdepth_dask.io.layouts.arrays import read_container
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.raw import Found
from fdepth_dask.io.tables.extent import Row
from fdepth_dask.io.tables.table import Cells, InputTable, Request

_HEAD_CELLS = 200_000


def read_parquet(source: str, options: ReadOptions) -> Found:
    """The curves of a table, or of its column that has a list in each row."""
    table = ParquetTable(source, options)
    lists = None if options.ignore else table.listed_curves(options)
    return read_table(table, options) if lists is None else read_container(lists, options)


class ParquetTable(InputTable):
    """A Parquet file as a table."""

    kind = "Parquet"
    always_header = True

    def __init__(self, source: str, options: ReadOptions) -> None:
        self.source = source
        first = next(self._tables(), None)
        if first is None:
            raise InputError(f"{source}: has no rows. Check that it is the right file.")
        self.width = first.num_columns
        self._lists = [field.name for field in first.schema if _is_list_of_numbers(field.type)]
        shown = first.slice(0, max(8, _HEAD_CELLS // self.width))
        self.complete = shown.num_rows == self._row_count
        names = ["" if name == "__index_level_0__" else name for name in first.column_names]
        self.head = [(0, names), *_text_rows(shown, 0)]

    def _tables(self) -> Iterator[Any]:
        import pyarrow as pa
        from pyarrow import parquet

        with explained(self.source, "Parquet"), open_binary(self.source) as file:
            reader = parquet.ParquetFile(file, buffer_size=2**16, pre_buffer=False)
            self._row_count = reader.metadata.num_rows
            done = 0
            # pandas keeps an evenly spaced index in the metadata alone. Its default one says nothing.
            indexes = (reader.schema_arrow.pandas_metadata or {}).get("index_columns", [])
            ranged = [index for index in indexes if isinstance(index, dict)]
            ranged = [own for own in ranged if (own["name"], own["start"], own["step"]) != (None, 0, 1)]
            for batch in reader.iter_batches(max(8, 2**21 // max(1, reader.metadata.num_columns))):
                table = pa.Table.from_batches([batch])
                for index in ranged:
                    numbers = index["start"] + index["step"] * np.arange(done, done + len(batch))
                    table = table.add_column(0, str(index["name"] or ""), pa.array(numbers))
                done += len(batch)
                yield table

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

    def batches(self, request: Request) -> Iterator[Cells]:
        """The file's rows, some at a time."""
        import pyarrow as pa

        done = 0
        for table in self._tables():
            columns = [table.column(index) for index in request.numbers]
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


def _is_list_of_numbers(kind: Any) -> bool:
    from pyarrow import types

    return (
        types.is_nested(kind)
        and hasattr(kind, "value_type")
        and (types.is_floating(kind.value_type) or types.is_integer(kind.value_type))
    )


def _texts(column: Any) -> list[str]:
    return [as_text(item) for item in column.to_pylist()]


def _in_arrow(column: Any) -> Any:
    return column.combine_chunks().cast("string").fill_null("")


def _text_rows(table: Any, before: int) -> list[Row]:
    return list(enumerate(map(list, zip(*map(_texts, table.columns), strict=True)), before + 1))
