"""Delimited text. pyarrow converts each block; one that it refuses is read again cell by cell."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import Any

import numpy as np

from fdepth_dask.errors import InputError
from fdepth_dask.io.conventions.grid_names import CLOCK, DATE, NUMBER, pattern_of
from fdepth_dask.io.conventions.numbers import NumberStyle, detect_style
from fdepth_dask.io.formats.text import TextBlock, detect_encoding, text_blocks
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.tables.extent import Row, is_blank
from fdepth_dask.io.tables.selection import record_ideas
from fdepth_dask.io.tables.table import Cells, InputTable, Request
from fdepth_dask.numerics.arrays import Floats, Ints, ranges

_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"|([^ \t\r]+)')
# Importing pyarrow takes longer than reading a smaller block without it.
ARROW_FROM_BYTES = 2**19


class DelimitedTable(InputTable):
    """A text file as a table, with its encoding, separator and style of numbers."""

    row_word = "line"

    def __init__(self, source: str, options: ReadOptions) -> None:
        self.source = source
        self.encoding = detect_encoding(source, options.encoding)
        with closing(text_blocks(source, self.encoding)) as blocks:
            first = next(blocks, TextBlock(b"", 1))
            second = next(blocks, None)
            # A last line without a line end comes as a block of its own.
            if second is not None and b"\n" not in second.content:
                first, second = TextBlock(first.content + second.content, 1), None
        self.complete = second is None
        text = first.decoded(source)
        declared = re.match(r'"?sep=(.)"?\r?\n', text)
        given = _named_separator(options.separator, source)
        self.separator = given or (declared[1] if declared else _sniff(text, options.skip or 0))
        self.kind = f"{_SEPARATORS.get(self.separator, repr(self.separator))}-separated text"
        # With `align`, short rows are short curves and no fault.
        self._padded_to = 0
        if options.align:
            self._padded_to = max((len(cells) for _, cells in self._rows(first)), default=0)
        rows = list(self._rows(first))
        self.find_head(self.records(rows[1:] if declared else rows, options), options.skip)
        line, names = self.head[0]
        if options.where is None and not options.header:
            options.ideas.extend(record_ideas(rows, line))
        # NumPy's savetxt marks the header as a comment.
        self.head[0] = (line, [names[0].removeprefix("# "), *names[1:]])
        sampled = self.head[:: max(1, len(self.head) * self.width // 20_000)]
        cells = (cell for _, cells in (sampled[1:] or sampled) for cell in cells)
        self.style = (
            NumberStyle(options.decimal, True)
            if options.decimal
            else detect_style(cells, self.separator, source)
        )

    def _rows(self, block: TextBlock) -> Iterator[Row]:
        line = block.first_line
        try:
            for lines_read, cells in _split(block.decoded(self.source), self.separator):
                yield line, cells + [""] * (self._padded_to - len(cells)) if self._padded_to else cells
                line = block.first_line + lines_read
        except csv.Error as error:
            raise InputError(
                f"{self.source}, line {line}: {error}. Check its quotes and `separator`."
            ) from None

    def all_rows(self) -> Iterator[Row]:
        return (row for block in text_blocks(self.source, self.encoding) for row in self._rows(block))

    def _batches(self, request: Request) -> Iterator[Cells]:
        """The rows of each block of the file."""
        for block in text_blocks(self.source, self.encoding):
            is_large = len(block.content) >= ARROW_FROM_BYTES and self.last_line is None
            cells = self._quickly(block, request) if is_large else None
            yield cells or self.convert(self._rows(block), request)
            block.note_open_end(self.source)

    def _quickly(self, block: TextBlock, request: Request) -> Cells | None:
        import pyarrow as pa
        from pyarrow import csv as arrow_csv

        names = [str(column) for column in range(max(self.width, len(self.head[-1][1])))]
        types = {names[column]: pa.string() for column in range(self.width)}
        types |= {names[column]: pa.float64() for column in request.numbers}
        types |= {name: pa.null() for name in names[self.width :]}
        first = self.first_line(request)
        try:
            table = arrow_csv.read_csv(
                pa.py_buffer(block.content),
                arrow_csv.ReadOptions(
                    column_names=names, skip_rows=max(0, first - block.first_line), block_size=2**21
                ),
                arrow_csv.ParseOptions(delimiter=self.separator, newlines_in_values=b'"' in block.content),
                arrow_csv.ConvertOptions(
                    column_types=types,
                    decimal_point=self.style.decimal,
                    null_values=[*self.style.gaps, *(gap.upper() for gap in self.style.gaps), "NaN"],
                ),
            )
        except pa.ArrowInvalid:
            return None
        numbers = stack_columns(table, [names[column] for column in request.numbers])
        # A row of nothing but gaps may be an empty row or a comment, which only the careful way can tell.
        empty = np.flatnonzero(np.isnan(numbers[:, :1]).all(axis=1))
        empty = empty[np.isnan(numbers[empty]).all(axis=1)]
        if len(empty) and not (
            request.numbers and request.texts and _are_named(table, request.texts[0], empty)
        ):
            return None
        arrow = {column: table.column(column).combine_chunks() for column in request.texts}
        texts = {
            column: np.array([text.strip() for text in arrow[column].to_pylist()], dtype=object)
            for column in (() if request.in_bulk else request.texts)
        }

        def line_of(row: int) -> int:
            return [line for line, cells in self._rows(block) if line >= first and not is_blank(cells)][row]

        return Cells(texts, numbers, line_of, arrow if request.in_bulk else {})


def _are_named(table: Any, column: int, rows: Ints) -> bool:
    names = table.column(column).take(rows).unique().to_pylist()
    return all(name.strip() and not name.startswith("# ") for name in names)


def stack_columns(table: Any, names: list[str]) -> Floats:
    """Arrow's float columns as rows of NumPy, in pieces that fit the cache."""
    result, start = np.empty((table.num_rows, len(names))), 0
    for batch in table.select(names).to_batches() if names else []:
        columns = np.asarray(batch.to_tensor(null_to_nan=True, row_major=False))
        for rows in ranges(len(columns), max(16, 2**15 // len(names))):
            result[start + rows.start : start + rows.stop] = columns[rows]
        start += len(columns)
    return result


def _split(text: str, separator: str) -> Iterator[Row]:
    """Each row, after the number of lines read so far."""
    if separator == " ":
        for number, line in enumerate(text.split("\n"), 1):
            yield number, [bare or quoted.replace('""', '"') for quoted, bare in _SPACED_CELL.findall(line)]
    else:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
        for cells in reader:
            yield reader.line_num, cells


def _named_separator(given: str | None, source: str) -> str | None:
    separator = {"\\t": "\t", **{name: mark for mark, name in _SEPARATORS.items()}}.get(given or "", given)
    if separator is not None and (len(separator) != 1 or separator in '"\r\n' or not separator.isascii()):
        raise InputError(f"{source}: `separator` must be one character, `tab` or `space`, not '{given}'.")
    return separator


def _sniff(text: str, skip: int) -> str:
    """The separator that leaves the most digits in numeric cells: in `1,5;2,5` the comma leaves two."""
    lines = [
        line[:1000] for line in text.split("\n", skip + 500)[skip : skip + 500] if line.strip(" \t\r,;|")
    ]
    # The first lines may all be an instrument's preamble.
    first, last = _digits_in_numbers(lines[:80]), _digits_in_numbers(lines[-12:])
    digits = last if max(last.values(), default=0) > max(first.values(), default=0) else first
    # Spaces also cut ids and labels apart, so they must win clearly.
    return max(digits, key=lambda mark: digits[mark] / (1.5 if mark == " " else 1), default=",")


def _digits_in_numbers(lines: list[str]) -> dict[str, int]:
    digits: dict[str, int] = {}
    widths: dict[str, set[int]] = {}
    for separator in _SEPARATORS:
        rows: list[list[str]] = []
        with suppress(csv.Error):
            rows += (cells for _, cells in _split("\n".join(lines), separator))
        widths[separator] = {len(cells) for cells in rows}
        cut = [cells for cells in rows if len(cells) > 1]
        numbers = [cell for cells in cut for cell in cells if pattern_of(cell) in (NUMBER, CLOCK, DATE)]
        # A space before one number, as in the label `type 1`, is no sign of a separator.
        if cut and 3 * len(cut) >= len(rows) and (separator != " " or not digits or len(numbers) > len(cut)):
            digits[separator] = sum(map(str.isdigit, "".join(numbers)))
    # Where another mark cuts every line alike and spaces do not, they only part the words of a text.
    if len(widths[" "]) > 1 and any(len(widths[mark]) == 1 for mark in digits if mark != " "):
        digits.pop(" ", None)
    return digits
