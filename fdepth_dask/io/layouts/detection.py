"""The facts that tell whether a table has a curve in each row, in each column, or a point in each row."""

from functools import cached_property
from itertools import pairwise

from fdepth_dask.io.conventions.grid_names import CALENDAR_FORMS, CLOCK, DATE, NUMBER, pattern_of
from fdepth_dask.io.conventions.names import (
    CALENDAR_NAMES,
    ID_NAMES,
    LABEL_NAMES,
    QUANTITY_NAMES,
    TIME_NAMES,
    VALUE_NAMES,
    WRITTEN_ID_NAMES,
    plain,
)
from fdepth_dask.io.conventions.points import are_channels, names_a_grid
from fdepth_dask.io.layouts.markers import marker_row
from fdepth_dask.io.layouts.xy_pairs import has_pairs
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.tables.columns import TableColumns
from fdepth_dask.io.tables.header import two_levels


def _is_axis(name: str) -> bool:
    return name in TIME_NAMES and name not in CALENDAR_NAMES


class TableShape:
    """What `choice.LAYOUT` looks at. Facts that take time are computed only when a rule asks."""

    def __init__(self, columns: TableColumns) -> None:
        self.columns: TableColumns = columns
        self.options: ReadOptions = columns.options
        self.source = columns.source
        self.usable = list(columns.usable)
        self.names = {plain(columns.names[column]) for column in self.usable}
        self.has_markers: bool = marker_row(columns) is not None
        self.has_ids_and_times: bool = bool(self.names & set(ID_NAMES) and self.names & set(TIME_NAMES))
        by_option = self.options.id is not None or self.options.label is not None
        self.names_ids_or_labels: bool = by_option or bool(self.names & {"id", *LABEL_NAMES})
        self.top_row = [columns.headings[0][column] for column in self.usable] if columns.header else [""]
        self.corner_is_axis: bool = _is_axis(plain(self.top_row[0]))

    @property
    def has_replicates(self) -> bool:
        """Whether names that are no grid repeat, after a named first column that is in order."""
        corner, *others = self.top_row
        filled = [name for name in others if name]
        if (
            len(set(filled)) == len(filled)
            or names_a_grid(list(set(filled)))
            or set(map(pattern_of, filled)) == {NUMBER}
        ):
            return False
        is_free = plain(corner) not in (*ID_NAMES, *LABEL_NAMES) and not self.names_ids_or_labels
        return is_free and self.columns.could_be_grid(self.usable[0])

    @property
    def has_grid_in_header_rows(self) -> bool:
        """Whether `time` names one of several rows of the header, or two cross points with channels."""
        columns = self.columns
        return columns.header_rows > 1 and (
            columns.grid_row is not None or two_levels(columns.headings[:2], columns.table.width) is not None
        )

    @property
    def has_roles_in_header_rows(self) -> bool:
        """Whether a later row of the header has ids, labels or covariates, above a grid."""
        roles = (self.options.id, self.options.label, "id", *LABEL_NAMES, *self.columns.curve_rows)
        return any(map(self.columns.header_row, roles)) and self.columns.could_be_grid(self.usable[0])

    @property
    def has_pairs(self) -> bool:
        """Whether each curve has a column for its own grid."""
        return has_pairs(self.columns)

    @property
    def has_channels_by_point(self) -> bool:
        """Whether ids repeat over more times than there are other columns, whose names are no grid."""
        columns = self.columns
        identity = columns.role("id", WRITTEN_ID_NAMES)
        named = [c for c in self.usable if plain(columns.names[c]) in TIME_NAMES and c != identity]
        time = columns.chosen("time", self.options.time) if self.options.time else next(iter(named), None)
        if (
            identity is None
            or time is None
            or not columns.header
            or not columns.varies_within(time, identity)
        ):
            return False
        others = [c for c in self.usable if c not in (identity, time) and not columns.is_text(c)]
        ids = columns.cells(identity)
        if 2 * len(set(zip(ids, columns.cells(time), strict=False))) < len(ids):
            return False
        return are_channels([columns.names[c] for c in others], columns.names[time], len(ids) / len(set(ids)))

    @property
    def has_visits(self) -> bool:
        """Whether ids repeat over a time, beside a number such as an age that stays the same for each."""
        columns = self.columns
        identity = columns.role("id", WRITTEN_ID_NAMES)
        if identity is None or columns.distinct_share(identity) > 0.75:
            return False
        others = [c for c in self.usable if c != identity and not columns.is_text(c)]
        if 4 * sum(columns.forms[c] is not None for c in others) > len(others):
            return False
        varying = [c for c in others if columns.varies_within(c, identity)]
        steady = [c for c in others if c not in varying and plain(columns.names[c]) not in LABEL_NAMES]
        return bool(steady) and any(plain(columns.names[c]) in TIME_NAMES for c in varying)

    @property
    def has_times_and_values(self) -> bool:
        """Whether columns have those names, beside one in which something repeats."""
        if not (self.names & set(TIME_NAMES) and self.names & set(VALUE_NAMES) and len(self.usable) > 2):
            return False
        return not self.columns.table.complete or any(self.columns.distinct_share(c) < 1 for c in self.usable)

    @cached_property
    def looks_long(self) -> bool:
        """Whether the table is narrow, and its ids, or two of its columns, repeat much."""
        columns = self.columns
        usable = [column for column in self.usable if columns.names[column] or not columns.header]
        if not 3 <= len(usable) <= 8 or sum(pattern_of(columns.names[c]) is not None for c in usable) > 1:
            return False
        repeating = [column for column in usable if columns.distinct_share(column) <= 0.5]
        if columns.header:
            return len(repeating) > 1 or any(plain(columns.names[column]) in ID_NAMES for column in repeating)
        return len(usable) <= 4 and repeating[:2] == usable[:2]

    @property
    def is_axis_beside_numbers(self) -> bool:
        """Whether an axis in order comes first, and no other column holds text or is named as ids."""
        columns = self.columns
        first, *others = self.usable
        has_ids = self.names & set(WRITTEN_ID_NAMES) or any(map(columns.is_text, others))
        return self.corner_is_axis and not has_ids and columns.could_be_grid(first)

    @cached_property
    def ordered(self) -> list[int]:
        """The columns, with the likeliest grid first. R and pandas write row numbers ahead of it."""
        columns = self.columns
        # Of several columns with one name, such as a time in two units, the first is kept.
        by_name = {plain(columns.names[column]): column for column in reversed(self.usable)}
        time = columns.called(TIME_NAMES, by_name.values())
        if time is None or time == self.usable[0] or plain(columns.names[self.usable[0]]) in WRITTEN_ID_NAMES:
            return self.usable
        others = [column for column in self.usable if column != time and columns.names[column]]
        is_grid = columns.could_be_grid(time) and not any(map(columns.is_text, others))
        return [time, *others] if is_grid else self.usable

    @property
    def first_title(self) -> str:
        """The first of those columns, for a message."""
        return self.columns.title(self.ordered[0])

    @property
    def _first_name(self) -> str:
        return plain(self.columns.names[self.ordered[0]])

    @property
    def holds(self) -> str | None:
        """The pattern of its first cell."""
        return pattern_of(self.columns.cells(self.ordered[0])[0])

    @property
    def first_is_axis(self) -> bool:
        """Whether it is named as a grid, and not as days or years, which may be ids."""
        if self._first_name in QUANTITY_NAMES:
            return self.columns.could_be_grid(self.ordered[0])
        return _is_axis(self._first_name)

    @property
    def first_is_period(self) -> bool:
        """Whether it holds dates, years or weeks."""
        return self.holds == DATE or self._first_name in ("year", "week")

    @property
    def first_may_be_grid(self) -> bool:
        """Whether it is in order, and named neither as ids nor as the other columns are."""
        like_the_others = self.form is not None and self.form == pattern_of(self._first_name)
        is_free = self._first_name not in WRITTEN_ID_NAMES and not like_the_others
        return is_free and self.columns.could_be_grid(self.ordered[0])

    @property
    def counts_rows(self) -> bool:
        """Whether it counts from 0 or 1, and is not named as a grid."""
        return self._first_name not in TIME_NAMES and self.columns.counts_rows(self.ordered[0])

    @property
    def is_short_and_bare(self) -> bool:
        """Whether there are under four rows, and no header."""
        return not self.columns.header and len(self.columns.table.head) < 4

    @property
    def is_numbered(self) -> bool:
        """Whether the other columns are called 1, 2, 3, ..."""
        return all(self.columns.names[column] == str(at) for at, column in enumerate(self.ordered[1:], 1))

    @property
    def has_grid_in_names(self) -> bool:
        """Whether the other columns are named as points are, such as 850 or 850nm."""
        return names_a_grid([self.columns.names[column] for column in self.ordered[1:]])

    @cached_property
    def form(self) -> str | None:
        """The pattern of the other columns' names, if two neighbours share one and they may be a grid."""
        columns = self.columns
        others = self.ordered[1:]
        forms = [columns.forms[column] for column in others]
        form = next((a for a, b in pairwise(forms) if a is not None and a == b), None)
        # Months and age groups are the grid beside years, and name the curves beside any other axis.
        is_grouped = form == NUMBER and any(pattern_of(columns.names[c]) != columns.forms[c] for c in others)
        beside_axis = self.first_is_axis or self.holds == CLOCK or (is_grouped and self.holds == DATE)
        return None if (form in CALENDAR_FORMS or is_grouped) and beside_axis else form
