"""A table's columns by name and by content."""

import re
from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from functools import cached_property

from fdepth_dask.data.conventions.grid_names import CLOCK, DATE, NUMBER, forms_of, parse_grid, pattern_of
from fdepth_dask.data.conventions.names import TIME_NAMES, plain
from fdepth_dask.data.conventions.numbers import is_gap, is_number
from fdepth_dask.data.grids import is_monotone
from fdepth_dask.data.readers.options import ReadOptions
from fdepth_dask.data.readers.tables.header import has_header
from fdepth_dask.data.readers.tables.table import Table
from fdepth_dask.errors import InputError, notify, suggest


class Columns:
    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table, self.options, self.source = table, options, table.source
        self.header = table.always_header or (
            has_header(table, options) if options.header is None else options.header
        )
        line, first = table.head[0]
        if len(table.head) <= self.header:
            raise InputError(f"{self.source}: has a header and no curves. Check that the file is whole.")
        if len(first) < table.width:
            raise InputError(
                f"{self.source}, {table.row_word} {line}: has {len(first)} cells where the table has "
                f"{table.width}. Complete it, or pass over it with `skip`."
            )
        self.names = [cell.strip() if self.header else "" for cell in first[: table.width]]

    @cached_property
    def forms(self) -> list[str | None]:
        return forms_of(self.names)

    def cells(self, column: int) -> list[str]:
        return self.table.column(column, self.header)

    def title(self, column: int) -> str:
        return f"'{self.names[column]}'" if self.names[column] else f"column {column + 1}"

    def titles(self, columns: Sequence[int]) -> str:
        return ", ".join(map(self.title, columns[:20])) + ", ..." * (len(columns) > 20)

    def is_text(self, column: int) -> bool:
        """Mostly text. A stray word among numbers is a fault to report, and makes no column of labels."""
        filled = [cell for cell in self.cells(column)[:200] if not is_gap(cell)]
        return 2 * sum(not is_number(cell) for cell in filled) > len(filled)

    def chosen(self, option: str, wanted: str | None) -> int | None:
        """The column that an option names. None if it is not set, or is `none`."""
        if wanted is None:
            return None
        for names in (self.names, [name.lower() for name in self.names]):
            if (key := wanted if names is self.names else wanted.lower()) in names:
                return self._only(names, key)
        if wanted.lower() == "none":
            return None
        position = {"first": 1, "last": self.table.width}.get(wanted.lower())
        position = position or (int(wanted) if re.fullmatch(r"-?\d{1,9}", wanted) else 0)
        if 1 <= abs(position) <= self.table.width:
            return position - 1 if position > 0 else self.table.width + position
        named = [name for name in self.names if name and pattern_of(name) is None]
        cure = suggest(wanted, [*named, "first", "last", "none"])
        raise InputError(f"{self.source}: `{option}` names '{wanted}', and there is no such column. {cure}")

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
        """Those that `value` or `channels` lists."""
        return self.several("value", self.options.value) or self.several("channels", self.options.channels)

    def called(self, names: Sequence[str], among: Iterable[int]) -> int | None:
        """The column with the first of these names."""
        own = {column: plain(self.names[column]) for column in among if self.header}
        known = [own.get(column, "\0") for column in range(self.table.width)]
        return next((self._only(known, name) for name in names if name in known), None)

    def described(self, roles: Mapping[str, int | None]) -> str:
        return "".join(
            f", {role} in {self.title(column)}" for role, column in roles.items() if column is not None
        )

    def varies_within(self, column: int, identity: int) -> bool:
        """False for a covariate such as age, which has one value for each curve."""
        ids = self.cells(identity)
        return len(set(zip(ids, self.cells(column), strict=False))) > len(set(ids)) or len(set(ids)) == len(
            ids
        )

    def _only(self, names: list[str], name: str) -> int:
        if name and names.count(name) > 1:
            raise InputError(f"{self.source}: several columns are called '{name}'. Rename all but one.")
        return names.index(name)

    def role(
        self, option: str, usual_names: tuple[str, ...], taken: tuple[int | None, ...] = ()
    ) -> int | None:
        """The column that the option names, else the first with a usual name."""
        if (wanted := getattr(self.options, option)) is not None:
            return self.chosen(option, wanted)
        return self.called(usual_names, (column for column in self.usable if column not in taken))

    @cached_property
    def usable(self) -> dict[int, None]:
        """The columns in order, without the ignored ones and an empty margin."""
        ignored: set[int | None] = set()
        for wanted in self.options.ignore:
            matches = {
                column for column, name in enumerate(self.names) if fnmatchcase(name.lower(), wanted.lower())
            }
            ignored |= matches or {self.chosen("ignore", wanted)}
        margin = 0
        while (
            self.table.complete
            and not self.names[margin]
            and not any(self.cells(margin))
            and margin < self.table.width - 1
        ):
            margin += 1
        return dict.fromkeys(column for column in range(margin, self.table.width) if column not in ignored)

    def could_be_grid(self, column: int) -> bool:
        cells = self.cells(column)[:2000]
        if pattern_of(cells[0]) not in (NUMBER, CLOCK, DATE):
            return False
        if pattern_of(cells[0]) == DATE:
            return len(set(cells)) == len(cells) > 1
        try:
            return is_monotone(parse_grid(cells, self.table.style, None, str).points)
        except InputError:
            return False

    def only_time(self, candidates: list[int]) -> int | None:
        """The grid's column by option or by name. A year beside a month is not one grid."""
        if self.options.time is not None:
            return self.chosen("time", self.options.time)
        named = [column for column in candidates if plain(self.names[column]) in TIME_NAMES]
        if len(named) > 1:
            raise InputError(
                f"{self.source}: the grid may be {' or '.join(map(self.title, named))}. Set `time`, or join "
                "them into one column."
            )
        return named[0] if named else None

    def report_unused(self, columns: list[int]) -> None:
        if filled := [
            self.title(column) for column in columns if self.names[column] or any(self.cells(column))
        ]:
            notify(
                f"{self.source}: left out {', '.join(filled[:8])} as no part of the curves. `ignore` "
                "confirms that."
            )

    def counts_rows(self, column: int) -> bool:
        cells = self.cells(column)
        return any(cells == [str(number) for number in range(first, first + len(cells))] for first in (0, 1))
