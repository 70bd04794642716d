"""What reading one file has settled. The files that are judged by it are read the same way.

One night or one patient says too little about a layout, a date format or a grid to guess them again.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from fdepth_dask.numerics.arrays import Floats

# The curves had one grid; or they had their own, and were moved to its nearest points or interpolated.
Placing = Literal["grid", "visits", "recordings"]


@dataclass(eq=False)
class Precedent:
    """Of curves that came from no file, only the `grid` is known."""

    grid: Floats
    # Reading options that were not given, as they were guessed.
    options: dict[str, Any] = field(default_factory=dict)
    placing: Placing | None = None
    # The curves' one grid, if they were resampled from it.
    first_grid: Floats | None = None
    # Of a series: the interval of its readings, and whether midnight belongs to the day before.
    step: float | None = None
    stamps_end_intervals: bool = False

    @property
    def points(self) -> Floats:
        """The grid before any resampling."""
        return self.grid if self.first_grid is None else self.first_grid

    def description(self) -> dict[str, Any]:
        """For a saved model, which has the `grid` already."""
        first_grid = None if self.first_grid is None else self.first_grid.tolist()
        return {name: value for name, value in vars(self).items() if name != "grid"} | {
            "first_grid": first_grid
        }

    @classmethod
    def from_description(cls, grid: Floats, described: Mapping[str, Any]) -> "Precedent":
        """The inverse of `description`."""
        first_grid = None if described.get("first_grid") is None else np.array(described["first_grid"])
        return cls(grid, **{**described, "first_grid": first_grid})
