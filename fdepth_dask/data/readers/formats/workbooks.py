"""Spreadsheets."""

import io
import warnings
from typing import Any

from fdepth_dask.data.conventions.texts import as_text
from fdepth_dask.data.readers.files import explained, open_binary, require
from fdepth_dask.data.readers.options import ReadOptions
from fdepth_dask.data.readers.tables.extent import Row, is_blank
from fdepth_dask.data.readers.tables.table import MemoryTable, Table
from fdepth_dask.errors import InputError, suggest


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
