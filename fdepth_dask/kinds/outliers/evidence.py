"""Which outliers a figure explains, and the curves that it sets each against."""

import numpy as np

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.engine.rows import Rows, read_rows
from fdepth_dask.methods.gaps.filling import estimated
from fdepth_dask.methods.outliers.found import Outliers
from fdepth_dask.numerics.arrays import Bools, Floats, Ints, Texts, spread
from fdepth_dask.reports.evidence import Evidence

# Without a context, the band holds this share of the unflagged curves at each point.
BAND_SHARE = 0.9
# It is taken from so many of them, or from fewer that have so many values.
_BAND_CURVES = 1000
_BAND_VALUES = 2**22
_FEWEST_BAND_CURVES = 40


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
