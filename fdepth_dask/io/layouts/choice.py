"""Whether a table has a curve in each row, a curve in each column, or a point in each row."""

from collections.abc import Callable

from fdepth_dask.errors import Change, trying
from fdepth_dask.io.conventions.grid_names import CALENDAR_FORMS, CLOCK, DATE, NUMBER
from fdepth_dask.io.conventions.names import DEFAULT_FORMS, GRID_FORMS, HOUR_FORMS
from fdepth_dask.io.guesses import Guess, always
from fdepth_dask.io.layouts.detection import TableShape
from fdepth_dask.io.options import Layout


def _layouts(*layouts: Layout) -> Callable[[TableShape], list[Change]]:
    return lambda table: trying("layout", *layouts)


_GRID_OR_IDS = "{0.source}: {0.first_title} may be the grid, with a curve in each other column. "
_AS_ROWS = _GRID_OR_IDS + "The curves were read from the rows; set `layout` to settle it."
_AS_COLUMNS = _GRID_OR_IDS + "The curves were read from the columns; set `layout` to settle it."
_BARE_FORMS = (NUMBER, CLOCK, DATE)
LAYOUT: list[Guess[TableShape, Layout]] = [
    Guess("x, y and z under each marker", lambda table: table.has_markers, "columns"),
    Guess(
        "replicates beside an axis", lambda table: table.has_replicates and table.corner_is_axis, "columns"
    ),
    Guess(
        "replicates beside ordered numbers",
        lambda table: table.has_replicates and not table.counts_rows,
        "columns",
        _AS_COLUMNS,
        _layouts("rows"),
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
        _layouts("rows"),
    ),
    Guess(
        "a narrow table with repeats",
        lambda table: table.looks_long,
        None,
        "{0.source}: ids repeat in a narrow table, so each row may be one point of a curve. Set `layout` to "
        "long if so, with its columns in `id`, `time` and `value`; or else set `layout` to rows.",
        _layouts("long", "rows"),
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
        lambda table: table.holds == DATE and table.form in (NUMBER, CLOCK, *HOUR_FORMS),
        "rows",
        _AS_ROWS,
        _layouts("columns"),
    ),
    Guess(
        "years of months, weeks of days",
        lambda table: table.form in CALENDAR_FORMS and table.first_is_period,
        "rows",
        _AS_ROWS,
        _layouts("columns"),
    ),
    Guess(
        "times beside plain names",
        lambda table: table.holds in (DATE, CLOCK) and table.form is None and table.columns.header,
        "columns",
        _AS_COLUMNS,
        _layouts("rows"),
    ),
    Guess(
        "an axis beside numbered curves",
        lambda table: (
            table.first_is_axis and (table.is_numbered or table.form not in (*_BARE_FORMS, *GRID_FORMS))
        ),
        "columns",
        _AS_COLUMNS,
        _layouts("rows"),
    ),
    Guess(
        "row numbers beside a grid",
        lambda table: table.counts_rows and table.form in (*_BARE_FORMS, *DEFAULT_FORMS),
        "rows",
    ),
    Guess(
        "row numbers beside numbered names",
        lambda table: table.counts_rows and table.form,
        "rows",
        _AS_ROWS,
        _layouts("columns"),
    ),
    Guess(
        "an ordered first column beside a grid",
        lambda table: table.has_grid_in_names and not table.first_is_axis,
        None,
        _GRID_OR_IDS + "Set `layout` to rows if each row is a curve, or to columns if not.",
        _layouts("rows", "columns"),
    ),
    Guess(
        "an ordered first column",
        always,
        None,
        _GRID_OR_IDS + "Set `layout` to columns if so, or to rows if each row is a curve.",
        _layouts("columns", "rows"),
    ),
]
