"""scikit-fda's FDataGrid and FDataIrregular."""

from typing import Any

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.collection import numbered
from fdepth_dask.curves.resample import Resampling
from fdepth_dask.errors import InputError
from fdepth_dask.io.cleaning.visits import on_visit_grid
from fdepth_dask.io.containers.contents import Contents
from fdepth_dask.io.raw import RaggedCurves
from fdepth_dask.numerics.arrays import Floats


def fdatagrid_contents(given: Any, name: str) -> Contents:
    """The curves of an FDataGrid."""
    if given.data_matrix.ndim != 3:
        raise InputError(f"{name} holds surfaces. Pass curves.")
    return _with_names(given, given.data_matrix, np.asarray(given.grid_points[0], dtype=np.float64))


def is_irregular(given: Any) -> bool:
    """Whether this is an FDataIrregular."""
    return hasattr(given, "start_indices") and hasattr(given, "points")


def irregular_contents(given: Any, name: str, grid: Floats | None = None) -> Contents:
    """The visits of an FDataIrregular, with NaN between them, on `grid` or on one that suits them."""
    times, values = np.asarray(given.points, dtype=np.float64), np.asarray(given.values, dtype=np.float64)
    if times.size != len(times):
        raise InputError(f"{name} holds surfaces. Pass curves.")
    if not times.size or not np.isfinite(times).all():
        raise InputError(f"{name} has no points, or one that is not finite. Correct its times.")
    times, values = times.ravel(), values.reshape(len(times), -1)
    rows = [own[np.argsort(times[own])] for own in np.split(np.arange(len(times)), given.start_indices[1:])]
    visits = RaggedCurves(
        grids=[times[own] for own in rows],
        values=[values[own] for own in rows],
        ids=numbered(0, len(rows)),
        labels=None,
        layout="FDataIrregular",
        channels=tuple(numbered(0, values.shape[1])),
    )
    resampling = None if grid is None else Resampling(grid=tuple(grid.tolist()))
    grid, values = on_visit_grid(visits, name, None, resampling)
    return _with_names(given, values, grid)


def _with_names(given: Any, values: Any, grid: Floats) -> Contents:
    """scikit-fda has None for each name that was not given."""
    arguments, channels, ids = (
        getattr(given, f"{part}_names", (None,)) for part in ("argument", "coordinate", "sample")
    )
    values_name = channels[0] if len(channels) == 1 else None
    return Contents(
        values,
        grid,
        channels=None if None in channels else tuple(map(str, channels)),
        axes=Axes(arguments[0] or "", values_name or ""),
        index=None if None in ids else list(ids),
    )
