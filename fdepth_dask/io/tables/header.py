"""How many rows stand above a table's numbers."""

from collections import Counter
from functools import cached_property

import numpy as np

from fdepth_dask.curves.grids import is_monotone
from fdepth_dask.errors import notify, trying
from fdepth_dask.io.conventions.grid_names import NUMBER, forms_of, is_value, number_in, pattern_of
from fdepth_dask.io.conventions.names import (
    AXIS_NAMES,
    COUNTER_NAMES,
    HEADER_ROW_NAMES,
    LABEL_NAMES,
    SECOND_AXIS_NAMES,
    TIME_NAMES,
    WRITTEN_ID_NAMES,
    plain,
    shape_of,
)
from fdepth_dask.io.conventions.numbers import is_gap, is_number
from fdepth_dask.io.conventions.points import crossed, is_conversion, names_a_grid
from fdepth_dask.io.guesses import Guess, always, decide
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.tables.extent import Body
from fdepth_dask.io.tables.table import InputTable
from fdepth_dask.numerics.arrays import Floats, Ints

_MOST_ROWS = 5


def count_header_rows(table: InputTable, options: ReadOptions) -> int:
    """How many rows of the table's `head` are its header."""
    if table.always_header:
        return 1
    if options.header_rows is not None:
        return _without_empty_rows(table, options.header_rows)
    if not (decide(HEADER, FirstRow(table, options)) if options.header is None else options.header):
        return 0
    if len(table.head) < 3:
        return 1
    body = Body(table.head[1:], table.style.is_gap)
    count = 1
    while count < min(_MOST_ROWS, len(table.head) - 1) and decide(
        FURTHER_HEADER, FurtherRow(table, options, body, count)
    ):
        count += 1
    if count > 1:
        place = table.row_place(count - 1)
        notify(f"{place}: the header was taken to end here. Set `header_rows` to change that.")
    return count


def _without_empty_rows(table: InputTable, given: int) -> int:
    """`header_rows` in filled rows. Whether it counts an empty one shows in the row that this decides."""
    filled = sum(line < table.head[0][0] + given for line, _ in table.head[:given])
    if filled == given or filled + 1 >= len(table.head):
        return min(given, filled) if filled < len(table.head) else given
    doubtful, following = (
        next(filter(str.strip, cells[:2]), "") for _, cells in table.head[filled : filled + 2]
    )
    starts_alike = bool(table.head[filled][1][0].strip()) == bool(table.head[filled + 1][1][0].strip())
    if not starts_alike or (
        pattern_of(doubtful) != pattern_of(following) and shape_of(doubtful) != shape_of(following)
    ):
        return given
    if shape_of(doubtful) != "a" or is_value(doubtful):
        return filled
    notify(f"{table.row_place(given - 1)}: the header ends here, since `header_rows` counts no empty rows.")
    return given


class FirstRow:
    """What `HEADER` looks at."""

    def __init__(self, table: InputTable, options: ReadOptions) -> None:
        self.table = table
        self.options: ReadOptions = options
        self.place = table.row_place(0)
        self.cells: list[str] = [cell.strip() for cell in table.head[0][1][: table.width]]
        self.words: set[str] = set(map(plain, self.cells))
        self.numeric: list[int] = [column for column, cell in enumerate(self.cells) if is_number(cell)]
        self.numbers = table.numbers(0, self.numeric)
        self.is_spelled_otherwise: bool = bool(np.isnan(self.numbers).any())
        self.is_in_order: bool = is_monotone(self.numbers)

    @property
    def has_age_groups(self) -> bool:
        """Whether several cells are ranges of numbers."""
        count = len(self.numeric)
        return len(self.cells) > count + 2 and forms_of(self.cells[:200]).count(NUMBER) > count + 1

    @property
    def names_times(self) -> bool:
        """Whether a name such as `time` stands above numbers, times or dates."""
        named = [at for at, cell in enumerate(self.cells) if plain(cell) in TIME_NAMES]
        return any(is_value(cell) for at in named for cell in self.table.column(at, 1)[:3])

    @property
    def has_option_name(self) -> bool:
        """Whether an option names a column by one of its words."""
        options = self.options
        wanted = (
            options.id,
            options.label,
            options.time,
            options.group,
            *options.ignore,
            *options.curve_columns,
        )
        named = {name.lower() for name in wanted if name}
        return any(not is_number(cell) and cell.lower() in named for cell in self.cells)

    @property
    def has_named_corner(self) -> bool:
        """Whether a name of ids, of an axis or of a counter comes before its numbers."""
        known = (*WRITTEN_ID_NAMES, *AXIS_NAMES, *COUNTER_NAMES)
        return any(plain(cell) in known for cell in self.cells[: self.numeric[0]])

    @property
    def names_another_column(self) -> bool:
        """Whether a word stands above numbers, or a leading blank above anything."""
        for column in set(range(len(self.cells))) - set(self.numeric):
            cell = self.cells[column]
            below = self.table.column(column, 1)
            is_name = not is_gap(cell) and all(map(is_number, below[:50]))
            if any(below) and (is_name or (cell == "" and column < self.numeric[0])):
                return True
        return False

    @property
    def is_alone_even(self) -> bool:
        """Whether its steps are even, and those of no other row are."""
        head = self.table.head
        rows = [row for row in range(1, min(50, len(head))) if len(head[row][1]) >= len(self.cells)]
        others = [self.table.numbers(row, self.numeric) for row in rows]
        return (
            len(self.numbers) >= 4
            and _is_even(self.numbers)
            and len(others) > 1
            and not any(map(_is_even, others))
        )


def _is_even(numbers: Floats) -> bool:
    steps = np.diff(numbers)
    return bool(np.abs(steps - steps.mean()).max() <= 0.002 * abs(steps.mean()))


class FurtherRow:
    """What `FURTHER_HEADER` looks at, of the row that follows `row` rows of a header."""

    def __init__(self, table: InputTable, options: ReadOptions, body: Body, row: int) -> None:
        self.table = table
        self.body: Body = body
        self.row = row
        self.place = table.row_place(row)
        # What `header_rows` would be with this row.
        self.count = row + 1
        self.cells: list[str] = [cell.strip() for cell in table.head[row][1]]
        # The first column is that of the ids or of the grid.
        self._first = table.margin
        self._first_cell = self.cells[self._first]
        self.name: str = plain(self._first_cell)
        self.is_above_grid: bool = self._first in body.numeric
        self.describes_curves: bool = self.name in (*HEADER_ROW_NAMES, *map(plain, options.curve_columns))
        self._sampled = sorted(set(body.numeric) - {self._first})
        self.numbers = table.numbers(row, self._sampled)
        self.is_in_order: bool = is_monotone(self.numbers)

    @property
    def is_without_numbers(self) -> bool:
        """Whether it has none, and is not the first curve with nothing but gaps."""
        marked = self.row > 1 or self.name in HEADER_ROW_NAMES or (not self.name and "-" in self.cells)
        return marked and not self.body.has_numbers(self.cells)

    @property
    def has_repeats_after_blank(self) -> bool:
        """Whether it starts empty under a name, and it or the names above it repeat."""
        top = self.table.head[0][1]
        filled = [[cell for cell in cells if cell.strip()] for cells in (top, self.cells)]
        repeats = any(len(set(cells)) < len(cells) for cells in filled)
        corner = top[self._first].strip() if self._first < len(top) else ""
        return not self.name and repeats and pattern_of(corner) is None and bool(corner)

    @property
    def is_second_level(self) -> bool:
        """Whether it and the first row cross points with channels."""
        return self.row == 1 and two_levels([self.table.head[0][1], self.cells], self.table.width) is not None

    @cached_property
    def _below(self) -> list[Floats]:
        rows = range(self.row + 1, min(self.row + 11, len(self.table.head)))
        return [self.table.numbers(row, self._sampled) for row in rows]

    @cached_property
    def _grid(self) -> Floats:
        """The numbers in the first row's names, such as 850 and 850nm."""
        top = self.table.head[0][1]
        return np.array(
            [number_in(top[at], self.table.style) if at < len(top) else None for at in self._sampled],
            np.float64,
        )

    @property
    def may_be_grid(self) -> bool:
        """Whether it is in order, as the first row is, above some curves."""
        return (
            self.is_in_order and len(self.numbers) >= 3 and len(self._below) > 1 and is_monotone(self._grid)
        )

    @property
    def has_odd_name(self) -> bool:
        """Whether the curves have ids, and it has none, a unit, an axis's name, or one of another shape."""
        ids = self.table.column(self._first, self.row + 1)[:10]
        if not all(ids) or is_value(self._first_cell):
            return False
        shapes = set(map(shape_of, ids))
        has_unit = self.name != self._first_cell.lower()
        reaches_farther = np.abs(self.numbers).max() > 2 * self._largest_below
        is_unlike = shape_of(self._first_cell) not in shapes and (has_unit or reaches_farther)
        return is_unlike or self.name in ("", *SECOND_AXIS_NAMES)

    @property
    def converts_grid(self) -> bool:
        """Whether it is the first row in another unit, as no curve below is."""
        others = (is_conversion(self._grid, numbers) for numbers in self._below)
        return len(self.numbers) > 3 and is_conversion(self._grid, self.numbers) and not any(others)

    @property
    def _largest_below(self) -> float:
        return float(np.nan_to_num(np.abs(self._below)).max())

    @property
    def lies_apart(self) -> bool:
        """Whether all of it is ten times as large as the curves below."""
        return len(self.numbers) > 3 and bool(np.abs(self.numbers).min() > 10 * self._largest_below)

    @property
    def is_alone_in_order(self) -> bool:
        """Whether no curve below is in order."""
        return len(self.numbers) > 3 and not any(map(is_monotone, self._below))


def spread(names: list[str]) -> list[str]:
    """The names with each blank filled from its left, as a name above merged cells stands only once."""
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
    if start > width - 4 or "" in second[start:]:
        return None
    if not any(names_a_grid(list(dict.fromkeys(names[start:]))) for names in (first, second)):
        return None
    positions = crossed(first[start:], second[start:])
    return None if positions is None or min(positions.shape) < 2 else positions + start


# Is the first row a header?
_GRID_OR_CURVE = "{0.place}: this row may be the grid or a curve. "
HEADER: list[Guess[FirstRow, bool]] = [
    Guess("only words", lambda row: not row.numeric, True),
    Guess("a column called id or label", lambda row: row.words & {"id", *LABEL_NAMES}, True),
    Guess("groups such as 1-4 and 5-9", lambda row: row.has_age_groups, True),
    Guess("a time's name above times", lambda row: row.names_times, True),
    Guess("a name that an option uses", lambda row: row.has_option_name, True),
    Guess("numbers spelled unlike the values", lambda row: row.is_spelled_otherwise, True),
    Guess("numbers out of order", lambda row: not row.is_in_order, False),
    Guess("a grid after the name of ids or an axis", lambda row: row.has_named_corner, True),
    Guess("a grid beside a name or a blank", lambda row: row.names_another_column, True),
    Guess("a long table has no grid in its header", lambda row: row.options.layout == "long", False),
    Guess(
        "the only row with even steps",
        lambda row: row.is_alone_even,
        True,
        _GRID_OR_CURVE + "Its steps are even, so it was read as the grid; set `header` to settle it.",
        lambda row: trying("header", False),
    ),
    Guess(
        "numbers in order",
        always,
        None,
        _GRID_OR_CURVE + "Set `header` to true if it is the grid, or to false if it is a curve.",
        # Two numbers in order are rather a point and its value.
        lambda row: trying("header", len(row.numeric) > 2, len(row.numeric) <= 2),
    ),
]

# Does the next row belong to the header too?
FURTHER_HEADER: list[Guess[FurtherRow, bool]] = [
    Guess("words above numbers", lambda row: row.body.is_heading(row.cells), True),
    Guess("units or types without a number", lambda row: row.is_without_numbers, True),
    Guess(
        "ids, labels or covariates above a grid", lambda row: row.is_above_grid and row.describes_curves, True
    ),
    Guess(
        "replicates or doses above a grid",
        lambda row: row.is_above_grid and row.has_repeats_after_blank,
        True,
    ),
    Guess(
        "an axis in order",
        lambda row: row.name[1:] and row.name in AXIS_NAMES and row.is_in_order,
        True,
    ),
    Guess("a second level of names", lambda row: row.is_second_level, True),
    Guess("a curve out of order", lambda row: not row.may_be_grid, False),
    Guess(
        "a grid named unlike the curves",
        lambda row: row.has_odd_name and row.name in ("", *SECOND_AXIS_NAMES),
        True,
    ),
    Guess(
        "the grid in another unit",
        lambda row: row.converts_grid and (row.has_odd_name or row.lies_apart),
        True,
    ),
    Guess(
        "in order, unlike the curves",
        lambda row: row.is_alone_in_order or row.lies_apart,
        False,
        "{0.place}: this row was read as a curve. If it is a second grid, set `header_rows` to {0.count}.",
        lambda row: trying("header_rows", row.count),
    ),
    Guess("a curve in order", always, False),
]
