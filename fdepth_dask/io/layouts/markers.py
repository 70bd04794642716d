"""Tables of a motion capture: the columns x, y and z under the name of each marker."""

import numpy as np

from fdepth_dask.errors import notify
from fdepth_dask.io.conventions.points import coordinate_columns
from fdepth_dask.io.layouts.curve_per_column import grid_in_column, read_whole
from fdepth_dask.io.raw import RawBatch, RawCurves
from fdepth_dask.io.tables.columns import TableColumns
from fdepth_dask.io.tables.table import line_among


def marker_row(columns: TableColumns) -> int | None:
    """The header's row that repeats the coordinates. A first x that is in order is a curve's own grid."""
    for row, cells in enumerate(columns.headings):
        positions = coordinate_columns(cells)
        if positions is not None and (
            positions.shape[1] > 2 or (positions[0, 0] and not columns.could_be_grid(positions[0, 0]))
        ):
            return row
    return None


def curves_of_markers(columns: TableColumns, row: int) -> RawCurves:
    """A curve for each marker, with its coordinates as channels."""
    table = columns.table
    positions = coordinate_columns(columns.headings[row])
    assert positions is not None
    leading = [column for column in columns.usable if column < positions[0, 0]]
    trailing = [column for column in columns.usable if column > positions[-1, -1]]
    positions = positions[[first in columns.usable for first in positions[:, 0]]]
    time = columns.only_time(leading)
    if time is None and columns.options.time is None:
        time = next(filter(columns.could_be_grid, leading), None)
    columns.report_unused([column for column in (*leading, *trailing) if column != time])
    parts = read_whole(columns, [] if time is None else [time], positions.ravel().tolist())
    values = np.concatenate([part.numbers for part in parts]).reshape(-1, *positions.shape).swapaxes(0, 1)
    grid = grid_in_column(columns, parts, time)
    names_above = [[cells[first] for first in positions[:, 0]] for cells in reversed(columns.headings[:row])]
    ids = next((names for names in names_above if len(set(names) - {""}) == len(positions)), None)
    if ids is None:
        notify(f"{table.source}: no row of the header names each marker, so they were numbered.")

    def place(marker: int, point: int) -> str:
        return table.place(line_among(parts, point), positions[marker, 0])

    batch = RawBatch(values, None if ids is None else np.array(ids, dtype=object), None, place)
    return RawCurves(
        grid.points,
        labelled=False,
        batches=lambda: iter([batch]),
        layout=f"{table.kind}, a curve under each marker{columns.described({'the grid': time})}",
        channels=tuple(columns.headings[row][column].rstrip("0123456789.") for column in positions[0]),
        axes=grid.axes,
    )
