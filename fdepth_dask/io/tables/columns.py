"""A table's columns by name and by content."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cached_property
from itertools import groupby

import numpy as np

from fdepth_dask.curves.grids import is_monotone
from fdepth_dask.errors import InputError, notify, suggest, trying
from fdepth_dask.io.conventions.dates import COMPACT_DATE, are_stamps
from fdepth_dask.io.conventions.grid_names import (
    DATE,
    axis_word,
    forms_of,
    is_value,
    number_in,
    parse_grid,
    pattern_of,
)
from fdepth_dask.io.conventions.names import AXIS_NAMES, COUNTER_NAMES, TIME_NAMES, WRITTEN_ID_NAMES, plain
from fdepth_dask.io.conventions.numbers import is_number, is_whole
from fdepth_dask.io.conventions.points import asides, is_conversion
from fdepth_dask.io.labels import nfc
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.tables.header import count_header_rows
from fdepth_dask.io.tables.selection import Condition
from fdepth_dask.io.tables.table import InputTable, Request
from fdepth_dask.numerics.arrays import Floats


class TableColumns:
    """A table's columns: their names, what they hold, and which of them the options mean."""

    def __init__(self, table: InputTable, options: ReadOptions) -> None:
        self.table = table
        self.options = options
        self.source = table.source
        self._cells: dict[int, list[str]] = {}
        table.style = replace(table.style.with_gaps(options.gaps), marks=options.strip)
        self.header_rows = count_header_rows(table, options)
        self.header: bool = self.header_rows > 0
        if "none" not in options.ignore:
            table.leave_out_statistics(self.header_rows)
        line, first = table.head[0]
        if len(table.head) <= self.header_rows:
            raise InputError(f"{self.source}: has a header and no curves. Check that the file is whole.")
        if len(first) < table.width and self.header_rows < 2:
            raise InputError(
                f"{self.source}, {table.row_word} {line}: has {len(first)} cells where the table has "
                f"{table.width}. Complete it, or set `skip` to {line} to pass over it.{table.align_advice}",
                hints=[{"skip": line}, *table.align_hints],
            )
        if all(len(cells) < table.width for _, cells in table.head[self.header_rows :]):
            line, cells = table.head[self.header_rows]
            raise InputError(
                f"{self.source}, {table.row_word} {line}: has {len(cells)} cells where the table has "
                f"{table.width}. Check that the file is whole."
            )
        self.headings = [
            [cell.strip() for cell in cells[: table.width]] + [""] * (table.width - len(cells))
            for _, cells in table.head[: self.header_rows]
        ]
        self.grid_row = self._grid_row()
        self.names = self._names()
        asked = {
            self.chosen("where", name): Condition(cells) for name, cells in (options.where or {}).items()
        }
        if asked:
            table.keep({column: own for column, own in asked.items() if column is not None}, self.header_rows)
            self._cells.clear()

    def _names(self) -> list[str]:
        """The row that `time` names, else the first unless its names repeat. Other rows fill blanks."""
        rows = self.headings or [[""] * self.table.width]
        filled = list(filter(None, rows[0]))
        distinct = len(set(filled)) == len(filled) > self.table.width / 2
        main = (
            rows[self.grid_row or 0]
            if distinct or self.grid_row is not None
            else max(rows, key=lambda row: len(set(row) - {""}))
        )
        return [
            name or next((row[at] for row in rows if row[at] and not is_number(row[at])), "")
            for at, name in enumerate(main)
        ]

    def _grid_row(self) -> int | None:
        """The row of the header that `time` names, or the times under a row that only counts the points."""
        if self.header_rows < 2 or self.options.layout in ("columns", "long"):
            return None
        row = self.header_row(self.options.time)
        first, second = (plain(cells[0]) for cells in self.headings[:2])
        if self.options.time is None and first in COUNTER_NAMES and second in AXIS_NAMES:
            row = 1
        if row is None:
            return None
        forms = [
            form
            for form in forms_of(self.headings[row])
            if form and (form.startswith("<") or axis_word(form))
        ]
        return row if 2 * len(forms) > self.table.width else None

    def header_row(self, wanted: str | None) -> int | None:
        """The row of the header that starts with this name, or has this number."""
        starts = [next(filter(None, row), "").lower() for row in self.headings]
        numbers = {str(row + 1): row for row in range(len(starts))} | {"first": 0, "last": len(starts) - 1}
        key = (wanted or "\0").lower()
        return starts.index(key) if key in starts else numbers.get(key) if starts else None

    @cached_property
    def forms(self) -> list[str | None]:
        """The pattern of each column's name."""
        return forms_of(self.names)

    def cells(self, column: int) -> list[str]:
        """A column's first cells below the header."""
        if column not in self._cells:
            self._cells[column] = self.table.column(column, self.header_rows)
        return self._cells[column]

    def distinct_share(self, column: int) -> float:
        """The share of those cells that repeat no earlier one."""
        cells = self.cells(column)
        return len(set(cells)) / len(cells) if cells else 1

    def title(self, column: int) -> str:
        """A column, for a message."""
        return f"'{self.names[column]}'" if self.names[column] else f"column {column + 1}"

    def titles(self, columns: Sequence[int]) -> str:
        """The first of these columns, for a message."""
        return ", ".join(map(self.title, columns[:20])) + (", ..." if len(columns) > 20 else "")

    def option_values(self, columns: Sequence[int]) -> list[str]:
        """The first columns as an option would name them: by number, unless the name is theirs alone."""
        return [
            self.names[c] if self.names[c] and self.names.count(self.names[c]) == 1 else str(c + 1)
            for c in columns[:8]
        ]

    def choices(self, columns: Sequence[int]) -> str:
        """The same for a message."""
        return ", ".join(own if own.isdecimal() else f"'{own}'" for own in self.option_values(columns))

    def changes(self, column: int) -> int:
        """How often a column changes from row to row. In a long table, times do so more often than ids."""
        return len(list(groupby(self.cells(column))))

    def is_text(self, column: int) -> bool:
        """Whether a column is mostly text. A stray word among numbers is a fault, and makes no labels."""
        filled = [cell for cell in self.cells(column)[:200] if not self.table.style.is_gap(cell)]
        return 2 * sum(not is_number(self.table.style.bare(cell)) for cell in filled) > len(filled)

    def chosen(self, option: str, wanted: str | None) -> int | None:
        """The column that an option names. None if it is not set, or is `none`."""
        if wanted is None:
            return None
        position = self._position(wanted)
        # A column without a name can only be meant by its number, even if another is called so.
        if position and self.header and not self.names[position] and any(self.cells(position)):
            return position
        if wanted in self.names:
            return self._only(self.names, wanted)
        for row in [self.names] if wanted.isdecimal() else [self.names, *self.headings]:
            lowered = [nfc(name).lower() for name in row]
            if nfc(wanted).lower() in lowered:
                return self._only(lowered, nfc(wanted).lower())
        if wanted.lower() == "none" or position is not None:
            return position
        named = [name for name in self.names if name and pattern_of(name) is None]
        cure = suggest(wanted, named) if named else "Give first, last, a number from 1, or none."
        raise InputError(f"{self.source}: `{option}` names '{wanted}', and there is no such column. {cure}")

    def settle(self, values: list[int], **roles: int | None) -> None:
        """Note the columns of the values and of other roles, as options would name them."""

        def named(column: int) -> str:
            return (self.header and self.names[column]) or str(column + 1)

        self.options.settle(**{role: named(column) for role, column in roles.items() if column is not None})
        if not self.options.channels:
            self.options.settle(value=[named(column) for column in values])

    def _position(self, wanted: str) -> int | None:
        number = {"first": 1, "last": -1}.get(wanted.lower())
        number = number or (int(wanted) if re.fullmatch(r"-?\d{1,9}", wanted) else 0)
        return (
            range(self.table.width)[number - (number > 0)] if 1 <= abs(number) <= self.table.width else None
        )

    def request(self, texts: Iterable[int | None], numbers: Sequence[int], in_bulk: bool = False) -> Request:
        """What to ask the table for: these columns of text, where None is passed over, and of numbers."""
        return Request(self.header_rows, [column for column in texts if column is not None], numbers, in_bulk)

    def several(self, option: str, wanted: Sequence[str]) -> list[int]:
        """The columns that an option lists, where * matches any text."""
        found: list[int | None] = []
        for name in wanted:
            matches = [
                column
                for column, own in enumerate(self.names)
                if "*" in name and fnmatchcase(own.lower(), name.lower())
            ]
            found += matches or [self.chosen(option, name)]
        return [column for column in dict.fromkeys(found) if column is not None]

    def values(self) -> list[int]:
        """The columns that `value` or `channels` lists."""
        return self.several("value", self.options.value) or self.several("channels", self.options.channels)

    def called(self, names: Sequence[str], among: Iterable[int]) -> int | None:
        """The column with the first of these names."""
        own = {column: plain(self.names[column]) for column in among if self.header}
        known = [own.get(column, "\0") for column in range(self.table.width)]
        return next((self._only(known, name) for name in names if name in known), None)

    def described(self, roles: Mapping[str, int | None]) -> str:
        """The columns of these roles, for the description of a layout."""
        return "".join(
            f", {role} in {self.title(column)}" for role, column in roles.items() if column is not None
        )

    def varies_within(self, column: int, identity: int) -> bool:
        """Whether a column changes within a curve, as a covariate such as age does not."""
        ids = self.cells(identity)
        count = len(set(ids))
        return len(set(zip(ids, self.cells(column), strict=False))) > count or count == len(ids)

    def rises_within(self, column: int, identity: int) -> bool:
        """Whether a column's numbers rise from row to row of each curve."""
        ids = np.array(self.cells(identity)[:200])
        numbers = self.first_numbers(column)
        same_curve = ids[1:] == ids[:-1]
        return len(ids) == len(numbers) and bool((np.diff(numbers)[same_curve] > 0).all())

    def has_fractions(self, column: int) -> bool:
        """Whether a column has a number that is not whole, as ids and labels rarely do."""
        return any(is_number(cell) and not is_whole(cell) for cell in self.cells(column)[:200])

    def _only(self, names: list[str], name: str) -> int:
        if name and names.count(name) > 1:
            raise InputError(f"{self.source}: several columns are called '{name}'. Rename all but one.")
        return names.index(name)

    def role(
        self, option: str, usual_names: tuple[str, ...], taken: tuple[int | None, ...] = ()
    ) -> int | None:
        """The column that the option names, else the first with a usual name."""
        wanted = getattr(self.options, option)
        if wanted is not None:
            return self.chosen(option, wanted)
        return self.called(usual_names, (column for column in self.usable if column not in taken))

    @cached_property
    def curve_rows(self) -> dict[str, int]:
        """The rows of the header that `covariates` and `target` name, above curves in columns."""
        if self.header_rows < 2 or self.options.layout in ("rows", "long"):
            return {}
        rows = {name: self.header_row(name) for name in self.options.curve_columns}
        named = self.options.layout == "columns"
        return {
            name: row
            for name, row in rows.items()
            if row is not None and (named or (row > 0 and self._position(name) is None))
        }

    @cached_property
    def curve_columns(self) -> dict[str, int]:
        """The columns that `covariates` and `target` name, by the names that they give."""
        found = {
            name: self.chosen("target" if name == self.options.target else "covariates", name)
            for name in self.options.curve_columns
            if name not in self.curve_rows
        }
        return {name: column for name, column in found.items() if column is not None}

    @cached_property
    def usable(self) -> dict[int, None]:
        """The columns in order, without the ignored ones and the empty ones that have no name."""
        ignored: set[int | None] = set()
        for wanted in self.options.ignore:
            matches = {
                column
                for column, name in enumerate(self.names)
                if fnmatchcase(name.lower(), wanted.lower()) and not wanted.isdecimal()
            }
            twice = wanted.isdecimal() and self.names.count(wanted) > 1
            matches |= {column for column, name in enumerate(self.names) if twice and name == wanted}
            ignored |= matches or {self.chosen("ignore", wanted)}
        # A covariate of text may also be the ids, the labels or the meter. Numbers would be taken for points.
        ignored |= {
            column
            for column in self.curve_columns.values()
            if not self.is_text(column) and plain(self.names[column]) not in WRITTEN_ID_NAMES
        }
        # What is the same in all rows that are kept describes none of them.
        ignored |= {
            column for column, own in self.table.conditions.items() if len(own.cells) == 1 and not self.header
        }
        margin = self.table.margin if self.table.complete else 0
        kept = [column for column in range(margin, self.table.width) if column not in ignored]
        empty = [
            column
            for column in kept
            if len(kept) > 1 and self.header and not self.names[column] and not any(self.cells(column))
        ]
        if empty and not self.table.complete:
            notify(
                f"{self.source}: left out {self.titles(empty)}, with no name and no value in the first rows."
            )
        return dict.fromkeys(sorted(set(kept) - set(empty)))

    def could_be_grid(self, column: int) -> bool:
        """Whether a column has numbers or times in order, or distinct dates."""
        cells = self.cells(column)[:2000]
        if not cells or not is_value(cells[0]):
            return False
        if pattern_of(cells[0]) == DATE:
            return len(set(cells)) == len(cells) > 1
        try:
            return is_monotone(parse_grid(cells, self.table.style, None, str).points)
        except InputError:
            return False

    def first_numbers(self, column: int) -> Floats:
        """The numbers in a column's first cells, with NaN for a cell that has none."""
        return np.array([number_in(cell, self.table.style) for cell in self.cells(column)[:200]], np.float64)

    def converts(self, grid: int, column: int) -> bool:
        """Whether a column is the column `grid` in another unit, as minutes are beside seconds."""
        points = self.first_numbers(grid)
        numbers = self.first_numbers(column)
        return len(points) == len(numbers) > 2 and is_conversion(points, numbers)

    def only_time(self, candidates: list[int]) -> int | None:
        """The grid's column by option or by name. A year beside a month is not one grid."""
        if self.options.time is not None:
            return self.chosen("time", self.options.time)
        named = [column for column in candidates if plain(self.names[column]) in TIME_NAMES]
        named[1:] = [column for column in named[1:] if not self.converts(named[0], column)]
        if len(named) > 1:
            likeliest = sorted(named, key=self.changes, reverse=True)
            raise InputError(
                f"{self.source}: the grid may be {' or '.join(map(self.title, named))}. Set `time` to one of "
                f"{self.choices(likeliest)}, or join them into one column.",
                hints=trying("time", *self.option_values(likeliest)),
            )
        return named[0] if named else None

    def report_unused(self, columns: list[int]) -> None:
        """Note the columns that are left out, but for empty ones, row numbers and covariates."""
        unused = [column for column in columns if column not in self.curve_columns.values()]
        # R and pandas number the rows in a column without a name, which nobody misses.
        if unused[:1] == [0] and self.header and not self.names[0] and self.counts_rows(0):
            del unused[0]
        filled = [self.title(column) for column in unused if self.names[column] or any(self.cells(column))]
        if filled:
            notify(
                f"{self.source}: left out {', '.join(filled[:8])} as no part of the curves. `ignore` "
                "confirms that."
            )

    def without_asides(self, columns: list[int], second_grids: Sequence[int] = ()) -> list[int]:
        """The columns without a year, place, total or temperature at either end, unless `ignore` is none."""
        others = [column for column in columns if column not in second_grids]
        found = [*second_grids, *(others[at] for at in asides([self.names[column] for column in others]))]
        if "none" in self.options.ignore:
            return columns
        if found:
            notify(
                f"{self.source}: left out {self.titles(found)} as no part of the curves. Set `ignore` to "
                "none if that is wrong."
            )
        return [column for column in columns if column not in found]

    def has_stamps(self, column: int) -> bool:
        """Whether a column of numbers holds times, such as 202405060100 or a count from 1970."""
        cells = self.cells(column)[:200]
        return bool(cells) and (
            all(map(COMPACT_DATE.fullmatch, cells)) or are_stamps(self.first_numbers(column))
        )

    def counts_rows(self, column: int) -> bool:
        """Whether a column counts from 0 or from 1."""
        cells = self.cells(column)
        return any(cells == [str(number) for number in range(first, first + len(cells))] for first in (0, 1))
