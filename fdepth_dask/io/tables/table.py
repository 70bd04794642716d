"""A table of cells, whichever file it came from, and converting its rows."""

import re
import sys
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from types import MappingProxyType
from typing import Any

import numpy as np

from fdepth_dask.errors import Change, InputError, notify, suggest, trying
from fdepth_dask.io.conventions.grid_names import pattern_of
from fdepth_dask.io.conventions.names import STATISTIC_NAMES, plain
from fdepth_dask.io.conventions.numbers import NumberStyle, is_number
from fdepth_dask.io.conventions.texts import as_text
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.tables.extent import (
    Body,
    Extent,
    Row,
    filled_length,
    find_extent,
    first_word,
    is_blank,
    names_markers,
    names_pairs,
    without_remarks,
)
from fdepth_dask.io.tables.selection import WHERE, Condition, meets
from fdepth_dask.numerics.arrays import Bools, Floats, Texts

# A number with a unit or a flag after it.
_MARKED_NUMBER = re.compile(r"[+-]?\d[\d.,]* ?([^\d\s.,:/+-]{1,4})")


@dataclass(frozen=True)
class Request:
    """The columns to convert, below this many rows of the header."""

    header_rows: int
    texts: Sequence[int]
    numbers: Sequence[int]
    # Whether the texts may come as `Cells.arrow`, which spares a Python object for each.
    in_bulk: bool = False


@dataclass(frozen=True, eq=False)
class Cells:
    """Some rows of a table: its columns of text by their positions, and its numbers by (row, column)."""

    texts: dict[int, Texts]
    numbers: Floats
    line_of: Callable[[int], int]
    # All columns of text as Arrow arrays, of strings or timestamps, in place of `texts`, if the request
    # allows it and Arrow read them.
    arrow: dict[int, Any] = field(default_factory=dict)

    def without(self, marked: Bools) -> "Cells":
        """These rows less the marked ones."""
        if not marked.any():
            return self
        kept = np.flatnonzero(~marked)
        texts = {column: cells[kept] for column, cells in self.texts.items()}
        return Cells(texts, self.numbers[kept], lambda row: self.line_of(int(kept[row])))


def line_among(batches: Iterable[Cells], row: int) -> int:
    """The file's line for a row that is counted across the batches."""
    for cells in batches:
        if row < len(cells.numbers):
            return cells.line_of(row)
        row -= len(cells.numbers)
    raise IndexError(row)


class InputTable(ABC):
    """A table in a file.

    `head` holds its first rows, without titles and empty rows, and `complete` says that those are all.
    """

    source: str
    kind: str
    head: list[Row]
    complete: bool
    width: int
    style = NumberStyle()
    row_word = "row"
    # Parquet and data frames always have column names.
    always_header = False
    # How many of the first columns come from the names of folders.
    folder_columns = 0
    # Where closing remarks follow the table.
    last_line: int | None = None

    # By column, the cells that a row must have to count.
    conditions: Mapping[int, Condition] = MappingProxyType({})

    @abstractmethod
    def _batches(self, request: Request) -> Iterator[Cells]:
        """All rows below the header. Those that are converted quickly may not meet the `conditions`."""

    def all_rows(self) -> Iterator[Row]:
        """As text, which is slow."""
        return iter(self.head)

    def batches(self, request: Request) -> Iterator[Cells]:
        """The rows below the header that meet the `conditions`."""
        if self.conditions:
            request = replace(request, texts=list({*request.texts, *self.conditions}), in_bulk=False)
        for cells in self._batches(request):
            for column, condition in self.conditions.items():
                cells = cells.without(~condition.among(cells.texts[column]))
            yield cells

    def records(self, rows: list[Row], options: ReadOptions) -> list[Row]:
        """Without a header, `where` picks a type of record before the table's width is known."""
        by_number = {name: cells for name, cells in (options.where or {}).items() if name.isdecimal()}
        if by_number and options.header is False:
            self.conditions = {int(name) - 1: Condition(cells) for name, cells in by_number.items()}
            return [row for row in rows if meets(row[1], self.conditions)] or rows
        options.ideas.extend(trying("header", False) * bool(by_number))
        return rows

    def keep(self, conditions: Mapping[int, Condition], header_rows: int) -> None:
        """From now on, only rows that meet these count."""
        self.conditions = conditions
        body = self.head[header_rows:]
        rows = iter(body) if self.complete else (row for row in self.all_rows() if row[0] >= body[0][0])
        kept = list(islice((row for row in rows if meets(row[1], conditions)), len(body)))
        if not kept:
            column = next(iter(conditions))
            cure = suggest(conditions[column].cells[0], dict.fromkeys(self.column(column, header_rows)))
            raise InputError(f"{self.source}: no row is as `where` asks. {cure}")
        self.head = [*self.head[:header_rows], *kept]
        self.kind += WHERE

    def place(self, line: int, column: int) -> str:
        """Where a cell stands, for a message."""
        return f"{self.row_word} {line}, column {column + 1}"

    def row_place(self, row: int) -> str:
        """The file and the line of a row of `head`, for a message."""
        return f"{self.source}, {self.row_word} {self.head[row][0]}"

    @cached_property
    def margin(self) -> int:
        """How many columns at the left are empty throughout `head`."""
        for column in range(self.width - 1):
            if any(len(cells) > column and cells[column].strip() for _, cells in self.head):
                return column
        return self.width - 1

    @property
    def align_advice(self) -> str:
        """For a row of another length than the rest. One or two numbers are rather no curve at all."""
        lengths = {len(cells) for _, cells in self.head if sum(map(is_number, cells[:5])) > 2}
        is_likely = len(lengths) > 1 or self.width < 6 or not self.complete
        return " For curves of unequal length, set `align`." if is_likely else ""

    @property
    def align_hints(self) -> list[Change]:
        return trying("align", "start", "stretch") if self.align_advice else []

    def column(self, index: int, header_rows: int) -> list[str]:
        """A column's cells in `head`, below the header."""
        return [cells[index].strip() for _, cells in self.head[header_rows:] if len(cells) > index]

    def numbers(self, row: int, columns: Sequence[int]) -> Floats:
        """Some cells of a row of `head`, with NaN for what is no number."""
        cells = self.head[row][1]
        return np.array(
            [self.style.parse(cells[at]) if at < len(cells) else None for at in columns], np.float64
        )

    def first_line(self, request: Request) -> int:
        """The line after the header."""
        return self.head[request.header_rows - 1][0] + 1 if request.header_rows else self.head[0][0]

    def _note_remarks(self, last_line: int) -> None:
        notify(
            f"{self.source}: what follows {self.row_word} {last_line} was taken for remarks, and left out."
        )

    def find_head(self, rows: Iterable[Row], skip: int | None) -> None:
        """Set `head`, `width` and `last_line` from the file's first rows."""
        filled = [row for row in rows if row[0] > (skip or 0) and not is_blank(row[1])]
        if not filled:
            raise InputError(f"{self.source}: is empty. Check that it is the right file, and whole.")
        top = filled[0][0]
        bottom = filled[-1][0]
        filled, next_table = (
            Extent(filled) if self.always_header else find_extent(filled, skip is None, self.complete)
        )
        if filled[-1][0] < bottom:
            self.last_line = filled[-1][0]
        if next_table is not None:
            notify(
                f"{self.source}: has another table from {self.row_word} {next_table}, and only the first was "
                f"read. For the next, set `skip` to {next_table - 1}."
            )
        elif self.last_line is not None:
            self._note_remarks(self.last_line)
        usual = Counter(len(cells) for _, cells in filled[len(filled) // 2 :]).most_common(1)[0][0]
        self.width = max(filled_length(cells) for _, cells in filled if len(cells) == usual)
        titles = 0
        while (
            skip is None
            and titles < len(filled) - 1
            and self._is_title(filled[titles][1], filled[titles + 1][1])
        ):
            titles += 1
        self.head = filled[titles:]
        line, first = self.head[0]
        if line > top:
            notify(
                f"{self.source}: the table was taken to start at {self.row_word} {line}. Set `skip` to "
                "change that."
            )
        is_short_of_blanks = names_pairs(first) and len(first) == self.width - 1
        if is_short_of_blanks or (self.head[1:] and names_markers(first, self.head[1][1])):
            self.head[0] = (line, [*first, *[""] * (self.width - len(first))])
        # R's write.table leaves out the name of the row-name column.
        elif (
            len(first) == self.width - 1 == usual - 1 == len(self.head[:2][-1][1]) - 1
            and self._has_row_names()
        ):
            self.head[0] = (line, ["", *first])
        elif len(self.head) > 1 and len(first) != usual and len(self.head[1][1]) == len(first):
            self.width = filled_length(first)
        elif len(self.head) <= 3:
            self.width = max(filled_length(first), self.width if len(first) == usual else 0)

    def leave_out_statistics(self, header_rows: int) -> None:
        """End the table above last rows such as `Mean` and `SD`, if one is the sum or mean of the rest."""
        end = len(self.head)
        while end > header_rows + 2 and plain(first_word(self.head[end - 1][1])) in STATISTIC_NAMES:
            end -= 1
        if end == len(self.head) or not self.complete:
            return
        numbers = np.array(
            [self.numbers(row, range(self.width)) for row in range(header_rows, len(self.head))]
        )
        if any(_sums_up(row, numbers[: end - header_rows]) for row in numbers[end - header_rows :]):
            notify(
                f"{self.row_place(end)}: left out the rows from here on, which sum up the others. Set "
                "`ignore` to none if that is wrong."
            )
            self.head = self.head[:end]
            self.last_line = self.head[-1][0]

    def _has_row_names(self) -> bool:
        first = self.head[0][1]
        names = self.column(0, 1)
        if names == [str(number) for number in range(1, len(names) + 1)]:
            return True
        # A row that lost a cell starts with an id or its heading, and goes on with values or a grid.
        lost_cell = pattern_of(first[0]) != pattern_of(first[-1])
        return not lost_cell and len(set(names)) == len(names) and not all(map(is_number, names))

    def _is_title(self, cells: list[str], following: list[str]) -> bool:
        if names_markers(cells, following):
            return False
        filled = [cell for cell in cells if cell.strip()]
        numbers = sum(map(is_number, filled))
        if filled[0].lstrip().startswith("#") and len(cells) != self.width:
            return True
        if (
            is_number(filled[0])
            or numbers > 1
            or (names_pairs(cells) and filled_length(cells) == self.width - 1)
        ):
            return False
        before_header = not any(map(is_number, following)) or following[0].strip().lower() == "id"
        if filled_length(cells) < self.width and before_header:
            return True
        if numbers and len(cells) >= self.width:
            return False  # a curve with gaps
        return filled_length(cells) < self.width - 1 or len(filled) == 1 < self.width - 1

    def convert(self, rows: Iterable[Row], request: Request) -> Cells:
        """Rows as cells in the careful way, which knows the place of every fault."""
        kept = self._data_rows(rows, request)
        numbers = np.empty((len(kept), len(request.numbers)))
        for position, (line, cells) in enumerate(kept):
            if len(cells) < self.width or filled_length(cells) > self.width:
                cure = "Complete or remove the row; a file that was cut short ends like this."
                hints = []
                if position < len(kept) - 1:
                    hints = self.align_hints
                    cure += f" Set `skip` if the table starts later.{self.align_advice}"
                raise InputError(
                    f"{self.source}, {self.row_word} {line}: has {len(cells)} cells where the table has "
                    f"{self.width}. {cure}",
                    hints=hints,
                )
            parsed = [self.style.parse(cells[column]) for column in request.numbers]
            if None in parsed:
                column = request.numbers[parsed.index(None)]
                text = cells[column].strip()[:40]
                cure = (
                    f"name its column in `id`, `label` or `ignore`. If it means a gap, set `gaps` to '{text}'"
                )
                hints = trying("gaps", text)
                marked = _MARKED_NUMBER.fullmatch(text)
                if line <= self.head[:6][-1][0] and 2 * parsed.count(None) > len(parsed):
                    count = sum(earlier <= line for earlier, _ in self.head[:6])
                    cure = f"set `header_rows` to {count} to count its row in, or list it in `gaps`"
                    hints = trying("header_rows", count)
                elif is_number(text):
                    cure, hints = "set `decimal`", trying("decimal", ",", ".")
                elif marked:
                    cure = f"set `strip` to '{marked[1]}' to read the number alone, or `gaps` to '{text}'"
                    hints.insert(0, {"strip": marked[1]})
                raise InputError(
                    f"{self.source}, {self.place(line, column)}: '{text}' is not a number. "
                    f"Correct it, or {cure}.",
                    hints=hints,
                )
            numbers[position] = parsed
        texts = {
            column: np.array([cells[column].strip() for _, cells in kept], dtype=object)
            for column in request.texts
        }
        return Cells(texts, numbers, [line for line, _ in kept].__getitem__)

    def _data_rows(self, rows: Iterable[Row], request: Request) -> list[Row]:
        """The rows without the header and its repeats, empty rows, comments and closing remarks."""
        lines = range(self.first_line(request), (self.last_line or sys.maxsize - 1) + 1)
        kept = [row for row in rows if row[0] in lines and not is_blank(row[1]) and not _is_comment(row[1])]
        if self.conditions:
            return [row for row in kept if meets(row[1], self.conditions)]
        if self.always_header:
            return kept
        # A curve may equal a header of nothing but numbers.
        header = [cells for _, cells in self.head[: request.header_rows] if not all(map(is_number, cells))]
        kept = [row for row in kept if row[1] not in header]
        if self.complete or not kept or kept[-1][0] <= self.head[-1][0]:
            return kept
        body = Body(self.head)
        data = without_remarks(kept, body, 0) if len(body.numeric) > 1 else kept
        if len(data) < len(kept):
            self._note_remarks(data[-1][0] if data else kept[0][0] - 1)
        return data


def _sums_up(row: Floats, others: Floats) -> bool:
    """Whether most numbers of a row are the sums or the means of the others, but for rounding."""
    sums = np.nansum(others, axis=0)
    means = sums / np.maximum(1, (~np.isnan(others)).sum(axis=0))
    matches = [np.isclose(row, statistic, rtol=0.01).sum() for statistic in (sums, means)]
    return bool(2 * max(matches) > np.isfinite(row).sum())


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("# ") and not any(map(is_number, cells))


class MemoryTable(InputTable):
    """A worksheet or a data frame."""

    complete = True

    def __init__(
        self, source: str, kind: str, rows: list[Row], skip: int | None, always_header: bool = False
    ) -> None:
        self.source = source
        self.kind = kind
        self.always_header = always_header
        self.find_head(rows, -1 if always_header else skip)

    def _batches(self, request: Request) -> Iterator[Cells]:
        """All rows in one batch."""
        yield self.convert(self.head, request)


def frame_table(source: str, kind: str, frame: Any) -> InputTable:
    """A data frame as a table. The row names come first, in an unnamed column, as in R's write.csv."""
    cells = frame.astype(object).where(frame.notna(), None)
    rows = [
        (number, [as_text(cell) for cell in row]) for number, row in enumerate(cells.itertuples(name=None), 1)
    ]
    return MemoryTable(source, kind, [(0, ["", *map(str, frame.columns)]), *rows], None, always_header=True)
