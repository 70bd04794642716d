"""What studies of outlier rules and of bands share: true outliers, and a reference that has none."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from fdepth_dask.curves.generators import ODD
from fdepth_dask.curves.inventory import NO_LABEL, take_inventory
from fdepth_dask.curves.space import Space
from fdepth_dask.curves.subjects import subjects_at
from fdepth_dask.errors import notify, suggest
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.kinds.study.design import (
    MEASURED,
    Draw,
    Outcome,
    UnfitSplitError,
    mean_over_subjects,
    outcome_table,
)
from fdepth_dask.kinds.study.scenario import Scenario
from fdepth_dask.kinds.study.splits import Split, divisions, splits_of
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.numerics.arrays import Bools
from fdepth_dask.runs.collections import Collections

# A label that so many draws of a simulator lack is taken to be misspelt.
_DRAWS_SEARCHED = 20


def is_odd(curves: CurveSet) -> Bools:
    """Which curves are true outliers. Those are the one class that labels are numbered by."""
    assert curves.labels is not None
    return np.equal(curves.labels, 0)


def normal_part(curves: CurveSet) -> CurveSet:
    """The curves without the true outliers."""
    return curves.take(np.flatnonzero(~is_odd(curves)))


def references(split: Split | None, draw: Draw, space: Space) -> Iterator[tuple[CurveSet, CurveSet]]:
    """For each fold, a reference of normal curves, and the curves to judge, with all true outliers."""
    if split is None:
        yield normal_part(draw.others()), draw.curves
        return
    odd = is_odd(draw.curves)
    normal = np.flatnonzero(~odd)
    for trained, tested in divisions(split, normal_part(draw.curves), space):
        if not len(tested):
            raise UnfitSplitError(
                f"a split of replication {space.replication + 1} leaves no normal curve to test. Train on "
                "fewer."
            )
        yield (
            draw.curves.take(normal[trained]),
            draw.curves.take(np.union1d(normal[tested], np.flatnonzero(odd))),
        )


def mean_among(values: Sequence[float] | Bools, among: Bools, curves: CurveSet) -> float:
    """The mean over some of the curves, in which their subjects count equally."""
    return mean_over_subjects(np.asarray(values)[among], subjects_at(curves.subjects, np.flatnonzero(among)))


def mean_over_folds(replication: int, by_method: Sequence[Sequence[dict[str, float]]]) -> Outcome:
    """The outcome of the measures that each method has in each fold."""
    columns = {
        name: [np.mean([fold[name] for fold in folds]) for folds in by_method] for name in by_method[0][0]
    }
    return {MEASURED: outcome_table(replication, method=np.arange(len(by_method)), **columns)}


class ScenarioWithOutliers(Scenario):
    """One in which the curves with the label `odd` are true outliers, and all others are normal."""

    def __init__(self, loaded: LoadedJob, collections: Collections) -> None:
        super().__init__(loaded, collections)
        self.classes = (self.job.odd or ODD,)
        self._is_odd = self.data.names(self.data.codes) == self.classes[0]
        if self.job.split is not None:
            normal = np.flatnonzero(~self._is_odd)
            subjects = subjects_at(self.data.groups, normal)
            self.splits = splits_of(self.job.split, {"": len(normal)}, subjects, self.blame("split"))

    def require_reference(self, whose: str) -> None:
        """Refuse a scenario that has no way to a reference."""
        if self.job.split is None and not self.is_simulated:
            raise self.blame(self.job.subject)(
                [],
                f"{whose} needs a reference of normal curves. Add a `split`, whose training curves are one.",
            )

    def check_all(self, scenarios: Sequence[Self]) -> None:
        if self.job.odd is None and len(self.data.classes) < 2:
            return
        if any(own._is_odd.any() for own in scenarios) or any(own._draws_an_odd_one() for own in scenarios):
            return
        lack = f"no curve has the label '{self.classes[0]}'"
        if self.job.odd is not None:
            cure = suggest(self.job.odd, self.data.classes) if self.data.classes else "Set `label` in data."
            raise self.blame("odd")([], f"{lack}. {cure}")
        notify(f"All curves count as normal, since {lack}. If a class is of outliers, name it in `odd`.")

    def _draws_an_odd_one(self) -> bool:
        searched = range(1, min(self.replications, _DRAWS_SEARCHED)) if self.is_simulated else ()
        return any(
            self.classes[0] in take_inventory(self.sources["data"].open(own)).classes for own in searched
        )

    def compared(self, raw: CurveSet) -> CurveSet:
        return replace(raw, labels=np.where(self._is_odd, 0, NO_LABEL))

    def units(self, curves: CurveSet) -> int:
        return super().units(normal_part(curves))
