"""Spreadsheets."""

import io
import warnings
from collections.abc import Callable
from functools import partial
from typing import IO, Any

from fdepth_dask.errors import InputError, suggest, trying
from fdepth_dask.io.conventions.texts import as_text
from fdepth_dask.io.files import explained, open_binary, require
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.tables.extent import Row, is_blank
from fdepth_dask.io.tables.table import InputTable, MemoryTable


def worksheet(source: str, options: ReadOptions, modern: bool) -> InputTable:
    """The one filled sheet of a workbook, or the one that `sheet` names."""
    # Only openpyxl tells the number formats of an .xlsx, which ids such as 007 need.
    library = require(
        "openpyxl" if modern else "python_calamine", "excel", f"{source}: reading Excel workbooks"
    )
    with explained(source, "an Excel workbook"), open_binary(source) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no curves
        readers = (_modern_sheets if modern else _other_sheets)(library, io.BytesIO(file.read()))
        wanted = options.sheet or next(iter(options.variable), None)
        if wanted is not None and wanted not in readers:
            raise InputError(f"{source}: has no sheet '{wanted}'. {suggest(wanted, readers)}")
        sheets = {title: _rows(read()) for title, read in readers.items() if wanted in (None, title)}
    filled = {title: rows for title, rows in sheets.items() if rows}
    if len(filled) > 1:
        raise InputError(
            f"{source}: has several sheets. Set `sheet` to one of: {', '.join(filled)}.",
            hints=trying("sheet", *filled),
        )
    title, rows = next(iter(filled.items()), ("", []))
    if options.decimal == ",":
        raise InputError(f"{source}: `decimal` is for text files. Store the values as numbers in the sheet.")
    return MemoryTable(source, f"Excel sheet '{title}'", rows, options.skip)


def _modern_sheets(openpyxl: Any, file: IO[bytes]) -> dict[str, Callable[[], list[list[str]]]]:
    def read(sheet: Any) -> list[list[str]]:
        sheet.reset_dimensions()  # some writers record too small a size
        return [[_shown(cell) for cell in cells] for cells in sheet.iter_rows()]

    book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    return {sheet.title: partial(read, sheet) for sheet in book.worksheets}


def _other_sheets(calamine: Any, file: IO[bytes]) -> dict[str, Callable[[], list[list[str]]]]:
    """Of .xls, .xlsb and .ods. A damaged one can make the library panic, which is no `Exception`."""
    try:
        book = calamine.CalamineWorkbook.from_filelike(file)
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names
        }
    except BaseException as error:
        if type(error).__name__ != "PanicException":
            raise
        raise ValueError(error) from None

    def read(name: str) -> list[list[str]]:
        return [list(map(as_text, cells)) for cells in sheets[name]]

    return {name: partial(read, name) for name in sheets}


def _rows(rows: list[list[str]]) -> list[Row]:
    width = max(map(len, rows), default=0)
    return [
        (number, cells + [""] * (width - len(cells)))
        for number, cells in enumerate(rows, 1)
        if not is_blank(cells)
    ]


def _shown(cell: Any) -> str:
    """An id such as 007 is the number 7 in the format 000."""
    text = as_text(cell.value)
    return (
        text.zfill(len(cell.number_format)) if text.isdecimal() and set(cell.number_format) == {"0"} else text
    )
