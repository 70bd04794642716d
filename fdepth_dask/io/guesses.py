"""The guesses about a table's shape, as named rules in the order in which they are asked.

For each question, the first rule that applies gives the answer. A rule that is only likely has a note, and
one without an answer refuses the file. Both name the options that settle the question, which `jobs.trials`
then tries. What a rule looks at is computed in `tables` and `layouts`. Its words are in `conventions.names`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

from fdepth_dask.errors import InputError, notify
from fdepth_dask.io.conventions import names
from fdepth_dask.io.conventions.grid_names import CALENDAR_FORMS, CLOCK, DATE, NUMBER
from fdepth_dask.io.options import Layout

if TYPE_CHECKING:
    from fdepth_dask.io.layouts.detection import TableShape
    from fdepth_dask.io.tables.extent import ClosingRow, Preamble
    from fdepth_dask.io.tables.header import FirstRow, FurtherRow

Facts = TypeVar("Facts")
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Guess(Generic[Facts, Answer]):
    """One guess. In its `message`, {0.name} stands for one of the facts."""

    name: str
    applies: Callable[[Facts], Any]
    answer: Answer | None
    message: str = ""


def decide(rules: Sequence[Guess[Facts, Answer]], facts: Facts) -> Answer:
    """The answer of the first rule that applies. The last of each list always does."""
    rule = next(rule for rule in rules if rule.applies(facts))
    if rule.answer is None:
        raise InputError(rule.message.format(facts))
    if rule.message:
        notify(rule.message.format(facts))
    return rule.answer


def _always(facts: object) -> bool:
    return True


# 1. Where does the table start? At the file's top, a damaged curve is reported and not passed over.
START: "list[Guess[Preamble, Literal['top', 'header', 'numbers']]]" = [
    Guess("every row fits the table", lambda above: not above.misfits, "top"),
    Guess("curves above the header", lambda above: above.ends_in_header and above.hides_curves, "top"),
    Guess("a row of names", lambda above: above.ends_in_header, "header"),
    Guess("a grid that is named as one", lambda above: above.is_followed_by_named_grid, "numbers"),
    Guess("numbers or ids in the rows above", lambda above: above.has_numbers_or_ids, "top"),
    Guess("rows narrower than the table", lambda above: above.is_narrow, "numbers"),
    Guess(
        "settings as wide as two columns",
        lambda above: above.body.width == 2 and above.misfits[1:],
        "numbers",
    ),
    Guess("nothing marks a preamble", _always, "top"),
]

# 2. Does a row after the numbers begin closing remarks?
REMARK: "list[Guess[ClosingRow, bool]]" = [
    Guess("a lone number above remarks", lambda row: row.is_lone_cell and row.precedes_remark, True),
    Guess("a setting such as `End time:`", lambda row: row.is_setting and not row.precedes_data, True),
    Guess("it starts with a number or a date", lambda row: row.starts_with_value, False),
    Guess(
        "a statistic under the grid",
        lambda row: row.is_under_grid and row.word in names.STATISTIC_NAMES,
        True,
    ),
    Guess("a curve, whole or cut short", lambda row: row.may_be_curve, False),
    Guess("words after an empty line", lambda row: row.follows_empty_line and not row.fits, True),
    Guess("curves follow", lambda row: row.precedes_data, False),
    Guess("a sentence or a footnote", lambda row: row.is_prose, True),
    Guess(
        "a few words under the grid",
        lambda row: row.is_under_grid and row.word[:1].isalpha() and row.is_bare,
        True,
    ),
    Guess("a damaged row", _always, False),
]

# 3. Is the first row a header?
_GRID_OR_CURVE = "{0.place}: this row may be the grid or a curve. "
HEADER: "list[Guess[FirstRow, bool]]" = [
    Guess("only words", lambda row: not row.numeric, True),
    Guess("a column called id or label", lambda row: row.words & {"id", *names.LABEL_NAMES}, True),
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
    ),
    Guess(
        "numbers in order",
        _always,
        None,
        _GRID_OR_CURVE + "Set `header` to true if it is the grid, or to false if it is a curve.",
    ),
]

# 4. Does the next row belong to the header too?
FURTHER_HEADER: "list[Guess[FurtherRow, bool]]" = [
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
        lambda row: row.name[1:] and row.name in names.AXIS_NAMES and row.is_in_order,
        True,
    ),
    Guess("a second level of names", lambda row: row.is_second_level, True),
    Guess("a curve out of order", lambda row: not row.may_be_grid, False),
    Guess(
        "a grid named unlike the curves",
        lambda row: row.has_odd_name and row.name in ("", *names.SECOND_AXIS_NAMES),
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
    ),
    Guess("a curve in order", _always, False),
]

# 5. Is there a curve in each row, a curve in each column, or a point in each row?
_GRID_OR_IDS = "{0.source}: {0.first_title} may be the grid, with a curve in each other column. "
_AS_ROWS = _GRID_OR_IDS + "The curves were read from the rows; set `layout` to settle it."
_AS_COLUMNS = _GRID_OR_IDS + "The curves were read from the columns; set `layout` to settle it."
_BARE_FORMS = (NUMBER, CLOCK, DATE)
LAYOUT: "list[Guess[TableShape, Layout]]" = [
    Guess("x, y and z under each marker", lambda table: table.has_markers, "columns"),
    Guess(
        "replicates beside an axis", lambda table: table.has_replicates and table.corner_is_axis, "columns"
    ),
    Guess(
        "replicates beside ordered numbers",
        lambda table: table.has_replicates and not table.counts_rows,
        "columns",
        _AS_COLUMNS,
    ),
    Guess("a grid among the header's rows", lambda table: table.has_grid_in_header_rows, "rows"),
    Guess("ids or labels among the header's rows", lambda table: table.has_roles_in_header_rows, "columns"),
    Guess("an x beside each y", lambda table: not table.names_ids_or_labels and table.has_pairs, "columns"),
    Guess("`value` is set", lambda table: table.options.value, "long"),
    Guess("ids that repeat over times, with channels", lambda table: table.has_channels_by_point, "long"),
    Guess("visits beside what describes each subject", lambda table: table.has_visits, "long"),
    Guess("columns called time and value", lambda table: table.has_times_and_values, "long"),
    Guess(
        "`time` and `id` are set", lambda table: None not in (table.options.time, table.options.id), "long"
    ),
    Guess("`time` is set", lambda table: table.options.time is not None, "columns"),
    Guess(
        "a narrow table of named ids and times",
        lambda table: table.looks_long and table.has_ids_and_times,
        "long",
    ),
    Guess(
        "an axis beside curves that repeat their values",
        lambda table: table.looks_long and table.is_axis_beside_numbers and not table.names_ids_or_labels,
        "columns",
        _AS_COLUMNS,
    ),
    Guess(
        "a narrow table with repeats",
        lambda table: table.looks_long,
        None,
        "{0.source}: ids repeat in a narrow table, so each row may be one point of a curve. Set `layout` to "
        "long if so, with its columns in `id`, `time` and `value`; or else set `layout` to rows.",
    ),
    Guess(
        "a column of ids, labels or covariates",
        lambda table: table.names_ids_or_labels or table.columns.curve_columns,
        "rows",
    ),
    # The rest ask whether the first column is the grid, or ids that the rows are sorted by.
    Guess("an axis beside plain names", lambda table: table.first_is_axis and table.form is None, "columns"),
    Guess("no grid, or one more point", lambda table: not table.first_may_be_grid, "rows"),
    Guess("so few values are in order by chance", lambda table: table.is_short_and_bare, "rows"),
    Guess(
        "days of hours",
        lambda table: table.holds == DATE and table.form in (NUMBER, CLOCK, *names.HOUR_FORMS),
        "rows",
        _AS_ROWS,
    ),
    Guess(
        "years of months, weeks of days",
        lambda table: table.form in CALENDAR_FORMS and table.first_is_period,
        "rows",
        _AS_ROWS,
    ),
    Guess(
        "times beside plain names",
        lambda table: table.holds in (DATE, CLOCK) and table.form is None and table.columns.header,
        "columns",
        _AS_COLUMNS,
    ),
    Guess(
        "an axis beside numbered curves",
        lambda table: (
            table.first_is_axis and (table.is_numbered or table.form not in (*_BARE_FORMS, *names.GRID_FORMS))
        ),
        "columns",
        _AS_COLUMNS,
    ),
    Guess(
        "row numbers beside a grid",
        lambda table: table.counts_rows and table.form in (*_BARE_FORMS, *names.DEFAULT_FORMS),
        "rows",
    ),
    Guess(
        "row numbers beside numbered names", lambda table: table.counts_rows and table.form, "rows", _AS_ROWS
    ),
    Guess(
        "an ordered first column beside a grid",
        lambda table: table.has_grid_in_names and not table.first_is_axis,
        None,
        _GRID_OR_IDS + "Set `layout` to rows if each row is a curve, or to columns if not.",
    ),
    Guess(
        "an ordered first column",
        _always,
        None,
        _GRID_OR_IDS + "Set `layout` to columns if so, or to rows if each row is a curve.",
    ),
]
