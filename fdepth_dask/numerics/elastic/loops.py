"""The recursion over all paths, for one leading curve and a vector of following ones at a time.

Slopes are arrays (curve, channel, cell) for leaders and (vector, channel, cell, lane) for followers. Both
have `steepest` zeros before their first cell, and the table as many columns, so no step needs a check.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem
from numba.extending import register_jitable

from fdepth_dask.numerics.compiled import CompiledLoop
from fdepth_dask.numerics.elastic.cell import fill_cell
from fdepth_dask.numerics.elastic.lattice import Lattice


@CompiledLoop
def search_paths(
    leaders: Any,
    followers: Any,
    first_vectors: Any,
    lattice: Lattice,
    above: tuple[int, ...],
    channel_starts: tuple[int, ...],
    table: Any,
    found: Any,
    bonuses: Any,
    choices: Any,
    warps: Any,
) -> None:
    """Fill `found` (leader, vector, lane), from each leader's entry of `first_vectors` on.

    It gets the best path's gain; or, with `choices` to trace that path back by, its Σ√(ab). With `warps`
    (vector, lane, row) too, those get the last leader's paths.
    """
    steepest = len(above)
    cells = len(lattice.first) - 1
    factors = np.empty((cells + 1, len(channel_starts), len(lattice.overlaps)), dtype=table.dtype)
    for leader in range(len(leaders)):
        _set_factors(factors, leaders[leader], lattice.overlaps)
        for vector in range(first_vectors[leader], len(followers)):
            _fill_table(table, factors, followers[vector], lattice, above, channel_starts, bonuses, choices)
            for lane in range(table.shape[2]):
                if choices is None:
                    found[leader, vector, lane] = table[cells % (steepest + 1), cells + steepest, lane]
                elif warps is None:
                    found[leader, vector, lane] = _trace_back(choices, lane, lattice, None)
                else:
                    found[leader, vector, lane] = _trace_back(choices, lane, lattice, warps[vector, lane])


@register_jitable
def _set_factors(factors: Any, slopes: Any, overlaps: Any) -> None:
    """What each term of a step into each row multiplies the follower's slope by."""
    for row in range(1, len(factors)):
        for channel in range(len(slopes)):
            for term in range(len(overlaps)):
                factor = 0.0
                for back in range(overlaps.shape[1]):
                    factor += overlaps[term, back] * slopes[channel, row + back]
                factors[row, channel, term] = factor


@register_jitable
def _fill_table(
    table: Any,
    factors: Any,
    slopes: Any,
    lattice: Lattice,
    above: Any,
    channel_starts: Any,
    bonuses: Any,
    choices: Any,
) -> None:
    """The greatest gain up to each cell. The table keeps only the rows that a step can start from."""
    live_rows, width, lanes = table.shape
    steepest = len(above)
    for live_row in range(live_rows):
        _clear(table, live_row, 0, width)
    for lane in range(lanes):
        table[0, steepest, lane] = 0

    choice = 0
    for row in range(1, len(factors)):
        live_row = row % live_rows
        for back in range(steepest):
            start = (row + steepest - back) % live_rows * width
            above = tuple_setitem(above, back, start)
        first = lattice.first[row] + steepest
        if row >= live_rows:
            _clear(table, live_row, lattice.first[row - live_rows] + steepest, first)
        own_factors = factors[row]
        for column in range(first, lattice.last[row] + steepest + 1):
            target = live_row * width + column
            fill_cell(
                table, target, above, column, own_factors, slopes, channel_starts, bonuses, choices, choice
            )
            choice += 1


@register_jitable
def _clear(table: Any, row: int, start: int, stop: int) -> None:
    for column in range(start, stop):
        for lane in range(table.shape[2]):
            table[row, column, lane] = -np.inf


@register_jitable
def _trace_back(choices: Any, lane: int, lattice: Lattice, warp: Any) -> float:
    """The best path's Σ√(ab). A `warp` gets the column at which it passes each row."""
    row = column = len(lattice.first) - 1
    length = 0.0
    while row > 0:
        step = choices[lattice.starts[row] + column - lattice.first[row], lane]
        rise, run = lattice.steps[step, 0], lattice.steps[step, 1]
        length += lattice.lengths[step]
        if warp is not None:
            for back in range(rise):
                warp[row - back] = column - back * run / rise
        row -= rise
        column -= run
    return length
