"""Rows that hold a curve's channels side by side, such as hip1, hip2, knee1, knee2."""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.errors import InputError, trying
from fdepth_dask.io.conventions.dimensions import Dimension, channel_level
from fdepth_dask.io.conventions.grid_names import Grid, parse_ordered_grid
from fdepth_dask.io.tables.columns import TableColumns
from fdepth_dask.io.tables.header import spread, two_levels


@dataclass(frozen=True)
class Blocks:
    """The columns of a table that has several channels of a curve in each row."""

    # Point by point, and within a point channel by channel.
    columns: list[int]
    grid: Grid
    channels: tuple[str, ...]
    picked: bool


def channel_blocks(columns: TableColumns, free: list[int]) -> Blocks | None:
    """From two rows of names, or from patterns in `channels`."""
    positions = two_levels(columns.headings[:2], columns.table.width) if columns.header_rows > 1 else None
    if positions is not None:
        above = spread(columns.headings[0])
        levels = [[above[at] for at in positions[:, 0]], [columns.headings[1][at] for at in positions[0]]]
        level = channel_level(*(Dimension(len(names), "", np.array(names)) for names in levels))
        level = level if columns.options.channel_axis is None else columns.options.channel_axis - 1
        if level is None or level < 0:
            raise InputError(
                f"{columns.source}: has two rows of names. Set `channel_axis` to 1 if the first names "
                "channels, or to 2 if the second does.",
                hints=trying("channel_axis", 1, 2),
            )
        order = (positions if level else positions.T).ravel().tolist()
        return Blocks(order, _grid(columns, levels[1 - level]), tuple(levels[level]), False)
    patterns = columns.options.channels
    if not patterns or not all("*" in pattern for pattern in patterns):
        return None
    blocks = [
        [column for column in columns.several("channels", [pattern]) if column in free]
        for pattern in patterns
    ]
    grids = [_grid(columns, [columns.names[column] for column in block]) for block in blocks if block]
    if len(grids) < len(blocks) or any(not np.array_equal(grid.points, grids[0].points) for grid in grids):
        raise InputError(
            f"{columns.source}: the columns of these `channels` give different grids. Check the patterns."
        )
    names = tuple(pattern.replace("*", "").strip(" _.-") for pattern in patterns)
    return Blocks(np.transpose(blocks).ravel().tolist(), grids[0], names, True)


def _grid(columns: TableColumns, names: list[str]) -> Grid:
    style = columns.table.style
    date_format = columns.options.date_format
    return parse_ordered_grid(names, style, date_format, lambda at: f"{columns.source}, the header")
