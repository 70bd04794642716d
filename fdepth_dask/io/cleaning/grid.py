"""The grid of a file, or the one that replaces it."""

import numpy as np

from fdepth_dask.errors import SUSPECT, InputError, notify, trying
from fdepth_dask.io.options import check_points
from fdepth_dask.io.raw import RawCurves
from fdepth_dask.numerics.arrays import Floats


def checked_grid(raw: RawCurves, given: tuple[float, ...] | None, source: str) -> Floats:
    """The grid in the file's order. `given` replaces it: all values, or the first and last of even ones."""
    grid = raw.grid
    count = len(raw.grid)
    if count < 2:
        raise InputError(
            f"{source}: its curves have {count} point(s), and a curve needs two. Check `layout` and "
            "`separator`.",
            hints=trying("layout", "columns", "rows", "long"),
        )
    check_points(count, source)
    if given is not None:
        if len(given) not in (2, count):
            raise InputError(
                f"{source}: `grid` has {len(given)} values for {count} points. Give all, or the first and "
                "last."
            )
        grid = (
            np.linspace(given[0], given[1], count) if len(given) == 2 else np.array(given, dtype=np.float64)
        )
    if not np.isfinite(grid).all():
        raise InputError(f"{source}: grid value {np.isfinite(grid).argmin() + 1} is not finite. Correct it.")
    ordered = np.sort(grid)
    if not (np.array_equal(grid, ordered) or np.array_equal(grid[::-1], ordered)):
        notify(
            f"{source}: its grid is not in order, and was sorted. If the file's order is right, set `grid`.",
            severity=SUSPECT,
        )
    repeats = ordered[1:][np.diff(ordered) == 0]
    if len(repeats):
        # A new grid would hide that these are no points at all.
        many = 5 * len(repeats) > count
        cure = "Check `layout`, `time` and `period`" if many else "Remove one of the two, or set `grid`"
        raise InputError(
            f"{source}: the grid has {raw.axes.text(repeats[0])} twice. {cure}.",
            hints=[*trying("layout", "columns", "rows", "long"), {"period": "day", "layout": None}] * many,
        )
    return grid
