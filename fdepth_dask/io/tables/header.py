"""How many rows stand above a table's numbers."""

from collections import Counter

import numpy as np

from fdepth_dask.curves.grids import is_monotone
from fdepth_dask.errors import InputError, notify
from fdepth_dask.io.conventions.grid_names import CLOCK, DATE, NUMBER, forms_of, pattern_of
from fdepth_dask.io.conventions.names import ID_NAMES, LABEL_NAMES, TIME_NAMES, UNITS, plain
from fdepth_dask.io.conventions.numbers import is_gap, is_number
from fdepth_dask.io.conventions.points import crossed, names_a_grid
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.tables.extent import Body
from fdepth_dask.io.tables.table import InputTable
from fdepth_dask.numerics.arrays import Floats, Ints

_AXIS_NAMES = (*TIME_NAMES, *(unit for unit in UNITS if len(unit) > 1))
_ROW_NAMES = ("id", *LABEL_NAMES, "unit", "units")


def count_header_rows(table: InputTable, options: ReadOptions) -> int:
    if table.always_header:
        return 1
    if options.header_rows is not None:
        return options.header_rows
    if not (_has_header(table, options) if options.header is None else options.header):
        return 0
    if len(table.head) < 3:
        return 1
    body, count = Body(table.head[1:], table.style.is_gap), 1
    while count < min(5, len(table.head) - 1) and _is_further_header(table, body, count, options):
        count += 1
    place = f"{table.source}, {table.row_word} {table.head[max(1, count - 1)][0]}"
    if count > 1:
        notify(f"{place}: the header was taken to end here. Set `header_rows` to change that.")
    elif _may_be_a_second_grid(table, body):
        notify(f"{place}: this row was read as a curve. If it is a second grid, set `header_rows` to 2.")
    return count


def _numbers(table: InputTable, body: Body, row: int) -> Floats:
    cells = table.head[row][1]
    parsed = [table.style.parse(cells[at]) if at < len(cells) else None for at in sorted(body.numeric) if at]
    return np.array(parsed, dtype=np.float64)


def _is_further_header(table: InputTable, body: Body, row: int, options: ReadOptions) -> bool:
    """Units, types, labels above curves in columns, the grid in another unit, or a second level of names."""
    cells = [cell.strip() for cell in table.head[row][1]]
    name = plain(cells[0])
    if body.is_heading(cells) or (
        not body.has_numbers(cells) and (row > 1 or name in _ROW_NAMES or (not name and "-" in cells))
    ):
        return True
    if name in (*_ROW_NAMES, *map(plain, options.curve_columns)) and 0 in body.numeric:
        return True
    if len(name) > 1 and name in _AXIS_NAMES and is_monotone(_numbers(table, body, row)):
        return True
    return row == 1 and two_levels([table.head[0][1], cells], table.width) is not None


def _may_be_a_second_grid(table: InputTable, body: Body) -> bool:
    """It is in order, as the header is, and the curves are not or lie elsewhere."""
    header, second, *others = (_numbers(table, body, row) for row in range(min(12, len(table.head))))
    if len(second) < 4 or len(others) < 2 or not (is_monotone(header) and is_monotone(second)):
        return False
    return not any(map(is_monotone, others)) or bool(
        np.abs(second).min() > 10 * np.nan_to_num(np.abs(others)).max()
    )


def spread(names: list[str]) -> list[str]:
    """A name above merged cells stands only above the first of them."""
    filled = list(names)
    for at in range(1, len(filled)):
        filled[at] = filled[at] or filled[at - 1]
    return filled


def two_levels(rows: list[list[str]], width: int) -> Ints | None:
    """The columns, by the first row's name and then the second's, if the last ones have every pair once."""
    if min(map(len, rows)) < width:
        return None
    first, second = ([cell.strip() for cell in cells[:width]] for cells in rows)
    first = spread(first)
    counts = Counter(first)
    start = next((at for at, name in enumerate(first) if name and counts[name] > 1 and second[at]), width)
    if (
        start > width - 4
        or "" in second[start:]
        or not any(names_a_grid(list(dict.fromkeys(names[start:]))) for names in (first, second))
    ):
        return None
    positions = crossed(first[start:], second[start:])
    return None if positions is None or min(positions.shape) < 2 else positions + start


def _has_header(table: InputTable, options: ReadOptions) -> bool:
    line, first = table.head[0]
    first = [cell.strip() for cell in first[: table.width]]
    numeric = [column for column, cell in enumerate(first) if is_number(cell)]
    if any(plain(cell) in ("id", *LABEL_NAMES) for cell in first) or not numeric:
        return True
    if len(first) > len(numeric) + 2 and forms_of(first[:200]).count(NUMBER) > len(numeric) + 1:
        return True  # groups such as 1-4 and 5-9

    for at, cell in enumerate(first):
        if plain(cell) in TIME_NAMES and {*map(pattern_of, table.column(at, 1)[:3])} & {
            NUMBER,
            CLOCK,
            DATE,
        }:
            return True
    named = {
        (wanted or "").lower()
        for wanted in (
            options.id,
            options.label,
            options.time,
            options.group,
            *options.ignore,
            *options.curve_columns,
        )
    }
    if any(cell and not is_number(cell) and cell.lower() in named for cell in first):
        return True
    numbers = np.array([table.style.parse(first[column]) for column in numeric], dtype=np.float64)
    if np.isnan(numbers).any():
        return True  # spelled unlike the values below it
    if not is_monotone(numbers):
        return False
    if any(plain(cell) in (*filter(None, ID_NAMES), *_AXIS_NAMES) for cell in first[: numeric[0]]):
        return True
    # It reads as a grid. A name or a blank above a column of numbers or ids confirms that.
    for column, cell in enumerate(first):
        below = table.column(column, 1)
        if column not in numeric and any(below):
            is_name = not is_gap(cell) and all(map(is_number, below[:50]))
            if is_name or (cell == "" and column < numeric[0]):
                return True
    if options.layout == "long":
        return False
    others = [
        np.array([table.style.parse(cells[column]) for column in numeric], dtype=np.float64)
        for _, cells in table.head[1:50]
        if len(cells) >= len(first)
    ]
    question = f"{table.source}, {table.row_word} {line}: this row may be the grid or a curve"
    if len(numbers) >= 4 and _is_even(numbers) and len(others) > 1 and not any(map(_is_even, others)):
        notify(f"{question}. Its steps are even, so it was read as the grid; set `header` to settle it.")
        return True
    raise InputError(f"{question}. Set `header` to true if it is the grid, or to false if it is a curve.")


def _is_even(numbers: np.ndarray) -> bool:
    steps = np.diff(numbers)
    return bool(np.abs(steps - steps.mean()).max() <= 0.002 * abs(steps.mean()))
