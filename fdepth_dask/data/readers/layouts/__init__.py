"""The ways in which curves stand in a table, or in a file of arrays."""

from collections.abc import Callable

from fdepth_dask.data.readers.layouts.curve_per_column import curves_in_columns
from fdepth_dask.data.readers.layouts.curve_per_row import curves_in_rows
from fdepth_dask.data.readers.layouts.detection import detect_layout
from fdepth_dask.data.readers.layouts.point_per_row import curves_in_long_table
from fdepth_dask.data.readers.layouts.xy_pairs import curves_in_pairs, has_pairs
from fdepth_dask.data.readers.options import Layout, ReadOptions
from fdepth_dask.data.readers.raw import RaggedCurves, RawCurves
from fdepth_dask.data.readers.tables.columns import Columns
from fdepth_dask.data.readers.tables.table import Table
from fdepth_dask.errors import InputError

_READERS: dict[Layout, Callable[[Columns], RawCurves | RaggedCurves]] = {
    "rows": curves_in_rows,
    "columns": lambda columns: (curves_in_pairs if has_pairs(columns) else curves_in_columns)(columns),
    "long": curves_in_long_table,
}


def read_table(table: Table, options: ReadOptions) -> RawCurves | RaggedCurves:
    columns = Columns(table, options)
    if len(columns.usable) < 2:
        raise InputError(f"{table.source}: has one column, and a curve needs two points. Check `separator`.")
    return _READERS[options.layout or detect_layout(columns)](columns)
