"""How a depth job's sample varies: its modes, and the shares of height and of timing."""

from dataclasses import dataclass, replace

import numpy as np

from fdepth_dask.curves.views import ViewMap
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Arrays, Effort
from fdepth_dask.engine.rows import MappedRows, Rows
from fdepth_dask.kinds.depth.groups import ScoredGroup, in_input_order
from fdepth_dask.methods.gaps.filling import learning_size
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.reports.class_previews import SHOWN_CLASSES
from fdepth_dask.reports.preview import Preview
from fdepth_dask.runs.output import NamedArray

# A mode's scores are the column of this name and its number.
MODE_COLUMN = "mode"
MODE_NAMES = ("mode", "mode_curve", "mode_centre", "mode_share", "mode_deviation")


def timing_share(engine: BlockEngine, viewed: Rows) -> float | None:
    """The share of some seeded curves' variance that aligning takes away, if their view ends by aligning."""
    if not (isinstance(viewed, MappedRows) and isinstance(viewed.function, ViewMap)):
        return None
    curves, view_map = viewed.rows, viewed.function
    if not view_map.view.last_step.takes_reach:
        return None
    *earlier, last = view_map.view.steps
    # The view timing learns the same warps as the view aligned.
    unaligned, aligning = (
        replace(view_map, view=replace(view_map.view, steps=(*earlier, step)))
        for step in ("raw", last.replace("timing", "aligned"))
    )
    width = curves.shape[1]
    drawn = curves.take(engine.space.draw("timing share", len(curves), learning_size(width)))
    effort = Effort("timing-share", flops=0, elements=400 * len(drawn) * width, curve_memory=32 * width)
    found = engine.at_once(effort, _share_taken, [drawn], unaligned, aligning, engine.space.weights)
    return float(engine.known(found["share"]))


def _share_taken(values: Floats, unaligned: ViewMap, aligning: ViewMap, weights: Floats) -> Arrays:
    before, after = (float(view_map(values).var(axis=0) @ weights) for view_map in (unaligned, aligning))
    return {"share": np.array(max(0, 1 - after / before) if before else 0.0)}


@dataclass(frozen=True, eq=False)
class Variation:
    """The groups' modes and timing shares, as they are written."""

    groups: list[ScoredGroup]

    def columns(self) -> dict[str, Floats]:
        """Each curve's score in each mode."""
        parts = [group.modes.scores.T for group in self.groups if group.modes is not None]
        scores = in_input_order(self.groups, parts) if parts else ()
        return {f"{MODE_COLUMN}{number}": row for number, row in enumerate(scores, 1)}

    def arrays(self) -> dict[str, NamedArray]:
        """Those that are no curves."""
        arrays: dict[str, NamedArray] = {}
        modes = [group.modes for group in self.groups if group.modes is not None]
        if modes:
            arrays["mode_share"] = (("group", "mode"), np.array([own.shares for own in modes]))
            arrays["mode_deviation"] = (("group", "mode"), np.array([own.deviations for own in modes]))
        if self.groups[0].timing_share is not None:
            arrays["timing_share"] = (("group",), np.array([group.timing_share for group in self.groups]))
        return arrays

    def preview(self) -> Preview:
        """The same, of the groups that a report shows."""
        return {name: values[:SHOWN_CLASSES] for name, (_, values) in self.arrays().items()}
