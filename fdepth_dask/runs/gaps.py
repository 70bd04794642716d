"""What the results of every kind of job say about gaps."""

from collections.abc import Mapping

import numpy as np

from fdepth_dask.engine.rows import read_rows
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.gaps.filling import gap_band, gaps_of
from fdepth_dask.reports.gaps import SHOWN_LEVEL, gap_preview
from fdepth_dask.runs.output import Output

_SHOWN_CURVES = 4


def add_gaps_to(output: Output, collections: Mapping[str, CurveSet]) -> None:
    """Give the results each curve's `observed` share, and the report a few filled curves."""
    incomplete = {role: curves for role, curves in collections.items() if curves.has_gaps}
    if "data" in incomplete:
        _add_shares(output, incomplete["data"])
    if incomplete:
        _add_filled_curves(output, list(incomplete.values())[-1])


def _add_shares(output: Output, data: CurveSet) -> None:
    """To every table, and to the arrays, that have a row for each curve."""
    assert data.observed is not None
    for columns in output.tables.values():
        if "id" in columns and np.array_equal(columns["id"], data.ids):
            columns.setdefault("observed", data.observed)
    dimensions, ids = output.coordinates.get("id", ((), ()))
    if np.array_equal(ids, data.ids):
        output.arrays.setdefault("observed", (dimensions, data.observed))


def _add_filled_curves(output: Output, curves: CurveSet) -> None:
    gaps = gaps_of(curves.rows)
    if gaps is None or curves.observed is None:  # in a study, each split fills its own
        return
    # From the curve that was filled most to one that was filled little.
    order = np.argsort(curves.observed, kind="stable")[: np.count_nonzero(curves.observed < 1)]
    shown = order[np.unique(np.arange(_SHOWN_CURVES) * len(order) // _SHOWN_CURVES)]
    values = read_rows(gaps.unfilled, shown)
    band = gap_band(gaps.model, values, SHOWN_LEVEL)
    output.preview |= gap_preview(
        gaps.layout, curves.ids[shown], values, band.estimates, band.lower, band.upper
    )
