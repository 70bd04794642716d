"""A table of cells, whichever file it came from, and converting its rows."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdepth_dask.core.arrays import Floats, Texts
from fdepth_dask.data.conventions.grid_names import pattern_of
from fdepth_dask.data.conventions.numbers import NumberStyle, is_number
from fdepth_dask.data.conventions.texts import as_text
from fdepth_dask.errors import InputError, notify

# A row's number in the file, and its cells.
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Request:
    """The columns to convert, and whether the table's first row is a header to pass over."""

    header: bool
    texts: Sequence[int]
    numbers: Sequence[int]


@dataclass(frozen=True, eq=False)
class Cells:
    texts: dict[int, Texts]
    numbers: Floats
    line_of: Callable[[int], int]


def line_among(batches: Iterable[Cells], row: int) -> int:
    """The file's line for a row that is counted across the batches."""
    for cells in batches:
        if row < len(cells.numbers):
            return cells.line_of(row)
        row -= len(cells.numbers)
    raise IndexError(row)


class Table(ABC):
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

    @abstractmethod
    def batches(self, request: Request) -> Iterator[Cells]: ...

    def place(self, line: int, column: int) -> str:
        return f"{self.row_word} {line}, column {column + 1}"

    def column(self, index: int, header: bool) -> list[str]:
        return [cells[index].strip() for _, cells in self.head[header:] if len(cells) > index]

    def find_head(self, rows: Iterable[Row], skip: int | None) -> None:
        filled = [row for row in rows if row[0] > (skip or 0) and not is_blank(row[1])]
        if not filled:
            raise InputError(f"{self.source}: is empty. Check that it is the right file, and whole.")
        usual = Counter(len(cells) for _, cells in filled[len(filled) // 2 :]).most_common(1)[0][0]
        self.width = max(_filled_length(cells) for _, cells in filled if len(cells) == usual)
        titles = 0
        while (
            skip is None
            and titles < len(filled) - 1
            and self._is_title(filled[titles][1], filled[titles + 1][1])
        ):
            titles += 1
        self.head = filled[titles:]
        line, first = self.head[0]
        if titles:
            notify(
                f"{self.source}: the table was taken to start at {self.row_word} {line}. Set `skip` to "
                "change that."
            )
        # R's write.table leaves out the name of the row-name column.
        if (
            len(first) == self.width - 1 == usual - 1 == len(self.head[:2][-1][1]) - 1
            and self._has_row_names()
        ):
            self.head[0] = (line, ["", *first])
        elif len(self.head) > 1 and len(first) != usual and len(self.head[1][1]) == len(first):
            self.width = _filled_length(first)
        elif len(self.head) <= 3:
            self.width = max(_filled_length(first), self.width * (len(first) == usual))

    def _has_row_names(self) -> bool:
        first, names = self.head[0][1], self.column(0, header=True)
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
        if is_number(filled[0]) or numbers > 1:
            return False
        before_header = not any(map(is_number, following)) or following[0].strip().lower() == "id"
        if _filled_length(cells) < self.width and before_header:
            return True
        if numbers and len(cells) >= self.width:
            return False  # a curve with gaps
        return _filled_length(cells) < self.width - 1 or len(filled) == 1 < self.width - 1

    def convert(self, rows: Iterable[Row], request: Request) -> Cells:
        """The careful way, which knows the place of every fault."""
        first = self.head[0][0] + request.header
        kept = [row for row in rows if row[0] >= first and not is_blank(row[1]) and not _is_comment(row[1])]
        numbers = np.empty((len(kept), len(request.numbers)))
        for position, (line, cells) in enumerate(kept):
            if len(cells) < self.width or _filled_length(cells) > self.width:
                raise InputError(
                    f"{self.source}, {self.row_word} {line}: has {len(cells)} cells where the table has "
                    f"{self.width}. Complete or remove the row; a file that was cut short ends like this."
                )
            parsed = [self.style.parse(cells[column]) for column in request.numbers]
            if None in parsed:
                column = request.numbers[parsed.index(None)]
                cure = (
                    "set `decimal`"
                    if is_number(cells[column])
                    else "name its column in `id`, `label` or `ignore`"
                )
                raise InputError(
                    f"{self.source}, {self.place(line, column)}: '{cells[column][:40]}' is not a number. "
                    f"Correct it, or {cure}."
                )
            numbers[position] = parsed
        texts = {
            column: np.array([cells[column].strip() for _, cells in kept], dtype=object)
            for column in request.texts
        }
        lines = [line for line, _ in kept]
        return Cells(texts, numbers, lines.__getitem__)


def is_blank(cells: list[str]) -> bool:
    return not any(cell.strip() for cell in cells)


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("# ") and not any(map(is_number, cells))


def _filled_length(cells: list[str]) -> int:
    length = len(cells)
    while length and not cells[length - 1].strip():
        length -= 1
    return length


class MemoryTable(Table):
    """A worksheet or a data frame."""

    complete = True

    def __init__(
        self, source: str, kind: str, rows: list[Row], skip: int | None, always_header: bool = False
    ) -> None:
        self.source, self.kind, self.always_header = source, kind, always_header
        self.find_head(rows, -1 if always_header else skip)

    def batches(self, request: Request) -> Iterator[Cells]:
        yield self.convert(self.head, request)


def frame_table(source: str, kind: str, frame: Any) -> Table:
    """The row names come first, in an unnamed column, as in R's write.csv."""
    cells = frame.astype(object).where(frame.notna(), None)
    rows = [
        (number, [as_text(cell) for cell in row]) for number, row in enumerate(cells.itertuples(name=None), 1)
    ]
    return MemoryTable(source, kind, [(0, ["", *map(str, frame.columns)]), *rows], None, always_header=True)
