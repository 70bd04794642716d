"""What every kind of job does about gaps: learn them, fill them in, and say so in its results."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fdepth_dask.curves.inventory import Inventory
from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Arrays
from fdepth_dask.engine.rows import Rows, read_rows
from fdepth_dask.engine.runners.base import Pending
from fdepth_dask.engine.sizing import Runtime
from fdepth_dask.errors import notify
from fdepth_dask.methods.gaps.coverage import FEWEST_CURVES
from fdepth_dask.methods.gaps.filling import (
    FilledRows,
    Filling,
    draw_count,
    filling_note,
    gap_band,
    gaps_of,
    learn_gaps,
)
from fdepth_dask.reports.gaps import SHOWN_LEVEL, gap_preview
from fdepth_dask.runs.collections import Collections
from fdepth_dask.runs.output import Output

# A study's folds learn the gaps for themselves, by `filled_fold`.
GapFilling = Filling | Literal["by fold"]
_SHOWN_CURVES = 4


@dataclass(frozen=True, eq=False)
class JobGaps:
    """The gaps of a job's collections. They are learnt from the first: the reference or training curves."""

    inventories: Mapping[str, Inventory]
    # Whether the job says `missing: reconstruct`, so that its saved model must fill new curves.
    asked: bool
    filling: GapFilling

    @classmethod
    def of(cls, collections: Collections, filling: GapFilling) -> "JobGaps":
        asked = any(source.settings.missing == "reconstruct" for source in collections.sources.values())
        return cls(collections.inventories, asked, filling)

    @property
    def _incomplete(self) -> dict[str, Inventory]:
        return {role: own for role, own in self.inventories.items() if own.observed is not None}

    def fill(self, runtime: Runtime, rows: dict[str, Rows]) -> tuple[dict[str, Rows], Pending[Arrays] | None]:
        """The rows of the collections with their gaps filled, and the model that does it."""
        first_role, first = next(iter(self.inventories.items()))
        layout = _layout(first)
        model = None
        wanted = self._incomplete or (self.asked and len(first) >= FEWEST_CURVES)
        if wanted and self.filling != "by fold":
            model = learn_gaps(BlockEngine(runtime), rows[first_role], layout, first.stream.name)
        filling: Filling = "draws" if self.filling == "draws" else "estimates"
        draws = min(draw_count(*own.shape) for own in rows.values())
        filled = dict(rows)
        for role, inventory in self._incomplete.items():
            filled[role] = FilledRows(rows[role], model, layout, filling, runtime.space.seed, draws)
            runtime.runner.call(_note, inventory, model)
        return filled, model

    def add_to(self, output: Output, rows: Mapping[str, Rows]) -> None:
        """Give the results each curve's `observed` share, and the report a few filled curves."""
        if not self._incomplete:
            return
        data = self._incomplete.get("data")
        if data is not None:
            _add_shares(output, data)
        role, inventory = list(self._incomplete.items())[-1]
        gaps = gaps_of(rows[role])
        if gaps is None or gaps.model is None or inventory.observed is None:
            return
        # From the curve that was filled most to one that was filled little.
        order = np.argsort(inventory.observed, kind="stable")[: np.count_nonzero(inventory.observed < 1)]
        shown = order[np.unique(np.arange(_SHOWN_CURVES) * len(order) // _SHOWN_CURVES)]
        values = read_rows(gaps.unfilled, shown)
        band = gap_band(gaps.model, values, SHOWN_LEVEL)
        output.preview |= gap_preview(
            gaps.layout, inventory.ids[shown], values, band.estimates, band.lower, band.upper
        )


def _layout(inventory: Inventory) -> PlotGrid:
    return PlotGrid(inventory.stream.grid, inventory.stream.axes, inventory.stream.channels)


def _note(inventory: Inventory, model: Arrays | None) -> None:
    notify(filling_note(inventory.stream.name, inventory.observed, model))


def _add_shares(output: Output, data: Inventory) -> None:
    """To every table, and to the arrays, that have a row for each curve."""
    assert data.observed is not None
    for columns in output.tables.values():
        if "id" in columns and np.array_equal(columns["id"], data.ids):
            columns.setdefault("observed", data.observed)
    dimensions, ids = output.coordinates.get("id", ((), ()))
    if np.array_equal(ids, data.ids):
        output.arrays.setdefault("observed", (dimensions, data.observed))
