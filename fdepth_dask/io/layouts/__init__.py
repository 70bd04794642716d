"""The ways in which curves stand in a table, or in a file of arrays."""

from fdepth_dask.errors import InputError, trying
from fdepth_dask.io.guesses import decide
from fdepth_dask.io.layouts.choice import LAYOUT
from fdepth_dask.io.layouts.curve_per_column import curves_in_columns
from fdepth_dask.io.layouts.curve_per_row import curves_in_rows
from fdepth_dask.io.layouts.detection import TableShape
from fdepth_dask.io.layouts.markers import curves_of_markers, marker_row
from fdepth_dask.io.layouts.point_per_row import curves_in_long_table
from fdepth_dask.io.layouts.series import series_in_table
from fdepth_dask.io.layouts.time_columns import series_advice
from fdepth_dask.io.layouts.xy_pairs import curves_in_pairs, has_pairs
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.periods.of_curves import advising
from fdepth_dask.io.raw import Found
from fdepth_dask.io.tables.columns import TableColumns
from fdepth_dask.io.tables.table import InputTable


def read_table(table: InputTable, options: ReadOptions) -> Found:
    """The curves of a table, or the series to cut them from."""
    columns = TableColumns(table, options)
    options.settle(header=columns.header)
    if table.style.decimal == ",":
        options.settle(decimal=",", separator=getattr(table, "separator", None))
    if options.period is not None and options.layout in (None, "long"):
        return series_in_table(columns)
    if len(columns.usable) < 2 and (options.layout, options.time) != ("columns", "none"):
        raise InputError(
            f"{table.source}: has one column, and a curve needs two points. Check `separator`, or cut it "
            "into curves with `period`.",
            hints=trying("period", "day"),
        )
    with advising("" if options.period or options.layout == "rows" else series_advice(columns)):
        layout = options.layout or decide(LAYOUT, TableShape(columns))
        options.settle(layout=layout)
        if layout == "rows":
            return curves_in_rows(columns)
        if layout == "long":
            return curves_in_long_table(columns)
        if has_pairs(columns):
            return curves_in_pairs(columns)
        row = marker_row(columns)
        return curves_in_columns(columns) if row is None else curves_of_markers(columns, row)
