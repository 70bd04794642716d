"""Curves as they are drawn, and a flagged curve together with what it was judged against."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.plot_grid import SHOWN_POINTS, PlotGrid
from fdepth_dask.engine.rows import Rows, read_rows
from fdepth_dask.methods.gaps.filling import estimated, gaps_of
from fdepth_dask.methods.outliers.found import Outliers
from fdepth_dask.numerics.arrays import Bools, Floats, Ints, Texts, spread

# Without a context, the band holds this share of the unflagged curves at each point.
BAND_SHARE = 0.9
# It is taken from so many of them, or from fewer that have so many values.
_BAND_CURVES = 1000
_BAND_VALUES = 2**22
_FEWEST_BAND_CURVES = 40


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


def leading_outliers(flagged: Bools, scores: Floats, events: Texts | None, most: int) -> Ints:
    """The positions of at most so many flagged curves from the top, with only the greatest of each event."""
    positions = np.flatnonzero(flagged)
    positions = positions[np.argsort(-scores[positions], kind="stable")]
    if events is None:
        return positions[:most]
    first_of_event: dict[str, int] = {}
    for position, event in zip(positions.tolist(), events[positions].tolist(), strict=True):
        first_of_event.setdefault(event, position)
    return np.array(list(first_of_event.values())[:most], dtype=np.int64)


def explained_outliers(flagged: Bools, scores: Floats, events: Texts | None, most: int) -> Ints:
    """The same, and then as far as there is room the other curves of those events."""
    leading = leading_outliers(flagged, scores, events, most)
    greatest = leading_outliers(flagged, scores, None, 2 * most)
    return np.append(leading, greatest[~np.isin(greatest, leading)])[:most]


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


def evidence_for(
    found: Outliers, positions: Ints, sample: Rows, queries: Rows | None, plot_grid: PlotGrid
) -> list[Evidence]:
    """For the flagged curves at these positions among the `queries`, or else in the `sample` itself."""
    if not len(positions):
        return []
    rows = sample if queries is None else queries
    among_flagged = np.searchsorted(np.flatnonzero(found.flagged), positions)
    if "comparables" in found._evidence:
        bands = [_band_of_few(sample, own) for own in found._evidence["comparables"][among_flagged]]
    else:
        usable = ~found.flagged if queries is None else np.ones(len(sample), dtype=np.bool_)
        bands = [_band_of_many(sample, usable)] * len(positions)
    if "stretch" in found._evidence:
        stretches = found._evidence["stretch"][among_flagged]
    else:  # from a detector that was saved without its curves
        channels = (
            np.zeros(len(positions), dtype=np.int64) if found.channel is None else found.channel[positions]
        )
        stretches = np.array([[max(channel, 0), 0, len(plot_grid.grid) - 1] for channel in channels])
    return [
        Evidence.of(rows, position, band, plot_grid, channel, (first, last))
        for position, band, (channel, first, last) in zip(positions, bands, stretches, strict=True)
    ]


def _band_of_few(sample: Rows, comparables: Ints) -> Floats:
    """The range and the median of the curves at these positions, which are padded with −1."""
    values = read_rows(estimated(sample), comparables[comparables >= 0])
    return np.asarray(np.quantile(values, [0, 0.5, 1], axis=0))


def _band_of_many(sample: Rows, usable: Bools) -> Floats:
    candidates = np.flatnonzero(usable) if usable.any() else np.arange(len(sample))
    count = min(_BAND_CURVES, max(_FEWEST_BAND_CURVES, _BAND_VALUES // sample.shape[1]))
    values = read_rows(estimated(sample), candidates[spread(len(candidates), count)])
    tail = (1 - BAND_SHARE) / 2
    return np.asarray(np.quantile(values, [tail, 0.5, 1 - tail], axis=0))
