"""What a container holds, and what it calls its points and channels."""

from dataclasses import dataclass, field
from typing import Any

from fdepth_dask.curves.axes import Axes
from fdepth_dask.errors import InputError
from fdepth_dask.io.conventions.dimensions import grid_along
from fdepth_dask.io.conventions.grid_names import Grid
from fdepth_dask.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Contents:
    """`values` is (curve, point), (curve, point, channel), or one curve alone."""

    values: Any
    grid: Floats | None = None
    point_names: tuple[str, ...] | None = None
    channels: tuple[str, ...] | None = None
    axes: Axes = field(default_factory=Axes)
    index: Any = None


def named_grid(ticks: Any, name: str) -> Grid | None:
    """The grid that a file with these names of points would have."""
    try:
        return grid_along(ticks, None, lambda at: f"{name}, column {at}")
    except InputError as error:
        fault = str(error).partition(". ")[0]
        raise InputError(
            f"{fault}. Make the points' names numbers, or dates with pandas.to_datetime."
        ) from None
