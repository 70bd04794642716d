"""Curves as they are drawn, and one curve over the band that it was judged against."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.plot_grid import SHOWN_POINTS, PlotGrid
from fdepth_dask.engine.rows import Rows, read_rows
from fdepth_dask.methods.gaps.filling import estimated, gaps_of
from fdepth_dask.numerics.arrays import Bools, Floats, Ints


def brief_detail(detail: str) -> str:
    """An outlier's detail without the two values in brackets, for where there is little room."""
    return re.sub(r" \(\S+ against \S+\)", "", detail)


def score_text(score: float) -> str:
    """With three digits, and without an exponent for a score such as 1000."""
    return f"{float(f'{score:.3g}'):g}"


def read_for_drawing(rows: Rows, positions: Ints) -> tuple[Floats, Bools | None]:
    """Some curves with the best estimates in any gaps, and then which of their values were observed."""
    values = read_rows(estimated(rows), positions)
    gaps = gaps_of(rows)
    # In a view, a value is made of many, and is neither observed nor filled.
    if gaps is None or gaps is not rows:
        return values, None
    return values, ~np.isnan(read_rows(gaps.unfilled, positions))


@dataclass(frozen=True, eq=False)
class DrawnCurves:
    """A few named curves, thinned to (curve, channel, point)."""

    values: Floats
    names: NDArray[Any]
    # None for whole curves.
    observed: Bools | None = None

    @classmethod
    def of(cls, rows: Rows, positions: Ints, ids: NDArray[Any], plot_grid: PlotGrid) -> "DrawnCurves":
        """Those at these positions."""
        values, observed = read_for_drawing(rows, positions)
        if observed is not None:
            observed = plot_grid.thinned(observed.astype(np.float64)) > 0
        return cls(plot_grid.thinned(values), ids[positions], observed)

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, chosen: Any) -> "DrawnCurves":
        observed = None if self.observed is None else self.observed[chosen]
        return DrawnCurves(self.values[chosen], self.names[chosen], observed)

    def with_details(self, details: list[str]) -> "DrawnCurves":
        """With a further line in each name, which pointing shows too."""
        names = [f"{name}\n{detail}" for name, detail in zip(self.names, details, strict=True)]
        return replace(self, names=np.array(names, dtype=object))


@dataclass(frozen=True, eq=False)
class Evidence:
    """One channel of a flagged curve, over the median and the band of those that it was judged against."""

    plot_grid: PlotGrid
    curve: Floats
    observed: Bools
    # The lower edge of the band, the median and the upper edge.
    usual: Floats
    # The grid values between which it departs. It is empty if that is throughout.
    stretch: Floats

    @classmethod
    def of(
        cls,
        rows: Rows,
        position: int,
        usual: Floats,
        plot_grid: PlotGrid,
        channel: int,
        stretch: tuple[int, int] | None,
    ) -> "Evidence":
        """One of the `rows`, over three `usual` rows. The `stretch` is its first and last point to mark."""
        grid = plot_grid.grid
        own = slice(channel * len(grid), (channel + 1) * len(grid))
        values, marks = read_for_drawing(rows, np.array([position]))
        curve, usual = values[0, own], usual[:, own]
        observed = np.ones(len(grid), dtype=np.bool_) if marks is None else marks[0, own]
        # Even thinning could drop the very spike that sets the curve apart.
        apart = np.abs(curve - usual[1])
        pieces = np.array_split(np.arange(len(grid)), min(len(grid), SHOWN_POINTS))
        kept = [piece[apart[piece].argmax()] for piece in pieces]
        marked = np.empty(0)
        if stretch is not None and stretch != (0, len(grid) - 1):
            # It reaches halfway to the next points, so that a single point has a width.
            edges = np.concatenate([grid[:1], (grid[:-1] + grid[1:]) / 2, grid[-1:]])
            marked = edges[[stretch[0], stretch[1] + 1]]
        channels = None if plot_grid.channels is None else plot_grid.channels[channel : channel + 1]
        drawn_on = PlotGrid(grid[kept], plot_grid.axes, channels)
        return cls(drawn_on, curve[kept], observed[kept], usual[:, kept], marked)

    def stored(self, prefix: str) -> dict[str, Any]:
        """The entries that describe it in a run's preview."""
        arrays = {name: array for name, array in vars(self).items() if name != "plot_grid"}
        return self.plot_grid.stored(prefix) | {prefix + name: array for name, array in arrays.items()}

    @classmethod
    def from_stored(cls, preview: Mapping[str, Any], prefix: str) -> "Evidence":
        """The inverse of `stored`."""
        arrays = {name: preview[prefix + name] for name in ("curve", "observed", "usual", "stretch")}
        return cls(PlotGrid.from_stored(preview, prefix), **arrays)
