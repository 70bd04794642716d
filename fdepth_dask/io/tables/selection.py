"""Keeping the rows of a table by their cells, and what to try where rows of several kinds are mixed."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.errors import Change
from fdepth_dask.io.conventions.grid_names import is_value
from fdepth_dask.io.conventions.numbers import NumberStyle, is_number
from fdepth_dask.io.tables.extent import Row, is_blank
from fdepth_dask.numerics.arrays import Bools, Texts

# Ends the description of a table whose rows have been picked.
WHERE = " with some rows kept"
# A row's kind shows in so many cells, and the kinds in so many rows.
_TELLING_CELLS, _TELLING_ROWS = 5, 300


@dataclass(frozen=True)
class Condition:
    """The cells that a column may have. Numbers count by their value."""

    cells: Sequence[str]

    def holds(self, cell: str) -> bool:
        cell, parse = cell.strip(), NumberStyle().parse
        return cell in self.cells or (
            is_number(cell) and parse(cell) in [*filter(_is_known, map(parse, self.cells))]
        )

    def among(self, cells: Texts) -> Bools:
        verdicts = {cell: self.holds(cell) for cell in set(cells.tolist())}
        return np.array([verdicts[cell] for cell in cells.tolist()], dtype=np.bool_)


def _is_known(number: float | None) -> bool:
    return number is not None


def meets(cells: list[str], conditions: Mapping[int, Condition]) -> bool:
    """Whether a row meets all these conditions on its columns."""
    return all(0 <= column < len(cells) and own.holds(cells[column]) for column, own in conditions.items())


def _kind(cells: list[str]) -> tuple[object, ...]:
    return len(cells), *(is_value(cell) if cell.strip() else None for cell in cells[:_TELLING_CELLS])


def record_ideas(rows: Sequence[Row], first_line: int) -> list[Change]:
    """If one kind of row follows all others, to skip to it. Else to keep it by a cell that only it has.

    `first_line` is where the table was taken to start.
    """
    rows = [row for row in rows[:_TELLING_ROWS] if not is_blank(row[1])]
    kinds = [_kind(cells) for _, cells in rows]
    if len(set(kinds[1:])) < 2:
        return []
    usual = Counter(kinds).most_common(1)[0][0]
    first = kinds.index(usual)
    own = [cells for kind, (_, cells) in zip(kinds, rows, strict=True) if kind == usual]
    has_header = first > 0 and not any(map(is_value, rows[0][1])) and kinds[0][0] == usual[0]
    ideas: list[Change] = []
    for column, cell in enumerate(own[0][:_TELLING_CELLS]):
        having = [
            kind for kind, (_, cells) in zip(kinds, rows, strict=True) if cells[column : column + 1] == [cell]
        ]
        # A value that nearly all of them have is no meter's name.
        if (
            cell.strip()
            and set(having) == {usual}
            and len(having) > 0.8 * len(own)
            and (has_header or not column)
        ):
            name = rows[0][1][column].strip() if has_header else str(column + 1)
            ideas.append({"where": {name: cell.strip()}} | ({} if has_header else {"header": False}))
    if first > 1 and len(own) == len(rows) - first and not has_header:
        starts = [first - 1, first] if kinds[first - 1][0] == usual[0] else [first]
        lines = [rows[start][0] for start in starts]
        return [] if first_line in lines else [{"skip": lines[0] - 1}]
    return ideas[:1]
