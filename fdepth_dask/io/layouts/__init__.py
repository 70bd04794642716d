"""The ways in which curves stand in a table, or in a file of arrays."""

from collections.abc import Callable

from fdepth_dask.errors import InputError
from fdepth_dask.io.layouts.curve_per_column import curves_in_columns
from fdepth_dask.io.layouts.curve_per_row import curves_in_rows
from fdepth_dask.io.layouts.detection import detect_layout
from fdepth_dask.io.layouts.point_per_row import curves_in_long_table
from fdepth_dask.io.layouts.series import series_in_table
from fdepth_dask.io.layouts.time_columns import series_advice
from fdepth_dask.io.layouts.xy_pairs import curves_in_pairs, has_pairs
from fdepth_dask.io.options import Layout, ReadOptions
from fdepth_dask.io.periods.of_curves import advising
from fdepth_dask.io.raw import Found, RaggedCurves, RawCurves
from fdepth_dask.io.tables.columns import TableColumns
from fdepth_dask.io.tables.table import InputTable

_READERS: dict[Layout, Callable[[TableColumns], RawCurves | RaggedCurves]] = {
    "rows": curves_in_rows,
    "columns": lambda columns: (curves_in_pairs if has_pairs(columns) else curves_in_columns)(columns),
    "long": curves_in_long_table,
}


def read_table(table: InputTable, options: ReadOptions) -> Found:
    columns = TableColumns(table, options)
    if options.period is not None and options.layout in (None, "long"):
        return series_in_table(columns)
    if len(columns.usable) < 2 and (options.layout, options.time) != ("columns", "none"):
        raise InputError(
            f"{table.source}: has one column, and a curve needs two points. Check `separator`, or cut it "
            "into curves with `period`."
        )
    with advising("" if options.period or options.layout == "rows" else series_advice(columns)):
        return _READERS[options.layout or detect_layout(columns)](columns)
