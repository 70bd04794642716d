"""A table of cells, whichever file it came from, and converting its rows."""

import sys
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fdepth_dask.errors import InputError, notify
from fdepth_dask.io.conventions.grid_names import pattern_of
from fdepth_dask.io.conventions.numbers import NumberStyle, is_number
from fdepth_dask.io.conventions.texts import as_text
from fdepth_dask.io.tables.extent import Row, filled_length, is_blank, names_pairs, table_rows
from fdepth_dask.numerics.arrays import Floats, Texts


@dataclass(frozen=True)
class Request:
    """The columns to convert, below this many rows of the header."""

    header_rows: int
    texts: Sequence[int]
    numbers: Sequence[int]
    # Whether the texts will be asked for by `Cells.in_arrow` alone, which spares a Python object for each.
    in_bulk: bool = False


@dataclass(frozen=True, eq=False)
class Cells:
    texts: dict[int, Texts]
    numbers: Floats
    line_of: Callable[[int], int]
    arrow: dict[int, Any] = field(default_factory=dict)

    def in_arrow(self, column: int) -> Any:
        import pyarrow as pa

        return self.arrow[column] if column in self.arrow else pa.array(self.texts[column], pa.string())


def line_among(batches: Iterable[Cells], row: int) -> int:
    """The file's line for a row that is counted across the batches."""
    for cells in batches:
        if row < len(cells.numbers):
            return cells.line_of(row)
        row -= len(cells.numbers)
    raise IndexError(row)


class InputTable(ABC):
    """`head` holds the first rows, without titles and empty rows; `complete` says that it holds all."""

    source: str
    kind: str
    head: list[Row]
    complete: bool
    width: int
    style = NumberStyle()
    row_word = "row"
    # Parquet and data frames always have column names.
    always_header = False
    # Where closing remarks follow the table.
    last_line: int | None = None

    @abstractmethod
    def batches(self, request: Request) -> Iterator[Cells]: ...

    def place(self, line: int, column: int) -> str:
        return f"{self.row_word} {line}, column {column + 1}"

    def column(self, index: int, header_rows: int) -> list[str]:
        return [cells[index].strip() for _, cells in self.head[header_rows:] if len(cells) > index]

    def first_line(self, request: Request) -> int:
        return self.head[request.header_rows - 1][0] + 1 if request.header_rows else self.head[0][0]

    def find_head(self, rows: Iterable[Row], skip: int | None) -> None:
        filled = [row for row in rows if row[0] > (skip or 0) and not is_blank(row[1])]
        if not filled:
            raise InputError(f"{self.source}: is empty. Check that it is the right file, and whole.")
        top, bottom = filled[0][0], filled[-1][0]
        filled = filled if self.always_header else table_rows(filled, skip is None, self.complete)
        if filled[-1][0] < bottom:
            self.last_line = filled[-1][0]
            notify(
                f"{self.source}: what follows {self.row_word} {self.last_line} was taken for remarks, and "
                "left out."
            )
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
        if names_pairs(first) and len(first) == self.width - 1:
            self.head[0] = (line, [*first, ""])
        # R's write.table leaves out the name of the row-name column.
        elif (
            len(first) == self.width - 1 == usual - 1 == len(self.head[:2][-1][1]) - 1
            and self._has_row_names()
        ):
            self.head[0] = (line, ["", *first])
        elif len(self.head) > 1 and len(first) != usual and len(self.head[1][1]) == len(first):
            self.width = filled_length(first)
        elif len(self.head) <= 3:
            self.width = max(filled_length(first), self.width * (len(first) == usual))

    def _has_row_names(self) -> bool:
        first, names = self.head[0][1], self.column(0, 1)
        if names == [str(number) for number in range(1, len(names) + 1)]:
            return True
        # A row that lost a cell starts with an id or its heading, and goes on with values or a grid.
        lost_cell = pattern_of(first[0]) != pattern_of(first[-1])
        return not lost_cell and len(set(names)) == len(names) and not all(map(is_number, names))

    def _is_title(self, cells: list[str], following: list[str]) -> bool:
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
        """The careful way, which knows the place of every fault."""
        lines = range(self.first_line(request), (self.last_line or sys.maxsize - 1) + 1)
        kept = [row for row in rows if row[0] in lines and not is_blank(row[1]) and not _is_comment(row[1])]
        numbers = np.empty((len(kept), len(request.numbers)))
        for position, (line, cells) in enumerate(kept):
            if len(cells) < self.width or filled_length(cells) > self.width:
                raise InputError(
                    f"{self.source}, {self.row_word} {line}: has {len(cells)} cells where the table has "
                    f"{self.width}. Complete or remove the row; a file that was cut short ends like this."
                    + " Set `skip` if the table starts later, or `align` if curves differ in length."
                    * (position < len(kept) - 1)
                )
            parsed = [self.style.parse(cells[column]) for column in request.numbers]
            if None in parsed:
                column = request.numbers[parsed.index(None)]
                cure = (
                    "set `decimal`"
                    if is_number(cells[column])
                    else "name its column in `id`, `label` or `ignore`. For a gap, set `gaps` and `missing`"
                )
                if line <= self.head[:6][-1][0] and 2 * parsed.count(None) > len(parsed):
                    cure = "count its row in `header_rows`, or list it in `gaps`"
                raise InputError(
                    f"{self.source}, {self.place(line, column)}: '{cells[column][:40]}' is not a number. "
                    f"Correct it, or {cure}."
                )
            numbers[position] = parsed
        texts = {
            column: np.array([cells[column].strip() for _, cells in kept], dtype=object)
            for column in request.texts
        }
        return Cells(texts, numbers, [line for line, _ in kept].__getitem__)


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("# ") and not any(map(is_number, cells))


class MemoryTable(InputTable):
    """A worksheet or a data frame."""

    complete = True

    def __init__(
        self, source: str, kind: str, rows: list[Row], skip: int | None, always_header: bool = False
    ) -> None:
        self.source, self.kind, self.always_header = source, kind, always_header
        self.find_head(rows, -1 if always_header else skip)

    def batches(self, request: Request) -> Iterator[Cells]:
        yield self.convert(self.head, request)


def frame_table(source: str, kind: str, frame: Any) -> InputTable:
    """The row names come first, in an unnamed column, as in R's write.csv."""
    cells = frame.astype(object).where(frame.notna(), None)
    rows = [
        (number, [as_text(cell) for cell in row]) for number, row in enumerate(cells.itertuples(name=None), 1)
    ]
    return MemoryTable(source, kind, [(0, ["", *map(str, frame.columns)]), *rows], None, always_header=True)
