"""Tables whose cells have types: Excel worksheets, Parquet files and data frames."""

import io
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from fdepth_dask.data.readers.delimited import stack_columns
from fdepth_dask.data.readers.files import explained, open_binary, require
from fdepth_dask.data.readers.options import ReadOptions
from fdepth_dask.data.readers.raw import as_text
from fdepth_dask.data.readers.table import Cells, MemoryTable, Request, Row, Table, is_blank
from fdepth_dask.errors import InputError, suggest

_HEAD_CELLS = 200_000


def worksheet(source: str, options: ReadOptions) -> Table:
    openpyxl = require("openpyxl", "excel", f"{source}: reading Excel workbooks")
    with explained(source, "an Excel workbook"), open_binary(source) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no curves
        book = openpyxl.load_workbook(io.BytesIO(file.read()), read_only=True, data_only=True)
        wanted = options.sheet or next(iter(options.variable), None)
        if wanted is not None and wanted not in book.sheetnames:
            raise InputError(f"{source}: has no sheet '{wanted}'. {suggest(wanted, book.sheetnames)}")
        sheets = {
            sheet.title: _sheet_rows(sheet) for sheet in book.worksheets if wanted in (None, sheet.title)
        }
    filled = {title: rows for title, rows in sheets.items() if rows}
    if len(filled) > 1:
        raise InputError(f"{source}: has several sheets. Set `sheet` to one of: {', '.join(filled)}.")
    title, rows = next(iter(filled.items()), ("", []))
    if options.decimal == ",":
        raise InputError(f"{source}: `decimal` is for text files. Store the values as numbers in the sheet.")
    return MemoryTable(source, f"Excel sheet '{title}'", rows, options.skip)


def _sheet_rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some writers record too small a size
    rows = [(number, [_shown(cell) for cell in cells]) for number, cells in enumerate(sheet.iter_rows(), 1)]
    width = max((len(cells) for _, cells in rows), default=0)
    return [(number, cells + [""] * (width - len(cells))) for number, cells in rows if not is_blank(cells)]


def _shown(cell: Any) -> str:
    """An id such as 007 is the number 7 in the format 000."""
    text = as_text(cell.value)
    return (
        text.zfill(len(cell.number_format)) if text.isdecimal() and set(cell.number_format) == {"0"} else text
    )


def frame_table(source: str, kind: str, frame: Any) -> Table:
    """The row names come first, in an unnamed column, as in R's write.csv."""
    cells = frame.astype(object).where(frame.notna(), None)
    rows = [
        (number, [as_text(cell) for cell in row]) for number, row in enumerate(cells.itertuples(name=None), 1)
    ]
    return MemoryTable(source, kind, [(0, ["", *map(str, frame.columns)]), *rows], None, always_header=True)


class ParquetTable(Table):
    kind = "Parquet"
    always_header = True

    def __init__(self, source: str) -> None:
        self.source = source
        first = next(self._tables(), None)
        if first is None:
            raise InputError(f"{source}: has no rows. Check that it is the right file.")
        self.width = first.num_columns
        shown = first.slice(0, max(8, _HEAD_CELLS // self.width))
        self.complete = shown.num_rows == self._row_count
        names = ["" if name == "__index_level_0__" else name for name in first.column_names]
        self.head = [(0, names), *_text_rows(shown, 0)]

    def _tables(self) -> Iterator[Any]:
        import pyarrow as pa
        from pyarrow import parquet

        with explained(self.source, "Parquet"), open_binary(self.source) as file:
            reader = parquet.ParquetFile(file, buffer_size=2**16, pre_buffer=False)
            self._row_count, done = reader.metadata.num_rows, 0
            # pandas keeps an evenly spaced index in the metadata alone. Its default one says nothing.
            indexes = (reader.schema_arrow.pandas_metadata or {}).get("index_columns", [])
            ranged = [
                i
                for i in indexes
                if isinstance(i, dict) and (i["name"], i["start"], i["step"]) != (None, 0, 1)
            ]
            for batch in reader.iter_batches(max(8, 2**21 // max(1, reader.metadata.num_columns))):
                table = pa.Table.from_batches([batch])
                for index in ranged:
                    numbers = index["start"] + index["step"] * np.arange(done, done + len(batch))
                    table = table.add_column(0, str(index["name"] or ""), pa.array(numbers))
                done += len(batch)
                yield table

    def batches(self, request: Request) -> Iterator[Cells]:
        import pyarrow as pa

        done = 0
        for table in self._tables():
            columns = [table.column(index) for index in request.numbers]
            if all(
                pa.types.is_floating(column.type) or pa.types.is_integer(column.type) for column in columns
            ):
                names = [str(index) for index in request.numbers]
                floats = pa.table([column.cast(pa.float64(), safe=False) for column in columns], names)
                texts = {
                    index: np.array(_texts(table.column(index)), dtype=object) for index in request.texts
                }
                numbers = stack_columns(floats, names) if names else np.empty((table.num_rows, 0))
                yield Cells(texts, numbers, range(done + 1, done + 1 + table.num_rows).__getitem__)
            else:
                yield self.convert(_text_rows(table, done), request)
            done += table.num_rows


def _texts(column: Any) -> list[str]:
    return [as_text(item) for item in column.to_pylist()]


def _text_rows(table: Any, before: int) -> list[Row]:
    return list(enumerate(map(list, zip(*map(_texts, table.columns), strict=True)), before + 1))
