"""Whether a table's first row names its columns."""

import numpy as np

from fdepth_dask.data.conventions.grid_names import CLOCK, DATE, NUMBER, pattern_of
from fdepth_dask.data.conventions.names import ID_NAMES, LABEL_NAMES, TIME_NAMES, plain
from fdepth_dask.data.conventions.numbers import is_gap, is_number
from fdepth_dask.data.grids import is_monotone
from fdepth_dask.data.readers.options import ReadOptions
from fdepth_dask.data.readers.tables.table import Table
from fdepth_dask.errors import InputError, notify


def has_header(table: Table, options: ReadOptions) -> bool:
    line, first = table.head[0]
    first = [cell.strip() for cell in first[: table.width]]
    numeric = [column for column, cell in enumerate(first) if is_number(cell)]
    if any(plain(cell) in ("id", *LABEL_NAMES) for cell in first) or not numeric:
        return True

    for at, cell in enumerate(first):
        if plain(cell) in TIME_NAMES and {*map(pattern_of, table.column(at, header=True)[:3])} & {
            NUMBER,
            CLOCK,
            DATE,
        }:
            return True
    named = {
        (wanted or "").lower()
        for wanted in (options.id, options.label, options.time, options.group, *options.ignore)
    }
    if any(cell and not is_number(cell) and cell.lower() in named for cell in first):
        return True
    numbers = np.array([table.style.parse(first[column]) for column in numeric], dtype=np.float64)
    if np.isnan(numbers).any():
        return True  # spelled unlike the values below it
    if not is_monotone(numbers):
        return False
    if any(plain(cell) in (*filter(None, ID_NAMES), *TIME_NAMES) for cell in first[: numeric[0]]):
        return True
    # It reads as a grid. A name or a blank above a column of numbers or ids confirms that.
    for column, cell in enumerate(first):
        below = table.column(column, header=True)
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
