"""A study of outlier rules: how many true outliers each finds, and how many normal curves it flags."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Engine
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.kinds.study.design import Design, Draw, Outcome
from fdepth_dask.kinds.study.entries import RuleSettings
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
from fdepth_dask.methods.context.circumstances import context_names
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.depths import require_central
from fdepth_dask.methods.depths.pointwise import Mbd
from fdepth_dask.methods.fleets.detector import FittedFleet, asks_for_peers
from fdepth_dask.methods.gaps.sample import AveragingSample
from fdepth_dask.methods.outliers.detection import Detection
from fdepth_dask.methods.outliers.detector import FittedDetector
from fdepth_dask.methods.outliers.found import Outliers
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.runs.collections import Collections


@dataclass(frozen=True, eq=False, kw_only=True)
class RuleDesign(Design[Detection]):
    """Without a split, a rule judges the sample itself, unless its parameters need a reference."""

    def replicate(self, engine: Engine[Any], draw: Draw) -> Outcome:
        block_engine = cast(BlockEngine, engine)
        by_method: list[list[dict[str, float]]] = [[] for _ in self.methods]
        has_reference = [self.split is not None or bool(own.rule.needs_reference()) for own in self.methods]
        for with_reference in set(has_reference):
            folds = references(self.split, draw, engine.space) if with_reference else [(draw.curves,)]
            for raw in folds:
                preprocessing, (members, *new) = prepared(self.preprocessing, engine, *raw)
                for index in np.flatnonzero(np.equal(has_reference, with_reference)):
                    found = _judged(self.methods[index], preprocessing, block_engine, members, *new)
                    by_method[index].append(_measures(self.methods[index], found, raw[-1]))
        return mean_over_folds(engine.space.replication, by_method)


def _judged(
    detection: Detection,
    preprocessing: Preprocessing,
    engine: BlockEngine,
    members: CurveSet,
    new: CurveSet | None = None,
) -> Outliers:
    if asks_for_peers(detection, members):
        fleet = FittedFleet.fit(preprocessing, engine, members, detection)
        return fleet.judge(members if new is None else new, are_members=new is None)
    engine = preprocessing.engine_on(engine, members.rows, detection.balances_channels)
    sample = AveragingSample(engine.runtime, members.rows)
    detector = FittedDetector.fit(
        preprocessing, sample, members, detection, is_reference=new is not None, explains=False
    )
    return detector.judge_members(members) if new is None else detector.judge(new)


def _measures(detection: Detection, found: Outliers, curves: CurveSet) -> dict[str, float]:
    from sklearn.metrics import average_precision_score

    odd = is_odd(curves)
    is_promised = getattr(detection.rule, "false_discoveries", None) is not None
    return {
        "found": mean_among(found.flagged, odd, curves),
        "false_alarms": mean_among(found.flagged, ~odd, curves),
        "average_precision": average_precision_score(odd, found.score) if odd.any() else np.nan,
        "false_discoveries": (found.flagged & ~odd).sum() / max(found.flagged.sum(), 1)
        if is_promised
        else np.nan,
    }


class Rules(ScenarioWithOutliers):
    """The job's `outliers`. A rule that uses a depth and names none meets each of the job's `depths`."""

    def __init__(self, loaded: LoadedJob, collections: Collections) -> None:
        super().__init__(loaded, collections)
        self.detections: dict[str, Detection] = {}
        for index, entry in enumerate(self.job.outliers or ()):
            with self.blaming("outliers", index):
                for space in self.spaces:
                    entry.rule().check_space(space)
                self.detections |= dict(self._with_depths(entry, index))
            needing = entry.rule().needs_reference()
            if needing:
                self.require_reference(needing)

    def _with_depths(self, entry: RuleSettings, index: int) -> Iterator[tuple[str, Detection]]:
        rule = entry.rule()
        context = context_names(entry.context or self.job.context)
        if not rule.uses_depth:
            if entry.depth is not None:
                raise self.blame("outliers", index)(["depth"], f"{entry.method} uses no depth. Remove it.")
            yield entry.title, Detection(entry.method, rule, Mbd(), context)
            return
        entries = self.job.depths if entry.depth is None else [entry.depth]
        depths = {name: depth for own in entries for name, depth in own.variants(classifying=False).items()}
        for name, depth in depths.items():
            title = entry.title if len(depths) == 1 else f"{entry.title}+{name}"
            yield title, Detection(entry.method, rule, require_central(depth, name), context)

    def design(self, preprocessing: Preprocessing, split: Split | None) -> RuleDesign:
        return RuleDesign(methods=tuple(self.detections.values()), split=split, preprocessing=preprocessing)

    def names(self, view: dict[str, str]) -> list[str]:
        return [in_view(title, view) for title in self.detections]
