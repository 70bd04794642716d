"""A study of prediction bands: how many new normal curves each holds, and how wide it is."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Effort, Engine
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.kinds.study.design import Design, Draw, Outcome
from fdepth_dask.kinds.study.folds import prepared
from fdepth_dask.kinds.study.references import (
    ScenarioWithOutliers,
    is_odd,
    mean_among,
    mean_over_folds,
    references,
)
from fdepth_dask.kinds.study.scenario import in_view
from fdepth_dask.kinds.study.splits import Split
from fdepth_dask.methods.bands.prediction import PredictionBands
from fdepth_dask.methods.context.circumstances import context_names
from fdepth_dask.methods.context.comparison import Comparison
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.runs.collections import Collections


@dataclass(frozen=True, eq=False, kw_only=True)
class BandDesign(Design[float]):
    """A method is a level. `found` is the share of the true outliers that leave the band."""

    context: tuple[str, ...]

    def replicate(self, engine: Engine[Any], draw: Draw) -> Outcome:
        by_fold = []
        for raw in references(self.split, draw, engine.space):
            _, (members, new) = prepared(self.preprocessing, engine, *raw)
            by_fold.append(self._measures(cast(BlockEngine, engine), members, new))
        return mean_over_folds(engine.space.replication, list(zip(*by_fold, strict=True)))

    def _measures(self, engine: BlockEngine, members: CurveSet, new: CurveSet) -> list[dict[str, float]]:
        circumstances = members.circumstances(self.context)
        if circumstances is None:
            bands = PredictionBands.fit(engine, members.rows, self.methods, members.subjects)
            judged = new.rows
            widths = np.tile(np.diff(bands.limits, axis=1).mean(axis=(1, 2)), (len(new), 1))
        else:
            comparison = Comparison.fit(engine, members.rows, circumstances)
            bands = PredictionBands.in_context(engine, comparison, self.methods, members.subjects)
            asked = new.circumstances(self.context)
            judged = comparison.residuals(new.rows, asked)
            effort = Effort("band-widths", flops=0, elements=10 * judged.footprint)
            units = comparison.usual_and_unit(new.rows, asked)
            widths = engine.for_each(effort, _widths, units, len(self.methods), bands)
        odd = is_odd(new)
        return [
            {
                "coverage": mean_among(~outside, ~odd, new),
                "width": mean_among(width, ~odd, new),
                "found": mean_among(outside, odd, new),
            }
            for outside, width in zip(bands.excursions(engine, judged).outside.T, widths.T, strict=True)
        ]


def _widths(usual_and_unit: Floats, bands: PredictionBands) -> Floats:
    """The mean width of each curve's own band, at each level."""
    widths: Floats = np.diff(bands.limits_around(usual_and_unit), axis=2).mean(axis=(2, 3))
    return widths


class Bands(ScenarioWithOutliers):
    """The job's `bands`."""

    def __init__(self, loaded: LoadedJob, collections: Collections) -> None:
        super().__init__(loaded, collections)
        self.levels = self.job.bands or ()
        self.require_reference("a band")

    def design(self, preprocessing: Preprocessing, split: Split | None) -> BandDesign:
        context = context_names(self.job.context)
        return BandDesign(methods=self.levels, split=split, preprocessing=preprocessing, context=context)

    def names(self, view: dict[str, str]) -> list[str]:
        return [in_view(f"{100 * level:.10g}% band", view) for level in self.levels]
